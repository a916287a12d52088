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
    choices = np.empty((chains.first[begin + 1] - chains.first[begin], 2), np.int32)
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
    """
    chains, prices, scope = borrowed(chains), borrowed(prices), borrowed(scope)
    tariff, size, begin = chains.tariff, chains.tariff.size[f], chains.first[f]
    best, alive, moment_before, slot_before, rent_before = 0.0, 0, 0, 0, 0.0
    if chains.initial[f] < 0:
        alive = _begin(chains, f, copies, alive, 0.0, begin, chains.initial[f])
    for k in range(begin, chains.first[f + 1]):
        moment, t = int(chains.moment[k]), int(chains.slot[k])
        earliest = scope.reserved[moment - t - 1] if len(scope.reserved) else 0
        fits = size <= chains.capacity[t]
        if earliest > moment_before or not fits:
            alive = 0
        if fits and prices.cheaper[t] >= slot_before:
            alive = _fetch_ahead(
                chains, prices, scope, f, k, best + rent_before, copies, alive, ahead
            )
        share, fare = chains.share[k] if len(chains.share) else 1.0, trip(tariff, f, t)
        # A copy that fills piece by piece may get all but this piece in the cheapest slot.
        filling = fare if len(scope.reserved) else share * fare + (1 - share) * tariff.trips[f]
        fresh, best = best + filling + size * prices.tolls[t], best + share * fare
        rent, now = size * rent_until(prices, chains.tick[k]), _version(chains, f, t)
        first, born, kept = _NO_COPY, 0, 0
        for c in range(alive):
            copy = copies[c]
            if t <= copy.last:
                serving = share * min(penalty(tariff, f, now - copy.version), fare)
                cost = copy.cost + (rent - rent_before) + serving
                if cost < best:
                    best, first, born = cost, copy.first, copy.born
                kept = _keep(copies, kept, cost, copy.first, copy.born, copy.version, copy.last)
        choices[k - begin, 0], choices[k - begin, 1], alive = first, born, kept
        if fits and size <= scope.allowance[t]:
            alive = _begin(chains, f, copies, alive, fresh, k, t)
        moment_before, slot_before, rent_before = moment, t, rent
    return best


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
    earliest = scope.reserved[chains.moment[k] - t - 1] if len(scope.reserved) else 0
    slot_before, s = chains.slot[k - 1] if k > chains.first[f] else 0, prices.cheaper[t]
    while s >= slot_before and chains.opens[s + 1] > earliest:
        ahead[count], s, count = s, prices.cheaper[s], count + 1
    for c in range(count - 1, -1, -1):
        s = ahead[c]
        if size <= scope.allowance[s]:
            unpaid = size * rent_until(prices, chains.ticks[chains.opens[s + 1] - 1])
            cost = before - unpaid + trip(chains.tariff, f, s) + size * prices.tolls[s]
            alive = _begin(chains, f, copies, alive, cost, k, s)
    return alive


@inlined
def _begin(chains: Chains, f: int, copies: _Copies, alive: int, cost: float, k: int, s: int) -> int:
    last = min(last_allowed(chains.tariff, f, s), len(chains.capacity) - 1)
    return _keep(copies, alive, cost, k, s, _version(chains, f, s), last)


@inlined
def _version(chains: Chains, f: int, t: int) -> int:
    """Where age costs nothing, all copies count as alike, and so only one is followed."""
    return version(chains.tariff, f, t) if chains.tariff.ageing[f] > 0 else 0


@inlined
def _keep(
    copies: _Copies, alive: int, cost: float, first: int, born: int, version: int, last: int
) -> int:
    """Put the freshest copy last. It is never worse, so older ones stay only if cheaper."""
    while alive and copies[alive - 1].cost >= cost:
        alive -= 1
    if alive and copies[alive - 1].version == version and copies[alive - 1].last == last:
        return alive
    copy = copies[alive]
    copy.cost, copy.first, copy.born, copy.version, copy.last = cost, first, born, version, last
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
