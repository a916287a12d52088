"""Proving that an extension's rows cannot hold, and naming them."""

import numpy as np

from uecp_pyomo.methods.relaxation.rows import RowScales
from uecp_pyomo.pricing.extended.path import best_paths
from uecp_pyomo.pricing.extended.system import System, lagrangian
from uecp_pyomo.problem.extension import COST, Extension, infeasible
from uecp_pyomo.runtime import Flags, Floats

_NAMED = 4  # Rows in an error.


def refute(extension: Extension, system: System, scales: RowScales, prices: Floats) -> None:
    """Raise if the rows, weighted by these prices, cannot hold even on average (Farkas' lemma)."""
    weights = prices * (scales.unit + np.abs(system.limit))
    weights[COST] = 0
    catalogue = system.catalogue
    costless = system._replace(
        catalogue=catalogue._replace(cost_model=catalogue.cost_model.times(0.0)),
        diagrams=system.diagrams._replace(cost=np.zeros_like(system.diagrams.cost)),
    )

    def refuted(rows: Flags) -> bool:
        some = prices * rows
        least_excess = lagrangian(costless, some)[0] - best_paths(costless, some).values.sum()
        return bool(least_excess > 1e-7 * weights[rows].sum())

    if not refuted(weights > 0):
        # Unless its prices cancel exactly, a variable with no bound spoils the proof.
        own = system.own
        weights[own.row[np.isinf(own.upper - own.lower)[own.column]]] = 0
        if not refuted(weights > 0):
            return
    # Name the fewest of the heaviest rows that are enough, with one of each family first.
    heaviest = np.argsort(-weights, kind="stable")[: np.count_nonzero(weights)]
    count = 1
    while not refuted(np.isin(range(len(prices)), heaviest[:count])):
        count += 1 + count // _NAMED
    rows = heaviest[:count]
    leads = rows[np.sort(np.unique(scales.family[rows], return_index=True)[1])]
    named = list(dict.fromkeys([*leads, *rows[:_NAMED]]))[: max(_NAMED, len(leads))]
    raise infeasible([_name(extension, row) for row in named], len(rows))


def _name(extension: Extension, row: int) -> str:
    if row < extension.rows:
        return extension.name(row)
    limit, slot = divmod(row - extension.rows, extension.instance.slots)
    return f"{('capacity', 'download_limit')[limit]}[{slot}]"
