"""Choosing the swaps to make, by a beam search through time.

Swaps are decided in order of the first limit that they touch. A state is the room left in each
limit, and its score is the gain so far plus an estimate of what that room is still worth.
"""

import numpy as np

from uecp_pyomo.pricing.swaps import CONTENT, HIGH, LOW, Swaps
from uecp_pyomo.problem.arrays import Floats, Ints
from uecp_pyomo.problem.compiled import inlined, kernel

# For each entry of a swap, what the later swaps are expected to do to the same limit.
_MEAN, _SPREAD, _MOST_FREED, _PRICE = range(4)
_DEAD = -1e300


def best_swaps(swaps: Swaps, room: Floats, prices: Floats, temperature: float, width: int) -> Swaps:
    """Swaps that fit together in the room (2 × slots) and gain much; none if none are found.

    ``temperature`` is the reduced cost that a swap can have and still be likely to be chosen.
    """
    firsts = swaps.edges[:-1]
    swaps = swaps.where(np.lexsort((-np.abs(swaps.change[firsts]), swaps.row[firsts])))
    odds = np.exp(np.clip(swaps.net(prices) / temperature, -30, 30))
    by_content = np.lexsort((swaps.table[:, LOW], swaps.table[:, CONTENT]))
    rival_odds, first_rival = _rivals(swaps.table, by_content, odds)
    outlook = _outlook(swaps, odds / (1 + odds + rival_odds), prices, temperature)
    # States with equal keys have the same room, so only the better one needs to be kept.
    weights = np.random.default_rng(0).integers(1, 1 << 20, room.size)
    steps = np.rint(swaps.change * 2.0 ** (24 - np.frexp(np.abs(swaps.change).max())[1]))
    keys = np.add.reduceat(steps.astype(np.int64) * weights[swaps.row], swaps.edges[:-1])
    needs = swaps.edges, swaps.row, swaps.change
    options = swaps.table, swaps.gain, first_rival, keys
    return swaps.where(_search(options, needs, outlook, room.T.ravel(), temperature, width))


def _outlook(swaps: Swaps, chance: Floats, prices: Floats, temperature: float) -> Floats:
    """Treat the later swaps as independent coin tosses, and sum their moments row by row."""
    chance = chance[swaps.owner]
    mean = swaps.change * chance
    spread = swaps.change * mean * (1 - chance) / temperature
    order = np.argsort(swaps.row, kind="stable")
    last = np.searchsorted(swaps.row[order], swaps.row[order], side="right") - 1
    sums = np.cumsum(np.column_stack((mean, spread, np.minimum(swaps.change, 0)))[order], axis=0)
    outlook = np.empty((len(order), 4))
    outlook[order, :_PRICE] = sums[last] - sums
    outlook[:, _PRICE] = prices.T.ravel()[swaps.row]
    return outlook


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
def _worth(room: float, outlook: Floats, entry: int, temperature: float) -> float:
    """Room is worth its price, less a Huber penalty for differing from what will be needed."""
    if room < outlook[entry, _MOST_FREED]:
        return _DEAD
    surplus = room - outlook[entry, _MEAN]
    value = outlook[entry, _PRICE] * surplus
    miss = surplus * surplus / (outlook[entry, _SPREAD] + 1e-100)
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


@kernel
def _search(
    options: tuple[Ints, Floats, Ints, Ints],
    needs: tuple[Ints, Ints, Floats],
    outlook: Floats,
    room: Floats,
    temperature: float,
    width: int,
) -> Ints:
    """The chosen swaps. ``beam`` lists the live states by key; ``trail`` links their choices."""
    (table, gain, first_rival, keys), (edges, row, change) = options, needs
    most = 2 * width + 1
    rooms, worths = np.empty((most, len(room))), np.empty((most, len(room)))
    score, gained, children = np.zeros(most), np.zeros(most), np.empty(2 * width)
    key, last = np.zeros(most, dtype=np.int64), np.zeros(most, dtype=np.int64)
    beam, next_beam = np.zeros(width, dtype=np.int64), np.zeros(width, dtype=np.int64)
    unused, spare = np.arange(1, most), most - 1
    trail, marks = np.zeros((4096, 2), dtype=np.int64), 1
    trail[0, 0], alive, opened = -1, 1, 0
    for j in range(len(gain)):
        for r in range(opened, row[edges[j + 1] - 1] + 1):
            for s in beam[:alive]:
                rooms[s, r], worths[s, r] = room[r], 0.0
            opened = r + 1

        # Score each state's two children: the one that skips the swap, and the one that takes it.
        skips, takes = children[:alive], children[alive : 2 * alive]
        for i in range(alive):
            s = beam[i]
            skip, take = score[s], score[s] + gain[j]
            for e in range(edges[j], edges[j + 1]):
                before, left = worths[s, row[e]], rooms[s, row[e]]
                worths[s, row[e]] = _worth(left, outlook, e, temperature)
                skip += worths[s, row[e]] - before
                take += _worth(left - change[e], outlook, e, temperature) - before
            mark = last[s]
            while trail[mark, 0] >= first_rival[j] and take > _DEAD:
                take = _DEAD if _overlap(table, trail[mark, 0], j) else take
                mark = trail[mark, 1]
            skips[i], takes[i] = skip, take

        # Both lists are in order of key, so one merge finds the twins and another the new beam.
        a = 0
        for b in range(alive):
            while a < alive and key[beam[a]] < key[beam[b]] + keys[j]:
                a += 1
            if a < alive and key[beam[a]] == key[beam[b]] + keys[j]:
                children[alive + b if skips[a] >= takes[b] else a] = _DEAD
        cut, kept, a = _cut(children[: 2 * alive], width), 0, 0
        for b in range(alive + 1):
            if b < alive and takes[b] < cut:
                continue
            while a < alive and (b == alive or key[beam[a]] < key[beam[b]] + keys[j]):
                if skips[a] >= cut and kept < width:
                    next_beam[kept], kept = beam[a], kept + 1
                else:
                    skips[a] = _DEAD
                a += 1
            if b < alive and kept < width:
                spare -= 1
                s, child = beam[b], unused[spare]
                for r in range(row[edges[j]], opened):
                    rooms[child, r], worths[child, r] = rooms[s, r], worths[s, r]
                for e in range(edges[j], edges[j + 1]):
                    rooms[child, row[e]] -= change[e]
                    worths[child, row[e]] = _worth(rooms[child, row[e]], outlook, e, temperature)
                if marks == len(trail):
                    trail = np.concatenate((trail, trail))
                trail[marks, 0], trail[marks, 1] = j, last[s]
                score[child], gained[child] = takes[b], gained[s] + gain[j]
                key[child], last[child] = key[s] + keys[j], marks
                next_beam[kept], kept, marks = child, kept + 1, marks + 1
        for i in range(alive):
            score[beam[i]] = skips[i]
            if skips[i] == _DEAD:
                unused[spare], spare = beam[i], spare + 1
        beam, next_beam, alive = next_beam, beam, kept

    mark, best = 0, -np.inf
    for s in beam[:alive]:
        if gained[s] > best:
            mark, best = last[s], gained[s]
    chosen, count = np.empty(len(gain), dtype=np.int64), 0
    while mark:
        chosen[count], mark, count = trail[mark, 0], trail[mark, 1], count + 1
    return chosen[:count]
