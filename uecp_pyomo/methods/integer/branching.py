"""Making the rows that hold a user's own variables safe for a solver that works to a tolerance.

To a solver 0.000001 is whole, and times a big M that is a gap which a solution can slip through.
Its bound stays valid, but the solution is none. So we branch on that variable ourselves, and state
the row again in each branch, where it is a number and the rest of the row has its own scale.
"""

import math
from typing import Any, NamedTuple

import numpy as np
from pyomo.repn import generate_standard_repn

from uecp_pyomo.formulations.added import linear_sum
from uecp_pyomo.methods.scaling import DUST, unit_for
from uecp_pyomo.runtime import Flags, Floats

_BIG = 1e3  # Times a row's smallest coefficient. A smaller one leaks no more than a tolerance.
_LEAK = 1e-6  # Of that smallest coefficient.


class _Row(NamedTuple):
    """A constraint as it was first stated."""

    constraint: Any
    variables: list[Any]
    factors: Floats
    limit: float
    whole: Flags


class _Node(NamedTuple):
    """A part of the model: narrower ranges for some variables, and a bound on its optimum."""

    ranges: tuple[tuple[Any, float, float], ...]
    bound: float


def rescale_rows(model: Any) -> list[_Row]:
    """Bring the rows that hold a variable of the user's near 1. Returns them as they were."""
    rows = []
    for constraint in getattr(model, "added", {}).values():
        terms = generate_standard_repn(constraint.body)
        variables = list(terms.linear_vars)
        if any(variable.parent_component() is model.own for variable in variables):
            factors = np.array(terms.linear_coefs, dtype=float)
            whole = np.array([variable.is_integer() for variable in variables])
            rows.append(_Row(constraint, variables, factors, constraint.ub, whole))
    for row in rows:
        _restate(row, {})
    return rows


class Branching:
    """A depth-first search over the model, which always holds the current node."""

    def __init__(self, model: Any) -> None:
        self._rows = rescale_rows(model)
        self._node = _Node((), -math.inf)
        self._waiting: list[_Node] = []
        self._closed = math.inf  # The least bound of the nodes that are done with.
        self._before: list[tuple[Any, Any]] = []  # The bounds that this node has replaced.

    def overall(self, bound: float) -> float:
        """The bound on the whole model that follows from this one on the current node."""
        others = [self._closed, *(node.bound for node in self._waiting)]
        return min(max(bound, self._node.bound), *others)

    def close(self, bound: float) -> None:
        self._closed = min(self._closed, max(bound, self._node.bound))

    def branch(self, bound: float) -> None:
        """Split the node if its solution slips through a row. Otherwise close it."""
        if (variable := self._leaking()) is None:
            self.close(bound)
            return
        value = round(variable.value or 0)
        lower = -math.inf if variable.lb is None else variable.lb
        upper = math.inf if variable.ub is None else variable.ub
        for low, high in ((value, value), (lower, value - 1), (value + 1, upper)):
            if low <= high:
                ranges = (*self._node.ranges, (variable, low, high))
                self._waiting.append(_Node(ranges, max(bound, self._node.bound)))

    def advance(self) -> bool:
        """Put the next node into the model. False if there is none."""
        if not self._waiting:
            return False
        for variable, bounds in reversed(self._before):
            variable.bounds = bounds
        self._node = self._waiting.pop()
        self._before = []
        for variable, low, high in self._node.ranges:
            self._before.append((variable, variable.bounds))
            variable.bounds = low, high
        fixed = {id(variable): low for variable, low, high in self._node.ranges if low == high}
        for row in self._rows:
            _restate(row, fixed)
        return True

    def _leaking(self) -> Any:
        """The big M's variable in the row that is broken most once the solution is rounded."""
        worst, found = _LEAK, None
        for row in self._rows:
            sizes = np.abs(row.factors)
            big = row.whole & (sizes > _BIG * sizes.min())
            free = [k for k in np.flatnonzero(big) if _has_choice(row.variables[k])]
            if free:
                values = np.array([variable.value or 0.0 for variable in row.variables])
                parts = row.factors * np.where(row.whole, np.rint(values), values)
                excess = (parts.sum() - row.limit - 1e-13 * np.abs(parts).sum()) / sizes.min()
                if excess > worst:
                    # Of equal ones, first that which the solution uses.
                    culprit = max(free, key=lambda k: (sizes[k], abs(values[k])))
                    worst, found = excess, row.variables[culprit]
        return found


def _has_choice(variable: Any) -> bool:
    return bool(variable.lb is None or variable.lb != variable.ub)


def _restate(row: _Row, fixed: dict[int, float]) -> None:
    """Bring a row near 1, without the fixed variables. Its dust takes no room, which relaxes it."""
    values = np.array([fixed.get(id(variable), np.nan) for variable in row.variables])
    free = np.isnan(values)
    if not free.any():  # A row needs a variable, and the bounds hold these.
        free[:] = True
    limit = row.limit - row.factors[~free] @ values[~free]
    factors, sizes = row.factors * free, np.abs(row.factors) * free
    binary = np.array([variable.is_binary() for variable in row.variables])
    dust = binary & (sizes < DUST * sizes[binary].max(initial=0))
    limit -= factors[dust & (factors < 0)].sum()
    kept = sizes[free & ~dust]
    unit = unit_for(np.clip(kept.min(), kept.max() / 1e4, kept.max() / 8), 1)
    row.constraint.set_value(linear_sum(factors * ~dust / unit, row.variables) <= limit / unit)
