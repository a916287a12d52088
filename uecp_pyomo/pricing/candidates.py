"""The copies with a small reduced cost: those on some path that is nearly the best."""

import numpy as np

from uecp_pyomo.pricing import path
from uecp_pyomo.pricing.catalogue import Catalogue, Copies, paid_before
from uecp_pyomo.pricing.pricer import in_blocks
from uecp_pyomo.pricing.tariff import expired, penalty, trip, version
from uecp_pyomo.runtime import Floats, Ints
from uecp_pyomo.runtime.compiled import borrowed, inlined, kernel


def candidates(catalogue: Catalogue, prices: Floats, allowed: float, most: int) -> Copies | None:
    """The copies whose reduced cost is at most ``allowed``; None if there are more than ``most``.

    A copy's reduced cost is how far the best path through it falls short of the best path. Copies
    that gain nothing, or would gain more if refreshed on the way, are left out.
    """
    paid = paid_before(prices)
    found: list[int] = []  # Shared by the threads, to cut short a list that will not be used.

    def work(low: int, high: int) -> Ints:
        rows = _list_block(catalogue, prices, paid, allowed, low, high, most - sum(found))
        found.append(len(rows))
        return rows

    table = np.concatenate(in_blocks(catalogue, catalogue.limited, work))
    return Copies.joined(Copies(*table.T)) if len(table) <= most else None


@kernel
def _list_block(
    catalogue: Catalogue,
    prices: Floats,
    paid: Floats,
    allowed: float,
    low: int,
    high: int,
    most: int,
) -> Ints:
    """Rows of content, start and end.

    Going backwards, ``after[j]`` is the best value of stops j onwards, so a copy over stops j to e
    has the reduced cost ``best − (before[j] + its gain less charges + after[e + 1])``.
    """
    catalogue = borrowed(catalogue)
    real, whole = path.workspace(catalogue)
    after, gains, nets, ageing = np.empty((4, len(real)))
    table, found = np.empty((1024, 3), dtype=np.int64), 0
    for f in range(low, high):
        stops = path.list_stops(catalogue, f, catalogue.limited, real, whole)
        path.charge_prices(catalogue, f, prices, paid, stops, real, whole)
        best, _ = path.best_path(catalogue, f, stops, real, whole)
        after[stops] = 0.0
        # Stop −1 stands for the copy held at the outset.
        for j in range(stops - 1, -2 if catalogue.initial_start[f] < 0 else -1, -1):
            if found > most:
                return table[:found]
            first = max(j, 0)
            start = whole[j, path.SLOT] if j >= 0 else catalogue.initial_start[f]
            last = _extend(catalogue, f, start, first, stops, allowed, real, whole, gains, nets)
            through = -np.inf
            for e in range(first, last):
                through = max(through, nets[e] + after[e + 1])
            shortfall = best - real[first, path.BEFORE]
            if shortfall - through <= allowed:
                last = _unrefreshed(catalogue, f, start, first, last, real, whole, ageing)
                for e in range(first, last):
                    loss = shortfall - nets[e] - after[e + 1]
                    if loss <= allowed and gains[e] > 0 and real[e, path.COUNT] > 0:
                        if found == len(table):
                            table = np.concatenate((table, table))
                        table[found, 0], table[found, 1] = f, start
                        table[found, 2] = whole[e, path.SLOT]
                        found += 1
            after[first] = max(after[first + 1], through)
    return table[:found]


@inlined
def _extend(
    catalogue: Catalogue,
    f: int,
    start: int,
    first: int,
    stops: int,
    allowed: float,
    real: Floats,
    whole: Ints,
    gains: Floats,
    nets: Floats,
) -> int:
    """Value a copy for each end, until it falls too far behind a fresh one. Returns that stop."""
    tariff = catalogue.tariff
    gain = -trip(tariff, f, start) if start >= 0 else 0.0
    charges = real[first, path.FETCH] - real[first, path.CARRY] if start >= 0 else 0.0
    has = version(tariff, f, start)
    for e in range(first, stops):
        t, count, missed = whole[e, path.SLOT], real[e, path.COUNT], whole[e, path.VERSION] - has
        if expired(tariff, f, t - start, missed):
            return e
        saving = trip(tariff, f, t)
        gain += count * (saving - penalty(tariff, f, missed))
        charges += real[e, path.CARRY] + real[e, path.HOLD]
        fresh = (
            real[e, path.BEFORE] + (count - 1) * saving - real[e, path.HOLD] - real[e, path.FETCH]
        )
        if t > start and real[first, path.BEFORE] + gain - charges < fresh - allowed:
            return e
        gains[e], nets[e] = gain, gain - charges
    return stops


@inlined
def _unrefreshed(
    catalogue: Catalogue,
    f: int,
    start: int,
    first: int,
    last: int,
    real: Floats,
    whole: Ints,
    saved: Floats,
) -> int:
    """The first stop by which a refresh on the way has paid for itself, at no cost in space."""
    tariff = catalogue.tariff
    if catalogue.limited or tariff.ageing[f] == 0:
        return last
    has = version(tariff, f, start)
    for e in range(first, last):
        current, count, saved[e] = whole[e, path.VERSION], real[e, path.COUNT], 0.0
        paid = penalty(tariff, f, current - has)
        for k in range(first, e + 1 if paid else first):
            saved[k] += count * (paid - penalty(tariff, f, current - whole[k, path.VERSION]))
            if saved[k] > trip(tariff, f, whole[k, path.SLOT]) * (1 + 1e-9):
                return e
    return last
