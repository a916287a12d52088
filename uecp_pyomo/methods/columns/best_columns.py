"""The pricer, for those who write their own column generation."""

import numpy as np
from numpy.typing import ArrayLike

from uecp_pyomo.formulations.master import Column
from uecp_pyomo.methods.columns.mixture import costed, spans_by_column
from uecp_pyomo.pricing.catalogue import whole_catalogue
from uecp_pyomo.pricing.pricer import price
from uecp_pyomo.problem import Instance
from uecp_pyomo.runtime import Faults


def best_columns(
    instance: Instance,
    prices: ArrayLike,
    download_prices: ArrayLike = 0,
    fixed: ArrayLike | None = None,
) -> list[Column]:
    """Solve every content's subproblem (9) as the shortest path of Theorem 2.

    Parameters
    ----------
    instance
        The problem.
    prices, download_prices
        A number, or one per slot. ``prices`` are the duals of (8b) negated, −π_t.
    fixed
        A contents × slots table that fixes x_tf to 0 or 1, with -1 where it is free.

    Returns
    -------
    list of Column
        For each content, the column whose cost plus charges at the prices is least.
    """
    faults = Faults()
    shape = instance.demand.shape
    space = faults.each("prices", prices, instance.slots, "slot")
    download = faults.each("download_prices", download_prices, instance.slots, "slot")
    table = None if fixed is None else faults.array("fixed", fixed)
    if table is not None and (table.shape != shape or not np.isin(table, (-1, 0, 1)).all()):
        faults.add(f"fixed must be a {shape[0]} × {shape[1]} table of 0, 1 and -1 (free).")
    faults.raise_any()

    catalogue = whole_catalogue(instance).subset(np.arange(instance.contents))
    catalogue = catalogue._replace(
        limited=bool(download.any()), limits=0 * np.stack((space, download))
    )
    fixings = None if table is None else table.astype(np.int8)
    copies = price(catalogue, np.stack((space, download)), fixings).copies
    spans = spans_by_column(*copies, instance.contents)
    return costed(instance, list(range(instance.contents)), spans)
