"""Replaying requests through a least-recently-used cache."""

import numpy as np

from uecp_pyomo.pricing.tariff import last_allowed
from uecp_pyomo.problem import Instance
from uecp_pyomo.replay.requests import Requests
from uecp_pyomo.replay.tally import FETCHED, PASSED, Rules
from uecp_pyomo.replay.ttl import TtlCache
from uecp_pyomo.runtime import Floats, Ints
from uecp_pyomo.runtime.compiled import borrowed, inlined, kernel

_ABSENT = -(2**62)
_BEFORE, _AFTER = 0, 1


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
        rows, start = len(self._start), self._start.copy()
        queues = empty_queues(rows + 1), empty_queues(rows + 1), empty_queues(rows + len(ttls) + 1)
        return _replay(self.requests, self.rules, ttls, start, self._oldest_first, *queues)


@kernel
def _replay(
    requests: Requests,
    rules: Rules,
    ttls: Ints,
    start: Ints,
    held: Ints,
    by_use: Ints,
    by_age: Ints,
    by_end: Ints,
) -> Ints:
    """``by_end`` has a queue for each slot, of the copies that the instance's rules end there."""
    rules = borrowed(rules)
    sizes, anchor, tariff, slots = rules.sizes, len(rules.sizes), rules.tariff, len(ttls)
    ages = np.empty(len(requests.content), np.int32)
    used = 0.0
    for f in held:
        to_back(by_use, anchor, f)
        to_back(by_age, anchor, f)
        to_back(by_end, anchor + min(max(last_allowed(tariff, f, start[f]) + 1, 0), slots), f)
        used += sizes[f]
    for t in range(slots):
        room, allowance = rules.capacity[t], rules.download_limit[t]
        while front(by_end, anchor + t) != anchor + t:
            used -= _evict(front(by_end, anchor + t), sizes, start, by_use, by_age, by_end)
        while front(by_age, anchor) != anchor and t - start[front(by_age, anchor)] >= ttls[t]:
            used -= _evict(front(by_age, anchor), sizes, start, by_use, by_age, by_end)
        while used > room and front(by_use, anchor) != anchor:
            used -= _evict(front(by_use, anchor), sizes, start, by_use, by_age, by_end)
        for k in range(requests.first[t], requests.first[t + 1]):
            f = requests.content[k]
            if start[f] != _ABSENT:
                ages[k] = t - start[f]
            elif sizes[f] > min(room, allowance):
                ages[k] = PASSED
                continue
            else:
                while used + sizes[f] > room and front(by_use, anchor) != anchor:
                    used -= _evict(front(by_use, anchor), sizes, start, by_use, by_age, by_end)
                used, allowance = used + sizes[f], allowance - sizes[f]
                ages[k], start[f] = FETCHED, t
                to_back(by_age, anchor, f)
                end = last_allowed(tariff, f, t) + 1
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
