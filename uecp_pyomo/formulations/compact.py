"""The compact formulation (5)."""

from typing import Any

import pyomo.environ as pyo

from uecp_pyomo.formulations.ageing import declare_ageing
from uecp_pyomo.formulations.data import Model, declare_data, model_data
from uecp_pyomo.problem import Instance


def held(m: Model, t: int) -> Any:
    return sum(m.size[f] * m.stored[t, f] for f in m.CONTENTS)


def downloaded(m: Model, t: int) -> Any:
    return sum(m.size[f] * m.aged[t, f, 0] for f in m.CONTENTS)


def _declare() -> Model:
    model = pyo.AbstractModel("UECP (5)")
    declare_data(model)
    declare_ageing(model)

    @model.Objective(sense=pyo.minimize, doc="(5a) The total cost.")
    def cost(m: Model) -> Any:
        return m.total_cost

    @model.Constraint(model.SLOTS, doc="(5b) What is stored fits in the cache.")
    def capacity(m: Model, t: int) -> Any:
        if not m.CONTENTS:
            return pyo.Constraint.Skip
        return held(m, t) <= m.space[t]

    @model.Constraint(model.SLOTS, doc="What is downloaded stays within the limit, if any.")
    def download_limit(m: Model, t: int) -> Any:
        if not m.CONTENTS or t not in m.bandwidth:
            return pyo.Constraint.Skip
        return downloaded(m, t) <= m.bandwidth[t]

    return model


COMPACT = _declare()
"""Model (5) without data. ``COMPACT.create_instance`` takes a .dat file or `model_data`."""


def compact_model(instance: Instance, *, with_5d: bool = True) -> Model:
    """Build the compact model (5), with variables ``stored[t, f]`` and ``aged[t, f, i]``.

    Parameters
    ----------
    instance
        The problem.
    with_5d
        State (5d), as the paper does. It follows from (5c) and (5e).

    Returns
    -------
    pyomo.environ.ConcreteModel
        The model, in the instance's own units. Its objective is ``cost`` (5a). Its constraints are
        ``capacity`` (5b), ``one_age`` (5c), ``grows_older`` (5d), ``was_younger`` (5e) and
        ``download_limit``.
    """
    data = model_data(instance)
    data[None]["with_5d"] = {None: with_5d}
    model = COMPACT.create_instance(data)
    model.content_ids = instance.content_ids
    return model
