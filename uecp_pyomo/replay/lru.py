"""Replaying requests through a least-recently-used cache, and finding its best TTL."""

import numpy as np

from uecp_pyomo.problem import Instance
from uecp_pyomo.replay.requests import Requests
from uecp_pyomo.replay.tally import FETCHED, PASSED, Rules, avoidable_costs, rules_of, tally_replay
from uecp_pyomo.runtime import Floats, Ints
from uecp_pyomo.runtime.compiled import inlined, kernel
from uecp_pyomo.runtime.threads import each

_ABSENT = -(2**62)
_BEFORE, _AFTER = 0, 1
# Every TTL up to 32 slots, then steps of a tenth. It must not depend on the length of a log.
_TTL_GRID = np.unique(np.append(np.arange(1, 32), np.round(32 * 1.1 ** np.arange(170)))).astype(int)
_EXHAUSTIVE = 3e7  # Up to this many requests × TTLs, every TTL is tried.


class Lru:
    """LRU under all of an instance's rules. A TTL of n slots serves the ages 0 to n − 1.

    A miss is admitted if it fits the cache and what is left of the slot's download limit. Copies
    leave as soon as they pass the TTL or ``max_age``, so they never take the place of live ones.
    """

    def __init__(self, instance: Instance, requests: Requests) -> None:
        self.requests, self.rules = requests, rules_of(instance)
        self._longest = instance.oldest_age + 1
        ages = instance.initial_ages
        self._start = np.where(ages >= 0, -1 - ages, _ABSENT)
        held = np.flatnonzero(ages >= 0)
        self._oldest_first = held[np.argsort(self._start[held], kind="stable")]

    def ages(self, ttl: int | Ints | None = None) -> Ints:
        """What became of each request, with one TTL, one for each slot, or none."""
        longest = np.full(len(self.rules.capacity), self._longest)
        ttls = longest if ttl is None else np.minimum(ttl, longest)
        by_use, by_age = (empty_queues(len(self._start) + 1) for _ in range(2))
        start = self._start.copy()
        return _replay(self.requests, self.rules, ttls, start, self._oldest_first, by_use, by_age)

    def tally(self, ttl: int | Ints | None = None) -> Floats:
        return tally_replay(self.requests, self.ages(ttl), self.rules)

    def best_ttl(self) -> int:
        """The cheapest TTL over all the requests; on a large log, the best of a refined grid."""
        ttls = np.arange(1, self._longest + 1)
        if len(ttls) * (len(self.requests.content) + 1000) > _EXHAUSTIVE:
            grid = self._grid()
            best = int(self._slot_costs(grid).sum(axis=1).argmin())
            low, high = grid[max(best - 1, 0)], grid[min(best + 1, len(grid) - 1)]
            ttls = np.union1d(np.linspace(low, high, 16).astype(int), grid[best])
        return int(ttls[np.argmin(each(lambda k: self._costs(ttls[k]).sum(), len(ttls)))])

    def best_ttls_before(self, slots: Ints) -> Ints:
        """For each of these slots, the longest TTL of those that cost least before it."""
        grid = self._grid()[::-1]
        past = self._slot_costs(grid).cumsum(axis=1)[:, slots - 1]
        return np.asarray(grid[past.argmin(axis=0)])

    def _grid(self) -> Ints:
        return np.append(_TTL_GRID[self._longest > _TTL_GRID], self._longest)

    def _slot_costs(self, ttls: Ints) -> Floats:
        return np.array(each(lambda k: self._costs(ttls[k]), len(ttls)))

    def _costs(self, ttl: int) -> Floats:
        return avoidable_costs(self.tally(ttl), self.rules)


@kernel
def _replay(
    requests: Requests,
    rules: Rules,
    ttls: Ints,
    start: Ints,
    held: Ints,
    by_use: Ints,
    by_age: Ints,
) -> Ints:
    sizes, anchor = rules.sizes, len(rules.sizes)
    ages = np.empty(len(requests.content), np.int32)
    used = 0.0
    for f in held:
        to_back(by_use, anchor, f)
        to_back(by_age, anchor, f)
        used += sizes[f]
    for t in range(len(ttls)):
        room, allowance = rules.capacity[t], rules.download_limit[t]
        while front(by_age, anchor) != anchor and t - start[front(by_age, anchor)] >= ttls[t]:
            used -= _evict(front(by_age, anchor), sizes, start, by_use, by_age)
        while used > room and front(by_use, anchor) != anchor:
            used -= _evict(front(by_use, anchor), sizes, start, by_use, by_age)
        for k in range(requests.first[t], requests.first[t + 1]):
            f = requests.content[k]
            if start[f] != _ABSENT:
                ages[k] = t - start[f]
            elif sizes[f] > min(room, allowance):
                ages[k] = PASSED
                continue
            else:
                while used + sizes[f] > room and front(by_use, anchor) != anchor:
                    used -= _evict(front(by_use, anchor), sizes, start, by_use, by_age)
                used, allowance = used + sizes[f], allowance - sizes[f]
                ages[k], start[f] = FETCHED, t
                to_back(by_age, anchor, f)
            to_back(by_use, anchor, f)
    return ages


@inlined
def _evict(f: int, sizes: Floats, start: Ints, by_use: Ints, by_age: Ints) -> float:
    leave(by_use, f)
    leave(by_age, f)
    start[f] = _ABSENT
    return sizes[f]  # type: ignore[no-any-return]


def empty_queues(rows: int) -> Ints:
    """Circular doubly linked lists: row f holds f's neighbours, and the last is the anchor."""
    return np.repeat(np.arange(rows, dtype=np.int32), 2).reshape(rows, 2)


@inlined
def front(links: Ints, anchor: int) -> int:
    """The content that has waited longest; the anchor itself if there is none."""
    return links[anchor, _AFTER]  # type: ignore[no-any-return]


@inlined
def leave(links: Ints, f: int) -> None:
    before, after = links[f, _BEFORE], links[f, _AFTER]
    links[before, _AFTER], links[after, _BEFORE] = after, before
    links[f, _BEFORE] = links[f, _AFTER] = f


@inlined
def to_back(links: Ints, anchor: int, f: int) -> None:
    """Move a content from wherever it is to the back of a queue."""
    leave(links, f)
    last = links[anchor, _BEFORE]
    links[f, _BEFORE], links[f, _AFTER] = last, anchor
    links[last, _AFTER] = links[anchor, _BEFORE] = f
