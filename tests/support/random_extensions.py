"""Random extensions that seek out the corners, and their optimum by (5) with the same function."""

import numpy as np
import pyomo.environ as pyo

from tests.support.cases import random_instance
from uecp_pyomo.formulations import compact_model
from uecp_pyomo.solvers import solve_model

DOMAINS = [
    {"within": pyo.NonNegativeReals},
    {"within": pyo.NonNegativeIntegers},
    {"within": pyo.Binary},
    {"bounds": (-2, 3.5)},
    {"bounds": (-3, 3), "within": pyo.Integers},
]


def tame_instance(seed):
    """Sizes that the plain model (5) can be trusted with."""
    instance = random_instance(seed, 4, 4)
    sizes = 1 + np.floor(instance.sizes) % 7
    share = np.random.default_rng(seed).choice([0.3, 0.6, 1])
    limit = None if instance.download_limit is None else np.ceil(sizes.sum() / 2)
    demand = np.minimum(np.asarray(instance.demand), 9)
    return instance.replace(
        demand=demand, sizes=sizes, capacity=share * sizes.sum(), download_limit=limit, age_scale=1
    )


def random_extension(seed):
    """Rows of either sign, fixings, rewards, and variables that are bounded or cost something."""

    def extend(m):
        rng = np.random.default_rng([seed, 1])
        states = [*m.stored.values(), *m.aged.values()]
        m.mine = pyo.VarList()
        own = [m.mine.add() for _ in range(rng.choice([0, 0, 1, 2, 3]))]
        for variable in own:
            domain = DOMAINS[rng.integers(len(DOMAINS))]
            variable.domain = domain.get("within", pyo.Reals)
            variable.bounds = domain.get("bounds", (None, None))
            cost = float(rng.integers(-20, 20))
            m.cost.expr += (abs(cost) if variable.ub is None else cost) * variable

        def some(variables, most):
            count = min(rng.integers(1, most + 1), len(variables))
            return [variables[k] for k in rng.choice(len(variables), count, replace=False)]

        def factor():
            return float(rng.choice([-3, -2, -1, -1, 1, 1, 1, 2, 5, 0.5, -0.25]))

        m.rows = pyo.ConstraintList()
        for _ in range(rng.integers(0, 5)):
            body = sum(factor() * v for v in some(states, 6))
            body += sum(factor() * v for v in some(own, 2)) if own and rng.random() < 0.7 else 0
            side = float(rng.choice([0, 0, 1, 2, -1, 0.5]))
            kinds = [body <= side, body >= side, body == side, (side - 1, body, side + 1)]
            m.rows.add(kinds[rng.choice(4, p=[0.45, 0.3, 0.1, 0.15])])
        if rng.random() < 0.6:
            m.cost.expr += sum(float(rng.integers(-60, 30)) * v for v in some(states, 8))
        if rng.random() < 0.25:
            for variable in some(states, 2):
                variable.fix(int(rng.integers(2)))
        if rng.random() < 0.1:
            m.capacity[0].deactivate()
        if rng.random() < 0.1:
            m.cost.expr += float(rng.choice([-0.5, 2])) * m.update_cost + 7

    return extend


def optimum(instance, extend):
    """None if there is no schedule."""
    model = compact_model(instance)
    extend(model)
    return solve_model(model).objective
