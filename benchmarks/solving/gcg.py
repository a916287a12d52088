"""Model (5) on GCG, the generic Dantzig-Wolfe solver, with one block for each content.

PyGCGOpt 0.4 crashes beside a newer PySCIPOpt, so it gets an environment of its own:

    python3 -m venv gcg && gcg/bin/pip install pygcgopt==0.4.0 pyscipopt==5.2.1
    GCG_PYTHON=gcg/bin/python python -m benchmarks.solving FOLDER peers proofs

That Python runs gcg_child.py, on an LP file.
"""

import json
import os
import subprocess
import sys
import tempfile
import time
from pathlib import Path

import pyomo.environ as pyo

import uecp_pyomo as uecp
from uecp_pyomo.formulations import compact_model, schedule_of

PYTHON = os.environ.get("GCG_PYTHON", sys.executable)
MISSING = (
    "GCG is skipped: PyGCGOpt does not run here. benchmarks/solving/gcg.py says how to add it."
)
_CHILD = Path(__file__).with_name("gcg_child.py")
_GRACE = 60  # Seconds past its time limit, after which GCG is stopped and has no answer.


def is_installed():
    try:
        probe = [PYTHON, "-c", "import pygcgopt; pygcgopt.Model()"]
        return subprocess.run(probe, capture_output=True).returncode == 0
    except OSError:
        return False


def solve(instance, seconds):
    """(time, cost) of each schedule found, and the bound, if any. Building the model counts."""
    began = time.time()
    model = compact_model(instance)
    with tempfile.TemporaryDirectory() as folder:
        problem = Path(folder, "model.lp")
        answer = Path(folder, "answer.json")
        _, key = model.write(str(problem), io_options={"symbolic_solver_labels": True})
        variables = model.solutions.symbol_map[key].bySymbol
        command = [PYTHON, _CHILD, problem, answer, str(began + seconds)]
        try:
            subprocess.run(command, check=True, timeout=seconds + _GRACE)
        except (subprocess.TimeoutExpired, subprocess.CalledProcessError) as error:
            print(f"GCG gave no answer. {error}", file=sys.stderr)
            return [(time.time() - began, instance.uncached_cost)], None
        ended = time.time()
        found = json.loads(answer.read_text())
    steps = []
    cost = instance.uncached_cost
    for solution in sorted(found["solutions"], key=lambda solution: solution["time"]):
        ones = [variables[name] for name in solution["ones"] if name in variables]
        cost = min(cost, _checked_cost(instance, model, ones))
        steps.append((solution["time"] - began, cost))
    return [*steps, (ended - began, cost)], found["bound"]


def _checked_cost(instance, model, ones):
    """A solution's cost by our own evaluation. One that breaks a rule is as good as no cache."""
    for variable in model.component_data_objects(pyo.Var):
        variable.set_value(0)
    for variable in ones:
        variable.set_value(1)
    costs = uecp.evaluate(instance, schedule_of(model))
    return costs.total if costs.feasible else instance.uncached_cost
