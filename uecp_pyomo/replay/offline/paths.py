"""Each content's cheapest way through its own requests, when space and downloads have prices."""

from typing import Any, NamedTuple

import numpy as np

from uecp_pyomo.pricing.tariff import last_allowed, penalty, trip, version
from uecp_pyomo.replay.offline.moments import Chains, Run
from uecp_pyomo.replay.offline.prices import Prices, Use, rent_until, take_until
from uecp_pyomo.runtime import Floats, Ints
from uecp_pyomo.runtime.compiled import borrowed, inlined, kernel

# A copy that may be held: the cost of the path so far with it, the first request that it serves,
# the slot that it is from, its version, and the last slot in which it is allowed.
_COPY = np.dtype([("cost", "f8"), *((name, "i8") for name in ("first", "born", "version", "last"))])
_Copies = Any
_NO_COPY = -1


class Scope(NamedTuple):
    """Which contents are meant, and what their paths may take.

    If ``reserved`` is not empty, the paths are those of a real cache: no copy waits for a request
    from before that moment, and downloads use up the ``allowance`` of their slot.
    """

    rows: tuple[int, int]
    allowance: Floats
    reserved: Ints


@kernel
def cheapest_paths(chains: Chains, prices: Prices, scope: Scope, use: Use, run: Run) -> float:
    """The sum of the least costs beyond hits. It adds to ``use``, and fills any ``run``."""
    chains, prices, scope = borrowed(chains), borrowed(prices), borrowed(scope)
    use, run, (begin, end), total = borrowed(use), borrowed(run), scope.rows, 0.0
    copies = np.empty(len(chains.capacity) + 2, _COPY)
    choices = np.empty((np.diff(chains.first[begin : end + 1]).max(), 2), np.int32)
    ahead = np.empty(len(chains.capacity), np.int64)
    for f in range(begin, end):
        total += _forward(chains, prices, scope, f, copies, ahead, choices)
        _backward(chains, prices, scope, f, choices, use, run)
    return total


@kernel
def _forward(
    chains: Chains,
    prices: Prices,
    scope: Scope,
    f: int,
    copies: _Copies,
    ahead: Ints,
    choices: Ints,
) -> float:
    """best(k) = min(best(k − 1) + a miss, the cost with any copy that serves request k).

    A copy begins at best(k − 1) plus its download. At each later request it pays the rent since
    the one before, and for its age. ``choices`` gets the ``first`` and ``born`` of the best copy.
    The copy that is as good as new is kept out of ``copies``, so that most steps need no branch.
    """
    chains, prices, scope = borrowed(chains), borrowed(prices), borrowed(scope)
    copies, ahead, choices = borrowed(copies), borrowed(ahead), borrowed(choices)
    tariff, size, begin = chains.tariff, chains.tariff.size[f], chains.first[f]
    best, alive, slot, rent, real = 0.0, 0, -1, 0.0, len(scope.reserved) > 0
    new, new_first, new_born = 0.0 if chains.initial[f] < 0 else np.inf, begin, chains.initial[f]
    stamp, fare, toll = _stamp(chains, f, new_born), 0.0, 0.0
    for k in range(begin, chains.first[f + 1]):
        t, share = chains.slot[k], chains.share[k] if len(chains.share) else 1.0
        if _shut_out(chains, scope, f, k):
            alive, new = 0, np.inf
        if t != slot:
            stamp, old_stamp, early = _stamp(chains, f, t), stamp, prices.cheaper[t] >= max(slot, 0)
            if early or stamp != old_stamp:
                alive, new = _keep(copies, alive, new, new_first, new_born, old_stamp), np.inf
            if early and size <= chains.capacity[t]:
                alive = _fetch_ahead(chains, prices, scope, f, k, best + rent, copies, alive, ahead)
            slot, fare = t, trip(tariff, f, t)
            toll = (
                size * prices.tolls[t]
                if size <= min(scope.allowance[t], chains.capacity[t])
                else np.inf
            )
        # A copy that fills piece by piece may get all but this piece in the cheapest slot.
        fetch = best + toll + (fare if real else share * fare + (1 - share) * tariff.trips[f])
        rent, before = size * rent_until(prices, chains.tick[k]), rent
        new, best = new + (rent - before), best + share * fare
        best, first, born = (new, new_first, new_born) if new < best else (best, _NO_COPY, 0)
        new, new_first, new_born = (fetch, k, t) if fetch <= new else (new, new_first, new_born)
        older, alive = alive, 0
        for c in range(older):
            copy = copies[c]
            if t <= copy.last:
                serving = share * min(penalty(tariff, f, stamp[0] - copy.version), fare)
                cost = copy.cost + (rent - before) + serving
                if cost < best:
                    best, first, born = cost, copy.first, copy.born
                if cost < new:
                    alive = _keep(
                        copies, alive, cost, copy.first, copy.born, (copy.version, copy.last)
                    )
        choices[k - begin, 0], choices[k - begin, 1] = first, born
    return best


