"""An extension's shadow prices and variables, by name and index."""

from collections.abc import Iterable
from typing import Any

from uecp_pyomo.problem.extension import Component, Extension
from uecp_pyomo.runtime import Floats, totals


def shadow_prices(extension: Extension, prices: Floats) -> dict[str, Any]:
    """d(cost)/d(right-hand side) of each constraint, as Pyomo states duals."""
    stated = extension.constraints[: extension.stated]
    count = sum(len(component.indices) for component in extension.constraints)
    duals = totals(extension.source[1:], -(extension.sign * prices[: extension.rows])[1:], count)
    return by_name(stated, duals + 0.0)


def by_name(components: Iterable[Component], values: Floats) -> dict[str, Any]:
    """A Series for each component, from the values of all their members in order."""
    import pandas as pd

    found, begin = {}, 0
    for name, indices in components:
        index = pd.Index(indices, tupleize_cols=_even(indices))
        found[name] = pd.Series(values[begin : begin + len(indices)], index, float, name)
        begin += len(indices)
    return found


def _even(indices: list[Any]) -> bool:
    return len({len(index) if isinstance(index, tuple) else 0 for index in indices}) == 1
