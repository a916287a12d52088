"""Solving an integer model on behalf of a search."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import partial
from typing import Any

import numpy as np

from uecp_pyomo.methods.result import relative_gap
from uecp_pyomo.methods.search import Search
from uecp_pyomo.problem import Instance, Schedule, copy_gains
from uecp_pyomo.problem.extension import infeasible
from uecp_pyomo.problem.feasibility import downloaded_per_slot, held_per_slot, usable
from uecp_pyomo.runtime import InputError, SolverError
from uecp_pyomo.solvers.base import Outcome, Request, stop_if_cut_short
from uecp_pyomo.solvers.registry import attach

_MOST_SOLVES = 60


@dataclass(frozen=True)
class Model:
    """An integer model of the schedule, to which an extension is still to be added."""

    pyomo: Any
    read: Callable[[], Schedule]  # The schedule that it now holds.
    money: float  # Its unit of cost.
    parts: Callable[[Any], Any]  # Gives the `Parts` of such a model.
    settled: Schedule  # The copies that it takes as given.
    left_out: float = np.inf  # No schedule that it leaves out costs less.


def in_ever_finer_units(search: Search, solve: Callable[[], object]) -> None:
    """Solve, and again whenever the best schedule turns out to cost too little for its unit."""
    while not search.done:
        money = search.money
        solve()
        if not _too_coarse(money, search):
            break


def _too_coarse(money: float, search: Search) -> bool:
    return bool(search.extension and money > 100 * search.money)


def solve_integer(search: Search, phase: str, model: Model, request: Request) -> None:
    """Solve a model, passing on its schedules and bounds.

    A solution that holds only within the solver's tolerances is cut off, and we solve again.
    """
    from uecp_pyomo.methods.integer.branching import Branching
    from uecp_pyomo.methods.integer.knapsacks import Knapsacks

    if not _add_extension(search, model) and not search.found:
        return _no_solution(search, model.left_out)
    run = _Run(search, phase, model)
    if not run.columns:  # Solvers refuse an empty model.
        run.take_solution(final=True)
        return run.take_bound(search.cost / model.money)
    knapsacks, tree = Knapsacks(model.pyomo), Branching(model.pyomo)
    request = replace(request, integer=True)
    for _ in range(_MOST_SOLVES):
        outcome = run.solve(request, overall=tree.overall)
        stopped_as_asked = request.nodes or (request.options and not search.out_of_time)
        if outcome.status == "limit" and stopped_as_asked:
            break
        stop_if_cut_short(outcome)
        if search.done:
            break
        request = replace(request, warm_start=False)
        solved = outcome.objective is not None
        bound = _bound_of(outcome)
        if solved and knapsacks.cut_off_solution():
            continue
        if solved and relative_gap(search.cost, bound * model.money) > request.gap:
            tree.branch(bound)
        else:
            tree.close(bound)
        if not tree.advance():
            break
    return None


def _add_extension(search: Search, model: Model) -> bool:
    """False if one of its rows cannot hold in this model."""
    from uecp_pyomo.formulations.added import add_extension, set_own_values

    if search.extension is None:
        return True
    extension = search.extension.tight
    settled = extension.activity(model.settled)
    holds = add_extension(model.pyomo, extension, model.parts(model.pyomo), model.money, settled)
    set_own_values(model.pyomo, extension, search.best.values)
    return holds


class _Run:
    """Tells the search what the solver finds, also while it runs."""

    def __init__(self, search: Search, phase: str, model: Model) -> None:
        self._search = search
        self._model = model
        self.columns = model.pyomo.nvariables()
        self._report = partial(search.report, phase, self.columns)
        self._raised: list[BaseException] = []

    def solve(self, request: Request, overall: Callable[[float], float]) -> Outcome:
        """``overall`` turns a bound on what is now in the model into one on all of it."""
        search = self._search
        self._report()
        solver = attach(search.options.solver, self._model.pyomo)
        request = replace(
            request,
            deadline=search.options.deadline,
            on_solution=partial(self._mid_run, self.take_solution),
            on_bound=partial(self._mid_run, lambda bound: self.take_bound(overall(bound))),
        )
        outcome = solver.solve(request)
        if self._raised:
            raise self._raised[0]
        if outcome.objective is not None:
            try:
                self.take_solution(final=True)
            except InputError as error:
                raise solver.failure(str(error)) from None
        bound = overall(_bound_of(outcome))
        if bound == np.inf and search.found:
            raise solver.failure("it called a model infeasible that has a solution")
        self.take_bound(bound)
        return outcome

    def take_solution(self, final: bool = False) -> None:
        from uecp_pyomo.formulations.added import own_values

        search = self._search
        schedule = self._model.read()
        values = None
        # The best values for a schedule may take a solver, which is busy until the end.
        if search.extension and not final:
            values = own_values(self._model.pyomo, search.extension.tight)
        if not search.offer(schedule, values):
            search.offer(_trimmed(search.instance, schedule), values)
        self._report()

    def take_bound(self, bound: float) -> None:
        if bound == np.inf:
            _no_solution(self._search, self._model.left_out)
        elif bound > -np.inf and not _too_coarse(self._model.money, self._search):
            self._search.prove(min(bound * self._model.money, self._model.left_out))
        self._report()

    def _mid_run(self, take: Callable[..., None], *arguments: float) -> None:
        try:  # An exception must not pass through the solver.
            take(*arguments)
        except (InputError, SolverError):  # The final answer gets the same checks.
            pass
        except BaseException as error:  # From the caller's progress function.
            self._raised.append(error)


def _bound_of(outcome: Outcome) -> float:
    if outcome.status == "infeasible":
        return np.inf
    return -np.inf if outcome.bound is None else outcome.bound


def _no_solution(search: Search, left_out: float) -> None:
    if left_out == np.inf and search.extension:
        names = [component.name for component in search.extension.constraints]
        raise infeasible([*names, "the cache's limits"])
    search.prove(left_out)


def _trimmed(instance: Instance, schedule: Schedule) -> Schedule:
    """Drop the least useful copies wherever a limit is passed."""
    content, start, end = schedule.content, schedule.start, schedule.end
    sizes = instance.sizes[content]
    gains = copy_gains(instance, content, start, end)
    space = usable(instance.capacity, instance.sizes)
    limit = instance.download_limit
    bandwidth = np.inf if limit is None else usable(limit, instance.sizes)
    kept = np.ones(len(content), dtype=bool)
    while True:
        full = np.flatnonzero(held_per_slot(sizes * kept, start, end, instance.slots) > space)
        busy = np.flatnonzero(downloaded_per_slot(sizes * kept, start, instance.slots) > bandwidth)
        covers = np.searchsorted(full, start) < np.searchsorted(full, end, side="right")
        guilty = np.flatnonzero(kept & (covers | np.isin(start, busy)))
        if not len(guilty):
            return Schedule(content[kept], start[kept], end[kept], schedule.content_ids)
        kept[guilty[gains[guilty].argmin()]] = False
