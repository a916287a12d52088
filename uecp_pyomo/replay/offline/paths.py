"""Each content's cheapest path through its own requests, when space and downloads have prices.

Here f is a row of `RequestsByContent`, and k is one of its requests. Costs are those beyond hits.
"""

from typing import NamedTuple

import numpy as np

from uecp_pyomo.problem.cost_model import CostModel, last_allowed, penalty, trip, version
from uecp_pyomo.replay.offline.events import Events, RequestsByContent, Run
from uecp_pyomo.replay.offline.labels import (
    NO_COPY,
    NO_LABEL,
    Freshness,
    Front,
    Label,
    cheaper,
    empty_front,
    push,
)
from uecp_pyomo.replay.offline.multipliers import Multipliers, Usage, hold_until, price_until
from uecp_pyomo.runtime import Floats, Ints
from uecp_pyomo.runtime.compiled import borrowed, inlined, kernel


class Subproblem(NamedTuple):
    """The requests, their prices, and what a path may take.

    If ``reserved`` is empty, the paths are those of the relaxation. Otherwise they make a feasible
    run: no copy is held for a request before its reserved event, and each download uses up some
    of its slot's ``download_room``.
    """

    requests: RequestsByContent
    events: Events
    multipliers: Multipliers
    capacity: Floats
    download_room: Floats
    reserved: Ints  # By request, in the order of time.


class _Workspace(NamedTuple):
    """Arrays that each content uses in turn."""

    front: Front
    cheap_slots: Ints  # Those from which a copy may be fetched ahead.
    best_first: Ints  # For each of the content's requests, `Label.first` of its best label ...
    best_start: Ints  # ... and `Label.start`.


class _Visit(NamedTuple):
    """A request, as each label meets it."""

    slot: int
    version: int  # The content's, in that slot.
    share: float
    trip: float
    holding: float  # The price of the space for a copy since the request before.


def cheapest_paths(problem: Subproblem, rows: range, usage: Usage, run: Run) -> float:
    """The sum of these rows' least costs. It adds to ``usage``, and fills ``run`` unless empty."""
    slots = len(problem.capacity)
    most_requests = np.diff(problem.requests.first[rows.start : rows.stop + 1]).max()
    work = _Workspace(
        front=empty_front(slots),
        cheap_slots=np.empty(slots, np.int64),
        best_first=np.empty(most_requests, np.int32),
        best_start=np.empty(most_requests, np.int32),
    )
    return _solve_rows(problem, (rows.start, rows.stop), work, usage, run)


@kernel
def _solve_rows(
    problem: Subproblem, rows: tuple[int, int], work: _Workspace, usage: Usage, run: Run
) -> float:
    problem = borrowed(problem)
    work = borrowed(work)
    usage = borrowed(usage)
    run = borrowed(run)
    total = 0.0
    for f in range(rows[0], rows[1]):
        total += _forward(problem, f, work)
        _backward(problem, f, work, usage, run)
    return total


