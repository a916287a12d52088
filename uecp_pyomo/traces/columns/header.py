"""Finding a table's header, and checking it against the rows."""

import re
from collections.abc import Sequence
from itertools import pairwise

from uecp_pyomo.traces.account import Unrecognised
from uecp_pyomo.traces.collector import Collector
from uecp_pyomo.traces.columns.guesses import suggested_flags
from uecp_pyomo.traces.columns.headings import find_column, numbered, plain, usual_columns
from uecp_pyomo.traces.columns.samples import (
    Row,
    Sample,
    cells,
    is_like,
    is_time,
    kind_of,
    kinds_in,
)
from uecp_pyomo.traces.columns.shapes import slot_columns
from uecp_pyomo.traces.read_options import GROUP, Options

_TITLE_ROWS = 50
_IN_A_LOG_LINE = re.compile(r"\d\d:\d\d:\d\d|://|HTTP/")
_LABEL = re.compile(r"\s*(?:#|%|//)\s*\w+:\s*(?=\S)")


def header_score(row: Row, options: Options) -> int:
    """How many roles a row would name, if it were the header."""
    if len(row) < 2:
        return 0
    row = row[:1000]
    usual = usual_columns(row)
    named = (name for name in options.chosen.values() if not name.isdecimal())
    roles = ("time", "id", "size", "object size", "count", "status")
    found = {k for role in roles for k in usual[role][:1]}
    found |= {k for name in named if (k := find_column(row, name)) is not None}
    return len(found) + (not usual["time"] and len(slot_columns(row)) > (not found))


def find_header(rows: Sequence[Row], options: Options) -> int | None:
    """The position of the header, which titles and notes may precede."""
    scores = [header_score(row, options) for row in rows[:_TITLE_ROWS]]
    if max(scores, default=0) >= 2 and not _is_data(rows, best := scores.index(max(scores))):
        return best
    # No usual names: the first full row is the header, unless it looks like data.
    filled = [sum(bool(cell.strip()) for cell in row) for row in rows[:_TITLE_ROWS]]
    if max(filled, default=0) < 2:
        return _only_heading(rows, options)
    first = next(k for k, count in enumerate(filled) if count >= max(2, max(filled) - 1))
    corner = not rows[first][0].strip() and scores[first]
    is_data = _is_data(rows, first) or (not corner and any(map(_is_value, rows[first])))
    return None if is_data else first


def _only_heading(rows: Sequence[Row], options: Options) -> int | None:
    """Of a single column: a first row with a usual name, or with a word above other values."""
    filled = [k for k, row in enumerate(rows) if trimmed(row) and not row[0].startswith("# ")]
    if not filled or kind_of(name := rows[filled[0]][0].strip()) != "text":
        return None
    below = rows[filled[0] + 1 :]
    is_like_the_rest = is_like([name], kinds_in(below, 1))
    if is_like_the_rest and cells(below, 0, len(below)).count(name) > 1:  # It is requested again.
        return None
    is_chosen = plain(name) == plain(options.chosen.get("id", "0"))
    is_named = is_chosen or any(usual_columns([name]).values())
    return filled[0] if is_named or not is_like_the_rest else None


def may_follow(header: Row, row: Row, timed: bool) -> bool:
    """Whether a row far down a table may be the header of another export that was joined to it."""
    names = trimmed(row)
    slots = slot_columns(names)
    others = [name for k, name in enumerate(names) if k not in slots]
    if len(names) < 2 or not set(map(kind_of, others)) <= {"", "text"}:
        return False
    shared = {plain(name) for name in others} & {plain(name) for name in header}
    if slots:
        return bool(slot_columns(header) and shared) and others[:1] == header[:1]
    usual = usual_columns(names)
    has_roles = bool(usual["id"] and (usual["time"] or not timed))
    is_comment = names[0].startswith("#") and not header[0].startswith("#")
    return len(shared - {""}) >= max(2, len(names) / 2) or (has_roles and not is_comment)


def without_mark(header: Row, rows: Sequence[Row]) -> Row:
    """The header without a first word such as "#" or "#fields", which names no column."""
    first = header[0].strip().lower() if header else ""
    if label := _LABEL.match(header[0] if header else ""):
        return [header[0][label.end() :], *header[1:]]
    is_mark = first.startswith(("#", "%", "//")) and not any(usual_columns([first]).values())
    narrower = sum(len(row) < len(header) for row in rows[:20]) > len(rows[:20]) / 2
    return without_mark(header[1:], rows) if narrower and (is_mark or ":" in first[-1:]) else header


def supposed_header(rows: Sequence[Row], sink: Collector) -> Row:
    """Names for the columns of a table that has none."""
    widths = [len(trimmed(row)) for row in rows[:200] if any(row)]
    width = max(set(widths), key=widths.count, default=0)
    account = sink.account
    unused = {GROUP, "size", "status", "method", "cache"} if sink.options.of_changes else {GROUP}
    if sink.options.columns.keys() - unused or width == 1:
        return numbered(width)
    if width in (2, 3) and sum(is_time(row[0]) for row in rows[:200] if row) > len(widths) / 2:
        header = ["time", "id", "size"][:width]
        account.note(f"there is no header, so the columns were read as {', '.join(header)}.")
        return header
    flags = suggested_flags(Sample(numbered(width), rows), account)
    numbers = f"By the values, it may be right to give {flags}." if flags else ""
    other = (
        ""
        if sink.options.of_changes or account.unit != "line"
        else ", give the server's --log-format"
    )
    raise Unrecognised(
        f"{account.name}: the table has no header that names its columns. Add one{other}, or "
        f"choose columns by their numbers with {account.flag('time')} and {account.flag('id')}. "
        f"{numbers}".strip()
    )


def trimmed(row: Row) -> Row:
    """The row without the empty cells at its end."""
    return row[: next((k + 1 for k in reversed(range(len(row))) if row[k].strip()), 0)]


def _is_value(cell: str) -> bool:
    return is_time(cell) or bool(_IN_A_LOG_LINE.search(cell))


def _is_data(rows: Sequence[Row], position: int) -> bool:
    """Whether a row has values, and looks like those below it."""
    row = rows[position]
    below = rows[position + 1 :]
    if not below or set(map(kind_of, row[:60])) <= {"", "text"}:
        return False
    others = [other for other in below if other[:1] != row[:1]]  # Not the header of another export.
    return is_like(row, kinds_in(others or below, len(row))) and not _heads_slots(row, below)


def _heads_slots(row: Row, below: Sequence[Row]) -> bool:
    """As "page,0,1,2" does: a name that no id has, and then numbers in order."""
    slots = slot_columns(row)
    if not slots or not all(map(str.isdecimal, slots.values())):
        return False
    steps = {after - before for before, after in pairwise(map(int, slots.values()))}
    in_order = all(step > 0 for step in steps) or all(step < 0 for step in steps)
    names = [k for k in usual_columns(row)["id"] if row[k].strip() not in cells(below, k)]
    return in_order and (not row[0].strip() or any(k < min(slots) for k in names))
