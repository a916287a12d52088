"""The pricing subproblem (9) as an integer program."""

from typing import Any

import pyomo.environ as pyo
from numpy.typing import ArrayLike

from uecp_pyomo.formulations.ageing import declare_ageing
from uecp_pyomo.formulations.data import Model, declare_data, model_data
from uecp_pyomo.problem import Instance
from uecp_pyomo.runtime import Faults


def subproblem_model(
    instance: Instance,
    content: int,
    prices: ArrayLike,
    beta: float = 0.0,
    download_prices: ArrayLike = 0.0,
) -> Model:
    """Build (9): the column of one content with the least reduced cost.

    Parameters
    ----------
    instance
        The problem.
    content
        Its row number.
    prices, download_prices
        A number, or one per slot. ``prices`` are the duals of (8b) negated, −π_t.
    beta
        β_f: the dual of the content's row (8c).

    Returns
    -------
    pyomo.environ.ConcreteModel
        The model, whose objective is the reduced cost.
    """
    with Faults() as faults:
        if content not in range(instance.contents):
            faults.add(f"content is {content!r}. Give a row number, 0 to {instance.contents - 1}.")
        space = faults.each("prices", prices, instance.slots, "slot").tolist()
        fetch = faults.each("download_prices", download_prices, instance.slots, "slot").tolist()

    model = pyo.AbstractModel("Subproblem (9)")
    declare_data(model)
    declare_ageing(model)

    @model.Objective(sense=pyo.minimize, doc="(9a) The column's cost and charges, less β_f.")
    def reduced_cost(m: Model) -> Any:
        charges = sum(
            space[t] * m.stored[t, content] + fetch[t] * m.aged[t, content, 0] for t in m.SLOTS
        )
        return m.total_cost + m.size[content] * charges - beta

    built = model.create_instance(model_data(instance, [content]))
    built.content_ids = instance.content_ids
    return built
