"""An extension's rows, variables and costs, stated again on any model of the schedule."""

from collections import defaultdict
from collections.abc import Callable, Iterable
from typing import Any

import numpy as np
import pyomo.environ as pyo
from pyomo.core.expr import LinearExpression, MonomialTermExpression

from uecp_pyomo.formulations.data import Model
from uecp_pyomo.problem.extension import COST, STORED, Extension
from uecp_pyomo.runtime import Floats, totals

# From a content, a slot and an age (or STORED) to the model's variables that add up to that state.
Parts = Callable[[int, int, int], Iterable[Any]]


def add_extension(
    model: Model,
    extension: Extension,
    parts: Parts,
    money: float = 1.0,
    activity: Floats | None = None,
) -> bool:
    """Add the variables ``own``, in their units, the rows ``added``, and the cost in ``money``.

    ``activity`` is that of a schedule which is already settled. False if a row cannot hold.
    """
    own, unit, terms = extension.variables, extension.units[1], extension.terms
    activity = np.zeros((2, extension.rows)) if activity is None else activity
    rows: dict[int, list[Any]] = defaultdict(list)
    factors = np.where(terms.row == COST, 1 / money, 1) * terms.factor
    for r, f, t, age, factor in zip(*(c.tolist() for c in (*terms[:4], factors)), strict=True):
        rows[r] += [MonomialTermExpression((factor, part)) for part in parts(f, t, age)]
    least = np.array([sum(min(term.args[0], 0) for term in rows[r]) for r in range(extension.rows)])
    lower, upper = extension.ranges(activity + np.stack((least, -least)))
    # A row that holds nothing but one variable is a bound, and a variable with no choice a number.
    free, bound = lower < upper, np.bincount(own.row, minlength=extension.rows) == 1
    bound &= np.array([not rows[r] for r in range(extension.rows)])
    model.own_settled = settled = np.where(free, 0, lower)
    model.own = pyo.Var(np.flatnonzero(free).tolist())
    for j, variable in model.own.items():
        variable.domain = pyo.Integers if own.whole[j] else pyo.Reals
        variable.bounds = float(lower[j] / unit[j]), float(upper[j] / unit[j])
    kept = free[own.column] & ~bound[own.row]
    for r, j, factor in zip(
        *(c[kept].tolist() for c in (own.row, own.column, own.factor * unit[own.column])),
        strict=True,
    ):
        rows[r].append(MonomialTermExpression((factor, model.own[j])))
    costs = [
        MonomialTermExpression((float(own.cost[j] * unit[j] / money), v))
        for j, v in model.own.items()
    ]
    constant = float(extension.constant + own.cost @ settled) / money
    model.cost.expr = model.cost.expr + LinearExpression([constant, *rows.pop(COST), *costs])
    taken = own.factor * settled[own.column]
    limit = extension.usable_limit - activity[0] - totals(own.row, taken, extension.rows)
    model.added = pyo.Constraint(range(1, extension.rows))
    for r in filter(rows.get, range(1, extension.rows)):
        model.added[r] = LinearExpression(rows[r]) <= float(limit[r])
    noise = 1e-9 * (activity[1] - least + totals(own.row, abs(taken), extension.rows))
    holds = (least <= limit + noise) | (totals(own.row, free[own.column], extension.rows) > 0)
    return bool(holds[1:].all() and (lower <= upper + 1e-9 * unit).all())


def own_values(model: Model, extension: Extension) -> Floats:
    values: Floats = model.own_settled.copy()
    values[list(model.own)] = [
        (v.value or 0.0) * extension.units[1][j] for j, v in model.own.items()
    ]
    return values


def set_own_values(model: Model, extension: Extension, values: Floats) -> None:
    for j, variable in model.own.items() if len(values) else ():
        variable.set_value(float(values[j] / extension.units[1][j]), skip_validation=True)


def compact_parts(model: Model) -> Parts:
    return lambda f, t, age: [model.stored[t, f] if age == STORED else model.aged[t, f, age]]


def interval_parts(model: Model) -> Parts:
    stored = {(f, t): [x] for (f, a, b), x in model.stored.items() for t in range(a, b + 1)}
    starting = defaultdict(list)
    for (f, start, end), chosen in model.chosen.items():
        starting[f, start].append((end, chosen))

    def parts(f: int, t: int, age: int) -> Iterable[Any]:
        if age == STORED:
            return stored.get((f, t), ())
        return [chosen for end, chosen in starting.get((f, t - age), ()) if end >= t]

    return parts
