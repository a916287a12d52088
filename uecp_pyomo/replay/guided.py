"""The guided cache: it fills on demand, and a forecast tells it what to keep and refresh.

It never fetches ahead. It is not told of changes, but for those that take a copy past
``max_missed``: it expects them at the pace of the periods before.
"""

import heapq
import math
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np

from uecp_pyomo.problem import Demand, Instance
from uecp_pyomo.problem.cost_model import CostModel, cost_model_of, last_allowed, penalty, trip
from uecp_pyomo.replay.learning import believed
from uecp_pyomo.replay.refreshing import is_due, summed_penalties
from uecp_pyomo.replay.requests import Requests, requests_in, share_of
from uecp_pyomo.replay.tally import FETCHED, PASSED, Rules, rules_of
from uecp_pyomo.runtime import Floats, Ints
from uecp_pyomo.runtime.compiled import borrowed, inlined, kernel

# A content's rate is a mix of its forecast and of its requests in the last few slots. Both values
# were chosen on the first month of the Calgary trace, where the cost hardly changes around them.
_FORECAST_SHARE = 0.5
_MEMORY = 2.0

_ABSENT = -1
_Heap = list[tuple[float, int, int]]  # Worth, the number of the last request, and content.


class _Contents(NamedTuple):
    """One entry per content. ``recent`` is its fading count of requests, as of slot ``seen``."""

    start: Ints
    last: Ints
    recent: Floats
    seen: Ints
    forecast: Floats


class _Period(NamedTuple):
    begin: int  # Its first slot.
    requests: Requests
    counted: int  # The requests before it.
    guide: Requests  # The forecast.
    pooled: bool


class GuidedCache:
    """A cache that starts empty, and is run one period after another.

    A copy's worth per unit of size is what it is expected to save in a slot. A miss is admitted if
    it is worth more than all that it would evict. A copy that is due for a refresh leaves, and the
    next request fetches it anew.
    """

    def __init__(self, instance: Instance) -> None:
        self._instance = instance
        self._requests = 0
        self._true = cost_model_of(instance)
        self._contents = _Contents(
            start=np.full(instance.contents, _ABSENT),
            last=np.zeros(instance.contents, np.int64),
            recent=np.zeros(instance.contents),
            seen=np.zeros(instance.contents, np.int64),
            forecast=np.zeros(instance.contents),
        )

    def run(self, begin: int, requests: Requests, forecast: Demand, pooled: bool = False) -> Ints:
        """What became of each request of the period that starts in slot ``begin``.

        Each cell of a ``pooled`` forecast stands for all slots up to its content's next cell.
        """
        guide = requests_in(_per_slot(forecast) if pooled else forecast)
        self._contents.forecast[:] = 0
        period = _Period(begin, requests, self._requests, guide, pooled)
        self._requests += len(requests.content)
        rules = rules_of(believed(self._instance, begin, on_demand=True))
        summed = summed_penalties(rules.cost_model)
        return _replay(self._contents, rules, summed, self._true, period)


def _per_slot(pooled: Demand) -> Demand:
    """Each cell's requests, divided by the number of slots that it stands for."""
    is_last = np.diff(pooled.content, append=-1) != 0
    end = np.where(is_last, pooled.slots, np.roll(pooled.slot, -1))
    return replace(pooled, count=pooled.count / (end - pooled.slot))


