"""The compact model (5) of Ahani and Yuan, arXiv 1910.13194, in plain Pyomo.

pyomo solve models/compact.py data/small.dat --solver=highs

Slots count from 0. Beyond the paper, the data may limit ages and downloads, and name contents that
are held at the outset. Left out are known changes, fees, server costs by slot and ages by content:
Pyomo refuses data with those, naming the parameter. intervals.py takes it.
"""

import pyomo.environ as pyo

model = pyo.AbstractModel("UECP (5)")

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


def ages(m, t, f):
    """0 to t as in the paper, and the age of a copy that was held at the outset."""
    initial = [m.initial_age[f] + t + 1] if m.initial_age[f] >= 0 else []
    return [i for i in [*range(t + 1), *initial] if i <= m.max_age]


def states(m):
    return [(t, f, i) for t in m.SLOTS for f in m.CONTENTS for i in ages(m, t, f)]


model.STATES = pyo.Set(dimen=3, initialize=states, doc="(t, f, i)")
model.stored = pyo.Var(model.SLOTS, model.CONTENTS, within=pyo.Binary, doc="x_tf")
model.aged = pyo.Var(model.STATES, within=pyo.Binary, doc="a_tfi")


@model.Expression(doc="(1) Each request is served by the cache or by the server.")
def download_cost(m):
    return sum(
        m.size[f] * m.demand[t, f] * (m.cache_cost * x + m.server_cost * (1 - x))
        for (t, f), x in m.stored.items()
    )


@model.Expression(doc="(2) Each request that the cache serves pays for the copy's age.")
def age_cost(m):
    return sum(m.penalty[f, i] * m.demand[t, f] * m.aged[t, f, i] for t, f, i in m.STATES)


@model.Expression(doc="(3) A copy of age 0 has just been downloaded.")
def update_cost(m):
    return sum(
        m.size[f] * (m.server_cost - m.cache_cost) * m.aged[t, f, 0]
        for t in m.SLOTS
        for f in m.CONTENTS
    )


@model.Expression(doc="(4)")
def total_cost(m):
    return m.download_cost + m.update_cost + m.age_weight * m.age_cost


@model.Objective(sense=pyo.minimize, doc="(5a)")
def cost(m):
    return m.total_cost


@model.Constraint(model.SLOTS, doc="(5b) What is stored fits in the cache.")
def capacity(m, t):
    return sum(m.size[f] * m.stored[t, f] for f in m.CONTENTS) <= m.space[t]


@model.Constraint(model.SLOTS, model.CONTENTS, doc="(5c) A stored content has one age.")
def one_age(m, t, f):
    return sum(m.aged[t, f, i] for i in ages(m, t, f)) == m.stored[t, f]


@model.Constraint(model.STATES, doc="(5d) A copy that is kept grows one slot older.")
def grows_older(m, t, f, i):
    if t == 0 or i == 0:
        return pyo.Constraint.Skip
    return m.aged[t, f, i] >= m.stored[t, f] + m.aged[t - 1, f, i - 1] - m.aged[t, f, 0] - 1


@model.Constraint(model.STATES, doc="(5e) Age i follows age i - 1.")
def was_younger(m, t, f, i):
    if t == 0 or i == 0:
        return pyo.Constraint.Skip
    return m.aged[t, f, i] <= m.aged[t - 1, f, i - 1]


@model.Constraint(model.SLOTS, doc="Not in the paper: what is downloaded stays within the limit.")
def download_limit(m, t):
    if t not in m.bandwidth:
        return pyo.Constraint.Skip
    return sum(m.size[f] * m.aged[t, f, 0] for f in m.CONTENTS) <= m.bandwidth[t]


def pyomo_postprocess(options, instance, results):
    """Pyomo calls this after the solve. What it calls the instance is the model with its data."""
    pyo.assert_optimal_termination(results)
    print(f"Cost: {pyo.value(instance.cost):.10g}")
    # A copy of age i in slot t was downloaded in slot t - i.
    ends = {(f, t - i): t for (t, f, i), a in instance.aged.items() if a.value > 0.5}
    print(" content  start  end")
    for (f, start), end in sorted(ends.items()):
        print(f"{f:8} {start:6} {end:4}")
