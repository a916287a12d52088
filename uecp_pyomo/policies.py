"""Ready-made online policies, to use and to copy. To write your own, derive from `Policy`."""

import math
from collections import OrderedDict
from itertools import takewhile

from uecp_pyomo.replay.online.cache import Cache
from uecp_pyomo.replay.online.policy import Policy
from uecp_pyomo.runtime import Faults
from uecp_pyomo.studies.validation.rolling_horizon import RollingHorizon

__all__ = ["Cache", "Lru", "RollingHorizon"]


class Lru(Policy):
    """Admit each miss, and evict the least recently used. It costs what "lru" or "lru-ttl" does.

    Parameters
    ----------
    ttl
        In slots: a TTL of 3 serves the ages 0, 1 and 2. By default there is none.
    """

    def __init__(self, ttl: int | None = None) -> None:
        with Faults() as faults:
            self.ttl = math.inf if ttl is None else faults.whole("ttl", ttl, least=1)
        if ttl is not None:
            self.name = f"{self.name}(ttl={self.ttl})"
        self._queue: OrderedDict[int, None] = OrderedDict()  # The least recently used is first.
        self._sizes: list[float] = []  # A list is quicker than an array to read one at a time.

    def on_slot(self, cache: Cache) -> None:
        """Let expired copies go, and fit the rest to the slot's capacity.

        Parameters
        ----------
        cache
            As for `Policy.on_slot`.
        """
        if not self._sizes:  # The run begins, perhaps with copies in the cache.
            self._sizes = cache.sizes.tolist()
            self._queue = OrderedDict.fromkeys(cache.held)
        too_old = takewhile(lambda content: (cache.age(content) or 0) >= self.ttl, cache.held)
        for content in (*cache.expired, *too_old):
            self._queue.pop(content, None)
            cache.drop(content)
        while cache.free < 0:
            cache.drop(self._queue.popitem(last=False)[0])

    def on_request(self, cache: Cache, content: int) -> None:
        """Make room for a miss, unless the limits shut it out.

        Parameters
        ----------
        cache, content
            As for `Policy.on_request`.
        """
        queue = self._queue
        if content in queue:
            queue.move_to_end(content)
            return
        size = self._sizes[content]
        if size <= cache.capacity and size <= cache.download_left:
            while cache.free < size:
                cache.drop(queue.popitem(last=False)[0])
            cache.fetch(content)
            queue[content] = None
