"""The guided cache: it fills on demand, and a plan tells it what to protect and when to refresh.

It never fetches ahead, since waiting for the first request costs no more and risks nothing.
"""

from typing import NamedTuple

import numpy as np

from uecp_pyomo.problem.arrays import Floats, Ints, offsets, ranges
from uecp_pyomo.problem.compiled import inlined, kernel
from uecp_pyomo.problem.instance import Instance
from uecp_pyomo.studies.outlook import Outlook
from uecp_pyomo.studies.queues import empty_queues, front, leave, to_back
from uecp_pyomo.studies.refreshing import is_due, summed_penalties
from uecp_pyomo.studies.requests import Requests
from uecp_pyomo.studies.tally import FETCHED, PASSED, Rules, avoidable_costs, rules_of, tally_replay

# A planned copy is protected if it expects this many requests in the slot. Steady traffic gains by
# trusting the whole plan, and bursts by trusting little of it, so each level runs as a shadow cache
# and the real one follows the cheapest so far. The first listed is the one to begin with.
_TRUST_LEVELS = (1.0, 0.0, 0.1, 0.3, 3.0, np.inf)
# A content's rate is this mix of the forecast and of what its present copy has served.
_FORECAST_SHARE = 0.5


class _Guide(NamedTuple):
    """An outlook by slot: the cells of slot t are ``first[t]:first[t + 1]``."""

    first: Ints
    content: Ints
    rate: Floats
    planned: np.ndarray
    prices: Floats


class _Cache(NamedTuple):
    """What is held (since ``start``, or -1), and the requests that each copy has served."""

    start: Ints
    hits: Ints
    protected: np.ndarray
    unprotected: Ints  # A queue, the least recently used first.


class GuidedCache:
    """A cache that starts empty, and is run one period after another."""

    def __init__(self, instance: Instance) -> None:
        self._rules = rules_of(instance)
        self._summed = summed_penalties(self._rules)
        self._cache, *self._shadows = (_empty(instance) for _ in range(len(_TRUST_LEVELS) + 1))
        self._shadow_costs = np.zeros(len(_TRUST_LEVELS))

    def run(self, begin: int, requests: Requests, outlook: Outlook) -> Floats:
        """The tally of the period that starts in slot ``begin``."""
        guide, rules = _guide(outlook), self._rules

        def tally(cache: _Cache, trust: float) -> Floats:
            ages = _replay(
                cache, begin, requests, rules, self._summed, guide, trust, _FORECAST_SHARE
            )
            return tally_replay(requests, ages, rules)

        real = tally(self._cache, _TRUST_LEVELS[self._shadow_costs.argmin()])
        for k, shadow in enumerate(self._shadows):
            self._shadow_costs[k] += avoidable_costs(tally(shadow, _TRUST_LEVELS[k]), rules).sum()
        return real


def _empty(instance: Instance) -> _Cache:
    n = instance.contents
    return _Cache(np.full(n, -1), np.zeros(n, np.int64), np.zeros(n, bool), empty_queues(n + 1))


def _guide(outlook: Outlook) -> _Guide:
    demand, copies = outlook.demand, outlook.schedule
    begin = np.maximum(copies.start, 0)
    held = ranges(copies.content * demand.slots + begin, copies.end - begin + 1)
    planned = np.isin(demand.content * demand.slots + demand.slot, held)
    order = np.argsort(demand.slot, kind="stable")
    first = offsets(np.bincount(demand.slot, minlength=demand.slots))
    return _Guide(first, demand.content[order], demand.count[order], planned[order], outlook.prices)


@kernel
def _replay(
    cache: _Cache,
    begin: int,
    requests: Requests,
    rules: Rules,
    summed: Floats,
    guide: _Guide,
    trust: float,
    share: float,
) -> Ints:
    sizes, anchor = rules.sizes, len(rules.sizes)
    start, hits, protected, queue = cache
    ages = np.empty(len(requests.content), np.int32)
    expected, wanted = np.zeros(anchor), np.zeros(anchor, np.bool_)
    used, locked = sizes[start >= 0].sum(), sizes[protected].sum()
    before = np.flatnonzero(protected)
    for t in range(len(requests.first) - 1):
        now, cells = begin + t, slice(guide.first[t], guide.first[t + 1])
        room, allowance = rules.capacity[now], rules.download_limit[now]
        listed = guide.content[cells]
        for cell in range(cells.start, cells.stop):
            expected[guide.content[cell]] = guide.rate[cell]
            wanted[guide.content[cell]] = guide.planned[cell] and guide.rate[cell] >= trust
        for f in before:
            locked += _sort(cache, f, wanted[f], sizes[f])
        for f in listed:
            locked += _sort(cache, f, wanted[f], sizes[f])
        used = _make_room(cache, sizes, used, room)
        for k in range(requests.first[t], requests.first[t + 1]):
            f = requests.content[k]
            age, held = now - start[f], start[f] >= 0
            rate = share * expected[f] + (1 - share) * hits[f] / max(age, 1)
            if held and not is_due(rules, summed, f, age, rate, guide.prices[t]):
                ages[k] = age
                hits[f] += 1
            elif sizes[f] > allowance or (not held and sizes[f] > room - locked):
                ages[k] = PASSED
                continue
            else:
                if not held:
                    used = _make_room(cache, sizes, used + sizes[f], room)
                ages[k], start[f], hits[f] = FETCHED, now, 0
                allowance -= sizes[f]
                locked += _sort(cache, f, wanted[f], sizes[f])
            if not protected[f]:
                to_back(queue, anchor, f)
        for f in listed:
            expected[f], wanted[f] = 0, False
        before = listed
    return ages


@inlined
def _sort(cache: _Cache, f: int, wanted: bool, size: float) -> float:
    """Protect a held copy, or stop doing so. Gives the change in the protected space."""
    if cache.start[f] < 0 or cache.protected[f] == wanted:
        return 0.0
    cache.protected[f] = wanted
    if wanted:
        leave(cache.unprotected, f)
        return size
    to_back(cache.unprotected, len(cache.start), f)
    return -size


@inlined
def _make_room(cache: _Cache, sizes: Floats, used: float, room: float) -> float:
    """Evict unprotected copies until all fits. The protected always do, since the plan does."""
    anchor = len(sizes)
    while used > room and front(cache.unprotected, anchor) != anchor:
        f = front(cache.unprotected, anchor)
        leave(cache.unprotected, f)
        cache.start[f] = -1
        used -= sizes[f]
    return used
