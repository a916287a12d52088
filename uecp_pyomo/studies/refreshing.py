"""When a copy is due for a refresh, given how often its content is requested."""

import numpy as np

from uecp_pyomo.problem.arrays import Floats, Ints
from uecp_pyomo.problem.compiled import inlined, kernel
from uecp_pyomo.problem.instance import Instance
from uecp_pyomo.problem.penalties import SHAPES
from uecp_pyomo.studies.tally import Rules, rules_of

_LONGEST = 100_000  # Slots.


def summed_penalties(rules: Rules) -> Floats:
    """For each age, the sum of the penalties at the ages below it."""
    return np.asarray(np.cumsum(rules.penalties, axis=1) - rules.penalties)


@inlined
def is_due(rules: Rules, summed: Floats, f: int, age: int, rate: float) -> bool:
    """Whether serving at this age would cost more than a request does on average.

    A copy kept for a slots at r requests a slot serves 1 + r·a of them. It costs a trip to the
    server, and r·Σ_{i<a} λ·p(i) for its age. A request never pays more than a trip.
    """
    if age > rules.oldest:
        return True
    row, trip = f if len(summed) > 1 else 0, rules.margin * rules.sizes[f]
    life = trip + rate * rules.scale[f] * summed[row, age]
    average = min(life / (1 + rate * age), trip)
    return rules.scale[f] * rules.penalties[row, age] >= average  # type: ignore[no-any-return]


def oldest_planned(instance: Instance) -> int | None:
    """The ``max_age`` of a plan. A tabulated penalty says nothing of the ages beyond its end."""
    if isinstance(instance.age_penalty, str):
        return instance.max_age
    last = len(instance.penalties[0]) - 1
    return last if instance.max_age is None else min(instance.max_age, last)


def suggested_intervals(instance: Instance, contents: Ints, rates: Floats) -> Floats:
    """The age at which each content is due at its rate; NaN if it never is."""
    limit = oldest_planned(instance)
    oldest = _LONGEST if limit is None else min(limit, _LONGEST)
    rules = rules_of(instance)._replace(oldest=oldest)
    if isinstance(instance.age_penalty, str):  # An interval may be longer than the log.
        rules = rules._replace(
            penalties=SHAPES[instance.age_penalty](np.arange(oldest + 1.0))[None]
        )
    ages = _first_due(rules, summed_penalties(rules), contents, rates)
    return np.where(ages <= oldest, ages, np.nan if limit is None else limit + 1.0)


@kernel
def _first_due(rules: Rules, summed: Floats, contents: Ints, rates: Floats) -> Ints:
    """By bisection: penalties never fall, so a copy that is due stays due."""
    ages = np.empty(len(contents), np.int64)
    for k, f in enumerate(contents):
        fresh, due = 0, rules.oldest + 1
        while due - fresh > 1:
            age = (fresh + due) // 2
            fresh, due = (fresh, age) if is_due(rules, summed, f, age, rates[k]) else (age, due)
        ages[k] = due
    return ages
