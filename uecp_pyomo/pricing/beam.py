"""Choosing the swaps to make, by a beam search through time.

Swaps are decided in order of the first limit that they touch. A state is the room left in each
limit, and its score is the gain so far plus an estimate of what that room is still worth.
"""

from typing import NamedTuple

import numpy as np

from uecp_pyomo.pricing.swaps import CONTENT, HIGH, LOW, Swaps
from uecp_pyomo.runtime import Floats, Ints
from uecp_pyomo.runtime.compiled import inlined, kernel

# For each entry of a swap, what the later swaps are expected to do to the same limit.
_MEAN, _SPREAD, _MOST_FREED, _PRICE = range(4)
_DEAD = -1e300


class _Options(NamedTuple):
    """The swaps in the order of deciding. The first five are as in `Swaps`."""

    table: Ints
    gain: Floats
    edges: Ints
    row: Ints
    change: Floats
    first_rival: Ints
    key: Ints  # States with equal keys have the same room, so only the better one is kept.
    later: Floats
    temperature: float


def best_swaps(swaps: Swaps, room: Floats, prices: Floats, temperature: float, width: int) -> Swaps:
    """Swaps that fit together in the room (2 × slots) and gain much; none if none are found.

    ``temperature`` is the reduced cost that a swap can have and still be likely to be chosen.
    """
    firsts = swaps.edges[:-1]
    swaps = swaps.where(np.lexsort((-np.abs(swaps.change[firsts]), swaps.row[firsts])))
    odds = np.exp(np.clip(swaps.net(prices) / temperature, -30, 30))
    by_content = np.lexsort((swaps.table[:, LOW], swaps.table[:, CONTENT]))
    rival_odds, first_rival = _rivals(swaps.table, by_content, odds)
    later = _later_needs(swaps, odds / (1 + odds + rival_odds), prices, temperature)
    weights = np.random.default_rng(0).integers(1, 1 << 20, room.size)
    steps = np.rint(swaps.change * 2.0 ** (24 - np.frexp(np.abs(swaps.change).max())[1]))
    keys = np.add.reduceat(steps.astype(np.int64) * weights[swaps.row], swaps.edges[:-1])
    needs = swaps.table, swaps.gain, swaps.edges, swaps.row, swaps.change
    options = _Options(*needs, first_rival, keys, later, float(temperature))
    return swaps.where(_search(options, room.T.ravel(), width))


def _later_needs(swaps: Swaps, chance: Floats, prices: Floats, temperature: float) -> Floats:
    """Treat the later swaps as independent coin tosses, and sum their moments row by row."""
    chance = chance[swaps.owner]
    mean = swaps.change * chance
    spread = swaps.change * mean * (1 - chance) / temperature
    order = np.argsort(swaps.row, kind="stable")
    last = np.searchsorted(swaps.row[order], swaps.row[order], side="right") - 1
    sums = np.cumsum(np.column_stack((mean, spread, np.minimum(swaps.change, 0)))[order], axis=0)
    later = np.empty((len(order), 4))
    later[order, :_PRICE] = sums[last] - sums
    later[:, _PRICE] = prices.T.ravel()[swaps.row]
    return later


@kernel
def _rivals(table: Ints, by_content: Ints, odds: Floats) -> tuple[Floats, Ints]:
    """For each swap: the summed odds of those that overlap it, and the earliest of them."""
    rival_odds, first_rival = np.zeros(len(odds)), np.arange(len(odds))
    for place, a in enumerate(by_content):
        for b in by_content[place + 1 :]:
            if not _overlap(table, a, b):
                break
            rival_odds[a] += odds[b]
            rival_odds[b] += odds[a]
            first_rival[max(a, b)] = min(first_rival[max(a, b)], a, b)
    return rival_odds, first_rival


@inlined
def _overlap(table: Ints, a: int, b: int) -> bool:
    return bool(
        table[a, CONTENT] == table[b, CONTENT]
        and table[a, LOW] <= table[b, HIGH]
        and table[b, LOW] <= table[a, HIGH]
    )


@inlined
def _worth(room: float, later: Floats, entry: int, temperature: float) -> float:
    """Room is worth its price, less a Huber penalty for differing from what will be needed."""
    if room < later[entry, _MOST_FREED]:
        return _DEAD
    surplus = room - later[entry, _MEAN]
    value = later[entry, _PRICE] * surplus
    miss = surplus * surplus / (later[entry, _SPREAD] + 1e-100)
    penalty = miss / 2 if miss < temperature else np.sqrt(miss * temperature) - temperature / 2
    return float(value - (min(penalty, value) if surplus > 0 else penalty))


