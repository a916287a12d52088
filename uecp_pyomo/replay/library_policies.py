"""Replays of libcachesim's eviction policies, which need the extra of that name."""

import math
from collections import defaultdict
from importlib.util import find_spec

import numpy as np

from uecp_pyomo.problem import Instance
from uecp_pyomo.problem.ageing import last_allowed
from uecp_pyomo.replay.requests import Requests
from uecp_pyomo.replay.tally import FETCHED, PASSED
from uecp_pyomo.runtime import Ints, require

POLICIES = {"s3-fifo": "S3FIFO", "sieve": "Sieve", "arc": "ARC"}

# libcachesim ends the process if a share of the cache, such as S3-FIFO's tenth, rounds to nothing.
_SMALLEST_CACHE = 20
_MOST_BY_DEFAULT = 2_000_000  # Requests: each takes a call from Python.


def obstacle(instance: Instance) -> str | None:
    """What in the instance libcachesim cannot honour."""
    found = {
        "a capacity that changes": np.ptp(instance.capacity) > 0,
        f"a capacity below {_SMALLEST_CACHE}": instance.capacity[0] < _SMALLEST_CACHE,
        "a download limit": instance.download_limit is not None,
        "initial contents": (instance.initial_ages >= 0).any(),
        "sizes that are not whole": (instance.sizes % 1).any(),
        "sizes of 2 GiB or more": (instance.sizes >= 2**31).any(),
    }
    return next((what for what, present in found.items() if present), None)


def usual_policies(instance: Instance) -> list[str]:
    usable = find_spec("libcachesim") and not obstacle(instance)
    return list(POLICIES) if usable and instance.requests <= _MOST_BY_DEFAULT else []


def replay_policy(name: str, instance: Instance, requests: Requests, ttl: int) -> Ints:
    """What became of each request under the libcachesim class of this name."""
    library = require("libcachesim", "libcachesim", f"Replaying {name}")
    capacity = int(min(instance.capacity[0], 2.0**60))
    hashpower = max(math.ceil(math.log2(instance.contents + 1)), 12)
    cache = getattr(library, name)(cache_size=capacity, hashpower=hashpower)
    request, sizes = library.Request(), instance.sizes.astype(np.int64).tolist()
    start, ends = [0] * instance.contents, [0] * instance.contents
    limited = isinstance(instance.max_age, np.ndarray) or instance.max_missed is not None
    expiring: defaultdict[int, list[int]] = defaultdict(list)
    ages = []
    for t in range(instance.slots):
        for f in expiring.pop(t, ()):  # libcachesim itself ignores TTLs.
            request.obj_id, request.obj_size = f + 1, sizes[f]
            # Removing what was evicted already would damage the policy's memory of it.
            if ends[f] == t and cache.find(request, False) is not None:
                cache.remove(f + 1)
        asked = requests.between(t, t + 1).content
        last = last_allowed(instance, asked, t) if limited else np.full(len(asked), t + ttl)
        for f, end in zip(asked.tolist(), np.minimum(last + 1, t + ttl).tolist(), strict=True):
            request.obj_id, request.obj_size = f + 1, sizes[f]
            if sizes[f] > capacity:  # It would be refused, with a warning on the terminal.
                ages.append(PASSED)
            elif cache.get(request):
                ages.append(t - start[f])
            elif cache.find(request, False) is None:
                ages.append(PASSED)
            else:
                ages.append(FETCHED)
                start[f], ends[f] = t, end
                expiring[end].append(f)
    return np.array(ages, dtype=np.int32)
