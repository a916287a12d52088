"""The restricted master problem (8) and its LP dual."""

from collections import defaultdict
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any, Self

import numpy as np
import pyomo.environ as pyo
from pyomo.core.expr import LinearExpression, MonomialTermExpression

from uecp_pyomo.formulations.data import Model
from uecp_pyomo.problem import Instance, copy_gains
from uecp_pyomo.problem.costs import server_costs
from uecp_pyomo.problem.feasibility import check_copies
from uecp_pyomo.runtime import InputError


@dataclass(frozen=True)
class Column:
    """One way to cache one content over all slots.

    Attributes
    ----------
    content
        Its row number.
    copies
        The (start, end) of each copy, in order.
    cost
        C_fk of (6).
    """

    content: int
    copies: tuple[tuple[int, int], ...]
    cost: float

    @classmethod
    def of(cls, instance: Instance, content: int, copies: Iterable[tuple[int, int]] = ()) -> Self:
        """Make the column with these copies, and cost it by (6).

        Parameters
        ----------
        instance
            The problem.
        content
            Its row number.
        copies
            The (start, end) of each copy. With none, the content is never cached.

        Returns
        -------
        Column
            The column.

        Raises
        ------
        InputError
            If the content is unknown, or the copies are not allowed.
        """
        spans = tuple(sorted((int(start), int(end)) for start, end in copies))
        start, end = np.array(spans, dtype=np.int64).reshape(-1, 2).T
        if content not in range(instance.contents):
            raise InputError(f"content is {content!r}. Give a row, 0 to {instance.contents - 1}.")
        check_copies(instance, np.full(len(spans), content), start, end)
        cells = instance.demand.rows(np.array([content]))
        gain = copy_gains(instance, np.full(len(spans), content), start, end).sum()
        each = instance.sizes[content] * server_costs(instance)[cells.slot] + instance.fetch_fee
        uncached = cells.count @ each
        return cls(int(content), spans, float(uncached - gain))

    @cached_property
    def stored(self) -> list[int]:
        """The slots with x_tf = 1."""
        return [t for start, end in self.copies for t in range(max(start, 0), end + 1)]

    @property
    def downloaded(self) -> list[int]:
        """The slots with a_tf0 = 1."""
        return [start for start, _ in self.copies if start >= 0]


def master_model(instance: Instance, columns: Sequence[Column], *, integer: bool = False) -> Model:
    """Build the restricted master (8), with ``weight[k]`` for ``columns[k]``.

    The bound w <= 1 of (8d) is left out: (8c) implies it, and stating it would spoil the duals.

    Parameters
    ----------
    instance
        The problem.
    columns
        At least one per content.
    integer
        Make the weights binary, which gives (7) over these columns.

    Returns
    -------
    pyomo.environ.ConcreteModel
        The model. Its constraints are ``capacity`` (8b), ``one_column`` (8c) and
        ``download_limit``.

    Raises
    ------
    InputError
        If a content has no column.
    """
    _check_cover(instance, columns)
    model = _frame(
        "Restricted master (8)", instance.contents, instance.capacity, _bandwidth(instance)
    )
    _name_contents(model, instance)
    model.columns = tuple(columns)
    model.COLUMNS = pyo.Set(initialize=range(len(columns)))
    domain = pyo.Binary if integer else pyo.NonNegativeReals
    model.weight = pyo.Var(model.COLUMNS, within=domain, doc="w_fk")
    of_content, storing, downloading = defaultdict(list), defaultdict(list), defaultdict(list)
    for k, column in enumerate(columns):
        of_content[column.content].append(k)
        for t in column.stored:
            storing[t].append(k)
        for t in column.downloaded:
            downloading[t].append(k)

    def data_in(m: Model, ks: list[int]) -> Any:
        return sum(m.size[columns[k].content] * m.weight[k] for k in ks)

    @model.Objective(sense=pyo.minimize, doc="(8a) The cost of the columns chosen.")
    def cost(m: Model) -> Any:
        return sum(columns[k].cost * m.weight[k] for k in m.COLUMNS)

    @model.Constraint(model.SLOTS, doc="(8b) What is stored fits in the cache. Dual: π_t <= 0.")
    def capacity(m: Model, t: int) -> Any:
        return data_in(m, storing[t]) <= m.space[t] if storing[t] else pyo.Constraint.Skip

    @model.Constraint(model.LIMITED, doc="What is downloaded stays within the limit.")
    def download_limit(m: Model, t: int) -> Any:
        if not downloading[t]:
            return pyo.Constraint.Skip
        return data_in(m, downloading[t]) <= m.bandwidth[t]

    @model.Constraint(model.CONTENTS, doc="(8c) Each content takes one column. Dual: β_f.")
    def one_column(m: Model, f: int) -> Any:
        return sum(m.weight[k] for k in of_content[f]) == 1

    return model


