"""When a copy is due for a refresh, given how often its content is requested."""

import numpy as np

from uecp_pyomo.pricing.tariff import staleness, trip
from uecp_pyomo.problem import Instance
from uecp_pyomo.problem.penalties import SHAPES
from uecp_pyomo.problem.tariff import Tariff
from uecp_pyomo.replay.tally import Rules, rules_of
from uecp_pyomo.runtime import Floats, Ints
from uecp_pyomo.runtime.compiled import inlined, kernel

_LONGEST = 100_000  # Slots.


def summed_penalties(rules: Rules) -> Tariff:
    """A tariff whose staleness at each age is the sum of that at the ages below it."""
    penalty = rules.tariff.penalty
    return rules.tariff._replace(penalty=np.cumsum(penalty, axis=1) - penalty)


@inlined
def is_due(rules: Rules, summed: Tariff, f: int, age: int, rate: float) -> bool:
    """Whether serving at this age would cost more than a request does on average.

    A copy kept for a slots at r requests a slot serves 1 + r·a of them. It costs a trip to the
    server, and r·Σ_{i<a} λ·p(i) for its age. A request never pays more than a trip.
    """
    if age > rules.oldest:
        return True
    fetch = trip(rules.tariff, f, 0)
    average = min((fetch + rate * staleness(summed, f, age, 0)) / (1 + rate * age), fetch)
    return staleness(rules.tariff, f, age, 0) >= average  # type: ignore[no-any-return]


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
        penalty = SHAPES[instance.age_penalty](np.arange(oldest + 1.0))[None]
        rules = rules._replace(tariff=rules.tariff._replace(penalty=penalty))
    ages = _first_due(rules, summed_penalties(rules), contents, rates)
    return np.where(ages <= oldest, ages, np.nan if limit is None else limit + 1.0)


@kernel
def _first_due(rules: Rules, summed: Tariff, contents: Ints, rates: Floats) -> Ints:
    """By bisection: penalties never fall, so a copy that is due stays due."""
    ages = np.empty(len(contents), np.int64)
    for k, f in enumerate(contents):
        fresh, due = 0, rules.oldest + 1
        while due - fresh > 1:
            age = (fresh + due) // 2
            fresh, due = (fresh, age) if is_due(rules, summed, f, age, rates[k]) else (age, due)
        ages[k] = due
    return ages
