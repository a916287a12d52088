"""Wikimedia's hourly page counts: ``project title views bytes``, perhaps after a time."""

import os
import re
from collections.abc import Sequence
from datetime import UTC

from uecp_pyomo.runtime import InputError
from uecp_pyomo.traces.collector import Collector
from uecp_pyomo.traces.formats.lines import read_lines, share_parsed
from uecp_pyomo.traces.streams.text import Text
from uecp_pyomo.traces.values.dates import iso, read_date

_STAMP = r"\d{8}-\d{6}"
_LINE = re.compile(
    rf"\s*+(?:({_STAMP}) )?([A-Za-z][\w.-]*+ [^ ]++) (\d{{1,18}}) (\d{{1,18}})\s*+", re.ASCII
)


def score(text: Text) -> float:
    return share_parsed(text, _LINE.fullmatch)


def read(text: Text, sink: Collector) -> None:
    hour = _hour_in_name(text.source.name)
    sample = [match for line in text.sample if (match := _LINE.fullmatch(line))]
    if not hour and not any(match[1] for match in sample):
        raise InputError(
            f"{text.source.name}: these look like Wikimedia page counts, but neither the lines "
            "nor the file's name give the time. Name the file like pageviews-20160801-010000."
        )
    # Newer files have 0 bytes on every line, which is no size at all.
    roles = ("time", "id", "count", "size")[: 3 + any(int(match[4]) for match in sample)]

    def parse(line: str) -> Sequence[str] | None:
        match = _LINE.fullmatch(line)
        if not match or not (match[1] or hour):
            return None
        size = -(-int(match[4]) // max(int(match[3]), 1))  # The bytes are the hour's total.
        return (f"{match[1]}Z" if match[1] else hour, match[2], match[3], str(size))[: len(roles)]

    read_lines(text, sink, parse, roles)


def _hour_in_name(path: str) -> str:
    """The start of the hour whose end a file's name gives."""
    stamp = re.search(_STAMP, os.path.basename(path))
    end = read_date(stamp[0], UTC)[0] if stamp else 0
    return iso(end // 3600 * 3600 - 3600) if end > 0 else ""
