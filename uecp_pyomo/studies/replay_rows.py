"""The rows of a table for caches that fill on demand."""

import time
from functools import cached_property

from uecp_pyomo.methods.result import Result
from uecp_pyomo.problem import Instance
from uecp_pyomo.replay.library_policies import POLICIES, replay_policy
from uecp_pyomo.replay.lru import Lru
from uecp_pyomo.replay.requests import Requests
from uecp_pyomo.replay.single_ttl import SingleTtl
from uecp_pyomo.replay.tally import costs_of, tally_replay
from uecp_pyomo.studies.rows import DEPLOYABLE, HINDSIGHT, TUNED, Row, costs_row

LRUS, PURGE, SINGLE_TTL = ("lru", "lru-ttl"), "lru-purge", "single-ttl"


def usual_lrus(instance: Instance) -> tuple[str, ...]:
    return LRUS if instance.changes is None else (*LRUS, PURGE)


def replay_basis(method: str) -> str:
    """Those with a TTL take the one that turned out best for the very requests replayed."""
    return DEPLOYABLE if method in ("lru", PURGE) else TUNED


def purging_lru(instance: Instance, requests: Requests) -> Lru:
    """LRU that is told of each change, and drops its copy then."""
    return Lru(instance.replace(max_missed=0), requests)


def single_ttl_row(result: Result) -> Row:
    began, cache = time.monotonic(), SingleTtl(result.instance, result.schedule)
    costs = costs_of(result.instance, cache.tally(ttl := cache.best_ttl()))
    more = {"ttl": ttl, "runtime": time.monotonic() - began}
    return costs_row(result.instance, SINGLE_TTL, HINDSIGHT, costs, **more)


class Replays:
    """Replays of one instance, which share the search for the best TTL."""

    def __init__(self, instance: Instance, requests: Requests) -> None:
        self._instance, self._requests = instance, requests
        self._lru = Lru(instance, requests)

    @cached_property
    def _ttl(self) -> int:
        return self._lru.best_ttl()

    def row(self, method: str) -> Row:
        began, instance, basis = time.monotonic(), self._instance, replay_basis(method)
        ttl = self._ttl if basis == TUNED else None
        if method == PURGE:
            ages = purging_lru(instance, self._requests).ages()
        elif method in LRUS:
            ages = self._lru.ages(ttl)
        else:
            ages = replay_policy(POLICIES[method], instance, self._requests, self._ttl)
        costs = costs_of(instance, tally_replay(self._requests, ages, self._lru.rules))
        return costs_row(instance, method, basis, costs, ttl=ttl, runtime=time.monotonic() - began)
