"""The best path through a content's diagram, and the paths that come near it."""

from typing import NamedTuple

import numpy as np

from uecp_pyomo.pricing.copies import Copies
from uecp_pyomo.pricing.extended.charges import charge_on, describe_stops, slot_gain
from uecp_pyomo.pricing.extended.diagrams.table import (
    DROP,
    FETCH,
    FORBIDDEN,
    KEEP,
    NO_DIAGRAM,
    ROOT,
    Diagrams,
)
from uecp_pyomo.pricing.extended.system import NONE, System
from uecp_pyomo.pricing.path import Workspace
from uecp_pyomo.runtime import Floats, Ints
from uecp_pyomo.runtime.compiled import borrowed, inlined, kernel, wide


class Values(NamedTuple):
    """Room for one content at a time."""

    gain: Floats  # By state, less its charges.
    onwards: Floats  # By node: the best value from its slot on,
    before: Floats  # and of the slots before.


def values_for(diagrams: Diagrams) -> Values:
    return Values(*np.zeros((3, np.diff(diagrams.first_node).max(initial=0) + 1)))


@inlined
def has_diagram(system: System, f: int) -> bool:
    return bool(system.diagrams.of_content[f] != NO_DIAGRAM)


@kernel
def best_value(system: System, f: int, charges: Floats, work: Workspace, values: Values) -> float:
    """The best gain less charges, and less what the private rows cost. From the last node back,

    onwards[n] = gain[n's state] + max over the actions a of (onwards[child[n, a]] − cost[n, a])
    """
    system, work, values = borrowed((system, work, values))
    diagrams = system.diagrams
    d = diagrams.of_content[f]
    describe_stops(system, f, charges, work)
    stops = work.stops
    first_state = diagrams.first_state[d]
    values.gain[0] = 0.0  # The root's.
    for k in range(first_state + 1, diagrams.first_state[d + 1]):
        t, start = wide(diagrams.slot[k]), wide(diagrams.start[k])
        gain = slot_gain(system, f, t, start, stops)
        if start == t:
            gain -= stops.hold[t] + stops.fetch[t]
        elif start != NONE:
            gain -= stops.hold[t]
            if stops.aged[t]:
                gain -= charge_on(system, f, t, t - start, charges)
        values.gain[k - first_state] = gain

    first, end = diagrams.first_node[d], diagrams.first_node[d + 1]
    state, child, cost = (
        diagrams.state[first:end],
        diagrams.child[first:end],
        diagrams.cost[first:end],
    )
    onwards = values.onwards
    onwards[FORBIDDEN] = -np.inf
    onwards[end - first] = 0.0
    best = 0.0
    for back in range(end - first):
        n = np.uint64(end - first - 1 - back)  # Unsigned indices need no test for wrapping around.
        best = onwards[child[n, DROP]] - cost[n, DROP]
        best = max(best, onwards[child[n, KEEP]] - cost[n, KEEP])
        best = max(best, onwards[child[n, FETCH]] - cost[n, FETCH])
        onwards[n] = values.gain[state[n]] + best
    onwards[FORBIDDEN] = -np.inf
    return float(best)


@inlined
def _through(diagrams: Diagrams, node: int, action: int, values: Values) -> float:
    """The best value after a node, which is numbered through all diagrams, by this action."""
    return float(values.onwards[diagrams.child[node, action]] - diagrams.cost[node, action])


@inlined
def trace(diagrams: Diagrams, f: int, values: Values, starts: Ints) -> None:
    """Put the best path's copies into ``starts``, after `best_value` has found that it has one."""
    d = diagrams.of_content[f]
    first = diagrams.first_node[d]
    node = first + ROOT
    for t in range(len(starts)):
        best = DROP
        for action in range(KEEP, FETCH + 1):
            if _through(diagrams, node, action, values) > _through(diagrams, node, best, values):
                best = action
        node = first + diagrams.child[node, best]
        starts[t] = diagrams.start[diagrams.first_state[d] + diagrams.state[node]]


@inlined
def private_cost(diagrams: Diagrams, f: int, starts: Ints) -> float:
    """What content f's private rows cost on this path: ∞ if it breaks one."""
    d = diagrams.of_content[f]
    if d == NO_DIAGRAM:
        return 0.0
    first = diagrams.first_node[d]
    node = first + ROOT
    total = 0.0
    for t in range(len(starts)):
        action = DROP if starts[t] == NONE else FETCH if starts[t] == t else KEEP
        if diagrams.child[node, action] == FORBIDDEN:
            return np.inf
        total += diagrams.cost[node, action]
        node = first + diagrams.child[node, action]
    return total


@kernel
def private_costs(diagrams: Diagrams, contents: Ints, starts: Ints) -> Floats:
    """The same for some contents, each with its row of ``starts``."""
    diagrams = borrowed(diagrams)
    costs = np.empty(len(contents))
    for k in range(len(contents)):
        costs[k] = private_cost(diagrams, contents[k], starts[k])
    return costs


@inlined
def list_copies(
    diagrams: Diagrams, f: int, least: float, values: Values, listed: Copies, found: int
) -> int:
    """After `best_value`: add the copies that are on a path worth at least so much to the list.

    ``found`` copies are there already. Returns how many are then.
    """
    d = diagrams.of_content[f]
    first, end = diagrams.first_node[d], diagrams.first_node[d + 1]
    for n in range(end - first + 1):
        values.before[n] = -np.inf
    values.before[ROOT] = 0.0
    last_listed = 0  # A state. The root's is never listed.
    for node in range(first, end):
        state = wide(diagrams.state[node])
        so_far = values.before[node - first] + values.gain[state]
        for action in range(FETCH + 1):
            child = diagrams.child[node, action]
            values.before[child] = max(values.before[child], so_far - diagrams.cost[node, action])
        after = max(_through(diagrams, node, DROP, values), _through(diagrams, node, FETCH, values))
        start = diagrams.start[diagrams.first_state[d] + state]
        worth_it = so_far + after >= least and so_far + after > -np.inf
        if worth_it and start != NONE and state != last_listed:
            if found == len(listed.content):
                break
            listed.content[found] = f
            listed.start[found] = start
            listed.end[found] = diagrams.slot[diagrams.first_state[d] + state]
            found += 1
            last_listed = state
    return found
