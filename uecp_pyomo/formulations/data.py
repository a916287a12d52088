"""An instance as Pyomo sets and parameters, which is also the layout of a .dat file."""

from collections.abc import Iterable
from typing import Any

import numpy as np
import pyomo.environ as pyo

from uecp_pyomo.problem import Instance

Model = Any  # Pyomo carries no types.


def declare_data(model: Model) -> None:
    """Declare the sets and parameters of an instance on an abstract model."""
    amount, whole = pyo.NonNegativeReals, pyo.NonNegativeIntegers
    model.CONTENTS = pyo.Set(within=whole, doc="F")
    model.SLOTS = pyo.Set(within=whole, doc="T")
    model.demand = pyo.Param(model.SLOTS, model.CONTENTS, within=amount, default=0, doc="m_tf")
    model.size = pyo.Param(model.CONTENTS, within=amount, doc="l_f")
    model.space = pyo.Param(model.SLOTS, within=amount, doc="S")
    model.server_cost = pyo.Param(within=amount, doc="c_s")
    model.cache_cost = pyo.Param(within=amount, doc="c_b")
    model.age_weight = pyo.Param(within=amount, doc="λ")
    model.penalty = pyo.Param(model.CONTENTS, whole, within=amount, doc="p_f(i)")
    model.max_age = pyo.Param(within=whole, doc="No copy is held past this age.")
    model.bandwidth = pyo.Param(model.SLOTS, within=amount, doc="The download limit, if any.")
    model.initial_age = pyo.Param(
        model.CONTENTS, within=pyo.Integers, default=-1, doc="Age before slot 0; -1 if not held."
    )


def reachable_ages(slot: int, initial_age: int, max_age: int) -> list[int]:
    """The ages that a copy can have in a slot."""
    ages = list(range(min(slot, max_age) + 1))
    if initial_age >= 0 and initial_age + slot + 1 <= max_age:
        ages.append(initial_age + slot + 1)
    return ages


def model_data(instance: Instance, contents: Iterable[int] | None = None) -> dict[None, Any]:
    """The dictionary that ``COMPACT.create_instance`` takes, for all contents or for some."""
    rows = list(range(instance.contents) if contents is None else map(int, contents))
    data = data_but_penalties(instance, rows)
    for f in rows:
        initial = int(instance.initial_ages[f])
        held = range(initial + 1, initial + instance.slots + 1)
        ages = (age for age in (*range(instance.slots), *held) if age <= data["max_age"][None])
        data["penalty"].update(((f, age), penalty(instance, f, age)) for age in ages)
    return {None: data}


def penalty(instance: Instance, f: int, age: int) -> float:
    return float(
        instance.age_scale[f] * instance.penalties[f if len(instance.penalties) > 1 else 0, age]
    )


def data_but_penalties(instance: Instance, rows: list[int]) -> dict[str, Any]:
    cells, oldest = instance.demand.rows(np.array(rows, dtype=np.int64)), instance.oldest_age
    initial = {f: int(instance.initial_ages[f]) for f in rows if instance.initial_ages[f] >= 0}
    places = zip(cells.slot.tolist(), (rows[k] for k in cells.content), strict=True)
    data: dict[str, Any] = {
        "CONTENTS": {None: rows},
        "SLOTS": {None: list(range(instance.slots))},
        "demand": dict(zip(places, cells.count.tolist(), strict=True)),
        "size": {f: float(instance.sizes[f]) for f in rows},
        "space": dict(enumerate(instance.capacity.tolist())),
        "server_cost": {None: instance.server_cost},
        "cache_cost": {None: instance.cache_cost},
        "age_weight": {None: instance.age_weight},
        "penalty": {},
        "max_age": {None: oldest},
    }
    if instance.download_limit is not None:
        data["bandwidth"] = dict(enumerate(instance.download_limit.tolist()))
    if initial:
        data["initial_age"] = initial
    return data


def instance_of(model: Model) -> Instance:
    """The instance in a compact model's parameters, such as one loaded from a .dat file."""
    contents, slots, oldest = list(model.CONTENTS), list(model.SLOTS), pyo.value(model.max_age)
    given = model.penalty.extract_values()
    penalty = [[given.get((f, age), 0) for age in range(oldest + 1)] for f in contents]
    return Instance(
        demand=[[model.demand[t, f] for t in slots] for f in contents],
        sizes=[model.size[f] for f in contents],
        capacity=[model.space[t] for t in slots],
        server_cost=pyo.value(model.server_cost),
        cache_cost=pyo.value(model.cache_cost),
        age_weight=pyo.value(model.age_weight),
        age_penalty=np.maximum.accumulate(penalty, axis=1),  # Fills in unreachable ages.
        max_age=oldest,
        download_limit=[model.bandwidth[t] for t in slots] if len(model.bandwidth) else None,
        initial_ages=[model.initial_age[f] for f in contents],
    )
