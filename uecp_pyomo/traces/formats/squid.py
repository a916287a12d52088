"""Squid's native log: epoch, duration, client, result/status, bytes, method, URL and more."""

import re
from collections.abc import Sequence

from uecp_pyomo.traces.collector import Collector
from uecp_pyomo.traces.formats.lines import read_lines, share_parsed
from uecp_pyomo.traces.streams.text import Text

# The field after the URL must have begun, or the URL may have been cut short.
_LINE = re.compile(
    r"\s*+(\d{9,10}(?:\.\d+)?)\s++-?\d+\s++\S++\s++\w+/(\d{3})\s++(\d+|-)\s++(\S++)\s++(\S++)\s++\S"
)


def parse(line: str) -> Sequence[str] | None:
    match = _LINE.match(line)
    return match.groups() if match else None


def score(text: Text) -> float:
    return share_parsed(text, parse)


def read(text: Text, sink: Collector) -> None:
    read_lines(text, sink, parse, ("time", "status", "size", "method", "id"))
