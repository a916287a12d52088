"""Best responses under an extension: each content or variable in turn, given the others.

With e the excess of a row over its limit, the row costs ``price·e + stiffness·e²/2`` for as long
as that rises, and ``fine·e`` more where e is positive: an augmented Lagrangian.
"""

import numpy as np

from uecp_pyomo.pricing.extended import path
from uecp_pyomo.pricing.extended.system import BANNED, NONE, System
from uecp_pyomo.problem.extension import STORED
from uecp_pyomo.runtime import Floats, Ints
from uecp_pyomo.runtime.compiled import borrowed, inlined, kernel

# The fields of a row. EXCESS leaves out a variable that is in this row alone: it follows each
# move at once, adding LEAST to MOST at RATE a unit, so as to bring the excess to TARGET.
EXCESS, PRICE, STIFFNESS, FINE, FLOOR, LEAST, MOST, RATE, TARGET = range(9)
FIELDS = 9
_HALVINGS = 60


@inlined
def _cost(rows: Floats, r: int, change: float) -> float:
    """The cost of row r if its excess changed by this much."""
    bare = rows[r, EXCESS] + change
    excess = min(max(rows[r, TARGET], bare + rows[r, LEAST]), bare + rows[r, MOST])
    priced = max(excess, rows[r, FLOOR])
    cost = priced * (rows[r, PRICE] + rows[r, STIFFNESS] * priced / 2)
    return cost + rows[r, FINE] * max(excess, 0.0) + rows[r, RATE] * (excess - bare)  # type: ignore[no-any-return]


@kernel
def _move(system: System, f: int, t: int, old: int, new: int, rows: Floats) -> float:
    """Change the copy in one cell, and return what that adds to the cost."""
    system = borrowed(system)
    tariff, count, added = system.catalogue.tariff, system.requests[f, t], 0.0
    cell = f * system.must.shape[1] + t
    for start, sign in ((old, -1.0), (new, 1.0)):
        if start != NONE:
            added -= sign * path.slot_gain(tariff, f, t, start, count)
    for k in range(system.first[cell], system.first[cell + 1]):
        r, age = system.row[k], system.age[k]
        change = system.factor[k] * (int(path.counts(age, t, new)) - int(path.counts(age, t, old)))
        if change and r != BANNED:
            added += _cost(rows, r, change) - _cost(rows, r, 0.0)
            rows[r, EXCESS] += change
    return added


@inlined
def _charge(system: System, f: int, starts: Ints, rows: Floats, charges: Floats) -> None:
    """Charge each term what it adds to its row, with all other slots as they are."""
    first, row, ages, factors, slots = (
        system.first,
        system.row,
        system.age,
        system.factor,
        starts.shape[1],
    )
    base = first[f * slots]
    for t in range(slots):
        k, end = first[f * slots + t], first[f * slots + t + 1]
        while k < end:
            r, stop, without = row[k], k, 0.0
            while stop < end and row[stop] == r:
                without -= factors[stop] * path.counts(ages[stop], t, starts[f, t])
                stop += 1
            before = _cost(rows, r, without)
            for j in range(k, stop):
                after = _cost(rows, r, without + factors[j])
                charges[j - base] = np.inf if r == BANNED else after - before
                if ages[j] == STORED:  # It comes first, and every age adds to it.
                    without, before = without + factors[j], after
            k = stop


@kernel
def respond(system: System, order: Ints, starts: Ints, rows: Floats) -> None:
    """Let these contents take their best paths, in order."""
    system = borrowed(system)
    real, whole, charges = path.workspace(system)
    new = np.empty(starts.shape[1], dtype=np.int32)
    for f in order:
        _charge(system, f, starts, rows, charges)
        path.best_path(system, f, charges, real, whole, new)
        added = 0.0
        for t in range(len(new)):
            if new[t] != starts[f, t]:
                added += _move(system, f, t, starts[f, t], new[t], rows)
        # A row that joins a content's own slots makes the charges a guess, which may be wrong.
        for t in range(len(new)):
            if new[t] != starts[f, t] and added > 0:
                _move(system, f, t, new[t], starts[f, t], rows)
            else:
                starts[f, t] = new[t]


@kernel
def adjust(
    system: System, order: Ints, edges: Ints, bounds: Floats, values: Floats, rows: Floats
) -> None:
    """Let these variables take their best values, by bisection: the cost is convex in each."""
    system = borrowed(system)
    own = system.own
    for j in order:
        low, high = bounds[0, j], bounds[1, j]
        for turn in range(_HALVINGS):  # Most variables lie at a bound, so try those first.
            middle = (low, high, (low + high) / 2)[min(turn, 2)]
            middle = np.floor(middle) if own.whole[j] else middle
            slope = own.cost[j]
            for k in range(edges[j], edges[j + 1]):
                r, factor = own.row[k], own.factor[k]
                change = factor * (middle - values[j])
                if own.whole[j]:
                    slope += _cost(rows, r, change + factor) - _cost(rows, r, change)
                else:
                    excess = rows[r, EXCESS] + change
                    price = max(rows[r, PRICE] + rows[r, STIFFNESS] * excess, 0.0)
                    slope += factor * (price + rows[r, FINE] * (excess > 0))
            low, high = (middle + own.whole[j], high) if slope < 0 else (low, middle)
            if low >= high:
                break
        for k in range(edges[j], edges[j + 1]):
            rows[own.row[k], EXCESS] += own.factor[k] * (high - values[j])
        values[j] = high
