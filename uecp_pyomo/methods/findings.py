"""What an extension adds to a result: shadow prices, variables, and the real problem's terms."""

from collections.abc import Container, Iterable
from dataclasses import replace
from typing import Any

import numpy as np

from uecp_pyomo.methods.columns.mixture import Mixture
from uecp_pyomo.methods.result import Result
from uecp_pyomo.problem.extension import Component, Extension
from uecp_pyomo.problem.variant import Variants
from uecp_pyomo.runtime import Floats, totals


def findings_of(extension: Extension, prices: Floats, values: Floats) -> tuple[Any, dict[str, Any]]:
    """The prices of the instance's own limits, and the fields of an extended `Result`.

    ``prices`` has one for each row of the system, or none if the search ended before any pricing.
    """
    rows = extension.rows
    slots = extension.instance.slots
    known = np.full(rows + 2 * slots, 0.0 if len(prices) else np.nan)
    known[: len(prices)] = prices
    # Pyomo's sign: d(cost)/d(right-hand side).
    count = sum(len(component.indices) for component in extension.constraints)
    duals = totals(extension.source[1:], -(extension.sign * known[:rows])[1:], count) + 0.0
    return known[rows:].reshape(2, slots) if len(prices) else (None, None), {
        "extended": True,
        "_maximised": extension.maximised,
        "shadow_prices": by_name(
            extension.constraints[: extension.stated], duals, extension.hidden
        ),
        "variables": by_name(extension.variable_names, values, extension.hidden),
    }


def presented(result: Result, variants: Variants) -> Result:
    """The model's result as one of the real problem."""
    shown, costs = variants.present(result.schedule, result.costs)
    if shown is None:
        return result

    def in_real_slots(prices: Floats | None) -> Floats | None:
        return None if prices is None else prices[variants.extra_slots :]

    bound = result.lower_bound
    if bound is not None:  # The cost was added up anew, and its last digit may differ.
        bound = costs.total if bound == result.cost else min(bound, costs.total)
    mixture = result._mixture
    if mixture and shown.instance.demand.shape != result.instance.demand.shape:
        mixture = Mixture([], [], [])  # Its columns lie in the model's rows and slots.
    return replace(
        result,
        instance=shown.instance,
        schedule=shown.schedule,
        costs=costs,
        lower_bound=bound,
        prices=in_real_slots(result.prices),
        download_prices=in_real_slots(result.download_prices),
        variables={**result.variables, **shown.variables},
        _mixture=mixture,
        _shown=shown,
    )


def by_name(
    components: Iterable[Component], values: Floats, hidden: Container[str] = ()
) -> dict[str, Any]:
    """A Series for each component but the hidden, from all their members' values in order."""
    import pandas as pd

    found = {}
    begin = 0
    for name, indices in components:
        if name not in hidden:
            index = pd.Index(indices, tupleize_cols=_even(indices))
            found[name] = pd.Series(values[begin : begin + len(indices)], index, float, name)
        begin += len(indices)
    return found


def _even(indices: list[Any]) -> bool:
    return len({len(index) if isinstance(index, tuple) else 0 for index in indices}) == 1
