"""When a copy is due for a refresh, given how often its content is requested.

Each cost model here is that of a `believed` instance, in which a copy misses one change a slot.
"""

import numpy as np

from uecp_pyomo.problem import Instance
from uecp_pyomo.problem.ageing import allowed_ages
from uecp_pyomo.problem.cost_model import CostModel, cost_model_of, penalty
from uecp_pyomo.problem.costs import mean_trips
from uecp_pyomo.problem.penalties import SHAPES
from uecp_pyomo.replay.learning import believed
from uecp_pyomo.runtime import Floats, Ints
from uecp_pyomo.runtime.compiled import borrowed, inlined, kernel

_LONGEST = 100_000  # Slots.
_TRUST = 4  # Times the length of the log: no learnt interval is longer.


def summed_penalties(cost_model: CostModel) -> CostModel:
    """A cost model whose penalty at each age is the sum of those at the ages below it."""
    return cost_model._replace(penalty=np.cumsum(cost_model.penalty, axis=1) - cost_model.penalty)


@inlined
def is_due(
    cost_model: CostModel, summed: CostModel, f: int, age: int, rate: float, fetch: float
) -> bool:
    """Whether serving at this age would cost more than a request does on average.

    A copy kept for a slots at r requests a slot serves 1 + r·a of them. It costs a trip to the
    server, ``fetch``, and r·Σ_{i<a} λ·p(i) for its age. A request never pays more than a trip.
    """
    if age > cost_model.max_age[f]:
        return True
    average = min((fetch + rate * penalty(summed, f, age)) / (1 + rate * age), fetch)
    return penalty(cost_model, f, age) >= average


def suggested_intervals(instance: Instance, contents: Ints, rates: Floats) -> Floats:
    """The age at which each content is due at its rate, after the log ends; NaN if it never is."""
    expected = believed(instance, instance.slots)
    return due_ages(expected, trusted_ages(instance, expected, instance.slots), contents, rates)


def trusted_ages(instance: Instance, expected: Instance, now: int) -> Floats:
    """The highest ages that are allowed, and that the slots before ``now`` can speak for."""
    learnt = (expected.age_scale > 0) & (instance.changes is not None)
    return np.minimum(allowed_ages(expected), np.where(learnt, _TRUST * now - 1, np.inf))


def due_ages(expected: Instance, limit: Floats, contents: Ints, rates: Floats) -> Floats:
    """The age at which each content is due at its rate, or passes its limit; NaN if neither."""
    oldest = np.minimum(limit, _LONGEST).astype(int)
    cost_model = cost_model_of(expected)._replace(max_age=oldest, trips=mean_trips(expected))
    if isinstance(expected.age_penalty, str):  # An interval may be longer than the log.
        table = SHAPES[expected.age_penalty](np.arange(oldest.max(initial=0) + 1.0))
        cost_model = cost_model._replace(penalty=table[None])
    ages = _first_due(cost_model, summed_penalties(cost_model), contents, rates)
    ages = np.where(ages <= oldest[contents], ages, limit[contents] + 1)
    return np.where(np.isinf(ages), np.nan, ages)


@kernel
def _first_due(cost_model: CostModel, summed: CostModel, contents: Ints, rates: Floats) -> Ints:
    """By bisection: penalties never fall, so a copy that is due stays due."""
    cost_model = borrowed(cost_model)
    summed = borrowed(summed)
    ages = np.empty(len(contents), np.int64)
    for k, f in enumerate(contents):
        fresh, due = 0, cost_model.max_age[f] + 1
        while due - fresh > 1:
            age = (fresh + due) // 2
            late = is_due(cost_model, summed, f, age, rates[k], cost_model.trips[f])
            fresh, due = (fresh, age) if late else (age, due)
        ages[k] = due
    return ages
