"""Best responses under an extension: each content or variable in turn, given the others.

With e the excess of a row over its limit, the row costs ``price·e + ρ·e²/2`` for as long as that
rises, and ``exact_penalty·e`` more where e is positive: an augmented Lagrangian.
"""

from typing import NamedTuple

import numpy as np

from uecp_pyomo.pricing.extended import path
from uecp_pyomo.pricing.extended.charges import counts, slot_gain
from uecp_pyomo.pricing.extended.diagrams.path import private_cost
from uecp_pyomo.pricing.extended.system import BANNED, System
from uecp_pyomo.pricing.path import Stops
from uecp_pyomo.problem.extension import STORED
from uecp_pyomo.runtime import Floats, Ints
from uecp_pyomo.runtime.compiled import borrowed, inlined, kernel, wide

_HALVINGS = 60


class Slack(NamedTuple):
    """By row: what a variable in that row alone adds to the excess. It follows each move."""

    least: Floats
    most: Floats
    rate: Floats  # Its cost for each unit that it adds.


class Rows(NamedTuple):
    excess: Floats  # Without the slack.
    price: Floats
    penalty: Floats  # ρ
    exact_penalty: Floats
    floor: Floats  # The excess at which the price has fallen to 0.
    target: Floats  # The excess that the slack would bring about, if it had no bounds.
    slack: Slack


class OwnValues(NamedTuple):
    """The user's variables, for those that take turns of their own."""

    edges: Ints  # Where each one's entries begin.
    lower: Floats  # Both are finite.
    upper: Floats
    value: Floats


def respond(system: System, order: Ints, starts: Ints, rows: Rows) -> None:
    """Let these contents take their best paths, in order. ``starts`` and the excess change."""
    proposal = np.empty(starts.shape[1], dtype=np.int32)
    tables = starts, proposal
    _respond(system, order, tables, rows, path.scratch(system))


@kernel
def _respond(
    system: System,
    order: Ints,
    tables: tuple[Ints, Ints],
    rows: Rows,
    room: path.Scratch,
) -> None:
    system, tables, rows, room = borrowed((system, tables, rows, room))
    starts, proposal = tables
    for f in order:
        _charge_terms(system, f, starts[f], rows, room.charges)
        path.find_path(system, f, room, proposal)
        # A row that joins a content's own slots makes the charges a guess, which may be wrong.
        if _exchange(system, f, (starts[f], proposal), rows, room.work.stops) > 0:
            _exchange(system, f, (starts[f], proposal), rows, room.work.stops)


@inlined
def _row_cost(rows: Rows, r: int, change: float) -> float:
    """The cost of row r if its excess changed by this much."""
    bare = rows.excess[r] + change
    excess = min(max(rows.target[r], bare + rows.slack.least[r]), bare + rows.slack.most[r])
    priced = max(excess, rows.floor[r])
    cost = priced * (rows.price[r] + rows.penalty[r] * priced / 2)
    cost += rows.exact_penalty[r] * max(excess, 0.0)
    return float(cost + rows.slack.rate[r] * (excess - bare))


@inlined
def _charge_terms(system: System, f: int, starts: Ints, rows: Rows, charges: Floats) -> None:
    """Charge each term what it adds to its row, with all other slots as they are."""
    slots = len(starts)
    base, end = system.first[f * slots], system.first[(f + 1) * slots]
    k = base
    while k < end:
        r, t = wide(system.row[k]), wide(system.slot[k])
        stop = k  # After the terms of this row and slot.
        without = 0.0
        while stop < end and system.row[stop] == r and system.slot[stop] == t:
            without -= system.factor[stop] * counts(system.age[stop], t, starts[t])
            stop += 1
        before = _row_cost(rows, r, without)
        for j in range(k, stop):
            after = _row_cost(rows, r, without + system.factor[j])
            charges[j - base] = np.inf if r == BANNED else after - before
            if system.age[j] == STORED:  # It comes first, and every age adds to it.
                without += system.factor[j]
                before = after
        k = stop


@kernel
def _exchange(system: System, f: int, paths: tuple[Ints, Ints], rows: Rows, stops: Stops) -> float:
    """Exchange the path that is held, the first, with the other. Returns what that costs."""
    system, rows, stops, paths = borrowed((system, rows, stops, paths))
    held, other = paths
    added = private_cost(system.diagrams, f, other) - private_cost(system.diagrams, f, held)
    for t in range(len(held)):
        old, new = held[t], other[t]
        if old == new:
            continue
        held[t], other[t] = new, old
        added += slot_gain(system, f, t, old, stops) - slot_gain(system, f, t, new, stops)
        for k in range(system.first[f * len(held) + t], system.first[f * len(held) + t + 1]):
            r = wide(system.row[k])
            turn = int(counts(system.age[k], t, new)) - int(counts(system.age[k], t, old))
            if turn and r == BANNED:
                added += turn * np.inf
            elif turn:
                added += _row_cost(rows, r, turn * system.factor[k]) - _row_cost(rows, r, 0.0)
                rows.excess[r] += turn * system.factor[k]
    return added


@kernel
def adjust(system: System, order: Ints, variables: OwnValues, rows: Rows) -> None:
    """Let these variables take their best values, by bisection: the cost is convex in each."""
    system, variables, rows = borrowed((system, variables, rows))
    own = system.own
    for j in order:
        low, high = variables.lower[j], variables.upper[j]
        for turn in range(_HALVINGS):  # Most variables lie at a bound, so try those first.
            middle = (low, high, (low + high) / 2)[min(turn, 2)]
            middle = np.floor(middle) if own.whole[j] else middle
            if _slope(system, j, middle, variables, rows) < 0:
                low = middle + own.whole[j]
            else:
                high = middle
            if low >= high:
                break
        for k in range(variables.edges[j], variables.edges[j + 1]):
            rows.excess[own.row[k]] += own.factor[k] * (high - variables.value[j])
        variables.value[j] = high


@inlined
def _slope(system: System, j: int, value: float, variables: OwnValues, rows: Rows) -> float:
    """How the cost changes as variable j rises from this value: by one, if it is whole."""
    own = system.own
    slope = own.cost[j]
    for k in range(variables.edges[j], variables.edges[j + 1]):
        r, factor = own.row[k], own.factor[k]
        change = factor * (value - variables.value[j])
        if own.whole[j]:
            slope += _row_cost(rows, r, change + factor) - _row_cost(rows, r, change)
        else:
            excess = rows.excess[r] + change
            price = max(rows.price[r] + rows.penalty[r] * excess, 0.0)
            slope += factor * (price + rows.exact_penalty[r] * (excess > 0))
    return float(slope)
