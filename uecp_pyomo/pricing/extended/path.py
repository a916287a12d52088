"""The shortest path of Theorem 2 when each state of each slot has a charge of either sign.

No slot is skipped: holding a content that nobody requests may now pay, and so may an older copy.
"""

import numpy as np

from uecp_pyomo.pricing.extended.system import BANNED, NONE, System
from uecp_pyomo.pricing.tariff import (
    Tariff,
    expired,
    penalty,
    staleness,
    trip,
    version,
)
from uecp_pyomo.problem.extension import STORED
from uecp_pyomo.runtime import Floats, Ints
from uecp_pyomo.runtime.compiled import borrowed, inlined, kernel

# By slot: the charges for holding and for fetching, and the best value of the earlier slots.
HOLD, FETCH, BEFORE, _VALUE = range(4)
_BORN, _LEADER, _LAST = range(3)


@inlined
def workspace(system: System) -> tuple[Floats, Ints, Floats]:
    """Two arrays of fields × slots, and room for a charge on each term of one content."""
    slots = system.must.shape[1]
    return (
        np.zeros((4, slots + 2)),
        np.zeros((3, slots + 2), dtype=np.int64),
        np.zeros(system.longest),
    )


@inlined
def slot_gain(tariff: Tariff, f: int, t: int, start: int, count: float) -> float:
    """What holding the copy from slot ``start`` saves in slot t, less its download if that is t."""
    saving = trip(tariff, f, t)
    return count * (saving - staleness(tariff, f, t, start)) - (saving if start == t else 0.0)


@inlined
def aged_charge(first: Ints, ages: Ints, charges: Floats, base: int, cell: int, age: int) -> float:
    total = 0.0
    for k in range(first[cell], first[cell + 1]):
        if ages[k] == age:
            total += charges[k - base]
    return total


@inlined
def charge_prices(system: System, f: int, prices: Floats, charges: Floats) -> None:
    first, rows, factors, slots = system.first, system.row, system.factor, system.must.shape[1]
    base = first[f * slots]
    for k in range(base, first[(f + 1) * slots]):
        charges[k - base] = np.inf if rows[k] == BANNED else factors[k] * prices[rows[k]]


@kernel
def best_path(
    system: System, f: int, charges: Floats, real: Floats, whole: Ints, path: Ints
) -> float:
    """The best gain less charges, or −∞ if no path is allowed. ``path`` gets its starts by slot.

    With ``best`` the value of the best path through the slots so far, and ``live[s]`` that of the
    best one that still holds the copy from slot s, each slot t does

        live[t]  = best
        live[s] += gain − charges for holding at age t − s,  for every s
        best     = max(live[s] for all s, and best itself unless the content must be held)
    """
    system = borrowed(system)
    catalogue, requests, must, barred, first, _, ages = system[:7]
    tariff = catalogue.tariff
    slots, orderly, oldest = len(path), system.orderly[f], 0
    base, best, last = first[f * slots], 0.0, -1
    top = int(catalogue.initial_start[f] < 0)
    real[_VALUE, 0], whole[_BORN, 0] = 0.0, catalogue.initial_start[f]
    for t in range(slots):
        cell, count = f * slots + t, requests[f, t]
        hold = np.inf if barred[f, t] else aged_charge(first, ages, charges, base, cell, STORED)
        real[HOLD, t] = hold
        real[FETCH, t], real[BEFORE, t] = aged_charge(first, ages, charges, base, cell, 0), best
        saving, current = trip(tariff, f, t), version(tariff, f, t)
        leader = best + (count * saving - saving) - hold - real[FETCH, t]
        real[_VALUE, top], whole[_BORN, top], whole[_LEADER, t], kept = leader, t, t, top
        for k in range(top - 1, oldest - 1, -1):
            born = whole[_BORN, k]
            missed = current - version(tariff, f, born)
            if expired(tariff, f, t - born, missed):
                break
            value = real[_VALUE, k] + count * (saving - penalty(tariff, f, missed)) - hold
            if not orderly:
                value -= aged_charge(first, ages, charges, base, cell, t - born)
            if value > (leader if orderly else -np.inf):
                kept -= 1
                real[_VALUE, kept], whole[_BORN, kept] = value, born
            if value > leader:
                leader, whole[_LEADER, t] = value, born
        oldest, top = kept, top + 1
        if leader > best or must[f, t]:
            best, last = leader, t
        whole[_LAST, t] = last
    path[:] = NONE
    while last >= 0:
        born = whole[_LEADER, last]
        path[max(born, 0) : last + 1] = born
        last = whole[_LAST, born - 1] if born > 0 else -1
    return best


@kernel
def best_paths(system: System, prices: Floats) -> tuple[Floats, Ints, Floats]:
    """Every content's best value at the prices, the table of starts, and the use of each row."""
    system = borrowed(system)
    contents, slots = system.must.shape
    values, starts = np.empty(contents), np.empty((contents, slots), dtype=np.int32)
    real, whole, charges = workspace(system)
    for f in range(contents):
        charge_prices(system, f, prices, charges)
        values[f] = best_path(system, f, charges, real, whole, starts[f])
    return values, starts, use_of(system, starts)


@inlined
def counts(age: int, t: int, start: int) -> bool:
    """Whether a term on this age counts in slot t, with the copy from ``start``."""
    return start != NONE and (age == STORED or age == t - start)


@kernel
def use_of(system: System, starts: Ints) -> Floats:
    system = borrowed(system)
    first, rows, ages, factors = system.first, system.row, system.age, system.factor
    use, (contents, slots) = np.zeros(len(system.limit)), starts.shape
    for f in range(contents):
        for t in range(slots):
            for k in range(first[f * slots + t], first[f * slots + t + 1]):
                if rows[k] != BANNED and counts(ages[k], t, starts[f, t]):
                    use[rows[k]] += factors[k]
    return use
