"""When a copy is due for a refresh, given how often its content is requested."""

import numpy as np

from uecp_pyomo.problem.arrays import Floats, Ints
from uecp_pyomo.problem.compiled import inlined, kernel
from uecp_pyomo.studies.tally import Rules


def summed_penalties(rules: Rules) -> Floats:
    """For each age, the sum of the penalties at the ages below it."""
    return np.asarray(np.cumsum(rules.penalties, axis=1) - rules.penalties)


@inlined
def is_due(rules: Rules, summed: Floats, f: int, age: int, rate: float, price: float) -> bool:
    """Whether serving at this age would cost more than a request does on average.

    A copy kept for a slots at r requests a slot serves 1 + r·a of them. It costs a trip to the
    server, r·Σ_{i<a} λ·p(i) for its age, and a slots of rent at the capacity's price. A request
    never pays more than a trip.
    """
    if age > rules.oldest:
        return True
    row, trip = f if len(summed) > 1 else 0, rules.margin * rules.sizes[f]
    life = trip + rate * rules.scale[f] * summed[row, age] + price * rules.sizes[f] * age
    average = min(life / (1 + rate * age), trip)
    return rules.scale[f] * rules.penalties[row, age] >= average  # type: ignore[no-any-return]


@kernel
def first_due(rules: Rules, summed: Floats, contents: Ints, rates: Floats, price: float) -> Ints:
    """For each content, the first age at which a copy is due; at most ``rules.oldest + 1``."""
    ages = np.ones(len(contents), np.int64)
    for k, f in enumerate(contents):
        ages[k] = 1 if rules.scale[f] else rules.oldest + 1
        while not is_due(rules, summed, f, ages[k], rates[k], price):
            ages[k] += 1
    return ages
