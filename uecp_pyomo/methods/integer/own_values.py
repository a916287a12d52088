"""The values of a user's own variables for one schedule, where it takes a solver to set them."""

from dataclasses import replace
from typing import Any

import numpy as np
import pyomo.environ as pyo

from uecp_pyomo.formulations.added import add_extension, own_values
from uecp_pyomo.methods.integer.branching import Branching, rescale_rows
from uecp_pyomo.problem import Schedule
from uecp_pyomo.problem.extension import COST, Activity, Extension, member_name
from uecp_pyomo.runtime import Floats, InputError, SolverError
from uecp_pyomo.solvers.base import Outcome, Request, stop_if_cut_short
from uecp_pyomo.solvers.registry import attach

_MOST_SOLVES = 200


def best_values(extension: Extension, schedule: Schedule, solver: str, request: Request) -> Floats:
    """The cheapest values; or if none obey the rows, those that break them least."""
    activity = extension.activity(schedule)
    model = _own_model(extension.tight, extension.tight.activity(schedule))
    tree = Branching(model)
    best, least = None, np.inf
    for _ in range(_MOST_SOLVES):
        outcome = _run(model, solver, request)
        if outcome.status != "infeasible":
            values = extension.cheapest(activity, own_values(model, extension.tight))
            cost = float(extension.variables.cost @ values)
            if cost < least and not extension.violations(activity, values):
                best, least = values, cost
            tree.branch(-np.inf)
        if not tree.advance():
            return _least_breaking(extension, activity, solver, request) if best is None else best
    raise SolverError(
        f"extend: after {_MOST_SOLVES} solves, {solver} has not found the best values of your "
        "variables for a schedule. Its solutions slip through rows with very large coefficients. "
        "Make each big M as small as it can be, or give the variables bounds."
    )


def _least_breaking(
    extension: Extension, activity: Activity, solver: str, request: Request
) -> Floats:
    model = _own_model(extension, activity)
    model.excess = pyo.Var(list(model.added), within=pyo.NonNegativeReals)
    for r, row in model.added.items():
        unit = float(extension.row_unit[r])
        row.set_value(row.body / unit - model.excess[r] <= row.ub / unit)
    model.cost.expr = sum(model.excess.values())
    _run(model, solver, request)
    return own_values(model, extension)


def check_bounded(extension: Extension, solver: str, request: Request) -> None:
    """Refuse an extension whose variables can lower the cost without end, along some ray."""
    own, unit = extension.variables, extension.variable_unit
    down, up = np.isinf(own.lower), np.isinf(own.upper)
    rays = own._replace(
        lower=-unit * down, upper=unit * up, whole=own.whole & False, cost=own.cost * (down | up)
    )
    nothing = np.zeros(extension.rows)
    cone = replace(extension, variables=rays, constant=0.0, limit=nothing, leeway=nothing)
    model = _own_model(cone, Activity(nothing, nothing))
    if cone.shared.any():
        rescale_rows(model)
        _run(model, solver, request)
    change = rays.cost * cone.cheapest(Activity(nothing, nothing), own_values(model, cone))
    if change.sum() < -1e-7 * np.abs(change).sum() and change.min() < -1e-7 * _gains(rays).min():
        name = member_name(extension.variable_names, int(change.argmin()))
        raise InputError(
            f"The extended model is unbounded: {name} can lower the cost without end. Give it a "
            "bound, or a constraint that holds it."
        )


def _gains(rays: Any) -> Floats:
    """What each variable that can lower the cost would take off it, if no row held it."""
    gains = -np.minimum(rays.cost * rays.lower, rays.cost * rays.upper)
    return np.asarray(gains[gains > 0])


def _own_model(extension: Extension, activity: Activity) -> Any:
    """The rows on the user's variables alone."""
    model = pyo.ConcreteModel()
    model.cost = pyo.Objective(expr=0)
    costs = np.abs(extension.variables.cost * extension.variable_unit)
    costs = costs[costs > 0]
    money = max(costs.min(), costs.max() / 1e8) if len(costs) else 1.0
    alone = replace(extension, constant=0.0, terms=extension.terms.where(np.arange(0)))
    total = activity.total.copy()
    total[COST] = 0  # A constant would only blunt the solver's gap.
    add_extension(model, alone, lambda *state: (), money, activity._replace(total=total))
    return model


def _run(model: Any, solver: str, request: Request) -> Outcome:
    if not len(model.own):
        return Outcome("optimal")
    integer = any(variable.is_integer() for variable in model.own.values())
    outcome = attach(solver, model).solve(replace(request, integer=integer))
    stop_if_cut_short(outcome)
    return outcome
