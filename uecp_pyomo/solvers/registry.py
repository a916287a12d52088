"""Finding a solver by its name, and solving a model with it. Pyomo loads on first use."""

import math
import time
from dataclasses import dataclass
from importlib.util import find_spec
from typing import Any

from uecp_pyomo.runtime import Faults, InputError
from uecp_pyomo.solvers.base import Outcome, Request, Solver

_INSTALL = {
    "highs": "pip install highspy",
    "cbc": "apt install coinor-cbc (or: brew install cbc, conda install coincbc)",
    "gurobi": "pip install gurobipy (its free licence stops at 2,000 variables or constraints)",
    "glpk": "apt install glpk-utils (or: brew install glpk)",
}


@dataclass(frozen=True)
class SolverInfo:
    """A solver's name, its version if it is installed, and a note on how to install it."""

    name: str
    available: bool
    version: str | None
    note: str


def available_solvers() -> list[SolverInfo]:
    """The solvers that we test with, and whether each is installed. Other Pyomo names work too."""
    versions = {name: _version(name) for name in _INSTALL}
    return [SolverInfo(name, bool(v), v, _INSTALL[name]) for name, v in versions.items()]


def require_solver(name: str) -> None:
    """Raise an InputError that says how to install the solver, unless it is there."""
    if name == "highs" and find_spec("highspy"):  # The default must not cost an import of Pyomo.
        return
    if not isinstance(name, str) or not _version(name):
        if name in _INSTALL:
            raise InputError(f"solver: {name} is not installed. To get it: {_INSTALL[name]}.")
        raise InputError(
            f"solver: Pyomo finds no solver {name!r}. Choose from {', '.join(_INSTALL)}, or "
            "install it so that pyomo.environ.SolverFactory can find it."
        )


def attach(name: str, model: Any) -> Solver:
    """The named solver, attached to a model."""
    from uecp_pyomo.solvers.external import External
    from uecp_pyomo.solvers.linked import Gurobi, Highs, Linked, linked_version

    if name in ("highs", "gurobi"):
        return (Highs if name == "highs" else Gurobi)(name, model)
    return (Linked if linked_version(name) else External)(name, model)


def solve_model(
    model: Any, solver: str = "highs", time_limit: float | None = None, gap: float = 0.0
) -> Outcome:
    """Solve a linear Pyomo model, and leave the solution in its variables.

    For a model with no integer variables, ``model.dual[constraint]`` then holds
    d(objective)/d(right-hand side).

    Parameters
    ----------
    solver
        "highs", "cbc", "gurobi" or any other Pyomo name.
    time_limit
        Seconds. It is the solver's to keep; `uecp_pyomo.solve` enforces its own.
    gap
        Stop once (objective − bound) / bound is this small.
    """
    import pyomo.environ as pyo

    with Faults() as faults:
        seconds = math.inf if time_limit is None else faults.number("time_limit", time_limit)
        gap = faults.number("gap", gap)
    deadline = time.monotonic() + seconds
    require_solver(solver)
    variables = list(model.component_data_objects(pyo.Var))
    if not variables:  # Solvers refuse an empty model.
        value = pyo.value(next(model.component_data_objects(pyo.Objective, active=True)))
        return Outcome("optimal", value, value)
    integer = any(variable.is_integer() for variable in variables)
    attached = attach(solver, model)
    outcome = attached.solve(Request(deadline, gap, integer))
    if not integer and outcome.status == "optimal":
        rows = list(model.component_data_objects(pyo.Constraint, active=True))
        duals = attached.duals(rows)
        if not hasattr(model, "dual"):
            model.dual = pyo.Suffix(direction=pyo.Suffix.IMPORT)
        model.dual.update(zip(rows, duals, strict=True))
    return outcome


def _version(name: str) -> str | None:
    from uecp_pyomo.solvers.external import external_version
    from uecp_pyomo.solvers.linked import linked_version

    if name in ("highs", "gurobi"):
        return linked_version(name)
    return linked_version(name) or external_version(name)
