"""What the first values of a column look like."""

import math
import re
from collections import Counter
from collections.abc import Callable, Sequence
from datetime import UTC

from uecp_pyomo.traces.values.dates import read_date
from uecp_pyomo.traces.values.numbers import MISSING, read_number, read_size

Row = Sequence[str]

_ROWS, _WIDEST = 200, 60
_URL = re.compile(r"/|\w+://")


def cells(rows: Sequence[Row], column: int, most: int = _ROWS) -> list[str]:
    """Those that are not empty."""
    return [cell for row in rows[:most] if column < len(row) and (cell := row[column].strip())]


def mostly(rows: Sequence[Row], column: int, fits: Callable[[str], object]) -> bool:
    counts = Counter(cells(rows, column))
    return sum(count for cell, count in counts.items() if fits(cell)) > counts.total() / 2


def is_time(text: str) -> bool:
    return not all(map(math.isnan, read_number(text) + read_date(text.strip(), UTC)))


def is_url(text: str) -> bool:
    return bool(_URL.match(text))


def kind_of(text: str) -> str:
    """A "url", a "number", a "date" or other "text"; "" if the value is missing."""
    if (text := text.strip()) in MISSING:
        return ""
    if is_url(text):
        return "url"
    if not all(map(math.isnan, read_size(text.removeprefix("-")))):
        return "number"
    return "date" if is_time(text) else "text"


def kinds_in(rows: Sequence[Row], width: int) -> list[set[str]]:
    """For each column, the kinds of value in the first rows."""
    return [set(map(kind_of, set(cells(rows, k, 30)))) - {""} for k in range(min(width, _WIDEST))]


def is_like(row: Row, kinds: list[set[str]]) -> bool:
    """Whether each cell is of a kind that its column has."""
    return all(not seen or kind_of(c) in ("", *seen) for c, seen in zip(row, kinds, strict=False))
