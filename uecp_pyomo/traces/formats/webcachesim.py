"""The research form ``time id size``, with no header and perhaps more numbers after it."""

import re
from collections.abc import Sequence

from uecp_pyomo.traces.collector import Collector
from uecp_pyomo.traces.columns.headings import usual_columns
from uecp_pyomo.traces.columns.table import header_score
from uecp_pyomo.traces.formats.lines import read_lines, share_parsed
from uecp_pyomo.traces.streams.text import Text

_ROLES = ("time", "id", "size")
_LINE = re.compile(r"\s*+(\d++(?:\.\d++)?)\s++([^\s,;]\S*+)\s++(\d++)(?:\s++[-\d.]++)*+\s*+")


def parse(line: str) -> Sequence[str] | None:
    match = _LINE.fullmatch(line)
    return match.groups() if match else None


def score(text: Text) -> float:
    headed = any(_is_header(line, text) for line in text.sample[:50] if not parse(line))
    return 0 if headed or text.options.columns else share_parsed(text, parse)


def read(text: Text, sink: Collector) -> None:
    sink.time_unit = "counter"
    if any(len(line.split()) > len(_ROLES) and parse(line) for line in text.sample[:50]):
        text.account.note(
            "the first three fields were read as time, id and size. For others, give their "
            "numbers, as in --time-column 1 --id-column 2 --size-column 4."
        )
    read_lines(text, sink, parse, _ROLES)


def _is_header(line: str, text: Text) -> bool:
    """Whether a line names columns. A comment does so only if it gives them another order."""
    if not line.startswith("#"):
        return line[:1].isalpha() and bool(header_score(line.split(), text.options))
    names = line.lstrip("#").split()
    places = [usual_columns(names)[role][:1] for role in _ROLES]
    return all(places) and places != [[0], [1], [2]] and len(names) == len(text.sample[-1].split())