def dual_master_model(instance: Instance, columns: Sequence[Column]) -> Model:
    """Build the LP dual of (8), with variables ``price[t]`` (−π_t) and ``beta[f]``.

    Each column is a constraint in ``column``, whose dual is its weight. A persistent solver can
    take a new constraint and keep its basis, so column generation works on this form.

    Parameters
    ----------
    instance
        The problem.
    columns
        At least one per content.

    Returns
    -------
    pyomo.environ.ConcreteModel
        The model, which maximises.

    Raises
    ------
    InputError
        If a content has no column.
    """
    _check_cover(instance, columns)
    model = dual_master(instance.contents, instance.capacity, _bandwidth(instance))
    _name_contents(model, instance)
    for column in columns:
        add_column(model, column)
    return model


def dual_master(
    contents: int, space: Iterable[float], bandwidth: Iterable[float], added: Iterable[float] = ()
) -> Model:
    """The same with no columns yet, from the limits alone. ``added`` are those of further rows."""
    model = _frame("Dual of the restricted master (8)", contents, space, bandwidth)
    limits = dict(enumerate(map(float, added)))
    model.ADDED = pyo.Set(initialize=list(limits), doc="The rows of an extension.")
    model.added_limit = pyo.Param(model.ADDED, initialize=limits)
    model.price = pyo.Var(model.SLOTS, within=pyo.NonNegativeReals, doc="−π_t")
    model.download_price = pyo.Var(model.LIMITED, within=pyo.NonNegativeReals)
    model.added_price = pyo.Var(model.ADDED, within=pyo.NonNegativeReals)
    model.beta = pyo.Var(model.CONTENTS, doc="β_f")

    @model.Objective(sense=pyo.maximize, doc="The value of (8).")
    def cost(m: Model) -> Any:
        return (
            sum(m.beta[f] for f in m.CONTENTS)
            - sum(m.space[t] * m.price[t] for t in m.SLOTS)
            - sum(m.bandwidth[t] * m.download_price[t] for t in m.LIMITED)
            - sum(m.added_limit[r] * m.added_price[r] for r in m.ADDED)
        )

    model.column = pyo.ConstraintList(starting_index=0, doc="No reduced cost is negative.")
    return model


def add_column(model: Model, column: Column) -> Any:
    """Add a column to the dual model, as the constraint β_f − l_f·Σ price_t·x_t <= C_fk."""
    prices = [model.price[t] for t in column.stored]
    if len(model.download_price):
        prices += [model.download_price[t] for t in column.downloaded]
    sizes = [model.size[column.content]] * len(prices)
    return add_use(model, column.content, prices, sizes, column.cost)


def add_use(model: Model, f: int, prices: list[Any], amounts: list[float], cost: float) -> Any:
    """Add a column that takes these amounts of any rows: β_f − Σ amount·price <= cost."""
    terms = zip(amounts, prices, strict=True)
    charges = [MonomialTermExpression((-amount, price)) for amount, price in terms]
    return model.column.add(LinearExpression([model.beta[f], *charges]) <= float(cost))


def _frame(name: str, contents: int, space: Iterable[float], bandwidth: Iterable[float]) -> Model:
    space_by_slot = dict(enumerate(map(float, space)))
    bandwidth_by_slot = dict(enumerate(map(float, bandwidth)))
    model = pyo.ConcreteModel(name)
    model.CONTENTS = pyo.Set(initialize=range(contents))
    model.SLOTS = pyo.Set(initialize=list(space_by_slot))
    model.LIMITED = pyo.Set(initialize=list(bandwidth_by_slot), doc="Slots with a download limit.")
    model.space = pyo.Param(model.SLOTS, initialize=space_by_slot, doc="S")
    model.bandwidth = pyo.Param(model.LIMITED, initialize=bandwidth_by_slot)
    return model


def _name_contents(model: Model, instance: Instance) -> None:
    model.content_ids = instance.content_ids
    model.size = pyo.Param(model.CONTENTS, initialize=instance.sizes.tolist(), doc="l_f")


def _bandwidth(instance: Instance) -> Iterable[float]:
    return () if instance.download_limit is None else instance.download_limit


def _check_cover(instance: Instance, columns: Sequence[Column]) -> None:
    if missing := set(range(instance.contents)) - {column.content for column in columns}:
        raise InputError(
            f"columns: content {min(missing)} has none. Give each content at least one, "
            "such as Column.of(instance, content)."
        )
