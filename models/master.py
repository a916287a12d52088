"""The restricted master (8), over the columns that column generation finds for the data.

pyomo solve models/master.py data/small.dat --solver=highs
"""

import pyomo.environ as pyo

from uecp_pyomo import best_columns, formulations
from uecp_pyomo.formulations import Column, instance_of, master_model
from uecp_pyomo.solvers import solve_model


def pyomo_create_model(options, model_options):
    """Run Algorithm 2, and leave its last master for Pyomo to solve."""
    instance = instance_of(formulations.COMPACT.create_instance(*options.data.files))
    columns = [Column.of(instance, f) for f in range(instance.contents)]
    while True:
        model = master_model(instance, columns)
        solve_model(model)
        best = best_columns(
            instance, prices(model, model.capacity), prices(model, model.download_limit)
        )
        # If the master has every content's best column, no reduced cost is negative.
        known = {(column.content, column.copies) for column in columns}
        new = [column for column in best if (column.content, column.copies) not in known]
        if not new:
            model = master_model(instance, columns)
            model.dual = pyo.Suffix(direction=pyo.Suffix.IMPORT)
            return model
        columns += new


def prices(model, rows):
    """The duals negated. A slot that no column uses has no row, and is free."""
    return [max(0.0, -model.dual[rows[t]]) if t in rows else 0.0 for t in model.SLOTS]


def pyomo_postprocess(options, instance, results):
    """Pyomo calls this after the solve. What it calls the instance is the model with its data."""
    pyo.assert_optimal_termination(results)
    print(f"Lower bound: {pyo.value(instance.cost):.10g}")
    print("Prices:", *(f"{price:.6g}" for price in prices(instance, instance.capacity)))
    print("content      beta  weight  copies (start, end)")
    for k, column in sorted(enumerate(instance.columns), key=lambda pair: pair[1].content):
        beta, weight = instance.dual[instance.one_column[column.content]], instance.weight[k].value
        if weight and weight > 1e-7:
            print(f"{column.content:7} {beta:9.6g} {weight:7.3f} ", *column.copies or ["none"])
