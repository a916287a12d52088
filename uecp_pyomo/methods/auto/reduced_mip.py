"""Stage 6: the interval formulation, cut down by reduced costs and handed to the solver.

At any prices, a schedule's cost is the Lagrangian bound, plus its contents' reduced costs, plus the
worth of the room that it leaves unused. So a schedule that costs at most ``allowed`` more than the
bound holds only copies whose reduced cost is at most ``allowed``.
"""

from typing import NamedTuple

import numpy as np

from uecp_pyomo.methods import settings
from uecp_pyomo.methods.integer.solving import Model, solve_integer
from uecp_pyomo.methods.isolation import run_apart
from uecp_pyomo.methods.relaxation import Relaxation, relax
from uecp_pyomo.methods.scaling import cost_unit
from uecp_pyomo.methods.search import Search
from uecp_pyomo.pricing.catalogue import Catalogue, to_schedule
from uecp_pyomo.pricing.copies import Copies
from uecp_pyomo.pricing.gains import gains
from uecp_pyomo.problem import Schedule
from uecp_pyomo.problem.model_size import interval_bytes, most_copies
from uecp_pyomo.runtime import Flags, Floats
from uecp_pyomo.runtime.memory import memory_allowed

_SMALL = 400  # Copies and added rows. Up to here every step is quick, and needs no child process.
_HALVINGS = 10


class Task(NamedTuple):
    """How much the solver gets, and how far it is to go."""

    most: int  # Copies.
    gap: float
    nodes: int | None = None
    or_cheapest: bool = False  # If there are more copies, take those of least reduced cost.
    only_lumps_whole: bool = False  # Other contents may be held in part, which is far easier.


class Reduced(NamedTuple):
    """The copies left to choose from, and those that every good schedule holds."""

    catalogue: Catalogue  # With the limits of every slot.
    free: Copies
    gain: Floats
    in_start: Flags
    integral: Flags  # By content: whether it must be held whole.
    settled: Copies
    base_cost: float  # With the settled copies alone, and without what an extension adds.
    left_out: float  # No schedule outside this model costs less.
    prices: Floats
    strong: bool  # Whether those are the prices of the stronger relaxation.

    @property
    def bytes(self) -> float:
        return interval_bytes(len(self.gain), int((self.free.end - self.free.first + 1).sum()))


def solve_reduced(relaxation: Relaxation, task: Task) -> bool:
    """Have the solver improve the schedule and the bound. False if the model is too large."""
    search = relaxation.search
    if search.done:
        return True
    relaxation.adopt()
    # A schedule that is better by less than the gap is not looked for.
    spared = task.gap * max(search.cost / (1 + task.gap), -search.cost) if search.found else 0
    wanted = max(search.cost - spared - relaxation.bound, 0) + 1e-11 * search.scale
    reduced = _reduce(relaxation, wanted, task)
    if reduced is None and task.or_cheapest:
        reduced = _cheapest(relaxation, wanted, task)
    if reduced is None:
        return False
    search.report("exact", len(reduced.gain))
    if not len(reduced.gain) and not search.extension:
        search.prove(min(reduced.base_cost, reduced.left_out))
    elif len(reduced.gain) + (search.extension.rows - 1 if search.extension else 0) <= _SMALL:
        _solve(search, reduced, task)
    else:
        run_apart(search, _solve, reduced, task)
    return True


def find_any(relaxation: Relaxation) -> None:
    """With no schedule yet, give the solver ever more copies, until it finds one or has all."""
    search = relaxation.search
    gap = max(search.options.gap, settings.ReducedMip.wide_gap)
    most = settings.ReducedMip.cheapest
    while not search.found and most < 4 * most_copies():
        solve_reduced(relaxation, Task(min(most, most_copies()), gap, or_cheapest=True))
        most *= 4


def _reduce(relaxation: Relaxation, allowed: float, task: Task) -> Reduced | None:
    search, best = relaxation.search, relaxation.best.copies
    search.check_time()
    listed = relaxation.candidates(allowed, task.most + len(best.content))
    if listed is None:
        return None
    copies = Copies.joined(listed, best)
    in_start = copies.among(best)
    # Dropping a copy that has no rival loses just its gain at the prices.
    settled = in_start & copies.alone() & ~relaxation.tied[copies.content]
    settled[settled] = relaxation.usage(copies.where(settled)).net(relaxation.prices) > allowed
    gain = gains(relaxation.catalogue, copies)
    serving = search.extension.weights.serving if search.extension else 1
    reduced = Reduced(
        catalogue=relaxation.unabridged,
        free=copies.where(~settled),
        gain=gain[~settled],
        in_start=in_start[~settled],
        integral=relaxation.lumps | (not task.only_lumps_whole),
        settled=copies.where(settled),
        base_cost=serving * search.instance.uncached_cost - float(gain[settled].sum()),
        left_out=np.inf if allowed == np.inf else relaxation.bound + allowed,
        prices=relaxation.prices,
        strong=relaxation.strong,
    )
    fits = len(reduced.gain) <= task.most and reduced.bytes <= memory_allowed()
    return reduced if fits else None


def _cheapest(relaxation: Relaxation, wanted: float, task: Task) -> Reduced | None:
    """The model for the largest reduced cost that still fits, found by bisection."""
    scale = relaxation.search.scale
    low = 1e-12 * scale
    high = min(wanted, 1e3 * scale)
    largest = None
    for _ in range(_HALVINGS):
        middle = float(np.sqrt(low * high))
        if (reduced := _reduce(relaxation, middle, task)) is None:
            high = middle
        else:
            low, largest = middle, reduced
    return largest


def _solve(search: Search, reduced: Reduced, task: Task) -> None:
    import pyomo.environ as pyo

    from uecp_pyomo.formulations.added import interval_parts
    from uecp_pyomo.formulations.intervals import choose, packing_model

    catalogue, free = reduced.catalogue, reduced.free
    money = search.money if search.extension else cost_unit(reduced.base_cost)
    space, bandwidth = np.maximum(catalogue.limits - catalogue.use(reduced.settled), 0)
    model = packing_model(
        (catalogue.row[free.content], free.start, free.end),
        gains=reduced.gain / money,
        sizes=search.instance.sizes,
        space=space,
        bandwidth=bandwidth if catalogue.limited else None,
        base_cost=reduced.base_cost / money,
    )
    choose(model, reduced.in_start)
    divisible = set(catalogue.row[~reduced.integral].tolist())
    for (f, _, _), variable in (*model.chosen.items(), *model.stored.items()):
        if f in divisible:
            variable.domain = pyo.UnitInterval
    if divisible:
        every_slot = search.instance.slots >= settings.Kinds.long_horizon
        mender = relax(search, every_slot=every_slot, strong=reduced.strong)
        mender.prices = reduced.prices

    def read() -> Schedule:
        values = np.array([variable.value or 0 for variable in model.chosen.values()])
        copies = Copies.joined(reduced.settled, free.where(values > (0.99 if divisible else 0.5)))
        return to_schedule(
            search.instance, catalogue, mender.mended(copies) if divisible else copies
        )

    settled = to_schedule(search.instance, catalogue, reduced.settled)
    integer = Model(model, read, money, interval_parts, settled, reduced.left_out)
    request = search.request(gap=task.gap, nodes=task.nodes, warm_start=search.found)
    solve_integer(search, "exact", integer, request)
