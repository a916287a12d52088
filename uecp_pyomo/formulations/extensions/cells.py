"""Several caches with overlapping cells."""

from collections.abc import Mapping
from typing import Any

import numpy as np
import pyomo.environ as pyo
from numpy.typing import ArrayLike

from uecp_pyomo.formulations.data import Model, reachable_ages
from uecp_pyomo.problem import Demand, Instance, Schedule, check_instance, evaluate
from uecp_pyomo.problem.ageing import staleness
from uecp_pyomo.problem.costs import trips
from uecp_pyomo.problem.labels import rows_of
from uecp_pyomo.runtime import DataFrame, InputError

Result = Any  # It belongs to a later layer.


class Cells:
    """Caches whose cells overlap. Solve with ``solve(cells.instance, extend=cells)``.

    A request from an overlap is served by the freshest copy in reach, or by the server if that
    costs less.

    Parameters
    ----------
    caches
        Each cell's instance, with the demand that only it can serve. They may differ in demand,
        capacity, download limit and initial contents.
    shared
        From a tuple of cells to the demand that any of them can serve, as for `Instance`.

    Attributes
    ----------
    instance
        The caches one after another, with a row for each cell and content.
    """

    def __init__(
        self, caches: Mapping[str, Instance], shared: Mapping[tuple[str, ...], ArrayLike]
    ) -> None:
        self._caches, self._first = dict(caches), _alike(caches)
        self._offset = {cell: k * self._first.contents for k, cell in enumerate(caches)}
        self._shared = {cells: self._demand(cells, table) for cells, table in shared.items()}
        first, times, each = self._first, len(caches), caches.values()
        penalty = max((cache.penalties for cache in each), key=lambda table: table.shape[1])
        self.instance = first.replace(
            demand=np.vstack([np.asarray(cache.demand) for cache in each]),
            sizes=np.tile(first.sizes, times),
            age_scale=np.tile(first.age_scale, times),
            age_penalty=np.tile(penalty, (times, 1)) if len(penalty) > 1 else penalty,
            capacity=sum(cache.capacity for cache in each),
            download_limit=None,
            max_age=np.tile(first.max_age, times)
            if isinstance(first.max_age, np.ndarray)
            else first.max_age,
            changes=first.changes and first.changes.rows(np.tile(range(first.contents), times)),
            initial_ages=np.concatenate([cache.initial_ages for cache in each]),
            content_ids=[
                f"{cell}: {f}"
                for cell in caches
                for f in first.content_ids or range(first.contents)
            ],
        )

    def __call__(self, m: Model) -> None:
        """The extension: each cell's limits, and what the copies in reach save an overlap."""
        contents, steps = range(self._first.contents), self._steps()

        @m.Constraint(m.SLOTS, list(self._caches))
        def cell_capacity(m: Model, t: int, cell: str) -> Any:
            held = sum(m.size[f] * m.stored[t, self._offset[cell] + f] for f in contents)
            return held <= self._caches[cell].capacity[t]

        @m.Constraint(m.SLOTS, list(self._caches))
        def cell_download_limit(m: Model, t: int, cell: str) -> Any:
            if (limit := self._caches[cell].download_limit) is None:
                return pyo.Constraint.Skip
            return (
                sum(m.size[f] * m.aged[t, self._offset[cell] + f, 0] for f in contents) <= limit[t]
            )

        # 1 if a cell of the overlap holds the content at this age or less.
        m.in_reach, overlaps = pyo.Var(list(steps), bounds=(0, 1)), list(self._shared)

        @m.Constraint(list(steps))
        def reach(m: Model, overlap: int, t: int, f: int, age: int) -> Any:
            rows = [self._offset[cell] + f for cell in overlaps[overlap]]
            ages = [(row, i) for row in rows for i in self._ages(t, row) if i <= age]
            return m.in_reach[overlap, t, f, age] <= sum(m.aged[t, row, i] for row, i in ages)

        m.capacity.deactivate()  # The cells' own rows say more.
        m.cost.expr += sum(map(self._uncached, self._shared.values()))
        m.cost.expr -= sum(saving * m.in_reach[step] for step, saving in steps.items())

    def schedules(self, result: Result) -> dict[str, Schedule]:
        """Each cell's part of the result's schedule, for that cell's own instance."""
        if result.instance != self.instance or "in_reach" not in result.variables:
            raise InputError(
                "result is not of these cells. Give solve(cells.instance, extend=cells)."
            )
        copies, ids = result.schedule, self._first.content_ids
        cell, content = np.divmod(copies.content, self._first.contents)
        return {
            name: Schedule(content[cell == k], copies.start[cell == k], copies.end[cell == k], ids)
            for k, name in enumerate(self._caches)
        }

    def summary(self, result: Result) -> DataFrame:
        """The cost of each cell's own demand and downloads, and of each overlap's demand."""
        import pandas as pd

        rows = {}
        for cell, schedule in self.schedules(result).items():
            costs = evaluate(self._caches[cell], schedule)
            rows[cell] = self._caches[cell].requests, costs.uncached, costs.total, len(schedule)
        saved = np.zeros(len(self._shared))
        for (step, saving), value in zip(
            self._steps().items(), result.variables["in_reach"], strict=True
        ):
            saved[step[0]] += saving * value
        for (cells, demand), saving in zip(self._shared.items(), saved, strict=True):
            uncached = self._uncached(demand)
            rows[" + ".join(map(str, cells))] = demand.count.sum(), uncached, uncached - saving, 0
        return pd.DataFrame(rows.values(), list(rows), ["requests", "uncached", "cost", "copies"])

    def _steps(self) -> dict[tuple[int, int, int, int], float]:
        """For an overlap, slot, content and age: what is saved by not being any older."""
        steps: dict[tuple[int, int, int, int], float] = {}
        instance = self.instance
        for overlap, (cells, demand) in enumerate(self._shared.items()):
            for f, t, count in zip(
                demand.content.tolist(), demand.slot.tolist(), demand.count, strict=True
            ):
                ages = sorted({i for cell in cells for i in self._ages(t, self._offset[cell] + f)})
                savings = np.maximum(
                    trips(instance, f, t) - staleness(instance, f, t, t - np.array(ages)), 0
                )
                drops = zip(ages, (-count * np.diff(savings, append=0)).tolist(), strict=True)
                steps |= {(overlap, t, f, age): drop for age, drop in drops if drop}
        return steps

    def _ages(self, t: int, row: int) -> list[int]:
        return reachable_ages(self.instance, t, row)

    def _uncached(self, demand: Demand) -> float:
        return self._first.replace(demand=demand).uncached_cost

    def _demand(self, cells: tuple[str, ...], table: ArrayLike) -> Demand:
        if not isinstance(cells, tuple) or not cells or not set(cells) <= set(self._caches):
            raise InputError(
                f"shared: {cells!r} is not a tuple of cells among {list(self._caches)}."
            )
        first = self._first
        own = first.replace(demand=table)
        named = own.content_ids and rows_of(
            own.content_ids, first.content_ids, first.contents, "shared"
        )
        if (own.slots, own.start_time) != (first.slots, first.start_time) or (
            own.content_ids is None and own.contents != first.contents
        ):
            raise InputError(
                f"shared: the demand of {cells!r} needs the cells' contents and slots."
            )
        content = own.demand.content if named is None else named[own.demand.content]
        return Demand.from_cells(content, own.demand.slot, own.demand.count, first.demand.shape)


def _alike(caches: Mapping[str, Instance]) -> Instance:
    """The first cache, if the others have its contents, slots and costs."""
    if not caches:
        raise InputError("caches is empty. Give each cell's name and instance.")
    first = next(iter(caches.values()))
    for cell, cache in caches.items():
        check_instance(cache)
        own = {
            name: getattr(cache, name)
            for name in ("demand", "capacity", "download_limit", "initial_ages")
        }
        if cache.demand.shape != first.demand.shape or cache != first.replace(**own):
            raise InputError(
                f"caches: {cell!r} has other contents, sizes, slots or costs than the first. Make "
                "it with first.replace(demand=..., capacity=...), with the contents in one order."
            )
    return first
