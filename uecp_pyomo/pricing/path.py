"""The shortest path of Theorem 2 for one content.

We maximise gain, which is the paper's path length negated. The path visits *stops*: the slots
with requests and those in which fetching ahead is cheaper, or every slot when fixings or a
download limit can make the others matter.
"""

from typing import NamedTuple

import numpy as np

from uecp_pyomo.pricing.catalogue import Catalogue
from uecp_pyomo.problem.cost_model import expired, penalty, trip, version
from uecp_pyomo.runtime import Flags, Floats, Ints
from uecp_pyomo.runtime.compiled import inlined


class Stops(NamedTuple):
    """One content's stops, as the caller describes them. An infinite charge forbids."""

    slot: Ints
    version: Ints  # The content's, at the server.
    requests: Floats
    carry: Floats  # The charge for keeping a copy from the last stop to this one,
    hold: Floats  # for holding one here,
    fetch: Floats  # and for fetching one here.
    must: Flags  # Whether the content has to be held.
    aged: Flags  # Whether an extension charges for some age above 0.


class Labels(NamedTuple):
    """The paths that still hold a copy, oldest copy first."""

    value: Floats
    start: Ints  # Of that copy.
    version: Ints  # Of that copy.
    parent: Ints  # The stop at which the copy before it ended, or −1.


class Path(NamedTuple):
    """What a search leaves behind."""

    before: Floats  # By stop: the best value of the earlier stops.
    last_start: Ints  # By stop, for the best path whose last copy ends there: that copy's start,
    last_parent: Ints  # and its parent.
    start: Ints  # The copies of the best path, latest first.
    end: Ints


class Workspace(NamedTuple):
    stops: Stops
    labels: Labels
    path: Path


def workspace(slots: int) -> Workspace:
    """Room for one content at a time."""
    requests, carry, hold, fetch, value, before = np.zeros((6, slots + 2))
    ints = iter(np.zeros((9, slots + 2), dtype=np.int64))
    must, aged = np.zeros((2, slots + 2), dtype=bool)
    return Workspace(
        Stops(next(ints), next(ints), requests, carry, hold, fetch, must, aged),
        Labels(value, next(ints), next(ints), next(ints)),
        Path(before, *ints),
    )


@inlined
def list_stops(catalogue: Catalogue, f: int, every_slot: bool, stops: Stops) -> int:
    """Fill in content f's slots, versions and requests, and count the stops.

    A copy starts at a request, or in a slot that is cheaper than all from there to the request.
    """
    count = 0
    if every_slot:
        count = len(catalogue.cheaper)
        for t in range(count):
            stops.slot[t] = t
            stops.requests[t] = 0.0
        for cell in range(catalogue.first[f], catalogue.first[f + 1]):
            stops.requests[catalogue.slot[cell]] = catalogue.requests[cell]
    else:
        previous = -1
        for cell in range(catalogue.first[f], catalogue.first[f + 1]):
            t = catalogue.slot[cell]
            count = _add_cheaper_slots(catalogue.cheaper, previous, t, stops, count)
            stops.slot[count] = t
            stops.requests[count] = catalogue.requests[cell]
            count += 1
            previous = t
    for j in range(count):
        stops.version[j] = version(catalogue.cost_model, f, stops.slot[j])
    return count


@inlined
def _add_cheaper_slots(cheaper: Ints, previous: int, t: int, stops: Stops, count: int) -> int:
    """Add the stops between two requests. They are linked backwards, so count them first."""
    ahead = cheaper[t]
    while ahead > previous:
        ahead = cheaper[ahead]
        count += 1
    place = count
    ahead = cheaper[t]
    while ahead > previous:
        place -= 1
        stops.slot[place] = ahead
        stops.requests[place] = 0.0
        ahead = cheaper[ahead]
    return count


@inlined
def charge_prices(
    catalogue: Catalogue, f: int, paid: Floats, download_prices: Floats, stops: Stops, count: int
) -> None:
    """Charge the stops. ``paid`` is the running sum of the prices of space."""
    size = catalogue.size[f]
    reached = 0.0
    for j in range(count):
        t = stops.slot[j]
        before, after = paid[catalogue.watched[t]], paid[catalogue.watched[t + 1]]
        stops.carry[j] = size * (before - reached)
        stops.hold[j] = size * (after - before)
        if catalogue.limited:
            stops.fetch[j] = size * download_prices[t]
        reached = after


@inlined
def best_path(catalogue: Catalogue, f: int, count: int, work: Workspace) -> tuple[float, int]:
    """The best gain less charges over so many stops, and the number of copies in ``work.path``.

    With ``best`` the value of the best path whose copies have all ended, and ``live[s]`` that of
    the best path still holding a copy fetched in slot s, each stop t with m requests does

        live[s] += m·(trip − λ·p(changes missed since s)) − carry − hold
        live[t]  = best + (m − 1)·trip − hold − fetch
        best     = max(best, live[s] for all s)

    Penalties never decrease, so a copy is forgotten once a fresher one is worth as much.
    """
    cost_model = catalogue.cost_model
    stops, live, path = work
    best = 0.0
    last = -1  # The stop at which the best path's last copy ends.
    oldest = top = 0  # The labels in use.
    initial = catalogue.initial_start[f]
    if initial < 0:
        _set_label(live, top, 0.0, initial, version(cost_model, f, initial), last)
        top += 1
    for j in range(count):
        t = stops.slot[j]
        requests = stops.requests[j]
        current = stops.version[j]
        saving = trip(cost_model, f, t)
        path.before[j] = best
        leader = best + (requests - 1) * saving - stops.hold[j] - stops.fetch[j]
        _set_label(live, top, leader, t, current, last)
        step = requests * saving - stops.hold[j] - stops.carry[j]
        kept = top
        for k in range(top - 1, oldest - 1, -1):
            missed = current - live.version[k]
            if expired(cost_model, f, t - live.start[k], missed):
                break
            value = live.value[k] + step - requests * penalty(cost_model, f, missed)
            if value > leader:
                leader = value
                kept -= 1
                _set_label(live, kept, value, live.start[k], live.version[k], live.parent[k])
        oldest = kept
        top += 1
        if leader > best or stops.must[j]:
            best, last = leader, j
            path.last_start[j] = live.start[oldest]
            path.last_parent[j] = live.parent[oldest]
    copies = 0
    while last >= 0:
        path.start[copies], path.end[copies] = path.last_start[last], stops.slot[last]
        copies += 1
        last = path.last_parent[last]
    return best, copies


@inlined
def _set_label(live: Labels, k: int, value: float, start: int, has: int, parent: int) -> None:
    live.value[k] = value
    live.start[k] = start
    live.version[k] = has
    live.parent[k] = parent
