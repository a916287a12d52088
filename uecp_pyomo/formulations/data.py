"""An instance as Pyomo sets and parameters, which is also the layout of a .dat file."""

from collections.abc import Iterable
from typing import Any

import numpy as np
import pyomo.environ as pyo

from uecp_pyomo.problem import Demand, Instance
from uecp_pyomo.problem.ageing import last_allowed, max_ages, most_missed
from uecp_pyomo.problem.costs import server_costs

Model = Any  # Pyomo carries no types.


def declare_data(model: Model) -> None:
    """Declare the sets and parameters of an instance on an abstract model."""
    amount, whole = pyo.NonNegativeReals, pyo.NonNegativeIntegers
    model.CONTENTS = pyo.Set(within=whole, doc="F")
    model.SLOTS = pyo.Set(within=whole, doc="T")
    model.demand = pyo.Param(model.SLOTS, model.CONTENTS, within=amount, default=0, doc="m_tf")
    model.size = pyo.Param(model.CONTENTS, within=amount, doc="l_f")
    model.space = pyo.Param(model.SLOTS, within=amount, doc="S")
    model.server_cost = pyo.Param(within=amount, doc="c_s; the lowest, if it varies.")
    model.surcharge = pyo.Param(model.SLOTS, within=amount, default=0, doc="c_s(t) − c_s")
    model.fetch_fee = pyo.Param(within=amount, default=0, doc="For each trip to the server.")
    model.cache_cost = pyo.Param(within=amount, doc="c_b")
    model.age_weight = pyo.Param(within=amount, doc="λ")
    model.penalty = pyo.Param(model.CONTENTS, whole, within=amount, doc="p_f(i)")
    model.max_age = pyo.Param(within=whole, doc="No copy is held past this age.")
    model.own_max_age = pyo.Param(model.CONTENTS, within=whole, doc="Where a content's is lower.")
    model.changes_known = pyo.Param(within=pyo.Boolean, default=False, doc="Else one in each slot.")
    model.changes = pyo.Param(
        model.SLOTS, model.CONTENTS, within=whole, default=0, doc="At the server."
    )
    model.max_missed = pyo.Param(within=pyo.Integers, default=-1, doc="Changes; -1 for no limit.")
    model.bandwidth = pyo.Param(model.SLOTS, within=amount, doc="The download limit, if any.")
    model.initial_age = pyo.Param(
        model.CONTENTS, within=pyo.Integers, default=-1, doc="Age before slot 0; -1 if not held."
    )


def reachable_ages(instance: Instance, t: int, f: int) -> list[int]:
    """The ages that a copy of content f can have in slot t."""
    starts = np.arange(t, -1, -1)
    initial = instance.initial_ages[f]
    starts = np.append(starts, -1 - initial) if initial >= 0 else starts
    return (t - starts[last_allowed(instance, f, starts) >= t]).tolist()  # type: ignore[no-any-return]


def model_data(instance: Instance, contents: Iterable[int] | None = None) -> dict[None, Any]:
    """Give an instance's data in the form that ``COMPACT.create_instance`` takes.

    Parameters
    ----------
    instance
        The problem.
    contents
        The row numbers of the contents to include. By default, all.

    Returns
    -------
    dict
        The sets and parameters by name, under Pyomo's key None.
    """
    rows = list(range(instance.contents) if contents is None else map(int, contents))
    data = data_but_penalties(instance, rows)
    return {None: data | {"penalty": penalties(instance, rows)}}


def penalties(instance: Instance, rows: list[int]) -> dict[tuple[int, int], float]:
    """p_f(i), for each number of changes that a copy of these contents can have missed."""
    most = most_missed(instance)
    changes = instance.changes
    found: dict[tuple[int, int], float] = {}
    changed = None if changes is None else changes.per_content() + instance.initial_ages + 1
    for f in rows:
        initial = int(instance.initial_ages[f])
        held = range(initial + 1, initial + instance.slots + 1)
        counts = (*range(instance.slots), *held) if changed is None else range(int(changed[f]) + 1)
        found.update(((f, i), penalty(instance, f, i)) for i in counts if i <= most)
    return found


