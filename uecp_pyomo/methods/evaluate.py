"""Costing and checking a schedule, also against an extension."""

from collections.abc import Callable, Iterable
from dataclasses import replace
from typing import Any

import numpy as np

from uecp_pyomo.problem import Costs, Instance, Schedule, check_instance, costs, schedule_for
from uecp_pyomo.problem.extension import Extension, member_name
from uecp_pyomo.problem.feasibility import inside_copies
from uecp_pyomo.runtime import DataFrame, Floats, InputError
from uecp_pyomo.solvers.base import Request, hushed, stop_if_cut_short
from uecp_pyomo.solvers.registry import attach, require_solver

Extend = Callable[[Any], object] | Iterable[Callable[[Any], object]]


def evaluate(
    instance: Instance,
    schedule: "Schedule | DataFrame",
    *,
    extend: Extend | None = None,
    solver: str = "highs",
) -> Costs:
    """Cost and check a schedule.

    Parameters
    ----------
    instance
        The problem.
    schedule
        A `Schedule`, or a DataFrame with columns content, start and end.
    extend
        As for `solve`. Its own variables take the values that cost least with this schedule.
    solver
        Only needed for an extension with several variables of its own in one constraint.

    Returns
    -------
    Costs
        Also for an infeasible schedule: see its ``feasible`` and ``violations``.
    """
    check_instance(instance)
    if (extension := extension_of(instance, extend)) is None:
        return costs.evaluate(instance, schedule)
    require_solver(solver)
    check_bounded(extension, solver, Request())
    return assess(extension, schedule_for(instance, schedule), None, solver, Request())[0]


def functions_in(extend: Extend | None) -> list[Callable[[Any], object]]:
    several = isinstance(extend, Iterable) and not isinstance(extend, str) and not callable(extend)
    functions: list[Any] = [] if extend is None else list(extend) if several else [extend]  # type: ignore[arg-type]
    for function in functions:
        if not callable(function):
            raise InputError(f"extend holds {function!r}. Give a function of the model, or a list.")
    return functions


def extension_of(
    instance: Instance, extend: Extend | None, check: Callable[[], None] = lambda: None
) -> Extension | None:
    if not (functions := functions_in(extend)):
        return None
    from uecp_pyomo.formulations.reading import read_extension

    with hushed("pyomo.core", only_errors=True):  # The exception says the same.
        return read_extension(instance, functions, check)


def assess(
    extension: Extension, schedule: Schedule, values: Floats | None, solver: str, request: Request
) -> tuple[Costs, Floats]:
    """A schedule's costs, and the values of the user's variables. With none given, the best."""
    plain = costs.evaluate(extension.instance, schedule)
    activity = extension.activity(Schedule(*inside_copies(extension.instance, schedule)))
    if values is None:
        values = np.zeros(len(extension.shared))
        if extension.shared.any():
            values = _solved(extension, activity, solver, request)
    values = extension.cheapest(activity, values)
    broken = plain.violations + extension.violations(activity, values)
    added, uncached = extension.added_cost(activity, values), plain.uncached + extension.constant
    return replace(plain, added=added, uncached=uncached, violations=broken), values


def _solved(extension: Extension, activity: Floats, solver: str, request: Request) -> Floats:
    """The cheapest values; or if none obey the rows, those that break them least."""
    import pyomo.environ as pyo

    from uecp_pyomo.formulations.added import own_values

    model = _own_model(extension, activity)
    request = replace(request, integer=any(v.is_integer() for v in model.own.values()))
    if len(model.own) and _run(model, solver, request).status == "infeasible":
        model.excess = pyo.Var(list(model.added), within=pyo.NonNegativeReals)
        for r, row in model.added.items():
            row.set_value(row.body - model.excess[r] <= row.upper)
        model.cost.expr = sum(model.excess.values())
        _run(model, solver, request)
    return own_values(model, extension)


def check_bounded(extension: Extension, solver: str, request: Request) -> None:
    """Refuse an extension whose variables can lower the cost without end."""
    own, unit = extension.variables, extension.units[1]
    if not np.isinf(np.where(own.cost > 0, own.lower, own.upper)[own.cost != 0]).any():
        return
    from uecp_pyomo.formulations.added import own_values

    # Look for a direction that every row and bound allows.
    lower, upper = -unit * np.isinf(own.lower), unit * np.isinf(own.upper)
    cost = own.cost * (np.isinf(own.lower) | np.isinf(own.upper))
    rays = own._replace(lower=lower, upper=upper, whole=own.whole & False, cost=cost)
    cone = replace(extension, variables=rays, constant=0.0, limit=np.zeros(extension.rows))
    if len((model := _own_model(cone)).own) and cone.shared.any():
        _run(model, solver, request)
    change = cost * cone.cheapest(np.zeros((2, cone.rows)), own_values(model, cone))
    if change.sum() < -1e-7 * np.abs(cost * unit).max():
        name = member_name(extension.variable_names, int(change.argmin()))
        raise InputError(
            f"The extended model is unbounded: {name} can lower the cost without end. Give it a "
            "bound, or a constraint that holds it."
        )


def _own_model(extension: Extension, activity: Floats | None = None) -> Any:
    """The rows on the user's variables alone, in units that suit a solver."""
    import pyomo.environ as pyo

    from uecp_pyomo.formulations.added import add_extension

    model = pyo.ConcreteModel()
    model.cost = pyo.Objective(expr=0)
    money = float(np.abs(extension.variables.cost * extension.units[1]).max()) or 1.0
    add_extension(model, extension, lambda *state: (), money, activity)
    for r, row in model.added.items():
        row.set_value(
            row.body / float(extension.units[0][r]) <= row.ub / float(extension.units[0][r])
        )
    return model


def _run(model: Any, solver: str, request: Request) -> Any:
    outcome = attach(solver, model).solve(request)
    stop_if_cut_short(outcome)
    return outcome
