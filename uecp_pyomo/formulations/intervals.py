"""The interval formulation: one binary per copy. Its optimum and LP value are those of (5)."""

import warnings
from bisect import bisect_left
from collections import defaultdict
from collections.abc import Iterable
from itertools import pairwise
from typing import Any

import numpy as np
import pyomo.environ as pyo
from pyomo.core.expr import LinearExpression, MonomialTermExpression

from uecp_pyomo.formulations.data import Model
from uecp_pyomo.problem import Demand, Instance, copy_gains
from uecp_pyomo.problem.ageing import last_allowed
from uecp_pyomo.problem.feasibility import check_copies
from uecp_pyomo.problem.model_size import estimate, fetches_ahead
from uecp_pyomo.runtime import Flags, Floats, Ints, ranges
from uecp_pyomo.runtime.memory import memory_allowed


def interval_model(
    instance: Instance,
    copies: Iterable[tuple[int, int, int]] | None = None,
    *,
    pruned: bool = False,
) -> Model:
    """Build the interval formulation, with a binary ``chosen[f, start, end]`` per copy.

    By default it has every copy, and ``stored[f, t, t]`` is x_tf, so it equals (5) whatever is
    added to it. If that is too large to build, it is pruned, with a warning.

    Parameters
    ----------
    instance
        The problem.
    copies
        The (content, start, end) to choose from, in place of all.
    pruned
        Keep only the copies that can gain something. With an added constraint others may be
        needed, and this model's optimum and bound are then too high.

    Returns
    -------
    pyomo.environ.ConcreteModel
        The model. `schedule_of` reads its solution.
    """
    if copies is not None:
        content, start, end = np.unique(np.array(list(copies), np.int64).reshape(-1, 3), axis=0).T
        check_copies(instance, content, start, end, may_overlap=True)
    else:
        if not pruned and (pruned := estimate(instance, "intervals")[1] > memory_allowed()):
            warnings.warn(
                "The interval model with every copy is too large to build, so it was pruned. Add "
                "no constraint to it: its optimum and bound could be too high.",
                stacklevel=2,
            )
        content, start, end = _copies(instance, pruned)
    model = packing_model(
        (content, start, end),
        gains=copy_gains(instance, content, start, end),
        sizes=instance.sizes,
        space=instance.capacity,
        bandwidth=instance.download_limit,
        base_cost=instance.uncached_cost,
    )
    model.content_ids = instance.content_ids
    return model


def _copies(instance: Instance, pruned: bool) -> tuple[Ints, Ints, Ints]:
    """One that is kept gains, ends at a request and starts at one, unless fetching ahead pays."""
    slots = instance.slots
    demand = instance.demand if pruned else Demand.from_table(np.ones(instance.demand.shape))
    if not fetches_ahead(instance):
        content = demand.content
        start = demand.slot.astype(np.int64)
    else:
        content, start = np.divmod(np.arange(instance.contents * slots), slots)
    held = np.flatnonzero(instance.initial_ages >= 0)
    content = np.concatenate((content, held))
    start = np.concatenate((start, -1 - instance.initial_ages[held]))
    key = demand.content * slots + demand.slot
    last = np.maximum(last_allowed(instance, content, start), -1)
    first = np.searchsorted(key, content * slots + np.maximum(start, 0))
    ends = np.maximum(np.searchsorted(key, content * slots + last, side="right") - first, 0)
    content, start = np.repeat(content, ends), np.repeat(start, ends)
    end = demand.slot[ranges(first, ends)]
    order = np.lexsort((end, start, content))
    if pruned:
        order = order[copy_gains(instance, content, start, end)[order] > 0]
    return content[order], start[order], end[order]


def packing_model(
    copies: tuple[Ints, Ints, Ints],
    gains: Floats,
    sizes: Floats,
    space: Floats,
    bandwidth: Floats | None,
    base_cost: float,
) -> Model:
    """The interval formulation from plain numbers, with a gain per copy and a size per content."""
    spans = list(zip(*(column.tolist() for column in copies), strict=True))
    runs, size = _runs(spans), sizes.tolist()
    model = pyo.ConcreteModel("Interval formulation")
    model.content_ids = None
    model.SLOTS = pyo.Set(initialize=range(len(space)))
    model.COPIES = pyo.Set(initialize=spans, dimen=3, doc="Content, start and end.")
    model.RUNS = pyo.Set(
        initialize=list(runs), dimen=3, doc="Content, and slots that the same copies cover."
    )
    model.chosen = pyo.Var(model.COPIES, within=pyo.Binary, doc="The copy is in the schedule.")
    # Capacity could be stated on the copies, but solvers cut and branch far better on these.
    model.stored = pyo.Var(model.RUNS, within=pyo.Binary, doc="x_tf, over a run of slots.")
    chosen = list(model.chosen.values())
    storing, downloading = defaultdict(list), defaultdict(list)
    for (f, first, last), variable in model.stored.items():
        for t in range(first, last + 1):
            storing[t].append(MonomialTermExpression((size[f], variable)))
    for (f, start, _), variable in model.chosen.items():
        downloading[start].append(MonomialTermExpression((size[f], variable)))

    @model.Objective(sense=pyo.minimize, doc="(4) The cost with no cache, less the gains.")
    def cost(m: Model) -> Any:
        savings = map(MonomialTermExpression, zip((-gains).tolist(), chosen, strict=True))
        return LinearExpression([float(base_cost), *savings])

    @model.Constraint(model.RUNS, doc="A stored content has one copy, and others none.")
    def no_overlap(m: Model, f: int, first: int, last: int) -> Any:
        return sum(chosen[k] for k in runs[f, first, last]) - m.stored[f, first, last] == 0

    @model.Constraint(model.SLOTS, doc="(5b) What is stored fits in the cache.")
    def capacity(m: Model, t: int) -> Any:
        if not storing[t]:
            return pyo.Constraint.Skip
        return LinearExpression(storing[t]) <= float(space[t])

    @model.Constraint(model.SLOTS, doc="What is downloaded stays within the limit, if any.")
    def download_limit(m: Model, t: int) -> Any:
        if bandwidth is None or not downloading[t]:
            return pyo.Constraint.Skip
        return LinearExpression(downloading[t]) <= float(bandwidth[t])

    return model


def choose(model: Model, flags: Flags) -> None:
    """Put a schedule into the model as a start: one flag per copy."""
    model.stored.set_values(dict.fromkeys(model.RUNS, 0))
    model.chosen.set_values(dict(zip(model.COPIES, flags.astype(int).tolist(), strict=True)))
    for run, row in model.no_overlap.items():
        model.stored[run].value = abs(pyo.value(row.body))


def _runs(spans: list[tuple[int, int, int]]) -> dict[tuple[int, int, int], list[int]]:
    """Cut each content's slots wherever a copy starts or ends, and list each run's copies."""
    cuts: dict[int, set[int]] = defaultdict(set)
    for f, start, end in spans:
        cuts[f].update((max(start, 0), end + 1))
    edges = {f: sorted(slots) for f, slots in cuts.items()}
    runs = defaultdict(list)
    for k, (f, start, end) in enumerate(spans):
        for first, after in pairwise(
            edges[f][bisect_left(edges[f], start) : bisect_left(edges[f], end + 2)]
        ):
            runs[f, first, after - 1].append(k)
    return runs
