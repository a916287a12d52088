"""The Lagrangian relaxation of the capacity and the download limit, for any cache policy."""

from collections.abc import Callable
from functools import reduce
from itertools import pairwise

import numpy as np

from uecp_pyomo.problem import Instance
from uecp_pyomo.problem.cost_model import last_lower
from uecp_pyomo.replay.offline.events import (
    ROUNDING,
    Run,
    by_content,
    events_of,
    idle_run,
    refined,
    rounded_up,
)
from uecp_pyomo.replay.offline.multipliers import Multipliers, Usage, hold_capacity
from uecp_pyomo.replay.offline.packing import RelaxedSolution, ranked_intervals, reserve
from uecp_pyomo.replay.offline.paths import Subproblem, cheapest_paths
from uecp_pyomo.replay.requests import Requests
from uecp_pyomo.replay.tally import rules_of, tally_downloads, tally_replay
from uecp_pyomo.runtime import Floats, Ints
from uecp_pyomo.runtime.threads import each

# Jobs depend on the requests alone, so that answers do not depend on the cores.
_REQUESTS_PER_JOB = 20_000
_MOST_JOBS = 4

_NOTHING_RESERVED = np.zeros(0, np.int32)
_NO_RUN = Run(ages=np.zeros(0, np.int32), since=np.zeros(0, np.int32), fetched=np.zeros(0, bool))


class Relaxation:
    """One instance's requests. At any multipliers they give a bound, and a feasible run."""

    def __init__(self, instance: Instance, requests: Requests) -> None:
        self._instance = instance
        self._requests = requests
        self._rules = rules_of(instance)
        self._capacity = rounded_up(self._rules.capacity)
        self._events = events_of(requests, self._rules.sizes)
        self._by_content = by_content(instance, requests, self._rules, self._events)
        self._jobs = _jobs(self._by_content.first)
        self.event_count = int(self._events.first[-1])
        self.cost_of_hits = instance.cache_cost * instance.requested_data

    def multipliers(self, cumulative: Floats, download: Floats) -> Multipliers:
        cheaper = last_lower(self._rules.cost_model.surcharge + download)
        return Multipliers(cumulative, download, cheaper)

    def refine(self, cumulative: Floats, blocks: int) -> Floats:
        """Make the blocks finest where space is dearest, and restate its price for those blocks."""
        self._events, cumulative = refined(self._events, cumulative, blocks)
        position = self._events.position[self._by_content.event]
        self._by_content = self._by_content._replace(position=position)
        return cumulative

    def bound(self, multipliers: Multipliers) -> tuple[float, Usage]:
        """The Lagrangian value, rounded down, and a subgradient: the usage beyond the limits.

            L = the cost of hits + Σ_f (content f's cheapest path) − the price of the limits

        Any policy keeps the limits, so the multipliers charge it no more than their price.
        """
        paths, usage = self._relaxed_paths(multipliers, _NO_RUN)
        limits = self._limits(multipliers)
        space_price = float((limits.space * multipliers.cumulative).sum())
        download_price = float(limits.download @ multipliers.download)
        value = self.cost_of_hits + paths - space_price - download_price

        magnitude = self.cost_of_hits + paths
        magnitude += self._rules.capacity.max() * multipliers.cumulative[-1]
        magnitude += limits.download.max() * multipliers.download.sum()
        error = magnitude * (ROUNDING + 4 * np.finfo(float).eps * self.event_count)

        excess = Usage(usage.space - limits.space, usage.download - limits.download)
        return float(value - error), excess

    def solution(self, multipliers: Multipliers) -> RelaxedSolution:
        run = idle_run(self._requests)
        self._relaxed_paths(multipliers, run)
        return RelaxedSolution(run, multipliers, self._events)

    def repair(self, relaxed: RelaxedSolution, power: float, in_time: Callable[[], bool]) -> Run:
        """A feasible run: intervals get space by rank, and each content makes the most of its own.

        The ranks divide by each size to this ``power``.
        """
        requests = self._requests
        rules = self._rules
        intervals = ranked_intervals(self._instance, requests, rules.cost_model, relaxed, power)
        reserved = reserve(intervals, requests, rules, self._events, in_time)

        free_space = self.multipliers(np.zeros(2), relaxed.multipliers.download)
        problem = self._subproblem(free_space, rules.download_limit.copy(), reserved)
        jobs = self._jobs
        if np.isfinite(rules.download_limit).any():  # The contents use it up in turn.
            jobs = [range(len(self._by_content.first) - 1)]
        run = idle_run(requests)
        _solve(problem, jobs, run)
        return run

    def tally(self, run: Run) -> Floats:
        """Each download is paid whole, in the slot in which it is made."""
        requests = self._requests
        fetching = np.flatnonzero(run.fetched)
        slot = np.searchsorted(requests.first, fetching, side="right") - 1
        start = slot - run.ages[fetching]
        downloads = tally_downloads(self._instance, requests.content[fetching], start)
        return tally_replay(requests, run.ages, self._rules) + downloads

    def _limits(self, multipliers: Multipliers) -> Usage:
        """The usage of a cache that takes all that it may. With no download limit, that is 0."""
        space = np.zeros(len(multipliers.cumulative))
        hold_capacity(space, self._events, self._rules.capacity)
        limit = self._rules.download_limit
        return Usage(space, np.where(np.isfinite(limit), limit, 0))

    def _relaxed_paths(self, multipliers: Multipliers, run: Run) -> tuple[float, Usage]:
        # A path fetches ahead only from the cheapest slots, so no slot may be shut on its own.
        limit = self._rules.download_limit
        download_room = np.full(len(limit), rounded_up(limit).max())
        problem = self._subproblem(multipliers, download_room, _NOTHING_RESERVED)
        return _solve(problem, self._jobs, run)

    def _subproblem(
        self, multipliers: Multipliers, download_room: Floats, reserved: Ints
    ) -> Subproblem:
        return Subproblem(
            requests=self._by_content,
            events=self._events,
            multipliers=multipliers,
            capacity=self._capacity,
            download_room=download_room,
            reserved=reserved,
        )


def _jobs(first: Ints) -> list[range]:
    """Spans of rows with about equally many requests."""
    count = min(1 + first[-1] // _REQUESTS_PER_JOB, _MOST_JOBS)
    cuts = np.linspace(0, first[-1], count + 1)
    edges = np.unique(np.searchsorted(first, cuts)).tolist()
    return [range(begin, end) for begin, end in pairwise(edges)]


def _solve(problem: Subproblem, jobs: list[range], run: Run) -> tuple[float, Usage]:
    """The total cost and usage of all cheapest paths, with the jobs on all cores."""

    def solve_job(job: int) -> tuple[float, Usage]:
        usage = Usage(
            space=np.zeros(len(problem.multipliers.cumulative)),
            download=np.zeros(len(problem.capacity)),
        )
        return cheapest_paths(problem, jobs[job], usage, run), usage

    results = each(solve_job, len(jobs))
    total = Usage(
        space=reduce(np.add, (usage.space for _, usage in results)),
        download=reduce(np.add, (usage.download for _, usage in results)),
    )
    return sum(cost for cost, _ in results), total
