"""The pricing subproblem (9): the column of one content with the least reduced cost.

pyomo solve models/subproblem.py data/small.dat --solver=highs
pyomo solve models/subproblem.py data/small.dat data/small-prices.dat --solver=highs

A second data file can give the content, the prices and beta. Each is 0 otherwise.
"""

import pyomo.environ as pyo

from uecp_pyomo import formulations
from uecp_pyomo.formulations import instance_of, schedule_of, subproblem_model


def pyomo_create_model(options, model_options):
    layout = formulations.COMPACT.clone()
    layout.content = pyo.Param(within=layout.CONTENTS, default=0, doc="f")
    layout.price = pyo.Param(layout.SLOTS, default=0, doc="The duals of (8b), negated.")
    layout.beta = pyo.Param(default=0, doc="The dual of the content's row (8c).")
    files = pyo.DataPortal(model=layout)
    for name in options.data.files:
        files.load(filename=name)
    data = layout.create_instance(files)
    prices = [data.price[t] for t in data.SLOTS]
    return subproblem_model(
        instance_of(data), pyo.value(data.content), prices, pyo.value(data.beta)
    )


def pyomo_postprocess(options, instance, results):
    """Pyomo calls this after the solve. What it calls the instance is the model with its data."""
    pyo.assert_optimal_termination(results)
    print(f"Reduced cost: {pyo.value(instance.reduced_cost):.10g}")
    copies = schedule_of(instance).to_frame()
    print(copies.to_string(index=False) if len(copies) else "The best column caches nothing.")
