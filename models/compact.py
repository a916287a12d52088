"""The compact model (5): binaries for what is stored in each slot, and at what age.

pyomo solve models/compact.py data/small.dat --solver=highs
"""

import pyomo.environ as pyo

from uecp_pyomo import formulations
from uecp_pyomo.formulations import schedule_of

# Constraints of your own can be declared on this copy.
model = formulations.COMPACT.clone()


def pyomo_postprocess(options, instance, results):
    """Pyomo calls this after the solve. What it calls the instance is the model with its data."""
    pyo.assert_optimal_termination(results)
    print(f"Cost: {pyo.value(instance.cost):.10g}")
    print(schedule_of(instance).to_frame().to_string(index=False))
