"""Wikimedia's hourly page counts: ``project title views bytes``, perhaps after a time."""

import os
import re
from dataclasses import replace
from datetime import UTC

from uecp_pyomo.runtime import InputError
from uecp_pyomo.traces.collector import Collector
from uecp_pyomo.traces.formats.lines import Lines
from uecp_pyomo.traces.streams.text import Text
from uecp_pyomo.traces.values.dates import iso, read_date

_STAMP = r"\d{8}-\d{6}"
_PAGE = r"(?P<id>[A-Za-z][0-9A-Za-z_.-]* [^ ]+)"
_LINES = Lines([rf"\s*(?:(?P<time>{_STAMP}) )?{_PAGE} (?P<count>\d+) (?P<size>\d+)\s*$"])


def score(text: Text) -> float:
    return _LINES.share(text)


def read(text: Text, sink: Collector) -> None:
    hour, rows = _hour_in_name(text.source.name), _LINES.rows(text)
    if not hour and not any(time for time, *_ in rows):
        raise InputError(
            f"{text.source.name}: these look like Wikimedia page counts, but neither the lines "
            "nor the file's name give the time. Name the file like pageviews-20160801-010000."
        )
    layout = replace(_LINES.layout(text), complete_time=lambda time: f"{time}Z" if time else hour)
    if not any(size.strip("0") for *_, size in rows):  # Newer files have 0 bytes on every line.
        layout = layout.without({"size"})
    sink.totals = True
    _LINES.read(text, sink, layout)


def _hour_in_name(path: str) -> str:
    """The start of the hour whose end a file's name gives."""
    stamp = re.search(_STAMP, os.path.basename(path))
    end = read_date(stamp[0], UTC)[0] if stamp else 0
    return iso(end // 3600 * 3600 - 3600) if end > 0 else ""
