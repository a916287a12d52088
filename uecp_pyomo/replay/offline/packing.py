"""Greedy interval packing: reserving space for the intervals between requests, the best first.

A request's interval is the events at which a copy must be held in order to serve it.
"""

import math
from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from uecp_pyomo.problem import Instance
from uecp_pyomo.problem.cost_model import CostModel, last_allowed, staleness, trip
from uecp_pyomo.replay.offline.events import Events, Run, idle_run
from uecp_pyomo.replay.offline.free_space import empty_cache, least_free, take
from uecp_pyomo.replay.offline.multipliers import Multipliers, price_until
from uecp_pyomo.replay.offline.tuning import PACKING
from uecp_pyomo.replay.requests import Requests, share_of
from uecp_pyomo.replay.tally import Rules
from uecp_pyomo.runtime import Floats, Ints
from uecp_pyomo.runtime.compiled import borrowed, inlined, kernel

_NEVER = 10_000  # The rank of an interval that is not tried.
# It makes the level of any score positive, so that a rank's sign can say if it is held.
_OFFSET = 2000
_BATCH = 1 << 18  # Intervals between looks at the clock.


class RelaxedSolution(NamedTuple):
    """What the contents do at some multipliers. It may not fit the cache."""

    run: Run
    multipliers: Multipliers
    events: Events


class Intervals(NamedTuple):
    """One for each request, in the order of time. It ends before the request's own event."""

    since: Ints  # Its first event.
    rank: Ints  # The lower, the sooner it is tried.


class _Ranking(NamedTuple):
    """How scores become ranks, and what is known so far of each content."""

    ranks_per_doubling: int
    weight: Floats  # What its scores are divided by.
    last_event: Ints  # Of its last request; 0 for a copy held at the outset, or else −1.
    last_start: Ints  # The slot of the copy that it had then, or could have fetched.


def ranked_intervals(
    instance: Instance,
    requests: Requests,
    cost_model: CostModel,
    relaxed: RelaxedSolution,
    power: float,
) -> Intervals:
    """Rank the intervals by  score = |saving − price of the space| / size^power.

    Those that the relaxed solution holds come first, from the highest score down. Then come the
    others that save anything, from the nearest to breaking even. Close scores share a rank.
    """
    ranking = _Ranking(
        ranks_per_doubling=PACKING.ranks_per_doubling,
        weight=cost_model.size**power,
        last_event=np.where(instance.initial_ages >= 0, 0, -1),
        last_start=-1 - instance.initial_ages.astype(np.int64),
    )
    since = relaxed.run.since.copy()
    intervals = Intervals(since, rank=np.full(len(since), _NEVER, np.int16))
    _rank(requests, cost_model, relaxed, ranking, intervals)
    return intervals


@kernel
def _rank(
    requests: Requests,
    cost_model: CostModel,
    relaxed: RelaxedSolution,
    ranking: _Ranking,
    intervals: Intervals,
) -> None:
    requests = borrowed(requests)
    cost_model = borrowed(cost_model)
    relaxed = borrowed(relaxed)
    ranking = borrowed(ranking)
    intervals = borrowed(intervals)
    run = relaxed.run
    for t in range(len(requests.first) - 1):
        for k in range(requests.first[t], requests.first[t + 1]):
            f = requests.content[k]
            event = k + t + 1
            held = run.since[k] < event
            start = t - run.ages[k] if held else ranking.last_start[f]
            if held or (ranking.last_event[f] >= 0 and t <= last_allowed(cost_model, f, start)):
                since = run.since[k] if held else ranking.last_event[f]
                per_request = trip(cost_model, f, t) - staleness(cost_model, f, t, start)
                saving = share_of(requests, k) * per_request
                if held and run.fetched[k]:  # The copy is fetched ahead for this request.
                    saving -= trip(cost_model, f, start)
                price = cost_model.size[f] * _price_between(relaxed, since, event)
                score = abs(saving - price) / ranking.weight[f]
                level = _OFFSET + ranking.ranks_per_doubling * math.log2(score + 1e-300)
                intervals.since[k] = since
                if held:
                    intervals.rank[k] = -int(level)
                elif saving > 0:
                    intervals.rank[k] = int(level)
            ranking.last_event[f] = event
            ranking.last_start[f] = t - max(run.ages[k], 0)


@inlined
def _price_between(relaxed: RelaxedSolution, since: int, until: int) -> float:
    """Of holding one unit from one event up to another."""
    multipliers = relaxed.multipliers
    position = relaxed.events.position
    return price_until(multipliers, position[until]) - price_until(multipliers, position[since])


def reserve(
    intervals: Intervals,
    requests: Requests,
    rules: Rules,
    events: Events,
    in_time: Callable[[], bool],
) -> Ints:
    """For each request, the event from which it has space. All that is reserved fits together.

    Within a rank, the interval that ends first goes first. That is Belady's rule, and it keeps the
    tree's work in the processor's cache.
    """
    order = np.argsort(intervals.rank, kind="stable")
    order = order[: np.count_nonzero(intervals.rank < _NEVER)]
    reserved = idle_run(requests).since
    free = empty_cache(events, rules.capacity)
    for begin in range(0, len(order), _BATCH):
        if not in_time():
            break
        batch = order[begin : begin + _BATCH]
        sizes = rules.sizes[requests.content[batch]]
        _reserve_batch(free, batch, intervals.since[batch], sizes, reserved)
    return reserved


@kernel
def _reserve_batch(free: Floats, batch: Ints, since: Ints, sizes: Floats, reserved: Ints) -> None:
    """Until a request of the batch gets space, ``reserved`` has its own event."""
    for j in range(len(batch)):
        last = reserved[batch[j]] - 1
        if least_free(free, since[j], last) >= sizes[j]:
            take(free, since[j], last, sizes[j])
            reserved[batch[j]] = since[j]
