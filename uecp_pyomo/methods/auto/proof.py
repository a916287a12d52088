"""The interval formulation, cut down by reduced costs and handed to the solver.

At any prices, a schedule's cost is the priced bound plus its contents' reduced costs plus the
worth of the room that it leaves unused. So a schedule that costs at most ``allowed`` more than the
bound holds only copies whose reduced cost is at most ``allowed``.
"""

from typing import NamedTuple

import numpy as np

from uecp_pyomo.methods.auto.state import State
from uecp_pyomo.methods.integer.solving import solve_integer
from uecp_pyomo.methods.isolation import run_apart
from uecp_pyomo.methods.scaling import cost_unit
from uecp_pyomo.methods.search import Search
from uecp_pyomo.pricing.candidates import candidates
from uecp_pyomo.pricing.catalogue import Catalogue, Copies, to_schedule
from uecp_pyomo.pricing.gains import charges, gains
from uecp_pyomo.pricing.response import fit
from uecp_pyomo.problem import Schedule
from uecp_pyomo.problem.model_size import interval_bytes
from uecp_pyomo.runtime import Flags, Floats
from uecp_pyomo.runtime.memory import memory_allowed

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


class Task(NamedTuple):
    """How far the solver is to go."""

    gap: float
    nodes: int | None = None
    share: float = 1.0  # Of the distance from the bound to that gap.
    whole_from: float = 0.0  # Smaller contents may be held in part, which is far easier.


def prove(state: State, most_copies: int, task: Task) -> bool:
    """Have the solver improve the schedule and the bound. False if the model is too large."""
    search = state.search
    if search.done:
        return True
    distance = search.cost / (1 + task.gap) - state.bound
    reduced = _reduce(state, task.share * max(distance, 0), most_copies)
    if reduced is None:
        return False
    search.report("exact", len(reduced.gain))
    if not len(reduced.gain):
        search.prove(min(reduced.base_cost, reduced.left_out))
    elif len(reduced.gain) <= _SMALL:
        _solve(search, reduced, task)
    else:
        run_apart(search, _solve, reduced, task)
    state.adopt()
    return True


def _reduce(state: State, allowed: float, most_copies: int) -> Reduced | None:
    catalogue, search, best = state.whole, state.search, state.best.copies
    prices = state.by_slot(state.prices)
    search.check_time()
    uncached = search.instance.uncached_cost
    allowed += 1e-11 * uncached  # Against rounding errors.
    listed = candidates(catalogue, prices, allowed, most_copies + len(best.content))
    if listed is None:
        return None
    copies = Copies.joined(listed, best)
    in_start = copies.among(best)
    gain = gains(catalogue, copies)
    # Dropping a copy that has no rival loses just its gain at the prices.
    settled = in_start & _alone(copies) & (gain - charges(catalogue, copies, prices) > allowed)
    reduced = Reduced(
        catalogue,
        copies.where(~settled),
        gain[~settled],
        in_start[~settled],
        copies.where(settled),
        base_cost=uncached - float(gain[settled].sum()),
        left_out=state.bound + allowed,
    )
    fits = interval_bytes(len(reduced.gain), reduced.held_slots) <= memory_allowed()
    return reduced if fits and len(reduced.gain) <= most_copies else None


def _alone(copies: Copies) -> Flags:
    """Which copies overlap no other."""
    offset = copies.content.astype(np.int64) << 32
    start, end = offset + np.maximum(copies.start, 0), offset + copies.end
    clear = np.ones(len(start) + 1, dtype=bool)
    clear[1:-1] = np.maximum.accumulate(end)[:-1] < start[1:]
    return clear[:-1] & clear[1:]


def _solve(search: Search, reduced: Reduced, task: Task) -> None:
    import pyomo.environ as pyo

    from uecp_pyomo.formulations.intervals import choose, packing_model

    catalogue, money = reduced.catalogue, cost_unit(reduced.base_cost)
    space, bandwidth = np.maximum(catalogue.limits - catalogue.use(reduced.settled), 0)
    model = packing_model(
        reduced.free,
        reduced.gain / money,
        catalogue.size,
        space,
        bandwidth if catalogue.limited else None,
        reduced.base_cost / money,
    )
    choose(model, reduced.in_start)
    for (f, _, _), variable in (*model.chosen.items(), *model.stored.items()):
        if catalogue.size[f] < task.whole_from:
            variable.domain = pyo.UnitInterval

    def read() -> Schedule:
        whole = np.array([(variable.value or 0) > 0.99 for variable in model.chosen.values()])
        copies = Copies.joined(reduced.settled, reduced.free.where(whole))
        filled = fit(catalogue, copies) if task.whole_from else copies
        return to_schedule(search.instance, catalogue, filled)

    request = search.request(gap=task.gap, nodes=task.nodes, warm_start=True)
    solve_integer(search, "exact", model, read, money, request, reduced.left_out)
