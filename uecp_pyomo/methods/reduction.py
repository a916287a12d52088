"""The interval formulation, cut down by reduced costs and handed to the solver.

At any prices, a schedule's cost is the priced bound plus its contents' reduced costs plus the
worth of the room that it leaves unused. So a schedule that costs at most ``allowed`` more than the
bound holds only copies whose reduced cost is at most ``allowed``.
"""

from typing import NamedTuple

import numpy as np

from uecp_pyomo.methods.integer import solve_integer
from uecp_pyomo.methods.isolation import run_apart
from uecp_pyomo.methods.scaling import cost_unit, size_unit
from uecp_pyomo.methods.search import Search
from uecp_pyomo.methods.size import interval_bytes, memory_allowed
from uecp_pyomo.methods.workbench import Workbench
from uecp_pyomo.pricing.candidates import candidates
from uecp_pyomo.pricing.catalogue import Catalogue, Copies, to_schedule
from uecp_pyomo.pricing.gains import charges, gains
from uecp_pyomo.problem.arrays import Flags, Floats
from uecp_pyomo.problem.schedule import Schedule

_SMALL = 400  # Copies. Up to here every step is quick, so a child process is not needed.


class Reduced(NamedTuple):
    """The copies left to choose from, and those that every good schedule holds."""

    catalogue: Catalogue
    free: Copies
    gain: Floats
    in_start: Flags
    settled: Copies
    base_cost: float  # With the settled copies alone.
    left_out: float  # No schedule outside this model costs less.

    @property
    def held_slots(self) -> int:
        return int((self.free.end - np.maximum(self.free.start, 0) + 1).sum())


def reduce(bench: Workbench, most_copies: int, share: float = 1.0) -> Reduced | None:
    """Keep what can close this share of the distance to the gap asked for. None if too many."""
    catalogue, search, best = bench.catalogue, bench.search, bench.best.copies
    search.check_time()
    uncached = search.instance.uncached_cost
    bound = uncached - bench.most_gain
    allowed = share * max(search.cost / (1 + search.options.gap) - bound, 0) + 1e-11 * uncached
    most = most_copies + len(best.content)
    listed = candidates(catalogue, bench.prices, allowed, most)
    if listed is None:
        return None
    copies = Copies.joined(listed, best)
    in_start = copies.among(best)
    gain = gains(catalogue, copies)
    # Dropping a copy that has no rival loses just its gain at the prices.
    settled = (
        in_start & _alone(copies) & (gain - charges(catalogue, copies, bench.prices) > allowed)
    )
    reduced = Reduced(
        catalogue,
        copies.where(~settled),
        gain[~settled],
        in_start[~settled],
        copies.where(settled),
        base_cost=uncached - float(gain[settled].sum()),
        left_out=bound + allowed,
    )
    return (
        reduced
        if interval_bytes(len(reduced.gain), reduced.held_slots) <= memory_allowed()
        else None
    )


def _alone(copies: Copies) -> Flags:
    """Which copies overlap no other."""
    offset = copies.content.astype(np.int64) << 32
    start, end = offset + np.maximum(copies.start, 0), offset + copies.end
    clear = np.ones(len(start) + 1, dtype=bool)
    clear[1:-1] = np.maximum.accumulate(end)[:-1] < start[1:]
    return clear[:-1] & clear[1:]


def solve_reduced(search: Search, reduced: Reduced, nodes: int | None = None) -> None:
    search.report("exact", len(reduced.gain))
    if not len(reduced.gain):
        search.prove(min(reduced.base_cost, reduced.left_out))
    elif len(reduced.gain) <= _SMALL and (nodes or search.options.solver != "cbc"):
        _solve(search, reduced, nodes)
    else:
        run_apart(search, _solve, reduced, nodes)


def _solve(search: Search, reduced: Reduced, nodes: int | None) -> None:
    from uecp_pyomo.formulations.intervals import choose, packing_model
    from uecp_pyomo.formulations.solution import read_schedule

    catalogue = reduced.catalogue
    data, money = (
        size_unit(catalogue.size[reduced.free.content].max()),
        cost_unit(reduced.base_cost),
    )
    space, bandwidth = np.maximum(catalogue.limits - catalogue.use(reduced.settled), 0) / data
    model = packing_model(
        reduced.free,
        reduced.gain / money,
        catalogue.size / data,
        space,
        bandwidth if catalogue.limited else None,
        reduced.base_cost / money,
    )
    choose(model, reduced.in_start)

    def read() -> Schedule:
        chosen = read_schedule(model)
        copies = Copies.joined(reduced.settled, Copies(chosen.content, chosen.start, chosen.end))
        return to_schedule(search.instance, catalogue, copies)

    solve_integer(
        search, model, read, money, "exact", warm_start=True, left_out=reduced.left_out, nodes=nodes
    )