@kernel
def _replay(
    contents: _Contents,
    rules: Rules,
    summed: CostModel,
    true: CostModel,
    period: _Period,
) -> Ints:
    begin, requests, counted, guide, pooled = period
    rules = borrowed(rules)
    summed = borrowed(summed)
    true = borrowed(true)
    ages = np.empty(len(requests.content), np.int32)
    heap = [(0.0, 0, f) for f in range(len(contents.start)) if contents.start[f] != _ABSENT]
    for t in range(len(requests.first) - 1):
        now = begin + t
        for cell in range(guide.first[t], guide.first[t + 1]):
            contents.forecast[guide.content[cell]] = guide.share[cell]
        heap, free = _begin_slot(contents, rules, summed, true, heap, now)
        allowance = rules.download_limit[now]
        for k in range(requests.first[t], requests.first[t + 1]):
            f: Any = np.int64(requests.content[k])
            contents.recent[f] = _recent(contents, f, now) + share_of(requests, k)
            contents.seen[f] = now
            contents.last[f] = counted + k
            ages[k] = PASSED if contents.start[f] == _ABSENT else now - contents.start[f]
            if ages[k] == PASSED and rules.sizes[f] <= min(allowance, rules.capacity[now]):
                free = _admit(contents, rules, heap, free, f, now)
                if contents.start[f] != _ABSENT:
                    ages[k] = FETCHED
                    allowance -= rules.sizes[f]
        if not pooled:
            for cell in range(guide.first[t], guide.first[t + 1]):
                contents.forecast[guide.content[cell]] = 0
    return ages


@kernel
def _begin_slot(
    contents: _Contents, rules: Rules, summed: CostModel, true: CostModel, before: _Heap, now: int
) -> tuple[_Heap, float]:
    """Let the copies that are due go, value the rest anew, and fit them to the capacity."""
    rules = borrowed(rules)
    summed = borrowed(summed)
    true = borrowed(true)
    heap = before[:0]
    free = rules.capacity[now]
    for _, _, f in before:
        age = now - contents.start[f]
        rate = _rate(contents, f, now)
        fetch = trip(true, f, now)
        expired = now > last_allowed(true, f, contents.start[f])
        if expired or is_due(rules.cost_model, summed, f, age, rate, fetch):
            contents.start[f] = _ABSENT
        else:
            heap.append(_entry(contents, rules, f, now, age))
            free -= rules.sizes[f]
    heapq.heapify(heap)
    while free < 0 and heap:
        f = heapq.heappop(heap)[2]
        contents.start[f] = _ABSENT
        free += rules.sizes[f]
    return heap, free


@kernel
def _admit(contents: _Contents, rules: Rules, heap: _Heap, free: float, f: int, now: int) -> float:
    """Take a content in if it outranks enough copies. Gives the free space afterwards."""
    rules = borrowed(rules)
    newcomer = _entry(contents, rules, f, now, 0)
    victims = heap[:0]
    gained = 0.0
    while free + gained < rules.sizes[f] and heap and heap[0] < newcomer:
        _, last, g = heap[0]
        if last == contents.last[g]:
            victims.append(heapq.heappop(heap))
            gained += rules.sizes[g]
        else:  # Within a slot a worth only rises, so an entry is mended when it comes up.
            heapq.heapreplace(heap, _entry(contents, rules, g, now, now - contents.start[g]))
    if free + gained < rules.sizes[f]:
        for victim in victims:
            heapq.heappush(heap, victim)
        return free
    for _, _, g in victims:
        contents.start[g] = _ABSENT
    contents.start[f] = now
    heapq.heappush(heap, newcomer)
    return free + gained - rules.sizes[f]  # type: ignore[no-any-return]


@inlined
def _entry(contents: _Contents, rules: Rules, f: int, now: int, age: int) -> tuple[float, int, int]:
    saving = trip(rules.cost_model, f, now) - penalty(rules.cost_model, f, age)
    return _rate(contents, f, now) * saving / rules.sizes[f], contents.last[f], f


@inlined
def _rate(contents: _Contents, f: int, now: int) -> float:
    lately = _recent(contents, f, now) / _MEMORY
    return float(_FORECAST_SHARE * contents.forecast[f] + (1 - _FORECAST_SHARE) * lately)


@inlined
def _recent(contents: _Contents, f: int, now: int) -> float:
    return float(contents.recent[f] * math.exp((contents.seen[f] - now) / _MEMORY))
