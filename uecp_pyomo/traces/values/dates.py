"""Dates as people write them. Each has two readings: day first, and month first."""

import math
import re
from datetime import UTC, date, datetime, timedelta, timezone, tzinfo
from functools import lru_cache
from zoneinfo import ZoneInfo, ZoneInfoNotFoundError

import numpy as np

from uecp_pyomo.runtime import InputError
from uecp_pyomo.traces.values.numbers import NEITHER, Pair

Moment = str | date | float | np.datetime64

_MONTH_NAMES = (
    "january february march april may june july august september october november december"
)
_MONTHS = {
    name[:length]: month
    for month, name in enumerate(_MONTH_NAMES.split(), start=1)
    for length in (3, 4, 9)
}
_FILLER = re.compile(r"t|at|of|st|nd|rd|th|(mon|tue|wed|thu|fri|sat|sun)[a-z]*")
_OFFSET = r"(?:UTC|GMT)?([+-])(\d\d?)(?::?(\d\d))?"
_CLOCK = re.compile(
    r"(?<!\d)(?P<hour>\d\d?):(?P<minute>\d\d)(?::(?P<second>\d\d(?:[.,]\d+)?))?"
    r"(?:\s*(?P<half>[AaPp])\.?[Mm]\b\.?)?"
    rf"(?:\s*(?P<zone>{_OFFSET}(?: UTC)?|[A-Z]{{1,5}}\b))?",
    re.ASCII,
)
SECONDS = "[0-5][0-9](?:[.,][0-9]{1,12})?"
_LAST_SECONDS = re.compile(rf":\d\d:({SECONDS})(?![\d.,:]|.*:\d\d:\d\d)", re.ASCII)


def read_date(text: str, zone: tzinfo) -> Pair:
    """Both readings in seconds since 1970; NaN for one that is impossible."""
    if text[4:5] == "-" and "." not in text and "," not in text and (both := _iso(text, zone)):
        return both
    if not (match := seconds_in(text)):
        return _whole(text, zone) if len(text) < 80 else NEITHER
    # All times of a minute share the work.
    day_first, month_first = _whole(f"{text[: match.start(1)]}00{text[match.end() :]}", zone)
    seconds = float(match[1].replace(",", "."))
    return day_first + seconds, month_first + seconds


def seconds_in(text: str) -> re.Match[str] | None:
    return _LAST_SECONDS.search(text) if len(text) < 80 else None


def read_clear_date(text: str, zone: tzinfo = UTC) -> float:
    """A date's only reading; NaN if it has two, or none."""
    day_first, month_first = read_date(text.strip(), zone)
    return math.nan if abs(day_first - month_first) > 0 else float(np.fmax(day_first, month_first))


def read_pattern(text: str, pattern: str, zone: tzinfo) -> float:
    try:
        return _seconds(datetime.strptime(text, pattern), zone)
    except (ValueError, OverflowError, re.error):
        return math.nan


def _parse_moment(value: Moment, field: str, zone: tzinfo = UTC, dated: bool = False) -> float:
    """One end of a time window, in seconds since 1970. A number is taken as it is.

    Where the times are ``dated``, a number such as 2024 or 20240304 is surely a mistake.
    """
    text = str(value).strip()
    if re.fullmatch(r"-?\d+\.?\d*", text):
        if dated and isinstance(value, str) and 0 < float(text) < 1e8:
            raise InputError(f"{field}: {value!r} is not a time. Write it as 2024-03-04T09:00.")
        return float(text)
    if math.isnan(seconds := read_clear_date(text, zone)):
        raise InputError(f"{field}: {value!r} is not a clear time. Write it as 2024-03-04T09:00.")
    return seconds


def parse_zone(name: str | tzinfo) -> tzinfo:
    """A zone from its name, such as Europe/Stockholm, or from an offset such as +01:00."""
    if isinstance(name, tzinfo):
        return name
    try:
        return _fixed_zone(name) or ZoneInfo(name)
    except (ZoneInfoNotFoundError, ValueError, OSError, TypeError):
        raise InputError(
            f"--timezone: {name!r} is unknown. Give a name such as Europe/Stockholm, or an "
            "offset such as +01:00."
        ) from None