def penalty(instance: Instance, f: int, missed: int) -> float:
    table = instance.penalties
    return float(instance.age_scale[f] * table[f if len(table) > 1 else 0, missed])


def data_but_penalties(instance: Instance, rows: list[int]) -> dict[str, Any]:
    """What the instance leaves at its default is left out, so that earlier releases read it."""
    oldest = instance.oldest_age
    server = server_costs(instance)
    initial = {f: int(instance.initial_ages[f]) for f in rows if instance.initial_ages[f] >= 0}
    data: dict[str, Any] = {
        "CONTENTS": {None: rows},
        "SLOTS": {None: list(range(instance.slots))},
        "demand": _cells(instance.demand, rows),
        "size": {f: float(instance.sizes[f]) for f in rows},
        "space": dict(enumerate(instance.capacity.tolist())),
        "server_cost": {None: float(server.min())},
        "cache_cost": {None: instance.cache_cost},
        "age_weight": {None: instance.age_weight},
        "penalty": {},
        "max_age": {None: oldest},
    }
    if instance.download_limit is not None:
        data["bandwidth"] = dict(enumerate(instance.download_limit.tolist()))
    if initial:
        data["initial_age"] = initial
    if np.ndim(instance.server_cost):
        data["surcharge"] = dict(enumerate((server - server.min()).tolist()))
    if instance.fetch_fee:
        data["fetch_fee"] = {None: instance.fetch_fee}
    if isinstance(instance.max_age, np.ndarray):
        limits = max_ages(instance).tolist()
        data["own_max_age"] = {f: limits[f] for f in rows if limits[f] < oldest}
    if instance.changes is not None:
        data["changes_known"] = {None: 1}
        data["changes"] = {cell: int(n) for cell, n in _cells(instance.changes, rows).items()}
    if instance.max_missed is not None:
        data["max_missed"] = {None: instance.max_missed}
    return data


def _cells(table: Demand, rows: list[int]) -> dict[tuple[int, int], float]:
    cells = table.rows(np.array(rows, dtype=np.int64))
    places = zip(cells.slot.tolist(), (rows[k] for k in cells.content), strict=True)
    return dict(zip(places, cells.count.tolist(), strict=True))


def instance_of(model: Model) -> Instance:
    """Read the instance back from a compact model's parameters.

    Parameters
    ----------
    model
        An instance of `COMPACT`, such as one that was loaded from a .dat file.

    Returns
    -------
    Instance
        The problem, with no ids and no clock.
    """
    contents, slots, oldest = list(model.CONTENTS), list(model.SLOTS), pyo.value(model.max_age)
    given = model.penalty.extract_values()
    known, most_missed = pyo.value(model.changes_known), pyo.value(model.max_missed)
    most = max((missed for _, missed in given), default=0) if known else oldest
    penalty = [[given.get((f, missed), 0) for missed in range(most + 1)] for f in contents]
    limits = model.own_max_age.extract_values()
    return Instance(
        demand=[[model.demand[t, f] for t in slots] for f in contents],
        sizes=[model.size[f] for f in contents],
        capacity=[model.space[t] for t in slots],
        server_cost=[pyo.value(model.server_cost + model.surcharge[t]) for t in slots],
        fetch_fee=pyo.value(model.fetch_fee),
        cache_cost=pyo.value(model.cache_cost),
        age_weight=pyo.value(model.age_weight),
        age_penalty=np.maximum.accumulate(penalty, axis=1),  # Fills in unreachable ages.
        max_age=[limits.get(f, oldest) for f in contents],
        changes=[[model.changes[t, f] for t in slots] for f in contents] if known else None,
        max_missed=most_missed if most_missed >= 0 else None,
        download_limit=[model.bandwidth[t] for t in slots] if len(model.bandwidth) else None,
        initial_ages=[model.initial_age[f] for f in contents],
    )
