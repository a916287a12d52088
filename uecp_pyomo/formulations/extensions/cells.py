"""Several caches with overlapping cells."""

from collections.abc import Iterator, Mapping
from dataclasses import replace
from typing import Any

import numpy as np
import pyomo.environ as pyo
from numpy.typing import ArrayLike

from uecp_pyomo.formulations.data import Model
from uecp_pyomo.formulations.extensions.demands import demand_for, savings_by_age
from uecp_pyomo.problem import Demand, Instance, Schedule, check_instance
from uecp_pyomo.problem.presentation import Answers, Presentation
from uecp_pyomo.problem.variant import Variant
from uecp_pyomo.runtime import DataFrame, InputError

Result = Any  # It belongs to a later layer.


class Cells(Variant):
    """Caches whose cells overlap. Solve with ``solve(cells.instance, extend=cells)``.

    A request from an overlap is served by the freshest copy in reach, or by the server if that
    costs less. The result's costs, hit ratios and mean age cover all requests.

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
        self._caches = dict(caches)
        self._first = first = _alike(caches)
        self._offset = {cell: k * self._first.contents for k, cell in enumerate(caches)}
        self._shared = {cells: self._demand(cells, table) for cells, table in shared.items()}
        times = len(caches)
        each = caches.values()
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
        contents = range(self._first.contents)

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

        copies = {}
        rewards = {}
        for step, reward, states in self._steps(m):
            copies[step] = sum(m.aged[state] for state in states)
            rewards[step] = reward
        # 1 if a cell of the overlap holds the content at this age or less.
        m.in_reach = pyo.Var(list(rewards), bounds=(0, 1))

        @m.Constraint(list(rewards))
        def reach(m: Model, *step: int) -> Any:
            return m.in_reach[step] <= copies[step]

        m.capacity.deactivate()  # The cells' own rows say more.
        m.cost.expr += sum(map(self._uncached, self._shared.values()))
        m.cost.expr -= sum(reward * m.in_reach[step] for step, reward in rewards.items())

    def present(self, shown: Presentation) -> Presentation:
        """Add the answers to the overlaps, each in the row of the cell that gave it.

        Parameters
        ----------
        shown
            The model's own instance and schedule, and how each of its requests was answered.

        Returns
        -------
        Presentation
            The same for the real problem.
        """
        answers = [self._answers(shown, cells) for cells in self._shared]
        return replace(shown, answers=shown.answers.joined(*answers), caches=len(self._caches))

    def schedules(self, result: Result) -> dict[str, Schedule]:
        """Split a result's schedule by cell.

        Parameters
        ----------
        result
            From a solve with these cells.

        Returns
        -------
        dict
            Each cell's `Schedule`, for that cell's own instance.
        """
        if not self._is_ours(result):
            raise InputError(
                "result is not of these cells. Give solve(cells.instance, extend=cells)."
            )
        copies = result.schedule
        ids = self._first.content_ids
        cell, content = np.divmod(copies.content, self._first.contents)
        return {
            name: Schedule(content[cell == k], copies.start[cell == k], copies.end[cell == k], ids)
            for k, name in enumerate(self._caches)
        }

    def summary(self, result: Result) -> DataFrame:
        """Split a result's cost by cell and by overlap.

        Parameters
        ----------
        result
            From a solve with these cells.

        Returns
        -------
        DataFrame
            A row for each cell's own demand and downloads, and one for each overlap's demand. The
            columns are ``requests``, ``uncached``, ``cost`` and ``copies``.
        """
        import pandas as pd

        schedules = self.schedules(result)
        shown = result._shown or self.present(Presentation.of(result.instance, result.schedule))
        instance = shown.instance
        overlaps = {cells: self._answers(shown, cells) for cells in self._shared}
        saved = shown.savings()
        for answers in overlaps.values():
            np.subtract.at(saved, answers.content, answers.requests * answers.savings(instance))
        rows = {}
        for cell, first_row in self._offset.items():
            own = np.arange(first_row, first_row + self._first.contents)
            demand = instance.demand.rows(own)
            rows[cell] = *self._figures(demand, saved[own].sum()), len(schedules[cell])
        for cells, answers in overlaps.items():
            saving = float(answers.requests @ answers.savings(instance))
            rows[" + ".join(map(str, cells))] = *self._figures(self._shared[cells], saving), 0
        return pd.DataFrame(rows.values(), list(rows), ["requests", "uncached", "cost", "copies"])

    def _steps(self, m: Model) -> Iterator[tuple[tuple[int, ...], float, list[tuple[int, ...]]]]:
        """For an overlap, slot, content and age: what it saves to be no older, and the states."""
        for overlap, (cells, demand) in enumerate(self._shared.items()):
            by_cell = [savings_by_age(m, self.instance, demand, self._offset[c]) for c in cells]
            for in_reach in zip(*by_cell, strict=True):
                row, t, count, _ = in_reach[0]
                f = row % self._first.contents
                saving = {age: value for *_, savings in in_reach for age, value in savings.items()}
                states = [(t, row, age) for row, _, _, savings in in_reach for age in savings]
                ages = sorted(saving)
                drops = -count * np.diff([saving[age] for age in ages], append=0)
                for age, drop in zip(ages, drops.tolist(), strict=True):
                    if drop:
                        young: list[Any] = [state for state in states if state[2] <= age]
                        yield (overlap, t, f, age), drop, young

    def _answers(self, shown: Presentation, cells: tuple[str, ...]) -> Answers:
        """From the freshest copy in reach, or from the server if that costs less."""
        best, *others = (shown.at_once(self._shared[cells], self._offset[cell]) for cell in cells)
        for other in others:
            best = best.replaced(other.hit & (~best.hit | (other.age < best.age)), other)
        return best.or_server(shown.instance)

    def _check(self, instance: Instance) -> None:
        if instance.demand.shape != self.instance.demand.shape:
            super()._check(instance)

    def _is_ours(self, result: Result) -> bool:
        instance = result.instance
        if (
            "in_reach" not in result.variables
            or instance.demand.shape != self.instance.demand.shape
        ):
            return False
        if result.costs.mean_wait is not None:  # Deadlines have added their demand.
            instance = instance.replace(demand=self.instance.demand)
        return bool(instance == self.instance)

    def _figures(self, demand: Demand, saving: float) -> tuple[float, float, float]:
        uncached = self._uncached(demand)
        return demand.count.sum(), uncached, uncached - saving

    def _uncached(self, demand: Demand) -> float:
        return self._first.replace(demand=demand).uncached_cost

    def _demand(self, cells: tuple[str, ...], table: ArrayLike) -> Demand:
        if not isinstance(cells, tuple) or not cells or not set(cells) <= set(self._caches):
            raise InputError(
                f"shared: {cells!r} is not a tuple of cells among {list(self._caches)}."
            )
        return demand_for(self._first, table, f"shared: the demand of {cells!r}")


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