@kernel
def _forward(problem: Subproblem, f: int, work: _Workspace) -> float:
    """The least cost of content f, by dynamic programming over its requests.

    With V(k) the least cost up to request k, and C(k, s) that with a copy from slot s:

        V(k)    = min(V(k − 1) + a miss, C(k, s) for each s)
        C(k, s) = min(C(k − 1, s) + holding since request k − 1,
                      V(k − 1) + a download in slot s + holding since then) + the age cost

    The label whose copy is as good as new is ``fresh``. The ``older`` ones are in the front, which
    is mostly empty, so that most steps need no loop.
    """
    problem = borrowed(problem)
    work = borrowed(work)
    requests = problem.requests
    multipliers = problem.multipliers
    size = requests.cost_model.size[f]
    begin = requests.first[f]

    best_cost = 0.0
    fresh = _initial_label(requests, f)
    freshness = _freshness(requests.cost_model, f, fresh.start)
    older = 0
    slot = -1
    slot_trip = 0.0
    download_price = 0.0
    paid_before = 0.0  # The price of holding from the outset up to the request before.

    for k in range(begin, requests.first[f + 1]):
        if _cannot_stay(problem, f, k):
            fresh = NO_LABEL
            older = 0

        if requests.slot[k] != slot:
            slot_before = max(slot, 0)
            slot = np.int64(requests.slot[k])  # type: ignore[assignment]
            slot_trip = trip(requests.cost_model, f, slot)
            download_price = _download_price(problem, f, slot)
            freshness_before = freshness
            freshness = _freshness(requests.cost_model, f, slot)
            cheaper_ahead = multipliers.cheaper[slot] >= slot_before
            if cheaper_ahead or freshness != freshness_before:
                older = push(work.front, older, fresh, freshness_before)
                fresh = NO_LABEL
            if cheaper_ahead and size <= problem.capacity[slot]:
                older = _fetch_ahead(problem, (f, k), best_cost + paid_before, work, older)

        share = requests.share[k] if len(requests.share) else 1.0
        paid = size * price_until(multipliers, requests.position[k])
        holding = paid - paid_before
        paid_before = paid

        missed = Label(best_cost + share * slot_trip, NO_COPY, 0)
        kept = Label(fresh.cost + holding, fresh.first, fresh.start)
        filling = _filling_cost(problem, f, share, slot_trip)
        fetched = Label(best_cost + download_price + filling, k, slot)
        best = cheaper(missed, kept)  # To fetch never costs less than to miss.
        fresh = cheaper(fetched, kept)
        if older:
            visit = _Visit(slot, freshness.version, share, slot_trip, holding)
            best = cheaper(best, _extend_older(requests.cost_model, f, visit, work.front[:older]))
            older = _prune_older(work.front, older, fresh.cost)

        best_cost = best.cost
        work.best_first[k - begin] = best.first
        work.best_start[k - begin] = best.start
    return best_cost


@inlined
def _initial_label(requests: RequestsByContent, f: int) -> Label:
    """A copy that is held at the outset costs nothing."""
    start = requests.initial_start[f]
    return Label(0.0 if start < 0 else np.inf, requests.first[f], start)


@inlined
def _freshness(cost_model: CostModel, f: int, start: int) -> Freshness:
    """That of a copy from this slot. Where age is free, all versions are alike."""
    last = min(last_allowed(cost_model, f, start), len(cost_model.surcharge) - 1)
    return Freshness(version(cost_model, f, start) if cost_model.ageing[f] > 0 else 0, last)


@inlined
def _cannot_stay(problem: Subproblem, f: int, k: int) -> bool:
    """Whether no copy can stay from the request before, or from the outset, until request k."""
    requests = problem.requests
    event_before = requests.event[k - 1] if k > requests.first[f] else 0
    too_large = requests.cost_model.size[f] > problem.capacity[requests.slot[k]]
    return too_large or _earliest_event(problem, k) > event_before


@inlined
def _earliest_event(problem: Subproblem, k: int) -> int:
    """From which a copy may be held for request k."""
    if not len(problem.reserved):
        return 0
    return problem.reserved[problem.requests.event[k] - problem.requests.slot[k] - 1]  # type: ignore[no-any-return]


@inlined
def _download_price(problem: Subproblem, f: int, slot: int) -> float:
    """What the multiplier charges for a download on demand; infinite if none is possible."""
    size = problem.requests.cost_model.size[f]
    possible = size <= min(problem.download_room[slot], problem.capacity[slot])
    return size * problem.multipliers.download[slot] if possible else np.inf


@inlined
def _filling_cost(problem: Subproblem, f: int, share: float, slot_trip: float) -> float:
    """What the server charges for a download that a request for this share of a content begins.

    A feasible run pays for all of it now. The bound must also hold for a cache that fills piece by
    piece, and so may get the other pieces in the cheapest slot.
    """
    if len(problem.reserved):
        return slot_trip
    return share * slot_trip + (1 - share) * problem.requests.cost_model.trips[f]  # type: ignore[no-any-return]


