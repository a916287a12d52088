"""A schedule's contents, refreshed at one TTL: the rival where only counts are known."""

import numpy as np

from uecp_pyomo.pricing.tariff import last_allowed
from uecp_pyomo.problem import Instance, Schedule
from uecp_pyomo.problem.schedule import copy_at
from uecp_pyomo.replay.requests import Requests, requests_in
from uecp_pyomo.replay.tally import FETCHED, PASSED, Rules
from uecp_pyomo.replay.ttl import TtlCache
from uecp_pyomo.runtime import Ints
from uecp_pyomo.runtime.compiled import borrowed, kernel


class SingleTtl(TtlCache):
    """It holds a content when the schedule does, and fetches it when a request finds it expired."""

    def __init__(self, instance: Instance, schedule: Schedule) -> None:
        super().__init__(instance, requests := requests_in(instance.demand))
        slot = np.repeat(np.arange(instance.slots), np.diff(requests.first))
        content, start = schedule.content, schedule.start
        goes_on = np.append(False, (np.diff(content) == 0) & (start[1:] == schedule.end[:-1] + 1))
        arrival = np.maximum.accumulate(np.arange(len(start)) * ~goes_on[: len(start)])
        copy = copy_at(schedule, requests.content, slot)
        self._since = np.append(start[arrival], instance.slots)[copy]
        self._start = np.where(instance.initial_ages >= 0, -1 - instance.initial_ages, -(2**40))

    def _ages(self, ttls: Ints) -> Ints:
        return _replay(self.requests, self.rules, ttls, self._since, self._start.copy())


@kernel
def _replay(requests: Requests, rules: Rules, ttls: Ints, since: Ints, start: Ints) -> Ints:
    """``since`` is when each request's content came into the cache; T if it is not there."""
    rules = borrowed(rules)
    ages = np.full(len(since), PASSED, np.int32)
    for t in range(len(ttls)):
        for k in range(requests.first[t], requests.first[t + 1]):
            f = requests.content[k]
            if since[k] <= t:
                ages[k] = t - start[f]
                gone = start[f] < since[k] or t - start[f] >= ttls[t]
                if gone or t > last_allowed(rules.tariff, f, start[f]):
                    ages[k], start[f] = FETCHED, t
    return ages
