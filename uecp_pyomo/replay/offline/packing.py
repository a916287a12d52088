"""Reserving space for the waits between requests, the worthiest first."""

from collections.abc import Callable

import numpy as np

from uecp_pyomo.pricing.tariff import last_allowed, staleness, trip
from uecp_pyomo.replay.offline.moments import Run
from uecp_pyomo.replay.offline.prices import Prices, rent_until
from uecp_pyomo.replay.requests import Requests, share_of
from uecp_pyomo.replay.tally import Rules
from uecp_pyomo.runtime import Floats, Ints
from uecp_pyomo.runtime.compiled import borrowed, inlined, kernel

# Worths are sorted into grades, so many for each doubling. Within a grade the wait that ends first
# goes first: that is Belady's rule, and it keeps the tree's work in the processor's cache.
_GRADES, _NEVER = 2, 10_000
_OFFSET = 2000  # Makes the level of any worth positive, so that its sign can say if it is held.
_BATCH = 1 << 18  # Waits between looks at the clock.


@kernel
def graded_waits(
    requests: Requests,
    rules: Rules,
    prices: Prices,
    run: Run,
    ticks: Ints,
    initial: Ints,
    power: float,
) -> tuple[Ints, Ints]:
    """For each request, when its wait begins, and its grade: the lower, the worthier.

    A wait's worth is what it saves less its rent, over its size to this power. Those that the run
    holds come first, and then the others, from the nearest to breaking even.
    """
    requests, rules, prices = borrowed(requests), borrowed(rules), borrowed(prices)
    run, tariff = borrowed(run), rules.tariff
    since, grades = run.since.copy(), np.full(len(run.since), _NEVER, np.int16)
    seen, born, weight = np.where(initial < 0, 0, -1), initial.copy(), tariff.size**power
    for t in range(len(requests.first) - 1):
        for k in range(requests.first[t], requests.first[t + 1]):
            f, moment = requests.content[k], k + t + 1
            held = since[k] < moment
            start = t - run.ages[k] if held else born[f]
            if held or (seen[f] >= 0 and t <= last_allowed(tariff, f, start)):
                since[k] = since[k] if held else seen[f]
                gain = share_of(requests, k) * (trip(tariff, f, t) - staleness(tariff, f, t, start))
                gain -= trip(tariff, f, start) if held and run.fetched[k] else 0.0
                rent = rent_until(prices, ticks[moment]) - rent_until(prices, ticks[since[k]])
                worth = abs(gain - tariff.size[f] * rent) / weight[f]
                level = _OFFSET + _GRADES * np.log2(worth + 1e-300)
                grades[k] = -level if held else level if gain > 0 else _NEVER
            seen[f], born[f] = moment, t - max(run.ages[k], 0)
    return since, grades


def reserve(
    requests: Requests,
    rules: Rules,
    opens: Ints,
    since: Ints,
    grades: Ints,
    moments: Ints,
    in_time: Callable[[], bool],
) -> Ints:
    """From which moment each request has space. Whatever is reserved, all of it fits together."""
    order = np.argsort(grades, kind="stable")[: np.count_nonzero(grades < _NEVER)]
    leaves, reserved = 1 << int(opens[-1]).bit_length(), moments.copy()
    free = np.zeros(2 * leaves)
    _plant(free, opens, rules.capacity)
    for begin in range(0, len(order), _BATCH):
        batch = order[begin : begin + _BATCH]
        if in_time():
            _reserve(free, batch, since[batch], rules.sizes[requests.content[batch]], reserved)
    return reserved


@kernel
def _plant(free: Floats, opens: Ints, capacity: Floats) -> None:
    """A tree of free space by moment. A span's least is the sum from its node up to the root."""
    leaves = len(free) // 2
    for t in range(len(capacity)):
        free[leaves + opens[t] : leaves + opens[t + 1]] = capacity[t]
    for node in range(leaves - 1, 0, -1):
        _lift(free, node)


@kernel
def _reserve(free: Floats, requests: Ints, since: Ints, sizes: Floats, reserved: Ints) -> None:
    leaves = len(free) // 2
    for j, k in enumerate(requests):
        left, right = leaves + since[j], leaves + reserved[k] - 1
        if _least(free, left, right) >= sizes[j]:
            _take(free, left, right, sizes[j])
            reserved[k] = since[j]


@inlined
def _least(free: Floats, left: int, right: int) -> float:
    """Climb from both ends, taking in each sibling that lies between them."""
    on_left, on_right = free[left], free[right]
    while left >> 1 != right >> 1:
        on_left = min(on_left, np.inf if left & 1 else free[left | 1])
        on_right = min(on_right, free[right & ~1] if right & 1 else np.inf)
        left, right = left >> 1, right >> 1
        on_left, on_right = on_left + free[left], on_right + free[right]
    least = min(on_left, on_right)
    while left > 1:
        left >>= 1
        least += free[left]
    return least  # type: ignore[no-any-return]


@inlined
def _take(free: Floats, left: int, right: int, size: float) -> None:
    free[left] -= size
    free[right] -= size * (left != right)
    while left >> 1 != right >> 1:
        free[left | 1] -= size * (1 - (left & 1))
        free[right & ~1] -= size * (right & 1)
        left, right = left >> 1, right >> 1
        _lift(free, left)
        _lift(free, right)
    while left > 1 and _lift(free, left >> 1) != 0:
        left >>= 1


@inlined
def _lift(free: Floats, node: int) -> float:
    """Move up to a node what both of its halves have free."""
    both = min(free[2 * node], free[2 * node + 1])
    free[2 * node] -= both
    free[2 * node + 1] -= both
    free[node] += both
    return both  # type: ignore[no-any-return]
