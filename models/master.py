"""The restricted master (8) of Ahani and Yuan, arXiv 1910.13194, in plain Pyomo.

pyomo solve models/master.py data/small.dat --solver=highs

Its columns are first generated with HiGHS, by Algorithm 2. A column is a content and its age in
each slot, which is None where it is not cached. The bound w <= 1 of (8d) is left out: (8c) implies
it, and it would take a share of the duals. So are, as in compact.py, known changes, fees, server
costs by slot and ages by content.
"""

import pyomo.environ as pyo


def read(files):
    """The sets and parameters in the data files."""
    model = pyo.AbstractModel("Restricted master (8)")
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
    data = pyo.DataPortal(model=model)
    for name in files:
        data.load(filename=name)
    return model.create_instance(data)


def slot_cost(m, t, f, age):
    """The terms of (6) for one slot."""
    size, requests = m.size[f], m.demand[t, f]
    c_s, c_b, weight = m.server_cost.value, m.cache_cost.value, m.age_weight.value
    if age is None:
        return size * requests * c_s
    update = size * (c_s - c_b) if age == 0 else 0
    return size * requests * c_b + update + weight * m.penalty[f, age] * requests


def master(data, columns):
    """(8) over these columns."""
    model = data.clone()
    model.columns = columns
    model.weight = pyo.Var(range(len(columns)), within=pyo.NonNegativeReals, doc="w_fk")
    model.dual = pyo.Suffix(direction=pyo.Suffix.IMPORT)
    weighted = [(f, ages, model.weight[k]) for k, (f, ages) in enumerate(columns)]

    @model.Objective(sense=pyo.minimize, doc="(8a) The cost C_fk of the columns chosen.")
    def cost(m):
        return sum(sum(slot_cost(m, t, f, ages[t]) for t in m.SLOTS) * w for f, ages, w in weighted)

    @model.Constraint(model.SLOTS, doc="(8b) What is stored fits in the cache. Dual: π_t <= 0.")
    def capacity(m, t):
        held = [m.size[f] * w for f, ages, w in weighted if ages[t] is not None]
        return sum(held) <= m.space[t] if held else pyo.Constraint.Skip

    @model.Constraint(model.CONTENTS, doc="(8c) Each content takes one column. Dual: β_f.")
    def one_column(m, content):
        return sum(w for f, _, w in weighted if f == content) == 1

    @model.Constraint(model.SLOTS, doc="Not in the paper: the download limit, if any.")
    def download_limit(m, t):
        new = [m.size[f] * w for f, ages, w in weighted if ages[t] == 0]
        return sum(new) <= m.bandwidth[t] if new and t in m.bandwidth else pyo.Constraint.Skip

    return model


def prices(m, rows):
    """The duals negated. A slot that no column uses has no row, and is free."""
    return [max(0.0, -m.dual[rows[t]]) if t in rows else 0.0 for t in m.SLOTS]


def best_column(m, f, rent, download_price):
    """Theorem 2: the ages along the shortest path. Each node keeps the best path to it."""
    paths = {m.initial_age[f] if m.initial_age[f] >= 0 else None: (0, ())}
    for t in m.SLOTS:
        best = min(paths.values(), key=lambda path: path[0])
        kept = {i + 1: path for i, path in paths.items() if i is not None and i < m.max_age.value}
        paths = {}
        for age, (length, ages) in ({None: best, 0: best} | kept).items():
            charge = (age is not None) * rent[t] + (age == 0) * download_price[t]
            paths[age] = length + slot_cost(m, t, f, age) + m.size[f] * charge, (*ages, age)
    return min(paths.values(), key=lambda path: path[0])[1]


def pyomo_create_model(options, model_options):
    """Run Algorithm 2, and leave its last master for Pyomo to solve."""
    data = read(options.data.files)
    columns = [(f, (None,) * len(data.SLOTS)) for f in data.CONTENTS]
    while True:
        m = master(data, columns)
        pyo.assert_optimal_termination(pyo.SolverFactory("highs").solve(m))
        charges = prices(m, m.capacity), prices(m, m.download_limit)
        best = [(f, best_column(m, f, *charges)) for f in m.CONTENTS]
        # If the master has every content's best column, no reduced cost is negative.
        new = [column for column in best if column not in columns]
        if not new:
            return master(data, columns)
        columns += new


def pyomo_postprocess(options, instance, results):
    """Pyomo calls this after the solve. What it calls the instance is the model with its data."""
    pyo.assert_optimal_termination(results)
    print(f"Lower bound: {pyo.value(instance.cost):.10g}")
    print("Prices:", *(f"{price:.6g}" for price in prices(instance, instance.capacity)))
    print("content      beta  weight  copies (start, end)")
    for k, (f, ages) in sorted(enumerate(instance.columns), key=lambda pair: pair[1][0]):
        beta, weight = instance.dual[instance.one_column[f]], instance.weight[k].value
        ends = {t - age: t for t, age in enumerate(ages) if age is not None}
        if weight and weight > 1e-7:
            print(f"{f:7} {beta:9.6g} {weight:7.3f} ", *ends.items() or ["none"])
