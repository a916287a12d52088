"""The research form ``time id size``, with no header and perhaps more numbers after it."""

import re
from collections.abc import Sequence

from uecp_pyomo.traces.collector import Collector
from uecp_pyomo.traces.formats.lines import read_lines, share_parsed
from uecp_pyomo.traces.table import header_score
from uecp_pyomo.traces.text import Text

_LINE = re.compile(r"\s*+(\d++(?:\.\d++)?)\s++([^\s,;]\S*+)\s++(\d++)(?:\s++[-\d.]++)*+\s*+")


def parse(line: str) -> Sequence[str] | None:
    match = _LINE.fullmatch(line)
    return match.groups() if match else None


def score(text: Text) -> float:
    titles = (line for line in text.sample[:50] if not parse(line) and not line.startswith("#"))
    headed = any(header_score(line.split(), text.options) for line in titles if line[:1].isalpha())
    return 0 if headed or text.options.columns else share_parsed(text, parse)


def read(text: Text, sink: Collector) -> None:
    sink.time_unit = "counter"
    read_lines(text, sink, parse, ("time", "id", "size"))
