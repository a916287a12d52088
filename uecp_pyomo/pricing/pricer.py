"""Pricing: every content's best path at given prices, and the bound that follows."""

from collections.abc import Callable
from itertools import pairwise
from typing import Any, NamedTuple

import numpy as np

from uecp_pyomo.pricing import path
from uecp_pyomo.pricing.catalogue import DOWNLOAD, SPACE, Catalogue, Copies, paid_before
from uecp_pyomo.runtime import Floats, Ints
from uecp_pyomo.runtime.compiled import borrowed, kernel
from uecp_pyomo.runtime.threads import each

FREE = -1  # In a table of fixings, x_tf is fixed to 0, fixed to 1, or FREE.
# Blocks depend on the data alone, so that sums come out the same on any number of cores.
_SMALLEST_BLOCK, _MOST_BLOCKS = 15_000, 128


class Priced(NamedTuple):
    """The best paths at some prices."""

    values: Floats  # Each content's gain less what it pays at the prices.
    copies: Copies
    use: Floats
    most_gain: float  # The Lagrangian value: no schedule that obeys the fixings gains more.


def price(catalogue: Catalogue, prices: Floats, fixed: Ints | None = None) -> Priced:
    """Solve the subproblem (9) of every content.

    Parameters
    ----------
    prices
        2 × watched slots, not negative: the price of space (−π) and of downloading.
    fixed
        Contents × slots: 0, 1 or FREE.
    """
    prices = np.array(prices, dtype=np.float64, order="C")
    if not (np.isfinite(prices) & (prices >= 0)).all():
        raise ValueError("Only finite prices of 0 or more give a bound.")
    every_slot = catalogue.limited or fixed is not None
    fixings = np.empty((0, 0), dtype=np.int8) if fixed is None else np.asarray(fixed, np.int8)
    paid = paid_before(prices)
    values = np.empty(catalogue.contents)

    def work(low: int, high: int) -> tuple[Ints, Floats]:
        return _price_block(catalogue, prices, paid, fixings, every_slot, low, high, values)

    tables, uses = zip(*in_blocks(catalogue, every_slot, work), strict=True)
    use = np.sum(uses, axis=0)
    use[SPACE] = np.cumsum(use[SPACE])
    most_gain = float(values.sum() + (prices * catalogue.limits).sum())
    return Priced(values, Copies(*np.concatenate(tables).T), use[:, :-1], most_gain)


@kernel
def _price_block(
    catalogue: Catalogue,
    prices: Floats,
    paid: Floats,
    fixed: Ints,
    every_slot: bool,
    low: int,
    high: int,
    values: Floats,
) -> tuple[Ints, Floats]:
    """Price contents low to high − 1. Returns their copies, and their use with space as changes."""
    catalogue = borrowed(catalogue)
    slots, watched = prices.shape[1], catalogue.watched
    real, whole = path.workspace(catalogue)
    most = (high - low) * slots if len(fixed) else catalogue.first[high] - catalogue.first[low]
    table, found = np.empty((most, 3), dtype=np.int32), 0
    use = np.zeros((2, slots + 1))
    for f in range(low, high):
        size = catalogue.size[f]
        stops = path.list_stops(catalogue, f, every_slot, real, whole)
        path.charge_prices(catalogue, f, prices, paid, stops, real, whole)
        if len(fixed):
            for t in range(slots):
                real[t, path.MUST] = fixed[f, t] == 1
                if fixed[f, t] == 0:
                    real[t, path.HOLD] = np.inf
        values[f], copies = path.best_path(catalogue, f, stops, real, whole)
        for k in range(copies - 1, -1, -1):
            start, end = whole[k, path.START], whole[k, path.END]
            table[found, 0], table[found, 1], table[found, 2] = f, start, end
            found += 1
            use[SPACE, watched[max(start, 0)]] += size
            use[SPACE, watched[end + 1]] -= size
            if catalogue.limited and start >= 0:
                use[DOWNLOAD, start] += size
    return table[:found].copy(), use


def in_blocks(catalogue: Catalogue, every_slot: bool, work: Callable[[int, int], Any]) -> list[Any]:
    """Call ``work(first content, last content + 1)`` for blocks of about equal effort."""
    effort = np.arange(catalogue.contents + 1) * catalogue.slots if every_slot else catalogue.first
    blocks = min(max(2 * int(effort[-1] // (2 * _SMALLEST_BLOCK)), 1), _MOST_BLOCKS)
    cuts = np.searchsorted(effort, np.arange(blocks) * (effort[-1] // blocks))
    edges = list(pairwise([*cuts.tolist(), catalogue.contents]))
    return each(lambda block: work(*edges[block]), blocks)
