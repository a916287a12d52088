"""The shape of a table, and what its column names say of the values."""

import re
from dataclasses import replace
from itertools import pairwise

from uecp_pyomo.runtime import InputError
from uecp_pyomo.traces.account import Account, Unrecognised, quoted
from uecp_pyomo.traces.collector import Collector
from uecp_pyomo.traces.columns.guesses import suggested_flags
from uecp_pyomo.traces.columns.headings import (
    find_column,
    listed,
    named_columns,
    no_such_column,
    numbered,
    plain,
    split_unit,
)
from uecp_pyomo.traces.columns.layout import Layout
from uecp_pyomo.traces.columns.roles import REPEATS, assign_roles
from uecp_pyomo.traces.columns.samples import CommonValues, Row, Sample, cells, is_time, is_url
from uecp_pyomo.traces.columns.times import settle_time_columns
from uecp_pyomo.traces.read_options import GROUP, TIME_UNITS, Options
from uecp_pyomo.traces.values.numbers import bytes_in, read_number

_SLOT_NAME = re.compile(r"(?:slot|period|hour|t|h|s)?[ _-]?(\d{1,6})", re.IGNORECASE | re.ASCII)
_NUMBERED = {"slot": "slots", "timeslot": "slots", "period": "slots"} | {
    name: name for name in ("minute", "hour", "day")
}
_OF_WIDE_TABLES = ("id", "host", "size", "object size", GROUP)


def choose_layout(
    sample: Sample,
    sink: Collector,
    options: Options | None = None,
    certain: dict[str, list[int]] | None = None,
) -> Layout:
    """Find the roles, and tell the collector what the column names say of the values.

    ``options`` stand in for the collector's. ``certain`` holds roles that the format itself
    settles. Flags outrank them.
    """
    header = sample.header
    sample = CommonValues(header, sample.rows, sample.leading, sample.population)
    account = sink.account
    options = options or sink.options
    named = (certain or {}) | named_columns(header, options, account)
    columns = assign_roles(sample, named, account)
    request_line = columns.pop("request", None)
    timed = "time" in columns or "time" in named
    unnamed = len(header) == 1 or header == numbered(len(header))
    slots = {} if timed or unnamed else slot_columns(header)
    if slots:
        columns = _wide_roles(header, columns, slots, account)
    else:
        settle_time_columns(sample, columns, options, account)
    sink.repeats = "count" in columns and plain(header[columns["count"]]) in REPEATS
    only_order = sink.repeats or "time" in named or (len(header) == 1 and not options.of_changes)
    missing = [] if "id" in columns else ["id"]
    if not slots and "time" not in columns and not only_order:
        missing.append("time")
    if missing:
        raise _lacking(sample, missing, options, account)
    layout = Layout(columns, tuple(named.get("id", [])[1:]), request_line, slots)
    layout = layout.without([role for role, chosen in named.items() if not chosen])
    if "count" not in named:
        _check_counts(sample, layout, account)
    _describe(header, layout, sink)
    return replace(
        layout,
        columns=layout.columns | _conditions(sample, layout, options, account),
        is_web=_is_web(sample, layout),
        units=_units(header, layout),
    )


def slot_columns(header: Row) -> dict[int, str]:
    """The columns that are named by a time or a slot number, each with that time."""
    matches = {k: _SLOT_NAME.fullmatch(name.strip()) for k, name in enumerate(header)}
    times = {k: name for k, name in enumerate(header) if not matches[k] and is_time(name)}
    slots = times or {k: match[1] for k, match in matches.items() if match}
    # Times with other cells between them are a row of data.
    return slots if slots and max(slots) - min(slots) < len(slots) else {}


def _lacking(sample: Sample, roles: list[str], options: Options, account: Account) -> Unrecognised:
    """The refusal of a table with no column for these roles."""
    what = "content id" if roles[0] == "id" else "time"
    cause = f"{account.name}: no column seems to hold the {what}."
    if not any(sample.header):
        return Unrecognised(f"{cause} It has no names of columns or keys at all.")
    advice = f"Choose one with {account.flag(roles[0])} from {listed(sample.header)}."
    if options.of_changes:
        return Unrecognised(f"{cause} {advice}")
    if roles == ["time"]:
        advice += " If only the order of the rows counts, give --time-column none."
    elif flags := suggested_flags(sample, account, roles):
        advice += f" By the values, it may be right to give {flags}."
    if "id" in roles and account.format in ("csv", "tsv"):
        advice += " If that is no header, give the server's --log-format, or the columns' numbers."
    return Unrecognised(f"{cause} {advice}")


