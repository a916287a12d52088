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
def workspace(catalogue: Catalogue) -> tuple[Floats, Ints]:
    """The two arrays, stops × fields, that describe a content to `best_path`."""
    most = len(catalogue.cheaper) + 2
    return np.empty((most, 7)), np.empty((most, 9), dtype=np.int64)


@inlined
def list_stops(catalogue: Catalogue, f: int, every_slot: bool, real: Floats, whole: Ints) -> int:
    """Fill in content f's SLOT, VERSION and COUNT, clear FETCH and MUST, and count the stops.

    A copy starts at a request, or in a slot that is cheaper than all from there to the request.
    """
    tariff, cheaper, stops, before = catalogue.tariff, catalogue.cheaper, 0, -1
    if every_slot:
        stops = len(cheaper)
        for t in range(stops):
            whole[t, SLOT], real[t, COUNT] = t, 0.0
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
                whole[place, SLOT], real[place, COUNT], ahead = ahead, 0.0, cheaper[ahead]
        whole[j, SLOT], real[j, COUNT], before = t, catalogue.requests[k], t
    for j in range(stops):
        whole[j, VERSION] = version(tariff, f, whole[j, SLOT])
        real[j, FETCH] = real[j, MUST] = 0.0
    return stops


@inlined
def charge_prices(
    catalogue: Catalogue,
    f: int,
    prices: Floats,
    paid: Floats,
    stops: int,
    real: Floats,
    whole: Ints,
) -> None:
    """Charge the stops at the prices, of which ``paid`` holds the running sum for space."""
    size, watched, reached = catalogue.size[f], catalogue.watched, 0.0
    for j in range(stops):
        t = whole[j, SLOT]
        before, after = paid[watched[t]], paid[watched[t + 1]]
        real[j, CARRY], real[j, HOLD], reached = (
            size * (before - reached),
            size * (after - before),
            after,
        )
        if catalogue.limited:
            real[j, FETCH] = size * prices[DOWNLOAD, t]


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
        real[0, _VALUE] = 0.0
        whole[0, _BORN], whole[0, _PARENT] = catalogue.initial_start[f], -1
        whole[0, _HAS], top = version(tariff, f, whole[0, _BORN]), 1
    for j in range(stops):
        t, count = whole[j, SLOT], real[j, COUNT]
        real[j, BEFORE], saving = best, trip(tariff, f, t)
        leader = best + (count - 1) * saving - real[j, HOLD] - real[j, FETCH]
        real[top, _VALUE], whole[top, _BORN], whole[top, _PARENT] = leader, t, last
        whole[top, _HAS] = current = whole[j, VERSION]
        step = count * saving - real[j, HOLD] - real[j, CARRY]
        kept = top
        for k in range(top - 1, oldest - 1, -1):
            born, has = whole[k, _BORN], whole[k, _HAS]
            if expired(tariff, f, t - born, current - has):
                break
            value = real[k, _VALUE] + step - count * penalty(tariff, f, current - has)
            if value > leader:
                kept -= 1
                leader = real[kept, _VALUE] = value
                whole[kept, _BORN], whole[kept, _HAS] = born, has
                whole[kept, _PARENT] = whole[k, _PARENT]
        oldest, top = kept, top + 1
        if leader > best or real[j, MUST] > 0:
            best, last = leader, j
            whole[j, _LAST_BORN] = whole[oldest, _BORN]
            whole[j, _LAST_PARENT] = whole[oldest, _PARENT]
    copies = 0
    while last >= 0:
        whole[copies, START], whole[copies, END] = whole[last, _LAST_BORN], whole[last, SLOT]
        copies, last = copies + 1, whole[last, _LAST_PARENT]
    return best, copies
