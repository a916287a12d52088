"""The least cost of any cache policy, by trying every state of the cache at every step.

It shares nothing with the package but the instance's fields. Before each request, and at the end
of each slot, a cache may drop and download whatever it likes.
"""

import numpy as np

from uecp_pyomo.problem.ageing import last_allowed, staleness
from uecp_pyomo.replay.requests import Requests


def requests_for(instance, pairs, shares=()):
    """From (slot, content) pairs in the order of time."""
    slot, content = np.array(pairs, int).reshape(-1, 2).T
    first = np.searchsorted(slot, np.arange(instance.slots + 1))
    return Requests(content.astype(np.int32), first, np.array(shares, float))


def least_cost(instance, requests):
    """A state is each content's copy (the slot that it is from, or None), and the data fetched."""
    sizes, server = instance.sizes.tolist(), np.broadcast_to(instance.server_cost, instance.slots)
    limits = instance.download_limit
    states = {(tuple(-1 - age if age >= 0 else None for age in instance.initial_ages), 0): 0.0}

    def trip(f, t):
        return sizes[f] * (server[t] - instance.cache_cost) + instance.fetch_fee

    def changed(held, f, born):
        return (*held[:f], born, *held[f + 1 :])

    def cheapest(pairs):
        best = {}
        for state, cost in pairs:
            best[state] = min(cost, best.get(state, np.inf))
        return best

    def rearranged(states, t):
        for f in range(len(sizes)):
            states = cheapest(pair for item in states.items() for pair in choices(*item, f, t))
        room = instance.capacity[t] * (1 + 1e-13)
        return {state: cost for state, cost in states.items() if space(state[0]) <= room}

    def space(held):
        return sum(size for size, born in zip(sizes, held, strict=True) if born is not None)

    def choices(state, cost, f, t):
        held, data = state
        yield (changed(held, f, None), data), cost
        if held[f] is not None and t <= last[f, held[f]]:
            yield state, cost
        if limits is None or data + sizes[f] <= limits[t] * (1 + 1e-13):
            yield (changed(held, f, t), 0 if limits is None else data + sizes[f]), cost + trip(f, t)

    def served(states, f, t, share):
        for (held, data), cost in states.items():
            yield (held, data), cost + share * trip(f, t)
            if held[f] is not None:
                yield (held, data), cost + share * stale[f, t, held[f]]
            # What is fetched for this request may take the place of what served the last one.
            yield from list(choices((held, data), cost, f, t))[1 + (held[f] is not None) :]

    borns = range(-1 - instance.initial_ages.max(initial=0), instance.slots)
    last = {(f, s): int(last_allowed(instance, f, s)) for f in range(len(sizes)) for s in borns}
    stale = {
        (f, t, s): float(staleness(instance, f, t, s))
        for f, s in last
        for t in range(max(s, 0), instance.slots)
    }
    for t in range(instance.slots):
        states = rearranged(cheapest(((held, 0), cost) for (held, _), cost in states.items()), t)
        for k in range(requests.first[t], requests.first[t + 1]):
            share = requests.share[k] if len(requests.share) else 1
            states = rearranged(cheapest(served(states, requests.content[k], t, share)), t)
    return instance.cache_cost * instance.requested_data + min(states.values())
