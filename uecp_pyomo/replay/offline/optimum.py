"""Closing in on the best that any cache can do, from both sides."""

import math
import time
from concurrent.futures import ThreadPoolExecutor, wait
from typing import NamedTuple

import numpy as np

from uecp_pyomo.methods.result import Status, relative_gap
from uecp_pyomo.methods.search import GRACE, OPTIMAL
from uecp_pyomo.pricing.tariff import margin
from uecp_pyomo.problem import Instance, Schedule
from uecp_pyomo.replay.offline.market import Market
from uecp_pyomo.replay.offline.moments import Run
from uecp_pyomo.replay.offline.prices import RentTree, Use, next_tolls
from uecp_pyomo.replay.requests import Requests
from uecp_pyomo.replay.tally import avoidable_costs, tally_schedule
from uecp_pyomo.runtime import Floats

_LEVEL_PASSES = 8  # For one price throughout, from which the tree starts.
_ROUNDS = (20, 30, 40, 80)  # Passes over the requests. Each round ends with feasible runs.
_STALLED = 0.95  # A later round that leaves this share of the gap is the last.
# With no time limit, a round's passes × requests must be few, or in proportion to the gap left.
_LITTLE_WORK, _WORK_FOR_ALL = 3.5e7, 1.5e10
_IN_REACH = 2  # Times the gap that was asked for: from there, any work is worth it.
_FIRST_STEP, _LAST_STEP = 1.0, 0.03  # In each round.
_BLOCK, _BLOCKS = 64, (1 << 14, 1 << 16)  # Moments in a block; the fewest and the most blocks.
_POWERS, _FEW = (0.5, 0.0, 1.0), 300_000  # Ways to rank waits. Only few requests get all three.
_PACKING = 30  # A feasible run takes about as long as so many passes.


class Offline(NamedTuple):
    """The tally of a feasible run, and a cost below which no policy can go."""

    tally: Floats
    bound: float
    status: Status


def offline(
    instance: Instance, requests: Requests, gap: float = 1e-4, time_limit: float | None = None
) -> Offline:
    """The best run found, also at the time limit and after Ctrl-C."""
    deadline = time.monotonic() + (math.inf if time_limit is None else time_limit)
    search = _Search(instance, gap, deadline)
    # In a thread, neither a first compilation nor a long kernel can hold up the answer.
    thread = ThreadPoolExecutor(1, "uecp-offline")
    try:
        task = thread.submit(search.run, requests)
        while not wait([task], 0.1).done and time.monotonic() < deadline + GRACE:
            pass
        if task.done():
            task.result()
        status: Status = "finished" if task.done() and not search.hurried else "time_limit"
    except KeyboardInterrupt:
        status = "interrupted"
    finally:
        search.deadline = -math.inf
        thread.shutdown(wait=False)
    if search.done and status != "interrupted":
        status = "optimal" if search.gap <= OPTIMAL else "gap_reached"
    tally = tally_schedule(instance, Schedule()) if search.tally is None else search.tally
    return Offline(tally, search.bound, status)


class _Search:
    """The best run and the best bound so far. They begin as no cache, and as 0."""

    def __init__(self, instance: Instance, gap: float, deadline: float) -> None:
        self._instance, self._wanted, self.deadline = instance, gap, deadline
        self.tally: Floats | None = None
        self._cost = instance.uncached_cost
        self.bound, self.hurried, self._pass_time = 0.0, False, math.inf
        self._tolls = np.zeros(instance.slots)

    @property
    def gap(self) -> float:
        return relative_gap(self._cost, self.bound)

    @property
    def done(self) -> bool:
        return self.gap <= max(self._wanted, OPTIMAL)

    def run(self, requests: Requests) -> None:
        if self.done or not self._in_time():
            return
        self._market, count = Market(self._instance, requests), len(requests.content)
        powers, moments = _POWERS if count <= _FEW else _POWERS[:1], self._market.moments
        blocks = min(int(np.clip(moments // _BLOCK, *_BLOCKS)), 4 * moments)
        rents = self._level()
        if not rents[-1] or self.hurried:  # Where there is room for all, this is the optimum.
            self._pack(rents, powers)
        rents = np.maximum(rents, (0, margin(self._instance)))
        for k, passes in enumerate(_ROUNDS):
            if self.done or self.hurried or (k and not self._worth(passes * count)):
                return
            before = self.gap
            rents = self._market.refocus(rents, 1 << (blocks - 1).bit_length())
            self._pack(rents := self._ascend(rents, passes), powers)
            if k and self.gap > _STALLED * before:
                return

    def _worth(self, work: int) -> bool:
        asked = self.deadline < math.inf or self.gap <= _IN_REACH * self._wanted
        return asked or work <= max(_LITTLE_WORK, _WORK_FOR_ALL * self.gap)

    def _level(self) -> Floats:
        """The best rents if one price holds throughout: by leaps, and then by bisection."""
        if self._try(free := np.zeros(2)).space[1] <= 0:
            return free
        rents, leap, sides = np.array([0, 16 * margin(self._instance)]), 16.0, set()
        for _ in range(_LEVEL_PASSES):
            if not self._in_time(_PACKING):
                break
            sides.add(overfull := self._try(rents).space[1] > 0)
            leap **= 1 / len(sides)
            rents = rents * leap if overfull else rents / leap
        return rents

    def _ascend(self, rents: Floats, passes: int) -> Floats:
        limit, saving = self._instance.download_limit, margin(self._instance)
        tree = RentTree(rents, saving)
        for length in np.geomspace(_FIRST_STEP, _LAST_STEP, passes):
            if self.done or not self._in_time(_PACKING):
                break
            tree.step(excess := self._try(tree.rents), length)
            if limit is not None:
                self._tolls = next_tolls(self._tolls, excess, limit, saving, length)
        return tree.rents

    def _try(self, rents: Floats) -> Use:
        began = time.monotonic()
        bound, excess = self._market.bound(self._market.prices(rents, self._tolls))
        self._pass_time = min(self._pass_time, time.monotonic() - began)
        self.bound = max(bound, self.bound)
        return excess

    def _pack(self, rents: Floats, powers: tuple[float, ...]) -> None:
        if self.done or not self._in_time():
            return
        wanted = self._market.wanted(prices := self._market.prices(rents, self._tolls))
        for power in powers:
            if not self.done and self._in_time():
                self._offer(self._market.fitted(prices, wanted, power, self._in_time))

    def _offer(self, run: Run) -> None:
        tally = self._market.tally(run)
        if (cost := self._market.all_hits + avoidable_costs(tally).sum()) < self._cost:
            self.tally, self._cost = tally, cost

    def _in_time(self, passes: int = 0) -> bool:
        """Whether there is time left, beyond that of so many passes."""
        enough = time.monotonic() + (passes and passes * self._pass_time) < self.deadline
        self.hurried |= not enough
        return enough
