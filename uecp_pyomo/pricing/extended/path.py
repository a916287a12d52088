"""The shortest path of Theorem 2 when each state of each slot has a charge of either sign.

No slot is skipped: holding a content that nobody requests may now pay, and so may an older copy.
"""

from itertools import pairwise
from typing import NamedTuple

import numpy as np

from uecp_pyomo.pricing.extended.charges import charge_on, charge_prices, counts, describe_stops
from uecp_pyomo.pricing.extended.diagrams import path as diagram
from uecp_pyomo.pricing.extended.system import BANNED, NONE, System
from uecp_pyomo.pricing.path import Workspace, workspace
from uecp_pyomo.pricing.pricer import blocks
from uecp_pyomo.problem.cost_model import expired, penalty, trip, version
from uecp_pyomo.runtime import Floats, Ints
from uecp_pyomo.runtime.compiled import borrowed, inlined, kernel
from uecp_pyomo.runtime.threads import each

_MOST_BLOCKS = 4  # Each has a sum for every row.


class Paths(NamedTuple):
    values: Floats  # Each content's gain less its charges; −∞ if no path is allowed.
    starts: Ints  # Contents × slots: the start of the copy that is held, or NONE.
    use: Floats  # Of each row.


class Scratch(NamedTuple):
    """Room for one content at a time."""

    work: Workspace
    charges: Floats
    values: diagram.Values


def scratch(system: System) -> Scratch:
    work = workspace(system.catalogue.slots)
    return Scratch(work, np.zeros(system.longest), diagram.values_for(system.diagrams))


def best_paths(system: System, prices: Floats) -> Paths:
    """Every content's best path at these prices, of which that of the cost row is 1."""
    contents, slots = system.must.shape
    values, starts = np.empty(contents), np.empty((contents, slots), dtype=np.int32)
    edges = blocks(system.catalogue, every_slot=True)
    picked = np.unique(np.linspace(0, len(edges) - 1, _MOST_BLOCKS + 1).astype(int))
    spans = list(pairwise(edges[picked].tolist()))

    def work(block: int) -> Floats:
        found = Paths(values, starts, np.zeros(len(prices)))
        _best_paths(system, prices, spans[block], found, scratch(system))
        return found.use

    return Paths(values, starts, np.sum(each(work, len(spans)), axis=0))


@kernel
def _best_paths(
    system: System,
    prices: Floats,
    span: tuple[int, int],
    found: Paths,
    room: Scratch,
) -> None:
    system, found, room = borrowed((system, found, room))
    slots = system.must.shape[1]
    for f in range(span[0], span[1]):
        charge_prices(system, f, prices, room.charges)
        found.values[f] = find_path(system, f, room, found.starts[f])
        for k in range(system.first[f * slots], system.first[(f + 1) * slots]):
            t = system.slot[k]
            if system.row[k] != BANNED and counts(system.age[k], t, found.starts[f, t]):
                found.use[system.row[k]] += system.factor[k]


@inlined
def find_path(system: System, f: int, room: Scratch, starts: Ints) -> float:
    """The best path's value at ``room.charges``. ``starts`` gets its copy in each slot."""
    for t in range(len(starts)):
        starts[t] = NONE
    if diagram.has_diagram(system, f):
        value = diagram.best_value(system, f, room.charges, room.work, room.values)
        if value > -np.inf:
            diagram.trace(system.diagrams, f, room.values, starts)
        return value
    value, copies = best_path(system, f, room.charges, room.work)
    path = room.work.path
    for k in range(copies):
        for t in range(max(path.start[k], 0), path.end[k] + 1):
            starts[t] = path.start[k]
    return value


@kernel
def best_path(system: System, f: int, charges: Floats, work: Workspace) -> tuple[float, int]:
    """The best gain less charges, and the number of copies in ``work.path``.

    With ``best`` the value of the best path through the slots so far, and ``live[s]`` that of the
    best one that still holds the copy from slot s, each slot t does

        live[t]  = best
        live[s] += gain − charges for holding at age t − s,  for every s
        best     = max(live[s] for all s, and best itself unless the content must be held)

    Only if the content is ``orderly`` is a copy forgotten once a fresher one is worth as much.
    """
    system, work = borrowed((system, work))
    cost_model = system.catalogue.cost_model
    stops, live, path = work
    orderly = system.orderly[f]
    describe_stops(system, f, charges, work)
    best = 0.0
    last = -1  # The slot in which the best path's last copy ends.
    oldest = top = 0  # The labels in use.
    initial = system.catalogue.initial_start[f]
    if initial < 0:
        live.value[0], live.start[0] = 0.0, initial
        live.version[0] = version(cost_model, f, initial)
        top = 1
    for t in range(system.must.shape[1]):
        requests = stops.requests[t]
        saving = trip(cost_model, f, t)
        path.before[t] = best
        path.last_parent[t] = last  # Of the copy that starts here.
        leader = best + (requests * saving - saving) - stops.hold[t] - stops.fetch[t]
        live.value[top], live.start[top], live.version[top] = leader, t, stops.version[t]
        path.last_start[t] = t
        kept = top
        for k in range(top - 1, oldest - 1, -1):
            start, has = live.start[k], live.version[k]
            missed = stops.version[t] - has
            if expired(cost_model, f, t - start, missed):
                break
            value = (
                live.value[k] + requests * (saving - penalty(cost_model, f, missed)) - stops.hold[t]
            )
            if stops.aged[t]:
                value -= charge_on(system, f, t, t - start, charges)
            if value > (leader if orderly else -np.inf):
                kept -= 1
                live.value[kept], live.start[kept], live.version[kept] = value, start, has
            if value > leader:
                leader = value
                path.last_start[t] = start
        oldest = kept
        top += 1
        if leader > best or stops.must[t]:
            best, last = leader, t
    copies = 0
    while last >= 0:
        start = path.last_start[last]
        path.start[copies], path.end[copies] = start, last
        copies += 1
        last = path.last_parent[start] if start >= 0 else -1
    return best, copies