@inlined
def _shut_out(chains: Chains, scope: Scope, f: int, k: int) -> bool:
    """Whether no copy can stay from the request before, or from the outset, until request k."""
    before = chains.moment[k - 1] if k > chains.first[f] else 0
    too_large = chains.tariff.size[f] > chains.capacity[chains.slot[k]]
    return too_large or _earliest(chains, scope, k) > before


@inlined
def _earliest(chains: Chains, scope: Scope, k: int) -> int:
    return scope.reserved[chains.moment[k] - chains.slot[k] - 1] if len(scope.reserved) else 0


@kernel
def _fetch_ahead(
    chains: Chains,
    prices: Prices,
    scope: Scope,
    f: int,
    k: int,
    before: float,
    copies: _Copies,
    alive: int,
    ahead: Ints,
) -> int:
    """Add the copies for request k from the end of each slot that is cheaper than all after it.

    ``before`` is the best cost up to the request before, and the rent up to that one's moment.
    """
    chains, prices, scope = borrowed(chains), borrowed(prices), borrowed(scope)
    size, t, count = chains.tariff.size[f], chains.slot[k], 0
    earliest = _earliest(chains, scope, k)
    slot_before, s = chains.slot[k - 1] if k > chains.first[f] else 0, prices.cheaper[t]
    while s >= slot_before and chains.opens[s + 1] > earliest:
        ahead[count], s, count = s, prices.cheaper[s], count + 1
    for c in range(count - 1, -1, -1):
        s = ahead[c]
        if size <= scope.allowance[s]:
            unpaid = size * rent_until(prices, chains.ticks[chains.opens[s + 1] - 1])
            cost = before - unpaid + trip(chains.tariff, f, s) + size * prices.tolls[s]
            alive = _keep(copies, alive, cost, k, s, _stamp(chains, f, s))
    return alive


@inlined
def _stamp(chains: Chains, f: int, s: int) -> tuple[int, int]:
    """The version of a copy from slot s, and its last slot. Where age is free, all are alike."""
    tariff = chains.tariff
    last = min(last_allowed(tariff, f, s), len(chains.capacity) - 1)
    return version(tariff, f, s) if tariff.ageing[f] > 0 else 0, last


@inlined
def _keep(
    copies: _Copies, alive: int, cost: float, first: int, born: int, stamp: tuple[int, int]
) -> int:
    """Put the freshest copy last. It is never worse, so older ones stay only if cheaper."""
    while alive and copies[alive - 1].cost >= cost:
        alive -= 1
    if cost == np.inf or (alive and (copies[alive - 1].version, copies[alive - 1].last) == stamp):
        return alive
    copy = copies[alive]
    copy.cost, copy.first, copy.born, (copy.version, copy.last) = cost, first, born, stamp
    return alive + 1


@kernel
def _backward(
    chains: Chains, prices: Prices, scope: Scope, f: int, choices: Ints, use: Use, run: Run
) -> None:
    """Follow the choices back from the last request, and note what each copy takes and serves."""
    chains, prices, scope = borrowed(chains), borrowed(prices), borrowed(scope)
    use, run, real = borrowed(use), borrowed(run), len(scope.reserved) > 0
    size, begin, k = chains.tariff.size[f], chains.first[f], chains.first[f + 1] - 1
    while k >= begin:
        first, born = choices[k - begin, 0], choices[k - begin, 1]
        if first == _NO_COPY or (born >= 0 and size > scope.allowance[born]):
            k -= 1
            continue
        since = 0 if born < 0 else min(chains.moment[first], chains.opens[born + 1] - 1)
        take_until(prices, use, chains.tick[k], size)
        on_demand = since == chains.moment[first]
        take_until(prices, use, chains.tick[first] if on_demand else chains.ticks[since], -size)
        if born >= 0:
            use.downloads[born] += size
            scope.allowance[born] -= size * real
        for j in range(first, k + 1 if len(run.ages) else 0):
            request = chains.moment[j] - chains.slot[j] - 1
            run.ages[request], run.since[request] = chains.slot[j] - born, since
            run.fetched[request], since = j == first and born >= 0, chains.moment[j]
        k = first - 1
