"""Which columns of a table play which role, from its header and its first rows."""

import math
import re
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from datetime import UTC

from uecp_pyomo.problem.errors import InputError
from uecp_pyomo.traces.collector import Collector
from uecp_pyomo.traces.names import listed, named_columns, plain, split_unit, usual_columns
from uecp_pyomo.traces.numbers import bytes_in, read_number
from uecp_pyomo.traces.options import TIME_UNITS
from uecp_pyomo.traces.rules import UNREADABLE, judge_status, split_request
from uecp_pyomo.traces.times import read_date

Row = Sequence[str]

_METHOD = "GET|HEAD|POST|PUT|DELETE|OPTIONS|PATCH|CONNECT|TRACE|PURGE|PROPFIND"
_SLOT_NAME = re.compile(r"(?:slot|period|hour|t|h|s)?[ _-]?(\d{1,6})", re.IGNORECASE | re.ASCII)
_NUMBERED = {"slot": "slots", "timeslot": "slots", "period": "slots"} | {
    name: name for name in ("minute", "hour", "day")
}


def is_time(text: str) -> bool:
    return not all(map(math.isnan, read_number(text) + read_date(text.strip(), UTC)))


# A usual name is not enough for these roles: "status" may hold HIT and MISS.
_FITS: dict[str, Callable[[str], object]] = {
    "status": lambda text: judge_status(text) != UNREADABLE and len(text.strip()) >= 3,
    "method": lambda text: re.fullmatch(_METHOD, text.strip().upper()),
}


@dataclass(frozen=True)
class Layout:
    """The column of each role. A wide table has ``slots`` instead of a time and a count."""

    columns: dict[str, int]
    slots: dict[int, str]
    request_lines: bool

    @property
    def width(self) -> int:
        """How many cells a row needs."""
        return max(self.columns.values()) + 1

    def fields(self, rows: Sequence[Row]) -> dict[str, Sequence[str]]:
        """The text for each role in rows that are wide enough."""
        fields: dict[str, Sequence[str]] = {
            role: [row[column] for row in rows] for role, column in self.columns.items()
        }
        fields["id"] = list(map(str.strip, fields["id"]))
        if "date" in fields:
            pairs = zip(fields.pop("date"), fields["time"], strict=True)
            fields["time"] = [f"{day.strip().removesuffix('T00:00:00')} {t}" for day, t in pairs]
        if self.request_lines and rows:
            methods, fields["id"] = zip(*map(split_request, fields["id"]), strict=True)
            fields.setdefault("method", methods)
        if "query" in fields:
            fields["id"] = list(map(_with_query, fields["id"], fields.pop("query")))
        return fields


def choose_layout(header: Row, rows: Sequence[Row], sink: Collector) -> Layout:
    """Find the roles, and tell the collector what the column names say of the values."""
    account = sink.account
    named, usual = named_columns(header, sink.options, account.name), usual_columns(header)

    def mostly(column: int, fits: Callable[[str], object]) -> bool:
        cells = [row[column] for row in rows[:200] if column < len(row) and row[column].strip()]
        return sum(bool(fits(cell)) for cell in cells) > len(cells) / 2

    columns = {role: column for role, column in named.items() if column is not None}
    for role, candidates in usual.items():
        free = [k for k in candidates if k not in columns.values()]
        fitting = [k for k in free if role not in _FITS or mostly(k, _FITS[role])]
        if role not in named and fitting:
            columns[role] = fitting[0]
        elif role not in named and free and rows:
            account.note(f"column {listed([header[free[0]]])} holds no HTTP {role}: not used.")
    if "date" in columns and not ("time" in columns and mostly(columns["time"], _is_time_of_day)):
        day = columns.pop("date")
        if "time" not in named and "time" in columns and mostly(columns["time"], _is_small):
            raise InputError(
                f"{account.name}: the time seems split over {listed([header[day]])} and "
                f"{listed([header[columns['time']]])}. Join them, or choose one with --time-column."
            )
    slots = {} if "time" in columns else slot_columns(header)
    if slots:
        columns = {role: columns[role] for role in ("id", "size") if role in columns}
        if not (0 in slots or 0 in columns.values()):
            columns.setdefault("id", 0)
    for role in ("id",) if slots else ("id", "time"):
        if role not in columns:
            raise InputError(
                f"{account.name}: no column seems to hold the {'content ' * (role == 'id')}{role}. "
                f"Choose one with --{role}-column from {listed(header)}."
            )
    _describe(header, columns, slots, sink)
    request_lines = mostly(columns["id"], re.compile(f"({_METHOD}) [^ ]").match)
    return Layout(columns, slots, request_lines)


def slot_columns(header: Row) -> dict[int, str]:
    """The columns that are named by a time or a slot number, each with that time."""
    numbered = {k: _SLOT_NAME.fullmatch(name.strip()) for k, name in enumerate(header)}
    times = {k: name for k, name in enumerate(header) if not numbered[k] and is_time(name)}
    return times or {k: match[1] for k, match in numbered.items() if match}


def _describe(header: Row, columns: dict[str, int], slots: dict[int, str], sink: Collector) -> None:
    names = {role: header[column].strip() for role, column in columns.items()}
    sink.account.columns.update(names)
    if "size" in names:
        unit = split_unit(names["size"])[1] or ("b" if "byte" in plain(names["size"]) else "?")
        sink.size_unit = bytes_in(unit)
    if slots:
        first, last = header[min(slots)].strip(), header[max(slots)].strip()
        sink.account.columns["count"] = f"{first} to {last}"
        sink.time_unit = "period"
        return
    name, time_unit = split_unit(names["time"])
    hint = time_unit if time_unit in TIME_UNITS else _NUMBERED.get(plain(name))
    sink.time_unit = hint or ("period" if "count" in columns else None)


def _is_time_of_day(text: str) -> object:
    return re.match(r"\s*\d\d?:\d\d", text)


def _is_small(text: str) -> bool:
    return read_number(text)[0] < 1e6


def _with_query(path: str, query: str) -> str:
    query = query.strip().removeprefix("?")
    return path if query in ("", "-") or "?" in path else f"{path}?{query}"
