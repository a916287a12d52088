"""Pricing when each group of contents has its own price in each slot."""

import numpy as np

from uecp_pyomo.pricing import path
from uecp_pyomo.pricing.catalogue import Catalogue
from uecp_pyomo.runtime import Floats, Ints
from uecp_pyomo.runtime.compiled import borrowed, kernel


@kernel
def price_groups(
    catalogue: Catalogue,
    first: Ints,
    groups: Ints,
    own: Floats,
    prices: Floats,
    held: Floats,
    spans: Ints,
    counts: Ints,
) -> float:
    """What the best paths of these groups gain, less their charges.

    Group g is the contents ``first[g]:first[g + 1]``. It pays ``own[g]`` for space, and downloads
    cost what ``prices`` say. ``held`` gets the share of each group that is held in each slot, and
    ``spans`` and ``counts`` the copies, as in a `Draft`.
    """
    catalogue, slots = borrowed(catalogue), own.shape[1]
    real, whole = path.workspace(catalogue)
    paid, change, value = np.zeros(slots + 1), np.zeros(slots + 1), 0.0
    for g in groups:
        for t in range(slots):
            paid[t + 1], change[t] = paid[t] + own[g, t], 0.0
        total = use = 0.0
        for f in range(first[g], first[g + 1]):
            size, place = catalogue.size[f], catalogue.first[f]
            stops = path.list_stops(catalogue, f, catalogue.limited, real, whole)
            path.charge_prices(catalogue, f, prices, paid, stops, real, whole)
            gain, copies = path.best_path(catalogue, f, stops, real, whole)
            value, total, counts[f] = value + gain, total + size, copies
            for k in range(copies):
                start, end = whole[copies - 1 - k, path.START], whole[copies - 1 - k, path.END]
                spans[place + k, 0], spans[place + k, 1] = start, end
                change[catalogue.watched[max(start, 0)]] += size
                change[catalogue.watched[end + 1]] -= size
        for t in range(slots):
            use += change[t]
            held[g, t] = use / total
    return value
