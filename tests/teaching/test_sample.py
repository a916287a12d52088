"""The sample in the package is the one in data/, and its changes belong to it."""

from pathlib import Path

import uecp_pyomo as uecp


def test_the_shipped_log_is_the_one_that_the_docs_use():
    ours = Path(__file__).parents[2] / "data" / "sample.log.gz"
    assert uecp.sample_files()[0].read_bytes() == ours.read_bytes()


def test_every_change_is_of_a_content_in_the_log_and_within_its_time():
    log, changes = uecp.sample_files()
    instance = uecp.read_trace(log, changes=changes).to_instance()
    assert instance.changes.count.sum() == len(changes.read_text().splitlines()) - 1 > 0
