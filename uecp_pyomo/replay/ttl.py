"""Caches with one TTL for all contents, and the search for the best."""

from abc import ABC, abstractmethod

import numpy as np

from uecp_pyomo.problem import Instance
from uecp_pyomo.replay.requests import Requests
from uecp_pyomo.replay.tally import avoidable_costs, rules_of, tally_replay
from uecp_pyomo.runtime import Floats, Ints
from uecp_pyomo.runtime.threads import each

# Every TTL up to 32 slots, then steps of a tenth. It must not depend on the length of a log.
_TTL_GRID = np.unique(np.append(np.arange(1, 32), np.round(32 * 1.1 ** np.arange(170)))).astype(int)
_EXHAUSTIVE = 3e7  # Up to this many requests × TTLs, every TTL is tried.


class TtlCache(ABC):
    """A TTL of n slots serves the ages 0 to n − 1."""

    def __init__(self, instance: Instance, requests: Requests) -> None:
        self.requests, self.rules = requests, rules_of(instance)
        self._longest = instance.oldest_age + 1

    def ages(self, ttl: int | Ints | None = None) -> Ints:
        """What became of each request, with one TTL, one for each slot, or none."""
        longest = np.full(len(self.rules.capacity), self._longest)
        return self._ages(longest if ttl is None else np.minimum(ttl, longest))

    @abstractmethod
    def _ages(self, ttls: Ints) -> Ints: ...

    def tally(self, ttl: int | Ints | None = None) -> Floats:
        return tally_replay(self.requests, self.ages(ttl), self.rules)

    def best_ttl(self) -> int:
        """The cheapest TTL over all the requests; on a large log, the best of a refined grid."""
        ttls = np.arange(1, self._longest + 1)
        if len(ttls) * (len(self.requests.content) + 1000) > _EXHAUSTIVE:
            grid = self._grid()
            best = int(self._slot_costs(grid).sum(axis=1).argmin())
            low, high = grid[max(best - 1, 0)], grid[min(best + 1, len(grid) - 1)]
            ttls = np.union1d(np.linspace(low, high, 16).astype(int), grid[best])
        return int(ttls[np.argmin(each(lambda k: self._costs(ttls[k]).sum(), len(ttls)))])

    def best_ttls_before(self, slots: Ints) -> Ints:
        """For each of these slots, the longest TTL of those that cost least before it."""
        grid = self._grid()[::-1]
        past = self._slot_costs(grid).cumsum(axis=1)[:, slots - 1]
        return np.asarray(grid[past.argmin(axis=0)])

    def _grid(self) -> Ints:
        return np.append(_TTL_GRID[self._longest > _TTL_GRID], self._longest)

    def _slot_costs(self, ttls: Ints) -> Floats:
        return np.array(each(lambda k: self._costs(ttls[k]), len(ttls)))

    def _costs(self, ttl: int) -> Floats:
        return avoidable_costs(self.tally(ttl))
