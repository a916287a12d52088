"""The interval formulation: one binary per copy. Its optimum and LP value are those of (5)."""

from collections import defaultdict
from collections.abc import Iterable
from typing import Any

import numpy as np
import pyomo.environ as pyo
from pyomo.core.expr import LinearExpression, MonomialTermExpression

from uecp_pyomo.formulations.data import Model
from uecp_pyomo.problem.arrays import Floats, Ints, ranges
from uecp_pyomo.problem.costs import copy_gains
from uecp_pyomo.problem.instance import Instance


def interval_model(
    instance: Instance, copies: Iterable[tuple[int, int, int]] | None = None
) -> Model:
    """Build the interval formulation, with a binary ``chosen[f, start, end]`` per copy.

    Parameters
    ----------
    copies
        The (content, start, end) to choose from. By default, all that can gain anything.
    """
    if copies is None:
        content, start, end = useful_copies(instance)
    else:
        content, start, end = np.unique(np.array(list(copies), np.int64).reshape(-1, 3), axis=0).T
    model = packing_model(
        (content, start, end),
        gains=copy_gains(instance, content, start, end),
        sizes=instance.sizes[content],
        space=instance.capacity,
        bandwidth=instance.download_limit,
        base_cost=instance.uncached_cost,
    )
    model.content_ids = instance.content_ids
    return model


def useful_copies(instance: Instance) -> tuple[Ints, Ints, Ints]:
    """Every copy with a gain that ends at a request and, if downloads are free, starts at one."""
    demand, slots = instance.demand, instance.slots
    if instance.download_limit is None:
        content, start = demand.content, demand.slot.astype(np.int64)
    else:
        content, start = np.divmod(np.arange(instance.contents * slots), slots)
    held = np.flatnonzero(instance.initial_ages >= 0)
    content = np.concatenate((content, held))
    start = np.concatenate((start, -1 - instance.initial_ages[held]))
    key = demand.content * slots + demand.slot
    last = np.minimum(start + instance.oldest_age, slots - 1)
    first = np.searchsorted(key, content * slots + np.maximum(start, 0))
    ends = np.maximum(np.searchsorted(key, content * slots + last, side="right") - first, 0)
    content, start = np.repeat(content, ends), np.repeat(start, ends)
    end = demand.slot[ranges(first, ends)]
    order = np.lexsort((end, start, content))
    order = order[copy_gains(instance, content, start, end)[order] > 0]
    return content[order], start[order], end[order]


def packing_model(
    copies: tuple[Ints, Ints, Ints],
    gains: Floats,
    sizes: Floats,
    space: Floats,
    bandwidth: Floats | None,
    base_cost: float,
    relaxed: bool = False,
) -> Model:
    """The interval formulation from plain numbers, with one gain and one size per copy."""
    spans = list(zip(*(column.tolist() for column in copies), strict=True))
    model = pyo.ConcreteModel("Interval formulation")
    model.content_ids = None
    model.COPIES = pyo.Set(initialize=spans, dimen=3, doc="Content, start and end.")
    model.SLOTS = pyo.Set(initialize=range(len(space)))
    model.chosen = pyo.Var(model.COPIES, within=pyo.UnitInterval if relaxed else pyo.Binary)
    chosen = list(model.chosen.values())
    storing, downloading = defaultdict(list), defaultdict(list)
    for (_, start, end), size, variable in zip(spans, sizes.tolist(), chosen, strict=True):
        term = MonomialTermExpression((size, variable))
        downloading[start].append(term)
        for t in range(max(start, 0), end + 1):
            storing[t].append(term)
    overlapping = _overlaps(spans)

    @model.Objective(sense=pyo.minimize, doc="(4) The cost with no cache, less the gains.")
    def cost(m: Model) -> Any:
        savings = map(MonomialTermExpression, zip((-gains).tolist(), chosen, strict=True))
        return LinearExpression([float(base_cost), *savings])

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

    model.OVERLAPS = pyo.Set(initialize=list(overlapping), dimen=2, doc="Content and slot.")

    @model.Constraint(model.OVERLAPS, doc="A content has at most one copy in a slot.")
    def no_overlap(m: Model, f: int, t: int) -> Any:
        return LinearExpression([chosen[k] for k in overlapping[f, t]]) <= 1

    return model


def _overlaps(spans: list[tuple[int, int, int]]) -> dict[tuple[int, int], list[int]]:
    """The largest sets of sorted copies that share a content and a slot. The rest are implied."""
    found = {}
    live: list[int] = []
    for k, (f, start, _) in enumerate(spans):
        live.append(k)
        following = spans[k + 1] if k + 1 < len(spans) else (-1, 0, 0)
        if following[:2] != (f, start):
            staying = [j for j in live if following[0] == f and spans[j][2] >= following[1]]
            if len(staying) < len(live) > 1:
                found[f, max(start, 0)] = live
            live = staying
    return found