def parse_window(
    since: Moment | None, until: Moment | None, zone: tzinfo = UTC, dated: bool = False
) -> tuple[float, float]:
    """Both ends of a time window; one that is None is open."""
    return (
        -math.inf if since is None else _parse_moment(since, "--since", zone, dated),
        math.inf if until is None else _parse_moment(until, "--until", zone, dated),
    )


def iso(seconds: float) -> str:
    """A time as 2024-03-04T09:00:00Z."""
    return f"{np.datetime64(math.floor(seconds), 's')}Z"


def _seconds(time: datetime, zone: tzinfo) -> float:
    return (time if time.tzinfo else time.replace(tzinfo=zone)).timestamp()


@lru_cache(maxsize=256)
def _fixed_zone(name: str) -> tzinfo | None:
    if name.upper() in ("Z", "UTC", "GMT"):
        return UTC
    if not (match := re.fullmatch(_OFFSET + "(?: UTC)?", name)):
        return None
    offset = timedelta(hours=int(match[2]), minutes=int(match[3] or 0))
    return timezone(-offset if match[1] == "-" else offset)


@lru_cache(maxsize=4096)
def _whole(text: str, zone: tzinfo) -> Pair:
    return _iso(text, zone) or _spelled(text, zone)


def _iso(text: str, zone: tzinfo) -> Pair | None:
    try:
        seconds = _seconds(datetime.fromisoformat(text), zone)
    except (ValueError, OverflowError):
        return None
    return seconds, seconds


def _spelled(text: str, zone: tzinfo) -> Pair:
    text = " ".join(text.split())
    clock = _CLOCK.search(text)
    days = _days(f"{text[: clock.start()]} {text[clock.end() :]}" if clock else text)
    if clock and clock[0] == text:  # A time of day alone counts from midnight.
        days = ((1970, 1, 1), (1970, 1, 1))
        zone = UTC
    if not days:
        return NEITHER
    day_first = _at(days[0], clock, zone)
    return day_first, day_first if days[0] == days[1] else _at(days[1], clock, zone)


_Day = tuple[int, int, int]


@lru_cache(maxsize=4096)
def _days(text: str) -> tuple[_Day, _Day] | None:
    """Year, month and day, under each reading."""
    parts = [p for p in re.findall(r"[0-9]+|[^\W0-9_]+", text.lower()) if not _FILLER.fullmatch(p)]
    digits = [part for part in parts if part.isascii() and part.isdigit()]
    named = [_MONTHS[part] for part in parts if part in _MONTHS]
    if len(parts) != 3 or len(digits) + len(named) != 3 or len(named) > 1:
        return None
    year_first = len(digits[0]) == 4
    year = digits.pop(0 if year_first else -1)
    if len(year) not in (2, 4):
        return None
    full = int(year) + (0 if len(year) == 4 else 1900 if year >= "69" else 2000)
    if named:
        return ((full, named[0], int(digits[0])),) * 2
    day_first, month_first = ((full, *map(int, pair)) for pair in (digits[::-1], digits))
    if year_first:
        return month_first, month_first  # type: ignore[return-value]
    return day_first, day_first if "." in text else month_first  # type: ignore[return-value]


def _at(day: _Day, clock: re.Match[str] | None, zone: tzinfo) -> float:
    try:
        if not clock:
            return _seconds(datetime(*day), zone)
        hour = int(clock["hour"])
        second = float((clock["second"] or "0").replace(",", "."))
        if second >= 61 or (clock["half"] and hour > 12):
            return math.nan
        if clock["half"]:
            hour = hour % 12 + 12 * (clock["half"] in "Pp")
        fixed = _fixed_zone(clock["zone"]) if clock["zone"] else zone
        time = datetime(*day, hour, int(clock["minute"]), tzinfo=fixed or zone)
        if fixed:
            return time.timestamp() + second
        # An abbreviation such as CST means different things, so it must be the given zone's.
        for fold in (0, 1):
            if time.replace(fold=fold).tzname() == clock["zone"]:
                return time.replace(fold=fold).timestamp() + second
    except (ValueError, OverflowError):
        pass
    return math.nan
