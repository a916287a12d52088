"""Choosing what a column of times means: by a flag, by the evidence, or not at all."""

import math
import re
from datetime import UTC, datetime, timedelta, timezone, tzinfo
from functools import partial
from typing import Literal

import numpy as np

from uecp_pyomo.runtime import Floats, InputError
from uecp_pyomo.traces.account import Account, quoted
from uecp_pyomo.traces.read_options import DATE_ORDERS, TIME_UNITS, Options
from uecp_pyomo.traces.values.dates import iso, read_date, read_pattern
from uecp_pyomo.traces.values.numbers import NEITHER, read_number
from uecp_pyomo.traces.values.pending import Column, settle_numbers

Clock = Literal["utc", "seconds", "slots"]
SLOT_NUMBER = 3600.0  # Numbered slots are laid out an hour apart.

_DAY = 86400
_YEAR = 365 * _DAY
_EXCEL_1970 = 25569
_SERIALS = (32874, 62093)  # 1990 to 2069
_EARLIEST_EPOCH = 1e8
_YEARS_1_TO_9999 = (-62e9, 253e9)
_PACKED = {8: "%Y%m%d", 10: "%Y%m%d%H", 12: "%Y%m%d%H%M", 14: "%Y%m%d%H%M%S"}
_SHORT_YEAR = re.compile(r"\s*\d\d([-/])(0[1-9]|1[0-2])\1(0[1-9]|[12]\d|3[01])(?!\d)")
_ROUNDED_EPOCH = re.compile(r"\s*\d[.,]\d{1,5}E\+(09|1\d)\s*")
# Counts of 100 ns: the values that are 1981 to 2076, and the seconds from their start to 1970.
_TICKS = {"filetime": (1.2e17, 1.5e17, 11_644_473_600), "ticks": (6.25e17, 6.55e17, 62_135_596_800)}
_QUARTER = 900  # Every change of the clocks falls on a quarter of an hour.


def time_column(options: Options) -> Column:
    """A column with two readings as a number (pair 0) and two as a date (pair 1)."""
    return Column(partial(_parse, options.time_pattern, options.zone), pairs=2)


def _parse(pattern: str | None, zone: tzinfo, text: str) -> tuple[float, ...]:
    text = text.strip()
    if pattern:
        return NEITHER + (read_pattern(text, pattern, zone),) * 2
    if ":" in text:
        return NEITHER + read_date(text, zone)
    number = read_number(text)
    return NEITHER + read_date(text, zone) if all(map(math.isnan, number)) else number + NEITHER


def settle_times(
    column: Column, options: Options, account: Account, unit: str | None, grouping: str
) -> tuple[Floats, Clock]:
    """Seconds, and what they count from. ``unit`` is what the format says of plain numbers."""
    clock: Clock = "utc"
    if not column.has(0):
        dates = _dates(column, options, account)
        if column.has(1) and 0 <= np.fmin.reduce(dates) <= np.fmax.reduce(dates) < _DAY:
            clock = "seconds"
            account.note("the times have no date, so all were taken to be on one day.")
    elif not column.has(1):
        dates = settle_numbers(column, options, account, grouping)
        known = ~np.isnan(dates)
        if known.all():
            dates, clock = _from_numbers(dates, options, account, unit)
        elif known.any():
            dates[known], clock = _from_numbers(dates[known], options, account, unit)
    else:
        numbers = settle_numbers(column, options, account, grouping)
        dates, clock = _from_both(_dates(column, options, account), numbers, options, account, unit)
    dates[(dates < _YEARS_1_TO_9999[0]) | (dates > _YEARS_1_TO_9999[1])] = np.nan
    _note_spelling(column, options, account)
    if _states_no_zone(column, options):
        _note_repeated_hour(dates, options.zone, account)
    return dates, clock


def _from_both(
    dates: Floats, numbers: Floats, options: Options, account: Account, unit: str | None
) -> tuple[Floats, Clock]:
    """Some times are dates and some are numbers. The fewer count only if they can be of a kind."""
    dated = ~np.isnan(dates)
    numeric = ~np.isnan(numbers)
    clock: Clock = "utc"
    if numeric.sum() > dated.sum():
        dates[numeric], clock = _from_numbers(numbers[numeric], options, account, unit)
        dates[dated & (clock != "utc")] = np.nan
    elif numeric.any():
        seconds = numbers * _epoch_unit(float(np.median(numbers[numeric])))
        np.copyto(dates, seconds, where=seconds >= _EARLIEST_EPOCH)
    return dates, clock


def _note_spelling(column: Column, options: Options, account: Account) -> None:
    texts = [example.text for example in column.examples if not np.isnan(example.readings).all()]
    if texts and all(map(_ROUNDED_EPOCH.fullmatch, texts)):
        account.note(
            f"times such as {quoted(texts[0])} seem rounded by a spreadsheet, perhaps by hours. "
            "Save the file again with all their digits."
        )
    if texts and not options.time_format and all(map(_SHORT_YEAR.match, texts)):
        readings = read_date(texts[0], UTC)
        seconds = readings[max(column.proven(1), default=0)]
        day = iso(np.nanmax(readings) if math.isnan(seconds) else seconds)[:10]
        account.note(
            f"{quoted(texts[0])} was read as {day}. If the year comes first, give "
            "a --time-format such as '%y-%m-%d %H:%M:%S'."
        )


def _states_no_zone(column: Column, options: Options) -> bool:
    """Whether some date would be another moment in another zone."""
    east = timezone(timedelta(hours=1))
    pattern = options.time_pattern
    return any(
        (np.subtract(_parse(pattern, UTC, e.text), _parse(pattern, east, e.text)) > 0).any()
        for e in column.examples
    )


