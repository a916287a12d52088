"""Model (5) as an extension sees it: that of `compact_model`, with its large parts deferred."""

from collections.abc import Callable, Iterator
from functools import partial
from itertools import product
from types import SimpleNamespace
from typing import Any

import pyomo.environ as pyo
from pyomo.core.base.set import FiniteSetOf

from uecp_pyomo.formulations import ageing
from uecp_pyomo.formulations.compact import COMPACT
from uecp_pyomo.formulations.data import (
    Model,
    data_but_penalties,
    declare_data,
    penalties,
    penalty,
    reachable_ages,
)
from uecp_pyomo.formulations.reading.deferred import (
    DeferredBinaries,
    DeferredConstraint,
    DeferredExpression,
    DeferredTable,
    DeferringModel,
)
from uecp_pyomo.problem import Instance
from uecp_pyomo.problem.ageing import last_allowed, max_ages


def open_model(instance: Instance, check: Callable[[], None]) -> tuple[Model, SimpleNamespace]:
    """The model, and its components as they were given, whatever is later put under their names.

    Deferred parts are stated from those, as if they had been built at once. ``check`` is called
    whenever a variable is named, and may raise to give up.
    """
    model = _with_data(instance)
    given = SimpleNamespace()
    model.STATES = _StateSet(_States(instance), ctype=pyo.Set)
    model.stored = DeferredBinaries(model.SLOTS, model.CONTENTS, on_naming=check, doc="x_tf")
    model.aged = DeferredBinaries(model.STATES, on_naming=check, doc="a_tfi")
    for rule in (ageing.download_cost, ageing.age_cost, ageing.update_cost):
        model.add_component(rule.__name__, DeferredExpression(rule, given))
    model.total_cost = pyo.Expression(rule=ageing.total_cost)
    model.cost = pyo.Objective(expr=model.total_cost)
    for name, sets in {
        "one_age": (model.SLOTS, model.CONTENTS),
        "grows_older": (model.STATES,),
        "was_younger": (model.STATES,),
        "capacity": (model.SLOTS,),
        "download_limit": (model.SLOTS,),
    }.items():
        rows = DeferredConstraint(*sets, declared=COMPACT.component(name), data=given)
        model.add_component(name, rows)
    vars(given).update({part.local_name: part for part in model.component_objects()})
    return model, given


def _with_data(instance: Instance) -> Model:
    contents = list(range(instance.contents))
    abstract = pyo.AbstractModel("UECP (5)")
    declare_data(abstract)
    model = abstract.create_instance({None: data_but_penalties(instance, contents)})
    model.__class__ = DeferringModel  # As Pyomo itself turns an abstract model concrete.
    model.content_ids = instance.content_ids
    model.with_5d = pyo.Param(initialize=True, within=pyo.Boolean)
    model.del_component("penalty")
    model.penalty = DeferredTable(
        model.CONTENTS,
        pyo.NonNegativeIntegers,
        entries=lambda: penalties(instance, contents),
        entry=partial(penalty, instance),
    )
    return model


class _States:
    """The members of STATES, which are never listed all at once."""

    def __init__(self, instance: Instance) -> None:
        self._instance = instance
        self._slots = range(instance.slots)
        self._initial = dict(enumerate(instance.initial_ages.tolist()))
        self._oldest = max_ages(instance).tolist()

    def __contains__(self, state: Any) -> bool:
        if not isinstance(state, tuple) or len(state) != 3:
            return False
        t, f, i = state
        if t not in self._slots or f not in self._initial:
            return False
        if i not in range(t + 1) and i != self._initial[f] + t + 1:
            return False
        if self._instance.max_missed is None:
            return bool(i <= self._oldest[int(f)])
        return bool(t <= last_allowed(self._instance, int(f), int(t - i)))

    def __iter__(self) -> Iterator[tuple[int, int, int]]:
        for t, f in product(self._slots, self._initial):
            yield from ((t, f, i) for i in reachable_ages(self._instance, t, f))

    def __len__(self) -> int:
        return sum(1 for _ in iter(self))


class _StateSet(FiniteSetOf):  # type: ignore[misc]
    dimen = 3

    def get(self, value: Any, default: Any = None) -> Any:
        """Pyomo asks this for each new variable, and would first flatten the index."""
        return value if value in self._ref else super().get(value, default)
