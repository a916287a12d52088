"""Pyomo components that are built only when something looks inside them.

Each behaves as the ordinary component would, to a user's code and to Pyomo's transformations. So a
model of any size opens at once, and a function pays only for the parts that it uses.
"""

from collections.abc import Callable, Iterator
from typing import Any

import pyomo.environ as pyo
from pyomo.core.base.constraint import IndexedConstraint
from pyomo.core.base.expression import ScalarExpression
from pyomo.core.base.param import IndexedParam
from pyomo.core.base.var import IndexedVar, VarData


class DeferringModel(pyo.ConcreteModel):  # type: ignore[misc]
    """A model with such components. They must not grow while it is cloned, so they do so first."""

    def __deepcopy__(self, memo: Any) -> Any:
        for member in self.component_data_objects((pyo.Var, pyo.Constraint, pyo.Expression)):
            getattr(member, "args", None)
        return super().__deepcopy__(memo)


class DeferredBinaries(IndexedVar):  # type: ignore[misc]
    """Each member is made when it is first named, and ``on_naming`` is called then."""

    def __init__(self, *sets: Any, on_naming: Callable[[], None], doc: str) -> None:
        super().__init__(*sets, within=pyo.Binary, dense=False, doc=doc)
        self._on_naming = on_naming

    @property
    def named(self) -> dict[Any, Any]:
        """The members so far, by index."""
        return dict(self._data)

    def _getitem_when_not_present(self, index: Any) -> Any:
        self._on_naming()
        member = self._data[index] = VarData(self)
        member._index = index
        member._domain = pyo.Binary
        return member

    def __contains__(self, index: Any) -> bool:
        return index in self.index_set()

    def __len__(self) -> int:
        return len(self.index_set())

    def keys(self, *_: Any, **__: Any) -> Iterator[Any]:
        yield from self.index_set()


class DeferredExpression(ScalarExpression):  # type: ignore[misc]
    """The expression ``rule(data)``."""

    def __init__(self, rule: Callable[[Any], Any], data: Any) -> None:
        super().__init__(doc=rule.__doc__)
        self._state_it = rule
        self._stated_from = data
        self.changed = False

    def construct(self, data: Any = None) -> None:
        super().construct(data)
        self.changed = False

    @property
    def args(self) -> tuple[Any, ...]:
        if not self.changed and super().args[0] is None:
            super().set_value(self._state_it(self._stated_from))
        return tuple(super().args)

    def set_value(self, expr: Any) -> None:
        super().set_value(expr)
        self.changed = True


class _DeferredMembers:
    """Pyomo keeps an indexed component's members in ``_data``. The first look there fills it."""

    def construct(self, data: Any = None) -> None:
        if not self.is_constructed():
            super().construct(data)  # type: ignore[misc]
            del vars(self)["_data"]

    def __getattr__(self, name: str) -> Any:
        if name != "_data":
            raise AttributeError(f"{type(self).__name__!r} object has no attribute {name!r}")
        vars(self)["_data"] = {}
        self._fill()
        return vars(self)["_data"]

    @property
    def built(self) -> bool:
        return "_data" in vars(self)

    def _fill(self) -> None:
        raise NotImplementedError


class DeferredConstraint(_DeferredMembers, IndexedConstraint):  # type: ignore[misc]
    """The rows of a constraint that an abstract model has ``declared``, over ``data``."""

    def __init__(self, *sets: Any, declared: Any, data: Any) -> None:
        super().__init__(*sets, doc=declared.doc)
        self._state_row = declared.rule
        self._stated_from = data
        self.as_stated: dict[Any, tuple[Any, Any]] = {}  # By index: the row, and its expression.

    def _fill(self) -> None:
        for index in self.index_set():
            self[index] = self._state_row(self._stated_from, index)
        self.as_stated = {index: (row, row.expr) for index, row in self.items()}
        if not self.active:
            self.deactivate()

    def deactivate(self) -> None:
        if self.built:
            super().deactivate()
        else:
            self._active = False


class DeferredTable(_DeferredMembers, IndexedParam):  # type: ignore[misc]
    """A parameter with the ``entries()``. Any other entry is ``entry(*index)``."""

    def __init__(
        self, *sets: Any, entries: Callable[[], dict[Any, float]], entry: Callable[..., float]
    ) -> None:
        super().__init__(*sets)
        self._entries = entries
        self._entry = entry

    def _fill(self) -> None:
        self._data.update(self._entries())

    def _getitem_when_not_present(self, index: Any) -> float:
        return self._entry(*index)