def _note_repeated_hour(seconds: Floats, zone: tzinfo, account: Account) -> None:
    if zone.utcoffset(None) is not None:  # A fixed offset repeats no hour.
        return
    for quarter in np.unique(seconds[(seconds > 0) & (seconds < _YEARS_1_TO_9999[1])] // _QUARTER):
        local = datetime.fromtimestamp(quarter * _QUARTER, zone)
        if local.replace(fold=1).utcoffset() != local.utcoffset():
            account.note(
                f"local times around {local:%Y-%m-%d %H:%M} occur twice as the clocks go back, "
                "and were read as the first. To tell them apart, write each with its offset."
            )
            return


def _dates(column: Column, options: Options, account: Account) -> Floats:
    if options.time_format in DATE_ORDERS:
        return column.reading(2 + DATE_ORDERS.index(options.time_format))
    if not (doubt := column.doubt(1)):
        return column.either(1)
    if len(proven := column.proven(1)) == 1:
        return column.reading(2 + proven.pop())
    day_first, month_first = (iso(seconds)[:10] for seconds in read_date(doubt.text.strip(), UTC))
    raise InputError(
        f"{account.place(doubt.line)}: the date {quoted(doubt.text)} is ambiguous. Give "
        f"--time-format day-first for {day_first}, or --time-format month-first for {month_first}."
    )


def _from_numbers(
    numbers: Floats, options: Options, account: Account, unit: str | None
) -> tuple[Floats, Clock]:
    middle = float(np.quantile(numbers, 0.5, method="lower"))  # One of them, in one unit.
    if options.time_format not in (None, *DATE_ORDERS):
        unit = options.time_format
    elif unit not in TIME_UNITS:
        if (packed := _packed_dates(numbers, middle, options)) is not None:
            _note_repeated_hour(packed, options.zone, account)
            return packed, "utc"
        unit = _guess_unit(numbers, middle, account, unit)
    if unit == "excel":
        days, codes = np.unique(np.minimum(numbers, 3e6), return_inverse=True)
        local = (iso(round((day - _EXCEL_1970) * _DAY))[:-1] for day in days)
        seconds = np.array([read_date(text, options.zone)[0] for text in local])
        _note_repeated_hour(seconds, options.zone, account)
        return seconds[codes], "utc"
    if unit in _TICKS:
        return numbers / 1e7 - _TICKS[unit][2], "utc"
    if unit == "slots":
        return numbers * SLOT_NUMBER, "slots"
    scales = TIME_UNITS | {"minute": 60, "hour": 3600, "day": _DAY}
    scale = scales.get(unit or "") or _epoch_unit(middle)
    seconds = numbers / round(1 / scale) if scale < 1 else numbers * scale
    if middle * scale >= _EARLIEST_EPOCH:
        _mend_other_units(seconds, middle * scale)
        return seconds, "utc"
    if unit not in scales:
        account.note(
            "the times are plain numbers, read as seconds. For another unit give --time-format; "
            "if they only count requests, give a slot such as --slot 1000req."
        )
    return seconds, "seconds"


def _mend_other_units(seconds: Floats, middle: float) -> None:
    """A log may go from seconds to milliseconds part-way. Those are a thousand times off."""
    if seconds.min() > middle / 100 and seconds.max() < middle * 100:
        return
    for factor in (1e3, 1e6, 1e9):
        seconds[abs(seconds / factor - middle) < _YEAR] /= factor
        seconds[abs(seconds * factor - middle) < _YEAR] *= factor


def _guess_unit(numbers: Floats, middle: float, account: Account, hint: str | None) -> str | None:
    if hint != "counter" and _SERIALS[0] < numbers.min() <= numbers.max() < _SERIALS[1]:
        seconds = numbers * _DAY
        fine = (abs(numbers - numbers.round(3)) > 1e-7).any()
        if hint == "day" or (fine and (abs(seconds - seconds.round()) < 0.05).all()):
            account.note("the times were read as spreadsheet dates. --time-format s overrides it.")
            return "excel"
        raise InputError(
            f"{account.name}: times such as {numbers.min():.12g} are ambiguous. Give "
            "--time-format excel if they are spreadsheet dates, or --time-format s for seconds."
        )
    if middle >= _EARLIEST_EPOCH:
        return next((name for name, (low, high, _) in _TICKS.items() if low < middle < high), None)
    if hint == "period":  # Counts at 0, 1, 2 are by slot; at 0, 3600, 7200 by second.
        steps = np.diff(np.unique(numbers))
        return "slots" if not len(steps) or steps.min() == 1 else None
    return hint


def _epoch_unit(middle: float) -> float:
    """Seconds, ms, µs or ns: whichever puts the time before the year 5000."""
    return next((scale for scale in TIME_UNITS.values() if middle * scale < 1e11), 1e-9)


def _packed_dates(numbers: Floats, middle: float, options: Options) -> Floats | None:
    """Times such as 20240304 and 20240304090200, if nearly all the numbers are such."""
    digits = f"{middle:.0f}"
    if len(digits) not in _PACKED or not "1990" <= digits[:4] <= "2069" or (numbers % 1).any():
        return None
    distinct, codes = np.unique(numbers, return_inverse=True)
    texts = (f"{number:.0f}" for number in distinct)
    pattern = _PACKED[len(digits)]
    seconds = np.array([
        read_pattern(text, pattern, options.zone) if len(text) == len(digits) else np.nan
        for text in texts
    ])  # fmt: skip
    return seconds[codes] if np.isnan(seconds[codes]).mean() < 0.1 else None
