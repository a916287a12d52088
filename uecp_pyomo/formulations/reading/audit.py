"""The check from outside: the user's own Pyomo objects evaluate an answer before it is returned."""

from dataclasses import dataclass
from typing import Any, NoReturn

import numpy as np
import pyomo.environ as pyo
from pyomo.core.expr import NegationExpression
from pyomo.core.expr.visitor import StreamBasedExpressionVisitor

from uecp_pyomo.formulations.data import Model
from uecp_pyomo.formulations.reading.domains import is_free_binary
from uecp_pyomo.formulations.reading.linear import sides_of, value_of
from uecp_pyomo.formulations.reading.sheet import Columns
from uecp_pyomo.problem import Schedule, evaluate
from uecp_pyomo.problem.extension import ROUNDING, Extension, are_held
from uecp_pyomo.runtime import Floats, InputError


@dataclass(frozen=True, eq=False)
class Audit:
    extension: Extension
    model: Model  # Components only hold weak references to it.
    columns: Columns
    objective: Any
    rows: list[Any]

    def check(self, schedule: Schedule, values: Floats, cost: float) -> None:
        """Raise unless Pyomo too finds that this answer obeys the rows, and has this cost."""
        self._load(schedule, values)
        for row, allowed in zip(self.rows, self._tolerances(schedule, values), strict=True):
            lower, body, upper = sides_of(row)
            value = value_of(body)
            nearest = min(value if lower is None else max(value, lower), _or_infinity(upper))
            if not _agree(body, value, nearest, allowed):
                _refuse(f"{row.name} is broken by {abs(value - nearest):,.10g}")
        value = pyo.value(self.objective)
        ours = -cost if self.extension.maximised else cost
        parts = self.extension.cost_magnitude(self.extension.activity(schedule), values)
        if not _agree(self.objective.expr, value, ours, 1e-9 * abs(cost) + 1e-14 * parts):
            _refuse(f"{self.objective.name} is {value:,.12g}, and not {ours:,.12g}")

    def _load(self, schedule: Schedule, values: Floats) -> None:
        costs = evaluate(self.extension.instance.replace(age_weight=1), schedule)
        held = are_held(schedule, *self.columns.states.T)
        answer = np.concatenate(([costs.download, costs.update, costs.age], values, held))
        for member, value in zip(self.columns.members, answer.tolist(), strict=True):
            if not (value in (0, 1) and is_free_binary(member)):
                _check_bounds(member, value)
            member.set_value(value, skip_validation=True)

    def _tolerances(self, schedule: Schedule, values: Floats) -> list[float]:
        """For each constraint, twice what its rows were judged by."""
        extension = self.extension
        of_rows = 2 * extension.tolerances(extension.activity(schedule), values)
        stated = (extension.source >= 0) & (extension.source < len(self.rows))
        allowed = np.zeros(len(self.rows))
        np.maximum.at(allowed, extension.source[stated], of_rows[stated])
        return allowed.tolist()


def _check_bounds(member: Any, value: float) -> None:
    lower, upper = (member.value, member.value) if member.fixed else member.bounds
    noise = 1e-6 * (1 + abs(value))
    if not (lower is None or lower - noise <= value) or value > _or_infinity(upper) + noise:
        _refuse(f"{member.name} is {value:,.10g}, outside its bounds")


def _or_infinity(upper: float | None) -> float:
    return np.inf if upper is None else upper


def _agree(expression: Any, value: float, wanted: float, allowed: float) -> bool:
    """Whether they differ by no more than is allowed, or than Pyomo's own sum can be off."""
    error = abs(value - wanted)
    return bool(error <= allowed or error <= allowed + ROUNDING * _magnitude(expression))


def _magnitude(expression: Any) -> float:
    """The value of an expression if none of its terms cancelled."""

    def leaf(_: Any, child: Any, __: int) -> tuple[bool, float | None]:
        if getattr(child, "is_expression_type", bool)():
            return True, None
        return False, abs(pyo.value(child))

    def combine(node: Any, parts: list[float]) -> float:
        if isinstance(node, NegationExpression) or node.is_named_expression_type():
            return parts[0]
        return float(abs(node._apply_operation(parts)))

    walker = StreamBasedExpressionVisitor(
        initializeWalker=lambda root: leaf(None, root, 0), beforeChild=leaf, exitNode=combine
    )
    return float(walker.walk_expression(expression))


def _refuse(fault: str) -> NoReturn:
    raise InputError(
        f"extend: the answer fails the check by your own model, where {fault}. So the model was "
        "misread, or it changed during the solve. Solve compact_model(instance) yourself."
    )
