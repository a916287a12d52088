"""Model (5) as an extension sees it. Variables are made only when named, so any size will do.

The sums over all contents, such as the costs and what a slot holds, are each one stand-in
variable. Only if the extension makes use of one is it written out.
"""

from collections.abc import Callable, Iterator
from functools import partial
from itertools import product
from typing import Any

import pyomo.environ as pyo
from pyomo.core.base.set import FiniteSetOf
from pyomo.core.base.var import IndexedVar

from uecp_pyomo.formulations import ageing, compact
from uecp_pyomo.formulations.data import (
    Model,
    data_but_penalties,
    declare_data,
    penalty,
    reachable_ages,
)
from uecp_pyomo.problem import Instance
from uecp_pyomo.problem.ageing import last_allowed

COSTS = (ageing.download_cost, ageing.update_cost, ageing.age_cost)
LIMITS = {"capacity": (compact.held, "space"), "download_limit": (compact.downloaded, "bandwidth")}


class _States:
    """The members of STATES, which are never listed all at once."""

    def __init__(self, instance: Instance) -> None:
        self._instance, self._slots = instance, range(instance.slots)
        self._initial = dict(enumerate(instance.initial_ages.tolist()))
        self._limited = instance.max_age is not None or instance.max_missed is not None

    def __contains__(self, state: Any) -> bool:
        if not isinstance(state, tuple) or len(state) != 3:
            return False
        t, f, i = state
        if t not in self._slots or f not in self._initial:
            return False
        if i not in range(t + 1) and i != self._initial[f] + t + 1:
            return False
        return not self._limited or bool(t <= last_allowed(self._instance, int(f), int(t - i)))

    def __iter__(self) -> Iterator[tuple[int, int, int]]:
        for t, f in product(self._slots, self._initial):
            yield from ((t, f, i) for i in reachable_ages(self._instance, t, f))

    def __len__(self) -> int:
        return sum(1 for _ in iter(self))


class _StateSet(FiniteSetOf):  # type: ignore[misc]
    dimen = 3


class LazyVar(IndexedVar):  # type: ignore[misc]
    """It acts as if it had every member. ``named`` lists the indices that were asked for."""

    def __init__(self, *sets: Any, check: Callable[[], None], doc: str) -> None:
        self.named: list[Any] = []

        def note(_: Model, *index: int) -> None:
            self.named.append(index)
            check()

        super().__init__(*sets, within=pyo.Binary, dense=False, initialize=note, doc=doc)

    def __contains__(self, index: Any) -> bool:
        return index in self.index_set()

    def __len__(self) -> int:
        return len(self.index_set())

    def keys(self, *_: Any, **__: Any) -> Iterator[Any]:
        yield from self.index_set()


def open_model(instance: Instance, check: Callable[[], None]) -> tuple[Model, dict[int, Any]]:
    """The model, and for the id of each stand-in the function that writes it out.

    ``check`` is called whenever a variable is named, and may raise to give up.
    """
    abstract = pyo.AbstractModel("UECP (5)")
    declare_data(abstract)
    model = abstract.create_instance(
        {None: data_but_penalties(instance, list(range(instance.contents)))}
    )
    model.content_ids = instance.content_ids
    model.del_component("penalty")
    model.penalty = pyo.Param(
        model.CONTENTS, pyo.NonNegativeIntegers, default=lambda m, f, i: penalty(instance, f, i)
    )
    model.STATES = _StateSet(_States(instance))
    model.stored = LazyVar(model.SLOTS, model.CONTENTS, check=check, doc="x_tf")
    model.aged = LazyVar(model.STATES, check=check, doc="a_tfi")
    model.stand_in, sums = pyo.Var(pyo.Any, dense=False), {}

    def stand_in(rule: Callable[..., Any], *index: int) -> Any:
        variable = model.stand_in[(rule.__name__, *index) if index else rule.__name__]
        sums[id(variable)] = partial(rule, model, *index)
        return variable

    for rule in COSTS:
        model.add_component(rule.__name__, pyo.Expression(expr=stand_in(rule)))
    model.total_cost = pyo.Expression(rule=ageing.total_cost)
    model.cost = pyo.Objective(expr=model.total_cost)
    for name, (total, limit) in LIMITS.items():
        model.add_component(name, rows := pyo.Constraint(model.SLOTS))
        for t, most in model.component(limit).items():
            rows[t] = stand_in(total, t) <= most
    return model, sums
