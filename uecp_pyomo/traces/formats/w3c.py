"""W3C extended logs, as IIS and CloudFront write them. ``#Fields`` may change mid-file."""

import re
from collections.abc import Iterator, Sequence
from itertools import pairwise

from uecp_pyomo.traces.account import HEADER
from uecp_pyomo.traces.collector import Collector
from uecp_pyomo.traces.columns.shapes import Layout, choose_layout
from uecp_pyomo.traces.streams.text import Text

_FIELDS = re.compile(r"\s*#\s*Fields:(.*)", re.IGNORECASE)
_CELL = re.compile(r'"((?:[^"]++|"")*+)"(?!\S)|(\S+)')


def score(text: Text) -> float:
    return float(any(map(_FIELDS.match, text.sample)))


def read(text: Text, sink: Collector) -> None:
    header: list[str] = []
    layout: Layout | None = None
    for first, lines in _sections(text):
        if directive := _FIELDS.match(lines[0]):
            header, layout = directive[1].split(), None
            text.account.leave_out(HEADER)
            first, lines = first + 1, lines[1:]
        numbers, rows = [], []
        reason = f"lacks the {len(header)} fields of #Fields" if header else "precedes #Fields"
        for number, line in enumerate(lines, first):
            row = _split(line.strip())
            if row and len(row) == len(header) and not row[0].startswith("#"):
                numbers.append(number)
                rows.append(row)
            else:
                text.account.skip(number, line, reason)
        if rows:
            layout = layout or choose_layout(header, rows, sink)
            fields = layout.fields(rows)
            if "date" in layout.columns and not text.options.time_format:
                fields["time"] = [f"{time}Z" for time in fields["time"]]  # The standard says UTC.
            sink.add(numbers, fields)


def _sections(text: Text) -> Iterator[tuple[int, list[str]]]:
    """Blocks of lines, cut so that each ``#Fields`` begins one."""
    for first, lines in text.blocks():
        cuts = [k for k, line in enumerate(lines) if k and "#" in line and _FIELDS.match(line)]
        for begin, end in pairwise([0, *cuts, len(lines)]):
            yield first + begin, lines[begin:end]


def _split(line: str) -> Sequence[str]:
    if "\t" in line:
        return line.split("\t")
    if '"' in line:
        return [inner or bare for inner, bare in _CELL.findall(line)]
    return line.split()
