"""Replaying requests through a least-recently-used cache."""

import numpy as np

from uecp_pyomo.pricing.tariff import last_allowed
from uecp_pyomo.problem import Instance
from uecp_pyomo.replay.requests import Requests
from uecp_pyomo.replay.tally import FETCHED, PASSED, Rules, tally_replay
from uecp_pyomo.replay.ttl import TtlCache
from uecp_pyomo.runtime import Floats, Ints
from uecp_pyomo.runtime.compiled import borrowed, inlined, kernel

_ABSENT = -(2**62)
_BEFORE, _AFTER = 0, 1
_NONE = np.zeros(0, np.int64)


class Lru(TtlCache):
    """LRU under all of an instance's rules.

    A miss is admitted if it fits the cache and what is left of the slot's download limit. Copies
    leave as soon as they pass the TTL, ``max_age`` or ``max_missed``, so they never take the place
    of live ones.
    """

    def __init__(self, instance: Instance, requests: Requests) -> None:
        super().__init__(instance, requests)
        ages = instance.initial_ages
        self._start = np.where(ages >= 0, -1 - ages, _ABSENT)
        held = np.flatnonzero(ages >= 0)
        self._oldest_first = held[np.argsort(self._start[held], kind="stable")]

    def _ages(self, ttls: Ints) -> Ints:
        state = self._start.copy(), self._oldest_first, *_queues(self.rules)
        return _replay(self.requests, 0, self.rules, ttls, _NONE, *state)


class RuledLru:
    """LRU that is told a lifetime for each content, anew in each run. It starts empty.

    A lifetime of 0 slots keeps a content out. As in a stock cache, a copy keeps the lifetime with
    which it came.
    """

    def __init__(self, rules: Rules) -> None:
        self._rules, self._lacking = rules, np.zeros(len(rules.sizes))
        self._state = np.full(len(rules.sizes), _ABSENT), _NONE, *_queues(rules)
        self._no_ttl = np.full(len(rules.capacity), len(rules.capacity))

    def run(self, begin: int, requests: Requests, lifetimes: Ints) -> Floats:
        """The tally of the requests of the slots from ``begin`` on, where the last run ended."""
        ages = _replay(requests, begin, self._rules, self._no_ttl, lifetimes, *self._state)
        return tally_replay(requests, ages, self._rules, self._lacking, begin)


def _queues(rules: Rules) -> tuple[Ints, Ints, Ints]:
    rows, slots = len(rules.sizes), len(rules.capacity)
    return empty_queues(rows + 1), empty_queues(rows + 1), empty_queues(rows + slots + 1)


@kernel
def _replay(
    requests: Requests,
    begin: int,
    rules: Rules,
    ttls: Ints,
    lifetimes: Ints,
    start: Ints,
    held: Ints,
    by_use: Ints,
    by_age: Ints,
    by_end: Ints,
) -> Ints:
    """``ttls`` are by slot, and ``lifetimes`` by content if there are any.

    ``by_end`` has a queue for each slot, of the copies that their lifetimes or the instance's rules
    end there. ``held`` lists the copies in ``start`` that are in no queue yet.
    """
    rules = borrowed(rules)
    sizes, anchor, tariff, slots = rules.sizes, len(rules.sizes), rules.tariff, len(ttls)
    ages = np.empty(len(requests.content), np.int32)
    used = sizes[start != _ABSENT].sum()
    for f in held:
        to_back(by_use, anchor, f)
        to_back(by_age, anchor, f)
        to_back(by_end, anchor + min(max(last_allowed(tariff, f, start[f]) + 1, 0), slots), f)
    for t in range(begin, begin + len(requests.first) - 1):
        room, allowance = rules.capacity[t], rules.download_limit[t]
        while front(by_end, anchor + t) != anchor + t:
            used -= _evict(front(by_end, anchor + t), sizes, start, by_use, by_age, by_end)
        while front(by_age, anchor) != anchor and t - start[front(by_age, anchor)] >= ttls[t]:
            used -= _evict(front(by_age, anchor), sizes, start, by_use, by_age, by_end)
        while used > room and front(by_use, anchor) != anchor:
            used -= _evict(front(by_use, anchor), sizes, start, by_use, by_age, by_end)
        for k in range(requests.first[t - begin], requests.first[t - begin + 1]):
            f = requests.content[k]
            if start[f] != _ABSENT:
                ages[k] = t - start[f]
            elif sizes[f] > min(room, allowance) or (len(lifetimes) and not lifetimes[f]):
                ages[k] = PASSED
                continue
            else:
                while used + sizes[f] > room and front(by_use, anchor) != anchor:
                    used -= _evict(front(by_use, anchor), sizes, start, by_use, by_age, by_end)
                used, allowance = used + sizes[f], allowance - sizes[f]
                ages[k], start[f] = FETCHED, t
                to_back(by_age, anchor, f)
                end = last_allowed(tariff, f, t) + 1
                if len(lifetimes):
                    end = min(end, t + lifetimes[f])
                if end < slots:
                    to_back(by_end, anchor + end, f)
            to_back(by_use, anchor, f)
    return ages


@inlined
def _evict(f: int, sizes: Floats, start: Ints, by_use: Ints, by_age: Ints, by_end: Ints) -> float:
    leave(by_use, f)
    leave(by_age, f)
    leave(by_end, f)
    start[f] = _ABSENT
    return sizes[f]  # type: ignore[no-any-return]


def empty_queues(rows: int) -> Ints:
    """Circular doubly linked lists: row f holds f's neighbours, and the last rows are anchors."""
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
