"""Which column of a table plays which role: by its name, checked against its first values."""

import math
import re
from collections.abc import Callable, Sequence
from datetime import UTC
from itertools import pairwise

from uecp_pyomo.runtime import InputError
from uecp_pyomo.traces.account import Account, quoted
from uecp_pyomo.traces.collector import Collector
from uecp_pyomo.traces.columns.headings import is_aside, plain, split_unit, usual_columns
from uecp_pyomo.traces.http import UNREADABLE, judge_status
from uecp_pyomo.traces.read_options import GROUP
from uecp_pyomo.traces.values.dates import read_date
from uecp_pyomo.traces.values.numbers import read_number

Row = Sequence[str]

METHOD = "GET|HEAD|POST|PUT|DELETE|OPTIONS|PATCH|CONNECT|TRACE|PURGE|PROPFIND"
_TIME_OF_DAY = re.compile(r"\s*\d\d?:\d\d[\d:.,]*\s*[\w.:+-]*\s*$")
_MAYBE_DURATIONS = ("time", "reqtime", "requesttime")
_OTHER_DATES = re.compile("modif|expir|publish|upload|updat")
_ZONE_COLUMNS = ("timezone", "tz", "utcoffset", "tzoffset")
_ZONE_IN_NAME = re.compile(r"(UTC|GMT) ?[+-]|\((?!UTC|GMT)[A-Z]{1,3}T\)")
# A usual name is not enough for these roles: "status" may hold HIT and MISS.
_FITS: dict[str, Callable[[str], object]] = {
    "status": lambda text: judge_status(text) != UNREADABLE and len(text.strip()) >= 3,
    "method": lambda text: re.fullmatch(METHOD, text.strip().upper()),
}


def assign_roles(
    header: Row, rows: Sequence[Row], named: dict[str, int | None], account: Account
) -> dict[str, int]:
    """The column of each role: the one that a flag names, or else the likeliest."""
    columns = {role: column for role, column in named.items() if column is not None}
    for role, candidates in usual_columns(header).items():
        taken = [column for other, column in columns.items() if other != GROUP]
        free = [k for k in candidates if k not in taken and role not in named]
        if fitting := [k for k in free if role not in _FITS or mostly(rows, k, _FITS[role])]:
            columns[role] = fitting[0]
            _note_doubt(role, [header[k] for k in fitting], account)
        elif free and rows:
            account.note(
                f"column {quoted(header[free[0]])} seems to hold no HTTP {role}, and was not "
                f"used. If it does, give --{role}-column."
            )
    if "count" in columns and "count" not in named and _numbers_rows(header, rows, columns):
        account.note(
            f"column {quoted(header[columns.pop('count')])} seems to number the rows, and was not "
            "used. If it counts requests, give --count-column."
        )
    return columns


def settle_time_columns(
    header: Row, rows: Sequence[Row], columns: dict[str, int], named: bool, sink: Collector
) -> None:
    """Check the roles "time" and "date" against the values, and change them in ``columns``."""
    account = sink.account
    if not named and (dated := _dated_column(header, rows, columns)) is not None:
        columns["time"] = dated
        account.note(
            f"the time was taken from column {quoted(header[dated])}, which holds dates. "
            "If that is wrong, give --time-column."
        )
    if "date" in columns and not _is_split_time(header, rows, columns, named, account):
        del columns["date"]
    if "time" not in columns:
        return
    name, others = header[columns["time"]], {plain(other): other for other in header}
    zones = [others[key] for key in _ZONE_COLUMNS if key in others]
    zones += [name] * bool(_ZONE_IN_NAME.search(name))
    if zones and sink.options.zone is UTC:
        account.note(
            f"the zone in column {quoted(zones[0])} was not used. Times that state none were "
            "read as UTC; if that is wrong, give --timezone."
        )
    if plain(name) == "hour" and "minute" in others:
        account.note(f"column {quoted(others['minute'])} was not used: give no --slot under 1h.")


def is_time(text: str) -> bool:
    return not all(map(math.isnan, read_number(text) + read_date(text.strip(), UTC)))


def mostly(rows: Sequence[Row], column: int, fits: Callable[[str], object]) -> bool:
    cells = _cells(rows, column)
    return sum(bool(fits(cell)) for cell in cells) > len(cells) / 2


def _cells(rows: Sequence[Row], column: int) -> list[str]:
    return [row[column] for row in rows[:200] if column < len(row) and row[column].strip()]


def _note_doubt(role: str, names: list[str], account: Account) -> None:
    """Tell of a choice between nested keys that end alike, such as a.size and b.size."""
    if role == "date" or "." not in names[0]:
        return
    ending = names[0].rpartition(".")[2]
    rivals = [name for name in names[1:] if name.endswith(f".{ending}")]
    if is_aside(names[0], role) or any(not is_aside(name, role) for name in rivals):
        remedy = f" If that is wrong, give --{role}-column." * (role != "query")
        account.note(f"the {role} was taken from {quoted(names[0])}.{remedy}")


def _numbers_rows(header: Row, rows: Sequence[Row], columns: dict[str, int]) -> bool:
    """Whether the count is a running number, as under "N"."""
    if header[columns["count"]] == "RequestCount" and "RequestPath" in header:  # Traefik's.
        return True
    values = [read_number(cell)[0] for cell in _cells(rows, columns["count"])]
    steps = sum(after - before == 1 for before, after in pairwise(sorted(values)))
    doubtful = plain(header[columns["count"]]) in ("n", "num") or "method" in columns
    return doubtful and len(set(values)) == len(values) and steps >= max(3, 0.8 * len(values) - 1)


def _dated_column(header: Row, rows: Sequence[Row], columns: dict[str, int]) -> int | None:
    """The only column of dates with times, if the time is missing or may be a duration."""
    if (time := columns.get("time")) is not None and not (
        plain(split_unit(header[time])[0]) in _MAYBE_DURATIONS and mostly(rows, time, _is_small)
    ):
        return None
    dated = [
        k
        for k, name in enumerate(header)
        if not _OTHER_DATES.search(name.lower()) and mostly(rows, k, _is_date_and_time)
    ]
    return dated[0] if len(dated) == 1 else None


def _is_split_time(
    header: Row, rows: Sequence[Row], columns: dict[str, int], named: bool, account: Account
) -> bool:
    """Whether the time column holds only the time of day, or the hour, on the date beside it."""
    if (time := columns.get("time")) is None:
        return False
    if mostly(rows, time, _TIME_OF_DAY.match):
        return True
    if not mostly(rows, time, _is_small):
        return False
    if plain(header[time]) == "hour" and not mostly(rows, columns["date"], _is_small):
        return True
    if named:
        return False
    raise InputError(
        f"{account.name}: the time seems split over {quoted(header[columns['date']])} and "
        f"{quoted(header[time])}. Join them, or choose one with --time-column."
    )


def _is_date_and_time(text: str) -> bool:
    return ":" in text and not _TIME_OF_DAY.match(text) and is_time(text)


def _is_small(text: str) -> bool:
    return read_number(text)[0] < 1e6
