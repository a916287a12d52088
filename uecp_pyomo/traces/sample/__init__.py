"""A log to try things on. data/make_sample_log.py writes the files in this folder."""

from pathlib import Path


def sample_files() -> tuple[Path, Path]:
    """The paths of an access log and of a table of changes, for ``read_trace(log, changes=...)``.

    Both are generated: two weeks of made-up traffic to a news site, and made-up edits to its
    stories, images and scripts.
    """
    return Path(__file__).with_name("sample.log.gz"), Path(__file__).with_name("changes.csv")
