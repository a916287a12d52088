"""Finding a solver by its name, and solving a model with it. Pyomo loads on first use."""

import math
import time
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from importlib.util import find_spec
from typing import Any

from uecp_pyomo.runtime import Faults, InputError
from uecp_pyomo.solvers.base import Outcome, Request, Solver, stop_if_cut_short
from uecp_pyomo.solvers.dialects import DIALECTS, dialect_of, family
from uecp_pyomo.solvers.options import check_solver_options


@dataclass(frozen=True)
class SolverInfo:
    """A solver, and whether it can be used here.

    Attributes
    ----------
    name
        What to give as ``solver``.
    available
        Whether it is installed, with any licence that it needs.
    version
        Its version, or None if it is not available.
    note
        How to install it, or what else it lacks.
    """

    name: str
    available: bool
    version: str | None
    note: str


def available_solvers() -> list[SolverInfo]:
    """List the solvers that we test with. Other Pyomo names work too.

    Returns
    -------
    list of SolverInfo
        One for each solver, whether it is installed or not.
    """
    versions = {name: _version(name) for name in DIALECTS}
    return [
        SolverInfo(name, bool(v), v, DIALECTS[name].install if v else _remedy(name))
        for name, v in versions.items()
    ]


def require_solver(name: str, options: object = None) -> dict[str, Any]:
    """The options, if the solver is there and takes them. Otherwise, say what to do."""
    # The default must not cost an import of Pyomo.
    if not (name == "highs" and find_spec("highspy")) and not (
        isinstance(name, str) and _version(name)
    ):
        if isinstance(name, str) and family(name) in DIALECTS:
            absent = "" if _unlicensed(name) else "not installed. To get it: "
            raise InputError(f"solver: {name} is {absent}{_remedy(name)}.")
        raise InputError(
            f"solver: Pyomo finds no solver {name!r}. Choose from {', '.join(DIALECTS)}, or "
            "install it so that pyomo.environ.SolverFactory can find it."
        )
    return check_solver_options(name, options, attach)


def attach(name: str, model: Any) -> Solver:
    """The named solver, attached to a model."""
    from uecp_pyomo.solvers.external import External
    from uecp_pyomo.solvers.highs import Highs
    from uecp_pyomo.solvers.linked import Linked, Persistent, linked_version
    from uecp_pyomo.solvers.scip import Scip
    from uecp_pyomo.solvers.xpress import Xpress

    if family(name) == "highs":
        return Highs(name, model)
    if family(name) == "gurobi":
        return Persistent(name, model)
    if not linked_version(dialect_of(name).linked):
        return External(name, model)
    return {"scip": Scip, "xpress": Xpress}.get(family(name), Linked)(name, model)


def duals_of(solver: Solver, constraints: Sequence[Any], request: Request) -> list[float]:
    """The duals at the solver's last optimum. If it has none, HiGHS's suit any optimum."""
    if (duals := solver.duals(constraints)) is not None:
        return duals
    import pyomo.environ as pyo

    solution = [(v, v.value) for v in solver.model.component_data_objects(pyo.Var)]
    highs = attach("highs", solver.model)
    stop_if_cut_short(highs.solve(Request(request.deadline, on_wait=request.on_wait)))
    for variable, value in solution:
        variable.set_value(value, skip_validation=True)
    return duals_of(highs, constraints, request)


def solve_model(
    model: Any,
    solver: str = "highs",
    time_limit: float | None = None,
    gap: float = 0.0,
    *,
    solver_options: Mapping[str, Any] | None = None,
    tee: bool = False,
) -> Outcome:
    """Solve a linear Pyomo model, and leave the solution in its variables.

    For a model with no integer variables, ``model.dual[constraint]`` then holds
    d(objective)/d(right-hand side).

    Parameters
    ----------
    model
        Any linear Pyomo model. It goes to the solver as it is, whereas `uecp_pyomo.solve` rescales
        its models.
    solver
        "highs", "cbc", "gurobi" or any other Pyomo name.
    time_limit
        Seconds. It is the solver's to keep; `uecp_pyomo.solve` enforces its own.
    gap
        Stop once (objective − bound) / bound is this small.
    solver_options, tee
        As for `uecp_pyomo.solve`.

    Returns
    -------
    Outcome
        How the run ended, with the objective and the bound.

    Raises
    ------
    InputError
        If the solver is not installed, or an option is refused.
    SolverError
        If the solver fails.
    """
    import pyomo.environ as pyo

    with Faults() as faults:
        if not hasattr(model, "component_data_objects"):
            faults.add(
                f"model has the type {type(model).__name__}. Give a Pyomo model, such as "
                "compact_model(instance)."
            )
        seconds = math.inf if time_limit is None else faults.number("time_limit", time_limit)
        gap = faults.number("gap", gap)
    deadline = time.monotonic() + seconds
    options = require_solver(solver, solver_options)
    variables = list(model.component_data_objects(pyo.Var))
    if not variables:  # Solvers refuse an empty model.
        value = pyo.value(next(model.component_data_objects(pyo.Objective, active=True)))
        return Outcome("optimal", value, value)
    integer = any(variable.is_integer() for variable in variables)
    attached = attach(solver, model)
    outcome = attached.solve(Request(deadline, gap, integer, options=options, tee=bool(tee)))
    if not integer and outcome.status == "optimal":
        rows = list(model.component_data_objects(pyo.Constraint, active=True))
        duals = duals_of(attached, rows, Request())
        if not hasattr(model, "dual"):
            model.dual = pyo.Suffix(direction=pyo.Suffix.IMPORT)
        model.dual.update(zip(rows, duals, strict=True))
    return outcome


def _version(name: str) -> str | None:
    from uecp_pyomo.solvers.external import external_version
    from uecp_pyomo.solvers.linked import linked_version

    dialect = dialect_of(name)
    return linked_version(dialect.linked) or next(
        filter(None, map(external_version, dialect.classic)), None
    )


def _unlicensed(name: str) -> bool:
    from uecp_pyomo.solvers.linked import licence_fault

    return licence_fault(dialect_of(name).linked)


def _remedy(name: str) -> str:
    if _unlicensed(name):
        return (
            "installed, but its licence has expired or is not valid. Renew it, or upgrade the "
            "package for a newer free one"
        )
    return dialect_of(name).install
