"""The copies with a small reduced cost, under an extension."""

import numpy as np

from uecp_pyomo.pricing.catalogue import Copies
from uecp_pyomo.pricing.extended import path
from uecp_pyomo.pricing.extended.system import BANNED, System
from uecp_pyomo.pricing.tariff import last_allowed
from uecp_pyomo.problem.extension import STORED
from uecp_pyomo.runtime import Flags, Floats, Ints, totals
from uecp_pyomo.runtime.compiled import borrowed, kernel


def candidates(system: System, prices: Floats, allowed: float, most: int) -> Copies | None:
    """The copies whose reduced cost is at most ``allowed``; None if there are more than ``most``.

    Where no row rewards a content, its copies must gain and end at a request. If no row tells its
    ages apart either, and the server's cost never changes, they must start at one.
    """
    content, contents = system.cells() // system.must.shape[1], len(system.must)
    rewarded = totals(content, (system.factor < 0) & (system.row != BANNED), contents) > 0
    plain = ~rewarded & ~system.must.any(axis=1)
    ageless = totals(content, system.age != STORED, contents) == 0
    punctual = plain & ageless & (not system.catalogue.tariff.surcharge.any())
    table = _listed(system, prices, plain, punctual, allowed, most)
    return Copies.joined(Copies(*table.T)) if len(table) <= most else None


@kernel
def _listed(
    system: System, prices: Floats, plain: Flags, punctual: Flags, allowed: float, most: int
) -> Ints:
    """Going backwards, ``after[t]`` is the best value of slots t onwards. A copy over slots s to e
    has the reduced cost ``best − (before[s] + its gain less charges + after[e + 1])``."""
    system = borrowed(system)
    catalogue, first, ages, requests = system.catalogue, system.first, system.age, system.requests
    tariff, (contents, slots) = catalogue.tariff, requests.shape
    real, whole, charges = path.workspace(system)
    after, scratch = np.zeros(slots + 1), np.empty(slots, dtype=np.int32)
    table, found = np.empty((1024, 3), dtype=np.int64), 0
    for f in range(contents):
        path.charge_prices(system, f, prices, charges)
        best, base = path.best_path(system, f, charges, real, whole, scratch), first[f * slots]
        # Slot −1 stands for the copy held at the outset.
        for s in range(slots - 1, -2 if catalogue.initial_start[f] < 0 else -1, -1):
            start, begin = s if s >= 0 else catalogue.initial_start[f], max(s, 0)
            after[begin] = -np.inf if system.must[f, begin] else after[begin + 1]
            gain, value = 0.0, real[path.BEFORE, begin]
            for e in range(begin, min(slots, last_allowed(tariff, f, start) + 1)):
                step = path.slot_gain(tariff, f, e, start, requests[f, e])
                charge = path.aged_charge(first, ages, charges, base, f * slots + e, e - start)
                gain, value = gain + step, value + step - real[path.HOLD, e] - charge
                fresh = real[path.BEFORE, e] + path.slot_gain(tariff, f, e, e, requests[f, e])
                if (
                    system.orderly[f]
                    and value < fresh - real[path.HOLD, e] - real[path.FETCH, e] - allowed
                    and e > start
                ):
                    break
                through = value + after[e + 1]
                after[begin] = max(after[begin], through - real[path.BEFORE, begin])
                useless = plain[f] and (gain <= 0 or not requests[f, e])
                early = punctual[f] and s >= 0 and not requests[f, s]
                if through > -np.inf and best - through <= allowed and not useless and not early:
                    if found == len(table):
                        table = np.concatenate((table, table))
                    table[found, 0], table[found, 1], table[found, 2], found = (
                        f,
                        start,
                        e,
                        found + 1,
                    )
        if found > most:
            break
    return table[:found]
