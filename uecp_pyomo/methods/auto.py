"""Method ``auto``: a schedule and a bound at once, then both improved while that pays.

Work is counted in passes, never in seconds, so with no time limit a seed fixes the answer.
"""

import numpy as np

from uecp_pyomo.methods.core import finish_prices
from uecp_pyomo.methods.improvement import WIDE, improve
from uecp_pyomo.methods.opening import open_search
from uecp_pyomo.methods.prices import ascend
from uecp_pyomo.methods.reduction import Task, prove
from uecp_pyomo.methods.search import Search
from uecp_pyomo.methods.workbench import Workbench
from uecp_pyomo.pricing.beam import best_swaps
from uecp_pyomo.pricing.candidates import candidates
from uecp_pyomo.pricing.catalogue import presolve
from uecp_pyomo.pricing.pricer import price
from uecp_pyomo.pricing.response import fit
from uecp_pyomo.pricing.swaps import find_swaps
from uecp_pyomo.problem.instance import Instance
from uecp_pyomo.solvers.base import LicenceError

_NARROW = 4e-4  # A gap.
_TINY_PROOF, _WIDE_PROOF, _TIMED_PROOF = 250, (2000, 15_000), 50_000  # Copies for the solver.
_NODES = 200  # Of the solver's tree: a limit that does not depend on the clock.


def warm_up(instance: Instance) -> None:
    catalogue = presolve(instance)
    free = np.zeros_like(catalogue.limits)
    paths = price(catalogue, free).copies
    swaps = find_swaps(catalogue, fit(catalogue), [paths, paths.where(slice(0))])
    best_swaps(swaps, free, free, 1.0, 2)
    candidates(catalogue, free, 0.0, 1)


def auto(search: Search) -> None:
    bench = Workbench(search)
    search_well(bench)
    if search.gap > WIDE and bench.lumpy:
        # Most of so wide a gap comes from the large contents alone.
        gap, nodes = max(search.gap / 10, search.options.gap), None if search.timed else _NODES
        most = (
            _TIMED_PROOF if search.timed else int(np.clip(4 * bench.catalogue.stops, *_WIDE_PROOF))
        )
        if _try_proof(bench, most, Task(gap, nodes, whole_from=bench.lump)):
            improve(bench, patience=1, most_rounds=3)
    if search.timed:
        improve(bench, patience=6)
        if not _try_proof(bench, _TIMED_PROOF, Task(search.options.gap)):
            improve(bench, patience=np.inf)


def _try_proof(bench: Workbench, most_copies: int, task: Task) -> bool:
    try:
        return prove(bench, most_copies, task)
    except LicenceError:  # The step is optional, so go on without it.
        bench.search.report("licence limit")
        return False


def search_well(bench: Workbench) -> None:
    """Everything that ``auto`` does before it turns to a large integer model."""
    search, catalogue = bench.search, bench.catalogue
    if not catalogue.contents:
        search.prove(search.instance.uncached_cost)
        return
    open_search(bench)
    if not search.done:
        ascend(bench, most_passes=int(np.clip(2e8 // catalogue.stops, 30, 600)))
    if not search.done:
        finish_prices(bench)
    prove(bench, _TINY_PROOF, Task(0.0, _NODES))
    # A wide gap is worth a longer search than a narrow one.
    improve(bench, patience=1, most_rounds=np.clip(1e6 // catalogue.stops, 1, 2))
    if search.gap > _NARROW or bench.lumpy:
        improve(bench, patience=8, most_rounds=min(1.4e5 // catalogue.stops, 16))
