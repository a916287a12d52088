"""The shortest path of Theorem 2 for one content.

We maximise gain, which is the paper's path length negated. The path visits *stops*: the slots
with requests and those in which fetching ahead is cheaper, or every slot when fixings or a
download limit can make the others matter.
"""

import numpy as np

from uecp_pyomo.pricing.catalogue import DOWNLOAD, Catalogue
from uecp_pyomo.pricing.tariff import expired, penalty, trip, version
from uecp_pyomo.runtime import Floats, Ints
from uecp_pyomo.runtime.compiled import inlined

# What the caller says of each stop: its requests, and the charges for carrying a copy there from
# the last stop, for holding one there and for fetching one there. An infinite charge forbids.
# MUST is 1 where the content has to be held. BEFORE returns the best value of the earlier stops.
COUNT, CARRY, HOLD, FETCH, MUST, BEFORE, _VALUE = range(7)
# Each stop's slot and the content's version there, the copies that were found, and working space.
SLOT, VERSION, START, END, _BORN, _HAS, _PARENT, _LAST_BORN, _LAST_PARENT = range(9)


@inlined
def workspace(slots: int) -> tuple[Floats, Ints]:
    """The two arrays, fields × stops, that describe a content to `best_path`."""
    return np.zeros((7, slots + 2)), np.zeros((9, slots + 2), dtype=np.int64)


@inlined
def list_stops(catalogue: Catalogue, f: int, every_slot: bool, real: Floats, whole: Ints) -> int:
    """Fill in SLOT, VERSION and COUNT for content f, and return the number of stops.

    A copy starts at a request, or in a slot that is cheaper than all from there to the request.
    """
    tariff, cheaper, stops, before = catalogue.tariff, catalogue.cheaper, 0, -1
    if every_slot:
        stops = len(cheaper)
        for t in range(stops):
            whole[SLOT, t], real[COUNT, t] = t, 0.0
    for k in range(catalogue.first[f], catalogue.first[f + 1]):
        t = j = catalogue.slot[k]
        if not every_slot:
            ahead = cheaper[t]
            while ahead > before:
                ahead, stops = cheaper[ahead], stops + 1
            ahead, j, stops = cheaper[t], stops, stops + 1
            place = j
            while ahead > before:
                place -= 1
                whole[SLOT, place], real[COUNT, place], ahead = ahead, 0.0, cheaper[ahead]
        whole[SLOT, j], real[COUNT, j], before = t, catalogue.requests[k], t
    for j in range(stops):
        whole[VERSION, j] = version(tariff, f, whole[SLOT, j])
    return stops


@inlined
def charge_prices(
    size: float, prices: Floats, paid: Floats, stops: int, real: Floats, whole: Ints
) -> None:
    """Charge the stops at the prices. ``paid[t]`` is the sum of the space prices before slot t."""
    reached = 0.0
    for j in range(stops):
        t = whole[SLOT, j]
        real[CARRY, j] = size * (paid[t] - reached)
        real[HOLD, j] = size * prices[0, t]
        real[FETCH, j] = size * prices[DOWNLOAD, t]
        reached = paid[t + 1]


@inlined
def best_path(
    catalogue: Catalogue, f: int, stops: int, real: Floats, whole: Ints
) -> tuple[float, int]:
    """The best gain less charges, and the number of copies left in START and END, latest first.

    With ``best`` the value of the best path whose copies have all ended, and ``live[s]`` that of
    the best path still holding a copy fetched in slot s, each stop t with m requests does

        live[s] += m·(trip − λ·p(changes missed since s)) − carry − hold
        live[t]  = best + (m − 1)·trip − hold − fetch
        best     = max(best, live[s] for all s)

    Penalties never decrease, so a copy is forgotten once a fresher one is worth as much.
    """
    tariff, best, last = catalogue.tariff, 0.0, -1
    # The live copies lie between `oldest` and `top`, oldest first.
    oldest = top = 0
    if catalogue.initial_start[f] < 0:
        real[_VALUE, 0] = 0.0
        whole[_BORN, 0], whole[_PARENT, 0] = catalogue.initial_start[f], -1
        whole[_HAS, 0], top = version(tariff, f, whole[_BORN, 0]), 1
    for j in range(stops):
        t, count = whole[SLOT, j], real[COUNT, j]
        real[BEFORE, j], saving = best, trip(tariff, f, t)
        leader = best + (count - 1) * saving - real[HOLD, j] - real[FETCH, j]
        real[_VALUE, top], whole[_BORN, top], whole[_PARENT, top] = leader, t, last
        whole[_HAS, top] = current = whole[VERSION, j]
        step = count * saving - real[HOLD, j] - real[CARRY, j]
        kept = top
        for k in range(top - 1, oldest - 1, -1):
            born, has = whole[_BORN, k], whole[_HAS, k]
            if expired(tariff, f, t - born, current - has):
                break
            value = real[_VALUE, k] + step - count * penalty(tariff, f, current - has)
            if value > leader:
                kept -= 1
                leader = real[_VALUE, kept] = value
                whole[_BORN, kept], whole[_HAS, kept] = born, has
                whole[_PARENT, kept] = whole[_PARENT, k]
        oldest, top = kept, top + 1
        if leader > best or real[MUST, j] > 0:
            best, last = leader, j
            whole[_LAST_BORN, j] = whole[_BORN, oldest]
            whole[_LAST_PARENT, j] = whole[_PARENT, oldest]
    copies = 0
    while last >= 0:
        whole[START, copies], whole[END, copies] = whole[_LAST_BORN, last], whole[SLOT, last]
        copies, last = copies + 1, whole[_LAST_PARENT, last]
    return best, copies
