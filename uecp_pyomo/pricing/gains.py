"""What copies gain, quickly. The search steers by this; results are costed by `evaluate`."""

import numpy as np

from uecp_pyomo.pricing.catalogue import DOWNLOAD, Catalogue, Copies, paid_before
from uecp_pyomo.pricing.tariff import penalty, trip, version
from uecp_pyomo.runtime import Floats, Ints
from uecp_pyomo.runtime.compiled import borrowed, kernel
from uecp_pyomo.runtime.threads import each

_BLOCK = 1 << 17  # Copies.


def gains(catalogue: Catalogue, copies: Copies) -> Floats:
    """What each copy saves against fetching its requests from the server."""

    def work(block: int) -> Floats:
        some = copies.where(slice(block * _BLOCK, (block + 1) * _BLOCK))
        return _gains(catalogue, np.array(some, dtype=np.int32))

    return np.concatenate(each(work, 1 + len(copies.content) // _BLOCK))


def charges(catalogue: Catalogue, copies: Copies, prices: Floats) -> Floats:
    """What each copy pays at the prices."""
    paid, (first, after) = paid_before(prices), catalogue.watched_by(copies)
    fetch = prices[DOWNLOAD, first] * (copies.start >= 0) if catalogue.limited else 0
    return np.asarray(catalogue.size[copies.content] * (paid[after] - paid[first] + fetch))


@kernel
def _gains(catalogue: Catalogue, copies: Ints) -> Floats:
    """gain = Σ m_t·(trip − staleness), less one trip unless the copy was there at the outset."""
    catalogue = borrowed(catalogue)
    tariff, result = catalogue.tariff, np.empty(copies.shape[1])
    for k in range(len(result)):
        f, start, end = copies[0, k], copies[1, k], copies[2, k]
        cell, above = catalogue.first[f], catalogue.first[f + 1]
        while cell < above:
            middle = (cell + above) // 2
            cell, above = (middle + 1, above) if catalogue.slot[middle] < start else (cell, middle)
        gain = -trip(tariff, f, start) if start >= 0 else 0.0
        has = version(tariff, f, start)
        while cell < catalogue.first[f + 1] and catalogue.slot[cell] <= end:
            t = catalogue.slot[cell]
            stale = penalty(tariff, f, version(tariff, f, t) - has)
            gain += catalogue.requests[cell] * (trip(tariff, f, t) - stale)
            cell += 1
        result[k] = gain
    return result
