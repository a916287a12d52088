"""Numbers as a person would say them."""

import math
from collections.abc import Callable
from itertools import pairwise

import numpy as np
from numpy.typing import ArrayLike

from uecp_pyomo.problem import Costs, Instance
from uecp_pyomo.problem.costs import mean_trips

_MOST_WAITS = 6  # Rows for the requests that waited.


def number(value: float) -> str:
    """1,234,567, or 1,234.5 where the fraction matters."""
    if abs(value) >= 1e5 or value == round(value):
        return f"{value:,.0f}"
    return f"{value:,.7g}"


def counted(value: float, noun: str) -> str:
    return f"{_count(value)} {noun}{'' if value == 1 else 's'}"


def _count(value: float) -> str:
    """Partial responses make counts fractional, which matters only in a small one."""
    return f"{value:,.0f}" if abs(value) >= 1000 else number(round(value, 2) or value)


def least(value: float) -> str:
    """A lower bound as a `number`, which must not be rounded up."""
    magnitude = math.floor(math.log10(abs(value) or 1))
    digits = max(6 - magnitude, 0) if abs(value) < 1e5 else 0
    return number(math.floor(round(value * 10**digits, 4)) / 10**digits)


def percent(share: float, rounded: Callable[[float], int] | None = None) -> str:
    """A share, with more digits the nearer it is to nothing or to everything.

    "At least" needs it ``rounded`` by floor, and "at most" by ceil.
    """
    distance = min(abs(share), abs(1 - share))
    digits = 1 + sum(0 < distance < bound for bound in (1e-2, 1e-3, 1e-4))
    if rounded and math.isfinite(share):
        share = rounded(round(share * 10 ** (digits + 2), 6)) / 10 ** (digits + 2)
    return f"{share:.{digits}%}"


def has_shares(costs: Costs) -> bool:
    """Whether its parts can be told as shares of the cost with no cache.

    An extension's objective may be of something else, and may be 0 or less with no cache.
    """
    return costs._objective is None and costs.uncached > 0


def data_size(size: float) -> str:
    """Bytes, such as 11.3 MB."""
    for power, unit in ((5, "PB"), (4, "TB"), (3, "GB"), (2, "MB"), (1, "kB")):
        if size >= 999.5 * 1000 ** (power - 1):
            return f"{size / 1000**power:.3g} {unit}"
    return f"{size:.3g} B"


def amount(size: float, instance: Instance) -> str:
    """A size in bytes if the instance comes from a log with sizes; else just a number."""
    in_bytes = instance.content_ids and instance.sizes.max(initial=0) > 100
    return data_size(size) if in_bytes else number(size)


def duration(seconds: float) -> str:
    """A length of time in its largest fitting unit, such as 1.5 h."""
    for unit, length, least in (("days", 86400, 2), ("h", 3600, 1), ("min", 60, 1)):
        if seconds >= least * length:
            return f"{round(seconds / length, 1):,g} {unit}"
    return f"{round(seconds, 2):g} s"


def slots_in_words(slots: float, instance: Instance) -> str:
    """So many slots, as a time if the instance has a clock."""
    if instance.slot_length:
        return duration(slots * instance.slot_length.total_seconds())
    return counted(round(slots, 2), "slot")


def waits(requests: ArrayLike, instance: Instance) -> list[tuple[str, str, str]]:
    """From the requests by slots waited, a few rows: the wait, the requests and their share."""
    by_wait = np.asarray(requests)
    width = math.ceil((len(by_wait) - 1) / _MOST_WAITS) or 1
    firsts = [0, *range(1, len(by_wait), width)]
    rows = []
    for first, beyond in pairwise([*firsts, len(by_wait)]):
        ends = dict.fromkeys(slots_in_words(wait, instance) for wait in (first, beyond - 1))
        if count := by_wait[first:beyond].sum():
            wait = " to ".join(ends) if first else "not at all"
            rows.append((wait, _count(count), percent(count / by_wait.sum())))
    return rows


def span(values: ArrayLike) -> str:
    """One number, or the least and the most."""
    ends = np.sort(np.ravel(values))[[0, -1]]
    return " to ".join(dict.fromkeys(number(end) for end in ends))


def max_age(instance: Instance) -> str | None:
    limit = instance.max_age
    if not isinstance(limit, np.ndarray):
        return None if limit is None else counted(limit, "slot")
    finite = limit[np.isfinite(limit)]
    return f"{span(finite)} slots for {counted(len(finite), 'content')}"


def freshness(instance: Instance) -> str:
    """The age cost in words: as a time or in trips, if it was set so."""
    shape = instance.age_penalty if isinstance(instance.age_penalty, str) else "tabulated"
    known = instance.changes is not None
    weights = instance.age_weight * instance.age_scale
    if not weights.any() or shape == "none" or not (known or instance.penalties.any()):
        return f"{'A stale' if known else 'An old'} copy costs no more than a new one."

    in_trips = (weights / mean_trips(instance))[weights > 0]
    exempt = " Some contents are exempt." if len(in_trips) < instance.contents else ""
    even = np.allclose(in_trips, in_trips[0], atol=0)
    if known and even and shape in ("step", "linear"):
        each = " for each change that it has missed" if shape == "linear" else ""
        trips = counted(float(f"{in_trips[0]:.4g}"), "trip")
        return f"{exempt} A stale answer costs as much as {trips} to the server{each}.".strip()

    from_log = instance.content_ids and instance.slot_length
    if shape == "linear" and not known and (even or from_log):
        ages = (_age_worth_a_trip(instance, pace) for pace in (in_trips.max(), in_trips.min()))
        age = " to ".join(dict.fromkeys(ages))
        evenly = f"A copy loses value evenly, until at {age} it is worth no more than the server."
        return evenly + exempt

    scaled = ", scaled for each content" if (instance.age_scale != 1).any() else ""
    of = "the changes missed" if known else "the age"
    return f"Each request pays {instance.age_weight:g} × a {shape} penalty on {of}{scaled}."


def _age_worth_a_trip(instance: Instance, trips_per_slot: float) -> str:
    if instance.slot_length:
        return duration(instance.slot_length.total_seconds() / trips_per_slot)
    return f"{1 / trips_per_slot:.3g} slots"
