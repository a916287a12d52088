"""The rows of a table for caches that fill on demand."""

import time
from functools import cached_property

from uecp_pyomo.problem import Instance
from uecp_pyomo.replay.library_policies import POLICIES, replay_policy
from uecp_pyomo.replay.lru import Lru
from uecp_pyomo.replay.requests import Requests
from uecp_pyomo.replay.tally import costs_of, tally_replay
from uecp_pyomo.studies.rows import DEPLOYABLE, TUNED, Row, costs_row

LRUS = ("lru", "lru-ttl")


def replay_basis(method: str) -> str:
    """All but plain LRU take the TTL that turned out best for the very requests replayed."""
    return DEPLOYABLE if method == "lru" else TUNED


class Replays:
    """Replays of one instance, which share the search for the best TTL."""

    def __init__(self, instance: Instance, requests: Requests) -> None:
        self._instance, self._requests = instance, requests
        self._lru = Lru(instance, requests)

    @cached_property
    def _ttl(self) -> int:
        return self._lru.best_ttl()

    def row(self, method: str) -> Row:
        began = time.monotonic()
        ttl = None if method == "lru" else self._ttl
        if method in LRUS:
            ages = self._lru.ages(ttl)
        else:
            ages = replay_policy(POLICIES[method], self._instance, self._requests, self._ttl)
        costs = costs_of(self._instance, tally_replay(self._requests, ages, self._lru.rules))
        runtime = time.monotonic() - began
        return costs_row(method, replay_basis(method), costs, ttl=ttl, runtime=runtime)