def _conditions(
    sample: Sample, layout: Layout, options: Options, account: Account
) -> dict[str, int]:
    """The column of each condition, which may also name it by its role."""
    found = {}
    for role, condition in options.conditions.items():
        column = find_column(sample.header, condition.column)
        if column is None or not any(sample.cells(column)):
            column = layout.columns.get(condition.role, column)
        if column is None:
            raise no_such_column("--where", condition.column, sample.header, account)
        found[role] = column
    return found


def _is_web(sample: Sample, layout: Layout) -> bool:
    """Whether the ids are URLs. Paths alone may be those of a file system."""
    names = {role: plain(sample.header[column]) for role, column in layout.columns.items()}
    if layout.request_line is not None or re.search("ur[il]", names["id"]):
        return True
    speaks_http = "method" in names.get("method", "") or "status" in names
    return speaks_http and sample.mostly(layout.columns["id"], is_url)


def _units(header: Row, layout: Layout) -> dict[str, float | None]:
    units = {}
    for role in layout.columns.keys() & {"size", "object size"}:
        name = header[layout.columns[role]]
        units[role] = bytes_in(split_unit(name)[1] or ("b" if "byte" in plain(name) else "?"))
    return units


def _wide_roles(
    header: Row, found: dict[str, int], slots: dict[int, str], account: Account
) -> dict[str, int]:
    columns = {role: column for role, column in found.items() if role in _OF_WIDE_TABLES}
    if 0 not in slots and 0 not in columns.values():
        columns.setdefault("id", 0)
    taken = {*slots, *columns.values()}
    if others := [name for k, name in enumerate(header) if k not in taken and name.strip()]:
        account.note(f"these columns name no slot, and were not used: {listed(others)}.")
    return columns


def _check_counts(sample: Sample, layout: Layout, account: Account) -> None:
    """Refuse counts that are large, and only rise or hardly differ: they are times or offsets."""
    counts = [layout.columns["count"]] if "count" in layout.columns else list(layout.slots)[:20]
    for column in counts:
        numbers = _numbers(sample.values(column))
        if _are_epochs(numbers) or _rise_like_times(sample, column, layout.columns["id"]):
            remedy = account.way("time") if layout.slots else account.way("count", "none")
            raise InputError(
                f"{account.name}: column {quoted(sample.header[column])} would count requests, but "
                f"values such as {max(numbers, default=0):.15g} look like times. If they are, "
                f"{remedy}."
            )


def _numbers(texts: list[str]) -> list[float]:
    return [number for text in texts if (number := read_number(text)[0]) >= 0]


def _are_epochs(numbers: list[float]) -> bool:
    large = [number for number in numbers if number >= 1e9]
    return len(set(large)) >= 5 and len(large) > len(numbers) / 2 and max(large) < 1.1 * min(large)


def _rise_like_times(sample: Sample, column: int, key: int) -> bool:
    numbers = _numbers(cells(sample.leading, column))
    if len(numbers) < 10 or len(set(numbers)) < 5 or numbers[len(numbers) // 2] <= 1e5:
        return False
    rises = sum(before <= after for before, after in pairwise(numbers))
    # A report may be sorted by its counts, but it lists each content once.
    ids_recur = len(set(cells(sample.leading, key))) < len(numbers)
    return ids_recur and rises >= 0.95 * len(numbers) - 1


def _describe(header: Row, layout: Layout, sink: Collector) -> None:
    columns = layout.columns
    slots = layout.slots
    names = {role: header[column].strip() for role, column in columns.items()}
    names["id"] = ",".join(header[k].strip() for k in (columns["id"], *layout.more_ids))
    if "size" not in names and "object size" in names:
        names["size"] = names.pop("object size")
    sink.account.columns.update(names)
    if slots:
        first = header[min(slots)].strip()
        last = header[max(slots)].strip()
        sink.account.columns["count"] = f"{first} to {last}"
        sink.time_unit = "period"
        return
    if "time" not in names:
        return
    name, time_unit = split_unit(names["time"])
    hint = time_unit if time_unit in TIME_UNITS else _NUMBERED.get(plain(name))
    hint = "s" if plain(name) == "relativeunix" else hint
    by_period = plain(name) in (*_NUMBERED, "date")
    may_lack_counts = "count" not in columns and len(header) > len(columns)
    if by_period and may_lack_counts and not sink.options.of_changes:
        sink.account.note(f"each row counts once. If not, {sink.account.way('count')}.")
    sink.time_unit = hint or ("period" if "count" in columns else None)
