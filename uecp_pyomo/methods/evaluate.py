"""Costing and checking a schedule, also against an extension."""

from collections.abc import Callable, Iterable
from dataclasses import replace
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np

from uecp_pyomo.problem import Costs, Instance, Schedule, check_instance, costs
from uecp_pyomo.problem.extension import Extension
from uecp_pyomo.problem.feasibility import inside_copies
from uecp_pyomo.problem.variant import Variants, in_order
from uecp_pyomo.runtime import DataFrame, Floats, InputError
from uecp_pyomo.solvers.base import Request, hushed
from uecp_pyomo.solvers.registry import require_solver

if TYPE_CHECKING:
    from uecp_pyomo.formulations.reading.audit import Audit

Extend = Callable[[Any], object] | Iterable[Callable[[Any], object]]


class Assessed(NamedTuple):
    """A schedule, and what `evaluate` says of it."""

    schedule: Schedule
    costs: Costs
    values: Floats  # Of an extension's variables.
    magnitude: float  # Of the cost's parts. Its rounding error is in proportion to this.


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

    Raises
    ------
    InputError
        If the schedule cannot be read, or names a content that the instance lacks.
    """
    check_instance(instance)
    if not (functions := functions_in(extend)):
        return costs.evaluate(instance, schedule)
    require_solver(solver)
    variants = Variants(instance, functions)
    modelled = variants.modelled(schedule)
    extension, audit = stated(variants.instance, functions)
    check_bounded(extension, solver, Request())
    found = assess(extension, modelled, None, solver, Request())
    if found.costs.feasible:
        audit.check(found.schedule, found.values, found.costs.total)
    _, real_costs = variants.present(found.schedule, found.costs)
    return real_costs


def functions_in(extend: Extend | None) -> list[Callable[[Any], object]]:
    several = isinstance(extend, Iterable) and not isinstance(extend, str) and not callable(extend)
    functions: list[Any] = [] if extend is None else list(extend) if several else [extend]  # type: ignore[arg-type]
    for function in functions:
        if not callable(function):
            raise InputError(f"extend holds {function!r}. Give a function of the model, or a list.")
    return in_order(functions)


def stated(
    instance: Instance,
    functions: list[Callable[[Any], object]],
    check: Callable[[], None] = lambda: None,
) -> "tuple[Extension, Audit]":
    """What the functions do to (5), and the check of an answer by their own Pyomo objects."""
    from uecp_pyomo.formulations.reading.read import read_extension

    modelled = Variants(instance, functions).instance
    if modelled is not instance and modelled != instance:
        raise InputError("extend: a variant is stated on its own instance. Give variant.instance.")
    with hushed("pyomo.core", only_errors=True):  # The exception says the same.
        return read_extension(instance, functions, check)


def check_bounded(extension: Extension, solver: str, request: Request) -> None:
    """Refuse an extension whose variables can lower the cost without end."""
    if extension.least_added() == -np.inf:
        from uecp_pyomo.methods.integer import own_values

        own_values.check_bounded(extension, solver, request)


def assess(
    extension: Extension, schedule: Schedule, values: Floats | None, solver: str, request: Request
) -> Assessed:
    """A schedule under an extension, with these values of its variables or else the best."""
    inside = Schedule(*inside_copies(extension.instance, schedule))
    activity = extension.activity(inside)
    if values is None and extension.shared.any():
        from uecp_pyomo.methods.integer.own_values import best_values

        values = best_values(extension, inside, solver, request)
    values = extension.cheapest(
        activity, np.zeros(len(extension.shared)) if values is None else values
    )
    plain = costs.evaluate(extension.instance, schedule)
    added = extension.added_cost(activity, values)
    objective = None
    if extension.reweighted:
        objective = _weighted(extension, schedule, plain) + added
        added = objective - plain.total
    extended = replace(
        plain,
        added=added,
        uncached=extension.uncached,
        violations=plain.violations + extension.violations(activity, values),
        _objective=objective,
    )
    return Assessed(schedule, extended, values, extension.cost_magnitude(activity, values))


def _weighted(extension: Extension, schedule: Schedule, plain: Costs) -> float:
    serving, ageing = extension.weights
    cost = serving * (plain.download + plain.update)
    if ageing:
        cost += ageing * costs.evaluate(extension.instance.replace(age_weight=1), schedule).age
    return cost