@kernel
def _cut(scores: Floats, width: int) -> float:
    """A score that at most ``width`` of the live states reach, and not many fewer."""
    best, worst, alive = _DEAD, np.inf, 0
    for score in scores:
        if score > _DEAD / 2:
            best, worst, alive = max(best, score), min(worst, score), alive + 1
    if alive <= width:
        return _DEAD / 2
    near, far = (best - worst) * 1e-12, best - worst
    for _ in range(14):
        middle, count = np.sqrt(near * far), 0
        for k in range(len(scores)):
            count += scores[k] >= best - middle
        near, far = (near, middle) if count > width else (middle, far)
        if 0.9 * width < count <= width:
            break
    return float(best - near)


@inlined
def _scores(
    options: _Options, j: int, rooms: Floats, worths: Floats, s: int
) -> tuple[float, float]:
    """How state s's score changes if it skips swap j, and if it takes it."""
    _, gain, edges, row, change, _, _, later, temperature = options
    skip, take = 0.0, gain[j]
    for e in range(edges[j], edges[j + 1]):
        before, left = worths[s, row[e]], rooms[s, row[e]]
        worths[s, row[e]] = _worth(left, later, e, temperature)
        skip += worths[s, row[e]] - before
        take += _worth(left - change[e], later, e, temperature) - before
    return skip, take


@kernel
def _select(keys: Ints, step: int, scores: Floats, width: int, chosen: Ints) -> int:
    """List the best children by key: i skips the swap in state i, and len(keys) + i takes it.

    Both kinds are in order of key already, so one merge finds the twins and another the list.
    """
    alive, a = len(keys), 0
    for b in range(alive):
        while a < alive and keys[a] < keys[b] + step:
            a += 1
        if a < alive and keys[a] == keys[b] + step:
            scores[alive + b if scores[a] >= scores[alive + b] else a] = _DEAD
    cut, kept, a, b = _cut(scores, width), 0, 0, 0
    while a < alive or b < alive:
        skips = b == alive or (a < alive and keys[a] < keys[b] + step)
        child, a, b = (a, a + 1, b) if skips else (alive + b, a, b + 1)
        if scores[child] >= cut and kept < width:
            chosen[kept], kept = child, kept + 1
        else:
            scores[child] = _DEAD
    return kept


@kernel
def _search(options: _Options, room: Floats, width: int) -> Ints:
    """The chosen swaps. ``beam`` lists the live states by key; ``trail`` links their choices."""
    table, gain, edges, row, change, first_rival, steps, later, temperature = options
    most = 2 * width + 1
    rooms, worths = np.empty((2, most, len(room)))
    score, gained, scores = np.zeros((3, most))
    key, last, beam, chosen = np.zeros((4, most), dtype=np.int64)
    unused, spare = np.arange(1, most), most - 1
    trail, marks = np.zeros((4096, 2), dtype=np.int64), 1
    trail[0, 0], alive, opened = -1, 1, 0
    for j in range(len(gain)):
        parents, known, opened = beam[:alive].copy(), opened, max(opened, row[edges[j + 1] - 1] + 1)
        for i, s in enumerate(parents):
            for r in range(known, opened):
                rooms[s, r], worths[s, r] = room[r], 0.0
            (skip, take), mark = _scores(options, j, rooms, worths, s), last[s]
            while trail[mark, 0] >= first_rival[j] and take > _DEAD:
                take, mark = _DEAD if _overlap(table, trail[mark, 0], j) else take, trail[mark, 1]
            scores[i], scores[alive + i] = score[s] + skip, score[s] + take
        alive = _select(key[parents], steps[j], scores[: 2 * alive], width, chosen)
        for k in range(alive):
            s = beam[k] = parents[chosen[k] % len(parents)]
            if chosen[k] >= len(parents):  # It takes the swap, and so is a new state.
                spare -= 1
                child = beam[k] = unused[spare]
                for r in range(row[edges[j]], opened):
                    rooms[child, r], worths[child, r] = rooms[s, r], worths[s, r]
                for e in range(edges[j], edges[j + 1]):
                    rooms[child, row[e]] -= change[e]
                    worths[child, row[e]] = _worth(rooms[child, row[e]], later, e, temperature)
                if marks == len(trail):
                    trail = np.concatenate((trail, trail))
                trail[marks, 0], trail[marks, 1] = j, last[s]
                key[child], gained[child] = key[s] + steps[j], gained[s] + gain[j]
                last[child], marks = marks, marks + 1
            score[beam[k]] = scores[chosen[k]]
        for i, s in enumerate(parents):
            if scores[i] == _DEAD:
                unused[spare], spare = s, spare + 1
    mark, count = last[beam[np.argmax(gained[beam[:alive]])]] if alive else 0, 0
    taken = np.empty(len(gain), dtype=np.int64)
    while mark:
        taken[count], mark, count = trail[mark, 0], trail[mark, 1], count + 1
    return taken[:count]
