"""The shape of a table, and what its column names say of the values."""

import re
from collections.abc import Sequence
from dataclasses import dataclass

from uecp_pyomo.runtime import InputError
from uecp_pyomo.traces.account import Account
from uecp_pyomo.traces.collector import Collector
from uecp_pyomo.traces.columns.headings import listed, named_columns, plain, split_unit
from uecp_pyomo.traces.columns.roles import (
    METHOD,
    Row,
    assign_roles,
    is_time,
    mostly,
    settle_time_columns,
)
from uecp_pyomo.traces.http import split_request
from uecp_pyomo.traces.read_options import GROUP, TIME_UNITS
from uecp_pyomo.traces.values.numbers import bytes_in

_REQUEST_LINE = re.compile(f"({METHOD}) [^ ]")
_SLOT_NAME = re.compile(r"(?:slot|period|hour|t|h|s)?[ _-]?(\d{1,6})", re.IGNORECASE | re.ASCII)
_NUMBERED = {"slot": "slots", "timeslot": "slots", "period": "slots"} | {
    name: name for name in ("minute", "hour", "day")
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
            fields["time"] = list(map(_joined, fields.pop("date"), fields["time"]))
        if self.request_lines and rows:
            methods, fields["id"] = zip(*map(split_request, fields["id"]), strict=True)
            fields.setdefault("method", methods)
        if "query" in fields:
            fields["id"] = list(map(_with_query, fields["id"], fields.pop("query")))
        return fields


def choose_layout(header: Row, rows: Sequence[Row], sink: Collector) -> Layout:
    """Find the roles, and tell the collector what the column names say of the values."""
    account = sink.account
    named = named_columns(header, sink.options, account.name)
    columns = assign_roles(header, rows, named, account)
    slots = {} if "time" in columns or "time" in named else slot_columns(header)
    if slots:
        columns = _wide_roles(header, columns, slots, account)
    else:
        settle_time_columns(header, rows, columns, "time" in named, sink)
    for role in ("id",) if slots or "time" in named else ("id", "time"):
        if role not in columns:
            raise InputError(
                f"{account.name}: no column seems to hold the {'content ' * (role == 'id')}{role}. "
                f"Choose one with --{role}-column from {listed(header)}."
            )
    _describe(header, columns, slots, sink)
    return Layout(columns, slots, mostly(rows, columns["id"], _REQUEST_LINE.match))


def slot_columns(header: Row) -> dict[int, str]:
    """The columns that are named by a time or a slot number, each with that time."""
    numbered = {k: _SLOT_NAME.fullmatch(name.strip()) for k, name in enumerate(header)}
    times = {k: name for k, name in enumerate(header) if not numbered[k] and is_time(name)}
    slots = times or {k: match[1] for k, match in numbered.items() if match}
    # Times with other cells between them are a row of data.
    return slots if slots and max(slots) - min(slots) < len(slots) else {}


def _wide_roles(
    header: Row, found: dict[str, int], slots: dict[int, str], account: Account
) -> dict[str, int]:
    columns = {role: column for role, column in found.items() if role in ("id", "size", GROUP)}
    if 0 not in slots and 0 not in columns.values():
        columns.setdefault("id", 0)
    taken = {*slots, *columns.values()}
    if others := [name for k, name in enumerate(header) if k not in taken and name.strip()]:
        account.note(f"these columns name no slot, and were not used: {listed(others)}.")
    return columns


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
    if "time" not in names:
        sink.time_unit = "counter"
        return
    name, time_unit = split_unit(names["time"])
    hint = time_unit if time_unit in TIME_UNITS else _NUMBERED.get(plain(name))
    by_period = plain(name) in (*_NUMBERED, "date")
    if by_period and "count" not in columns and len(header) > len(columns):
        sink.account.note("each row counts as one request. If not, give --count-column.")
    sink.time_unit = hint or ("period" if "count" in columns else None)


def _joined(day: str, time: str) -> str:
    day, time = day.strip().removesuffix("T00:00:00"), time.strip()
    return f"{day} {time}:00" if time.isdecimal() else f"{day} {time}"


def _with_query(path: str, query: str) -> str:
    query = query.strip().removeprefix("?")
    return path if query in ("", "-") or "?" in path else f"{path}?{query}"
