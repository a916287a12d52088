"""The interval formulation: one binary per copy. It has the optimum of (5), and is far smaller.

pyomo solve models/intervals.py data/small.dat --solver=highs
"""

import pyomo.environ as pyo

from uecp_pyomo import formulations
from uecp_pyomo.formulations import instance_of, interval_model, schedule_of


def pyomo_create_model(options, model_options):
    return interval_model(instance_of(formulations.COMPACT.create_instance(*options.data.files)))


def pyomo_postprocess(options, instance, results):
    """Pyomo calls this after the solve. What it calls the instance is the model with its data."""
    pyo.assert_optimal_termination(results)
    print(f"Cost: {pyo.value(instance.cost):.10g}")
    print(schedule_of(instance).to_frame().to_string(index=False))
