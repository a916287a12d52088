"""What prices give: a bound on every policy, and a feasible run."""

from collections.abc import Callable
from functools import reduce

import numpy as np

from uecp_pyomo.problem import Instance
from uecp_pyomo.replay.offline.moments import (
    ROUNDING,
    Run,
    chains_of,
    generous,
    idle_run,
    refocused,
)
from uecp_pyomo.replay.offline.packing import graded_waits, reserve
from uecp_pyomo.replay.offline.paths import Scope, cheapest_paths
from uecp_pyomo.replay.offline.prices import Prices, Use, prices_of, take_capacity
from uecp_pyomo.replay.requests import Requests
from uecp_pyomo.replay.tally import rules_of, tally_downloads, tally_replay
from uecp_pyomo.runtime import Floats, Ints
from uecp_pyomo.runtime.threads import each

_JOB, _MOST_JOBS = 20_000, 4  # Jobs depend on the requests alone, so answers do not on the cores.
_NONE = np.zeros(0, np.int32)
_NO_RUN = Run(_NONE, _NONE, np.zeros(0, bool))


class Market:
    """One instance's requests, in which each content rents space on its own."""

    def __init__(self, instance: Instance, requests: Requests) -> None:
        self._instance, self._requests, self._rules = instance, requests, rules_of(instance)
        self._chains = chains_of(instance, requests, self._rules)
        self.moments, first = int(self._chains.opens[-1]), self._chains.first
        self.all_hits = instance.cache_cost * instance.requested_data
        cuts = np.linspace(0, first[-1], 1 + min(1 + first[-1] // _JOB, _MOST_JOBS))
        self._edges = np.unique(np.searchsorted(first, cuts)).tolist()

    def prices(self, rents: Floats, tolls: Floats) -> Prices:
        return prices_of(rents, tolls, self._rules.tariff.surcharge)

    def refocus(self, rents: Floats, blocks: int) -> Floats:
        """Make the blocks finest where these rents are highest, and restate them for those."""
        self._chains, rents = refocused(self._chains, rents, blocks)
        return rents

    def bound(self, prices: Prices) -> tuple[float, Use]:
        """The Lagrangian value, rounded down, and what the paths take beyond the limits.

        Any policy fits the limits, so it pays no more in rents and tolls than those are worth.
        """
        limit, capacity = self._rules.download_limit, self._rules.capacity
        paths, use = self._paths(prices, _NONE, _NO_RUN)
        given = Use(np.zeros(len(prices.rents)), np.where(np.isfinite(limit), limit, 0))
        take_capacity(prices, given, self._chains.ticks[self._chains.opens], capacity)
        tolls = float(given.downloads @ prices.tolls)
        value = self.all_hits + paths - float((given.space * prices.rents).sum()) - tolls
        largest = self.all_hits + paths + capacity.max() * prices.rents[-1]
        largest += given.downloads.max() * prices.tolls.sum()
        error = largest * (ROUNDING + 4 * np.finfo(float).eps * self.moments)
        return float(value - error), Use(use.space - given.space, use.downloads - given.downloads)

    def wanted(self, prices: Prices) -> Run:
        """What the contents would do at these prices. It may not fit."""
        self._paths(prices, _NONE, run := idle_run(self._requests))
        return run

    def fitted(self, prices: Prices, wanted: Run, power: float, in_time: Callable[[], bool]) -> Run:
        """A feasible run: space goes by worth, and then each content makes the most of its own."""
        requests, rules, run = self._requests, self._rules, idle_run(self._requests)
        initial = -1 - self._instance.initial_ages.astype(np.int64)
        waits = graded_waits(requests, rules, prices, wanted, self._chains.ticks, initial, power)
        reserved = reserve(requests, rules, self._chains.opens, *waits, run.since, in_time)
        self._paths(self.prices(np.zeros(2), prices.tolls), reserved, run)
        return run

    def tally(self, run: Run) -> Floats:
        """Each download is paid whole, in the slot in which it is made."""
        requests, first = self._requests, np.flatnonzero(run.fetched)
        born = np.searchsorted(requests.first, first, side="right") - 1 - run.ages[first]
        downloads = tally_downloads(self._instance, requests.content[first], born)
        return tally_replay(requests, run.ages, self._rules) + downloads

    def _paths(self, prices: Prices, reserved: Ints, run: Run) -> tuple[float, Use]:
        limit, edges = self._rules.download_limit, self._edges
        if not len(reserved):  # A path fetches ahead only from cheap slots, so none may be shut.
            limit = np.full(len(limit), generous(limit).max())
        elif np.isfinite(limit).any():  # Contents use it up in turn.
            edges = [edges[0], edges[-1]]

        def work(job: int) -> tuple[float, Use]:
            use = Use(np.zeros(len(prices.rents)), np.zeros(len(limit)))
            scope = Scope((edges[job], edges[job + 1]), limit.copy(), reserved)
            return cheapest_paths(self._chains, prices, scope, use, run), use

        costs, uses = zip(*each(work, len(edges) - 1), strict=True)
        return sum(costs), Use(*(reduce(np.add, parts) for parts in zip(*uses, strict=True)))
