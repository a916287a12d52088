"""The pricing subproblem (9) of Ahani and Yuan, arXiv 1910.13194, in plain Pyomo.

pyomo solve models/subproblem.py data/small.dat --solver=highs
pyomo solve models/subproblem.py data/small.dat data/small-prices.dat --solver=highs

It finds the column of one content with the least reduced cost. A second data file can give the
content, the prices and beta; each is 0 otherwise. The limits on space and downloads are the
master's, and are not used here. Left out are a price on downloads and, as in compact.py, known
changes, fees, server costs by slot and ages by content.
"""

import pyomo.environ as pyo

model = pyo.AbstractModel("Subproblem (9)")

model.CONTENTS = pyo.Set(doc="F")
model.SLOTS = pyo.Set(doc="T")
model.demand = pyo.Param(model.SLOTS, model.CONTENTS, default=0, doc="m_tf")
model.size = pyo.Param(model.CONTENTS, doc="l_f")
model.space = pyo.Param(model.SLOTS, doc="S")
model.server_cost = pyo.Param(doc="c_s")
model.cache_cost = pyo.Param(doc="c_b")
model.age_weight = pyo.Param(doc="λ")
model.penalty = pyo.Param(model.CONTENTS, pyo.NonNegativeIntegers, doc="p_f(i)")
model.max_age = pyo.Param(doc="No copy is held past this age.")
model.initial_age = pyo.Param(model.CONTENTS, default=-1, doc="Before slot 0; -1 if not held.")
model.bandwidth = pyo.Param(model.SLOTS, doc="The download limit, if any.")

model.content = pyo.Param(within=model.CONTENTS, default=0, doc="f")
model.price = pyo.Param(model.SLOTS, default=0, doc="−π_t: the duals of (8b), negated.")
model.beta = pyo.Param(default=0, doc="β_f: the dual of the content's row (8c).")


def ages(m, t):
    """0 to t as in the paper, and the age of a copy that was held at the outset."""
    before = m.initial_age[pyo.value(m.content)]
    initial = [before + t + 1] if before >= 0 else []
    return [i for i in [*range(t + 1), *initial] if i <= m.max_age]


model.STATES = pyo.Set(dimen=2, initialize=lambda m: [(t, i) for t in m.SLOTS for i in ages(m, t)])
model.stored = pyo.Var(model.SLOTS, within=pyo.Binary, doc="x_tf")
model.aged = pyo.Var(model.STATES, within=pyo.Binary, doc="a_tfi")


@model.Expression(doc="(6) C_f: all that the content costs.")
def column_cost(m):
    f, c_s, c_b = pyo.value(m.content), m.server_cost, m.cache_cost
    download = sum(
        m.size[f] * m.demand[t, f] * (c_b * x + c_s * (1 - x)) for t, x in m.stored.items()
    )
    update = sum(m.size[f] * (c_s - c_b) * m.aged[t, 0] for t in m.SLOTS)
    age = sum(m.penalty[f, i] * m.demand[t, f] * m.aged[t, i] for t, i in m.STATES)
    return download + update + m.age_weight * age


@model.Objective(sense=pyo.minimize, doc="(9a) The cost and the rent, less β_f.")
def reduced_cost(m):
    rent = sum(m.size[pyo.value(m.content)] * m.price[t] * m.stored[t] for t in m.SLOTS)
    return m.column_cost + rent - m.beta


@model.Constraint(model.SLOTS, doc="(9b) A stored content has one age.")
def one_age(m, t):
    return sum(m.aged[t, i] for i in ages(m, t)) == m.stored[t]


@model.Constraint(model.STATES, doc="(9c) A copy that is kept grows one slot older.")
def grows_older(m, t, i):
    if t == 0 or i == 0:
        return pyo.Constraint.Skip
    return m.aged[t, i] >= m.stored[t] + m.aged[t - 1, i - 1] - m.aged[t, 0] - 1


@model.Constraint(model.STATES, doc="(9d) Age i follows age i - 1.")
def was_younger(m, t, i):
    if t == 0 or i == 0:
        return pyo.Constraint.Skip
    return m.aged[t, i] <= m.aged[t - 1, i - 1]


def pyomo_postprocess(options, instance, results):
    """Pyomo calls this after the solve. What it calls the instance is the model with its data."""
    pyo.assert_optimal_termination(results)
    print(f"Reduced cost: {pyo.value(instance.reduced_cost):.10g}")
    # A copy of age i in slot t was downloaded in slot t - i.
    ends = {t - i: t for (t, i), a in instance.aged.items() if a.value > 0.5}
    print(" content  start  end" if ends else "The best column caches nothing.")
    for start, end in sorted(ends.items()):
        print(f"{pyo.value(instance.content):8} {start:6} {end:4}")
