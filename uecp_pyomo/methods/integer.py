"""Solving an integer model on behalf of a search."""

import contextlib
from collections.abc import Callable
from typing import Any

import numpy as np

from uecp_pyomo.methods.search import OutOfTime, Search
from uecp_pyomo.problem.costs import copy_gains
from uecp_pyomo.problem.errors import InputError, SolverError
from uecp_pyomo.problem.feasibility import downloaded_per_slot, held_per_slot, usable
from uecp_pyomo.problem.instance import Instance
from uecp_pyomo.problem.schedule import Schedule
from uecp_pyomo.solvers.base import Outcome, Request
from uecp_pyomo.solvers.registry import attach


def solve_integer(
    search: Search,
    model: Any,
    read: Callable[[], Schedule],
    money: float,
    phase: str,
    *,
    warm_start: bool,
    left_out: float = np.inf,
    nodes: int | None = None,
) -> None:
    """Solve a model, passing on its schedules and bounds.

    ``read`` gives the schedule now in the model, and ``money`` is its unit of cost. No schedule
    that the model leaves out may cost less than ``left_out``.
    """
    columns = model.nvariables()

    def take_solution() -> None:
        if not search.offer(schedule := read()):
            search.offer(_trimmed(search.instance, schedule))
        search.report(phase, columns)

    def take_bound(bound: float) -> None:
        search.prove(min(bound * money, left_out))
        search.report(phase, columns)

    # An exception must not pass through the solver, and the final answer is checked anyway.
    passing = contextlib.suppress(InputError, SolverError)

    def on_solution() -> None:
        with passing:
            take_solution()

    def on_bound(bound: float) -> None:
        with passing:
            take_bound(bound)

    options = search.options
    solver = attach(options.solver, model)
    search.report(phase, columns)
    request = Request(options.deadline, options.gap, True, nodes, warm_start, on_solution, on_bound)
    outcome = solver.solve(request)
    if outcome.status == "infeasible":
        raise solver.failure("it called a model infeasible that has a solution")
    if outcome.objective is not None:
        try:
            take_solution()
        except InputError as error:
            raise solver.failure(str(error)) from None
    if outcome.bound is not None:
        take_bound(outcome.bound)
    if not (nodes and outcome.status == "limit"):
        stop_if_cut_short(outcome)


def stop_if_cut_short(outcome: Outcome) -> None:
    """Unwind the method if the solver met the deadline or Ctrl-C."""
    if outcome.status == "interrupted":
        raise KeyboardInterrupt
    if outcome.status == "limit":
        raise OutOfTime


def _trimmed(instance: Instance, schedule: Schedule) -> Schedule:
    """Drop the least useful copies where a solver's tolerance let a limit be passed."""
    content, start, end = schedule.content, schedule.start, schedule.end
    sizes, slots, limit = instance.sizes[content], instance.slots, instance.download_limit
    gains, kept = copy_gains(instance, content, start, end), np.ones(len(content), dtype=bool)
    space = usable(instance.capacity, instance.sizes)
    bandwidth = np.inf if limit is None else usable(limit, instance.sizes)
    while True:
        full = np.flatnonzero(held_per_slot(sizes * kept, start, end, slots) > space)
        busy = np.flatnonzero(downloaded_per_slot(sizes * kept, start, slots) > bandwidth)
        covers = np.searchsorted(full, start) < np.searchsorted(full, end, side="right")
        guilty = np.flatnonzero(kept & (covers | np.isin(start, busy)))
        if not len(guilty):
            return Schedule(content[kept], start[kept], end[kept], schedule.content_ids)
        kept[guilty[gains[guilty].argmin()]] = False