@inlined
def _extend_older(cost_model: CostModel, f: int, visit: _Visit, front: Front) -> Label:
    """Charge each label for holding its copy and for serving the request. Gives the cheapest.

    A request goes past a copy whose age would cost more than a trip.
    """
    best = NO_LABEL
    for c in range(len(front)):
        entry = front[c]
        if visit.slot > entry["last"]:
            entry["cost"] = np.inf
            continue
        age_cost = penalty(cost_model, f, visit.version - entry["version"])
        entry["cost"] = entry["cost"] + visit.holding + visit.share * min(age_cost, visit.trip)
        if entry["cost"] < best.cost:
            best = Label(entry["cost"], entry["first"], entry["start"])
    return best


@inlined
def _prune_older(front: Front, count: int, fresh_cost: float) -> int:
    """Keep the labels that cost less than all fresher ones. Gives their number."""
    kept = 0
    for c in range(count):
        cost = front[c]["cost"]
        if cost < fresh_cost:
            while kept and front[kept - 1]["cost"] >= cost:
                kept -= 1
            if kept != c:
                front[kept] = front[c]
            kept += 1
    return kept


@kernel
def _fetch_ahead(
    problem: Subproblem, request: tuple[int, int], base: float, work: _Workspace, older: int
) -> int:
    """Add a label for a download at the end of each slot that is cheaper than all after it.

    Only the slots since the content's last request count. ``base`` is V(k − 1) plus the price of
    holding from the outset up to that request: each label is stated as of then, like the ``older``
    ones, whose new number is returned.
    """
    problem = borrowed(problem)
    work = borrowed(work)
    requests = problem.requests
    events = problem.events
    multipliers = problem.multipliers
    f, k = request
    size = requests.cost_model.size[f]
    earliest_event = _earliest_event(problem, k)
    earliest_slot = requests.slot[k - 1] if k > requests.first[f] else 0

    found = 0
    slot = multipliers.cheaper[requests.slot[k]]
    while slot >= earliest_slot and events.first[slot + 1] > earliest_event:
        work.cheap_slots[found] = slot
        found += 1
        slot = multipliers.cheaper[slot]

    for c in range(found - 1, -1, -1):  # The oldest copy goes first.
        slot = work.cheap_slots[c]
        if size <= problem.download_room[slot]:
            last_event = events.first[slot + 1] - 1
            not_held = size * price_until(multipliers, events.position[last_event])
            cost = base - not_held + trip(requests.cost_model, f, slot)
            label = Label(cost + size * multipliers.download[slot], k, slot)
            older = push(work.front, older, label, _freshness(requests.cost_model, f, slot))
    return older


@kernel
def _backward(problem: Subproblem, f: int, work: _Workspace, usage: Usage, run: Run) -> None:
    """Follow the best labels back from the last request, and note what each copy takes."""
    problem = borrowed(problem)
    work = borrowed(work)
    usage = borrowed(usage)
    run = borrowed(run)
    requests = problem.requests
    events = problem.events
    size = requests.cost_model.size[f]
    begin = requests.first[f]
    k = requests.first[f + 1] - 1
    while k >= begin:
        first = work.best_first[k - begin]
        start = work.best_start[k - begin]
        downloaded = start >= 0
        # In a feasible run, a later copy of this very path may have used up the slot's room.
        if first == NO_COPY or (downloaded and size > problem.download_room[start]):
            k -= 1
            continue

        arrival = min(requests.event[first], events.first[start + 1] - 1) if downloaded else 0
        on_demand = arrival == requests.event[first]
        position = requests.position[first] if on_demand else events.position[arrival]
        hold_until(usage.space, requests.position[k], size)
        hold_until(usage.space, position, -size)
        if downloaded:
            usage.download[start] += size
            if len(problem.reserved):
                problem.download_room[start] -= size
        if len(run.ages):
            _record_copy(requests, (first, k), start, arrival, run)
        k = first - 1


@inlined
def _record_copy(
    requests: RequestsByContent, served: tuple[int, int], start: int, arrival: int, run: Run
) -> None:
    """Write into the run a copy from slot ``start``, with the first and last request it serves."""
    first, last = served
    since = arrival
    for k in range(first, last + 1):
        in_log = requests.event[k] - requests.slot[k] - 1
        run.ages[in_log] = requests.slot[k] - start
        run.since[in_log] = since
        run.fetched[in_log] = k == first and start >= 0
        since = requests.event[k]
