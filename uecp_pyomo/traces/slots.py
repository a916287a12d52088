"""Cutting a trace into slots, within limits."""

import re
from dataclasses import dataclass
from datetime import UTC, datetime, timedelta
from typing import TYPE_CHECKING

import numpy as np

from uecp_pyomo.problem.arrays import Ints
from uecp_pyomo.problem.errors import InputError
from uecp_pyomo.problem.units import parse_duration
from uecp_pyomo.traces.clock import SLOT_NUMBER
from uecp_pyomo.traces.times import iso

if TYPE_CHECKING:
    from uecp_pyomo.traces.trace import Trace

MAX_SLOTS, MAX_CELLS = 200_000, 10**10
LINE_BITS = 40  # A record's origin is its line, plus its file's number shifted by this much.

_REQUESTS = re.compile(r"(\d{1,15})\s*(?:r|req|reqs|requests?)", re.IGNORECASE)
_DAY = 86400
# A stray lies beyond a silence this long, and ten times as long as the body of the trace.
_SILENCE, _HARMLESS_SLOTS = 90 * _DAY, 2000


@dataclass(frozen=True)
class Slots:
    """Each request's slot. ``seconds`` is a slot's length, or the mean if it is ``requests``."""

    number: Ints
    seconds: float
    requests: int | None = None
    start_time: datetime | None = None

    @property
    def count(self) -> int:
        return int(self.number[-1]) + 1


def request_count(value: object) -> int | None:
    """The N of a length such as "1000req"."""
    match = _REQUESTS.fullmatch(str(value).strip())
    return int(match[1]) if match else None


def cut(trace: "Trace", slot: str | timedelta | None) -> Slots:
    time = trace.time
    if not len(time):
        raise InputError("The trace holds no requests. Choose a wider time window.")
    if requests := request_count(slot):
        if not trace.individual:
            raise InputError(
                f"slot: {slot!r} needs individual requests, but these are counts. Give a duration."
            )
        mean = (time[-1] - time[0]) * min(requests, len(time)) / max(len(time) - 1, 1)
        return Slots(np.arange(len(time)) // requests, float(mean), requests)
    if isinstance(slot, int | float) or str(slot).strip().isdigit():
        raise InputError(f"slot: {slot!r} has no unit. Write {slot}s, or {slot}req for requests.")
    seconds = _usual(trace) if slot is None else parse_duration(slot, "slot").total_seconds()
    index = time // (SLOT_NUMBER if trace.clock == "slots" else seconds)
    number = (index - index[0]).astype(np.int64)
    if trace.clock != "utc":
        return Slots(number, seconds)
    since_1970 = timedelta(seconds=max(index[0] * seconds, -62e9))
    return Slots(number, seconds, None, datetime.fromtimestamp(0, UTC) + since_1970)


def check_limits(trace: "Trace", slots: int, max_slots: int | None, max_cells: float) -> None:
    if max_slots is None and slots > _HARMLESS_SLOTS and (warning := stray_warning(trace)):
        raise InputError(f"{warning} To keep all {slots:,} slots, give --max-slots {slots}.")
    limit = MAX_SLOTS if max_slots is None else max_slots
    if slots > limit:
        raise InputError(
            f"There would be {slots:,} slots from {_located(trace, 0)} to {_located(trace, -1)}, "
            f"over the limit of {limit:,}. Give a longer --slot, choose a window with --since "
            "and --until, or raise --max-slots."
        )
    if slots * trace.contents > max_cells:
        raise InputError(
            f"{trace.contents:,} contents × {slots:,} slots is over the limit of {max_cells:,.0f} "
            "cells. Give a longer --slot, a shorter window or --drop-query, or raise --max-cells."
        )


def stray_warning(trace: "Trace") -> str | None:
    """Name the first request whose time lies far from all the others, and the remedy."""
    time = trace.time
    edge = max(len(time) // 10, 1)
    body = max(time[-1 - edge] - time[edge], 0) if len(time) > 2 else 0
    breaks = np.flatnonzero(np.diff(time) > max(_SILENCE, 10 * body)) + 1
    if not len(breaks):
        return None
    bounds = np.concatenate(([0], breaks, [len(time)]))
    main = int(np.diff(bounds).argmax())
    begin, end = bounds[main], bounds[main + 1]
    flags = [f"--since {moment(trace, time[begin] // _DAY * _DAY)}"] * bool(begin)
    flags += [f"--until {moment(trace, (time[end - 1] // _DAY + 1) * _DAY)}"] * bool(
        end < len(time)
    )
    others = len(time) - (end - begin) - 1
    return (
        f"The time {_located(trace, 0 if begin else -1)} lies far from the rest, which run from "
        f"{moment(trace, time[begin])} to {moment(trace, time[end - 1])}"
        f"{f'; so do {others:,} more' if others else ''}. Mend it, or give {' '.join(flags)}."
    )


def moment(trace: "Trace", seconds: float) -> str:
    """A time as the trace counts it, in a form that --since and --until take."""
    return iso(seconds) if trace.clock == "utc" else f"{seconds:.15g}"


def _located(trace: "Trace", record: int) -> str:
    file, line = divmod(int(trace._origin[record]), 1 << LINE_BITS)
    return f"{moment(trace, trace.time[record])} ({trace.readings[file].name}, line {line})"


def _usual(trace: "Trace") -> float:
    """An hour, unless the trace holds daily counts."""
    steps = np.diff(np.unique(trace.time)) if not trace.individual else np.zeros(0)
    daily = trace.clock != "slots" and len(steps) and steps.min() >= 23 * 3600
    return _DAY if daily else 3600
