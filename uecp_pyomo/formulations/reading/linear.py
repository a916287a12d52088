"""Quick ways into the commonest Pyomo rows, which an extension may state by the million."""

from typing import Any

import pyomo.environ as pyo
from pyomo.core.base.var import VarData
from pyomo.core.expr import LinearExpression, MonomialTermExpression

_NUMBERS = int, float


def sides_of(row: Any) -> tuple[Any, Any, Any]:
    """A constraint's ``lb``, ``body`` and ``ub``, without taking it apart three times."""
    lower, body, upper = row.to_bounded_expression(evaluate_bounds=True)
    return lower, row.body if body is None or type(body) in _NUMBERS else body, upper


def value_of(expression: Any) -> float:
    """As ``pyo.value``, with a short cut for a plain sum of variables and their multiples."""
    if type(expression) is not LinearExpression:
        return float(pyo.value(expression))
    total = 0.0
    for term in expression.args:
        factor, variable = term.args if type(term) is MonomialTermExpression else (1, term)
        plain = type(factor) in _NUMBERS and type(variable) is VarData
        total += factor * variable.value if plain else pyo.value(term)
    return total
