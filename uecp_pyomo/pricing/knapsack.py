"""Each slot on its own: the most that whole items, each at its own price, pay for its room."""

import numpy as np

from uecp_pyomo.runtime import Flags, Floats, Ints
from uecp_pyomo.runtime.compiled import inlined, kernel

_OPEN, _IN, _OUT = range(3)
_SIZE, _WORTH = range(2)
_NODES, _CLOSE = 200, 1 + 2e-4  # When a search gives up a branch. Its bound then stands for it.


@kernel
def pack(
    size: Floats, whole: Flags, room: Floats, prices: Floats, taken: Floats, low: int, high: int
) -> float:
    """A limit on what slots low to high − 1 can earn. ``taken`` gets the best packing found.

    ``prices`` (for a unit of size) and ``taken`` are items × slots. Items that are not ``whole``
    may be taken in part, so once the whole ones are chosen they fill the rest, the dearest first.
    """
    items, earned = len(size), 0.0
    listed, parts, wholes, ahead, state, best, stack = np.empty((7, items), dtype=np.int64)
    unit, sums, big = np.empty(items), np.zeros((2, items + 1)), np.empty((2, items))
    for t in range(low, high):
        count = small = large = 0
        for g in range(items):
            taken[g, t] = 0
            if prices[g, t] > 0 and (size[g] <= room[t] or not whole[g]):
                listed[count], unit[count], count = g, -prices[g, t], count + 1
        for k in np.argsort(unit[:count]):
            g, worth = listed[k], -unit[k] * size[listed[k]]
            if whole[g]:
                wholes[large], ahead[large], state[large] = g, small, _OPEN
                big[_SIZE, large], big[_WORTH, large], large = size[g], worth, large + 1
            else:
                sums[_SIZE, small + 1] = sums[_SIZE, small] + size[g]
                sums[_WORTH, small + 1] = sums[_WORTH, small] + worth
                parts[small], small = g, small + 1
        most, left = _search(big, large, ahead, sums, small, room[t], state, best, stack)
        for b in range(large):
            taken[wholes[b], t] = best[b]
        for j in range(small):
            taken[parts[j], t] = min(max((left - sums[_SIZE, j]) / size[parts[j]], 0.0), 1.0)
        earned += most
    return earned


@inlined
def _filled(sums: Floats, small: int, room: float) -> float:
    """What the items that may be split pay for this much room."""
    j = np.searchsorted(sums[_SIZE, : small + 1], room, side="right") - 1
    worth = sums[_WORTH, j]
    if j < small:
        share = (room - sums[_SIZE, j]) / (sums[_SIZE, j + 1] - sums[_SIZE, j])
        worth += share * (sums[_WORTH, j + 1] - worth)
    return worth  # type: ignore[no-any-return]


@kernel
def _search(
    big: Floats,
    large: int,
    ahead: Ints,
    sums: Floats,
    small: int,
    room: float,
    state: Ints,
    best: Ints,
    stack: Ints,
) -> tuple[float, float]:
    """Branch on the whole item that a greedy filling would split. ``ahead`` counts dearer parts.

    Returns the highest bound of any leaf, and the room that the ``best`` choice leaves.
    """
    most, found, spare, depth, nodes = 0.0, -1.0, 0.0, 0, 0
    while True:
        free, worth, nodes = room, 0.0, nodes + 1
        for b in stack[:depth]:
            if state[b] == _IN:
                free, worth = free - big[_SIZE, b], worth + big[_WORTH, b]
        left, b, splits = free, 0, False
        while b < large and sums[_SIZE, ahead[b]] < left:
            if state[b] == _OPEN and big[_SIZE, b] <= free:
                splits = sums[_SIZE, ahead[b]] + big[_SIZE, b] > left
                if splits:
                    break
                left, worth = left - big[_SIZE, b], worth + big[_WORTH, b]
            b += 1
        bound = worth + _filled(sums, small, max(left, 0.0))
        if bound > found:
            found, spare = bound, left
            for k in range(large):
                best[k] = state[k] == _IN or (state[k] == _OPEN and k < b and big[_SIZE, k] <= free)
        if splits:
            share = (left - sums[_SIZE, ahead[b]]) / big[_SIZE, b]
            bound = worth + sums[_WORTH, ahead[b]] + share * big[_WORTH, b]
        if splits and bound > _CLOSE * found and nodes < _NODES:
            state[b], stack[depth], depth = _IN, b, depth + 1
            continue
        most = max(most, bound)
        while depth and state[stack[depth - 1]] == _OUT:
            state[stack[depth - 1]], depth = _OPEN, depth - 1
        if not depth:
            return most, spare
        state[stack[depth - 1]] = _OUT
