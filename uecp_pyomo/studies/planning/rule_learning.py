"""Learning, period by period, what a stock LRU cache should admit and for how long."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from uecp_pyomo.files.rules.addresses import Addresses
from uecp_pyomo.problem import Instance
from uecp_pyomo.problem.ageing import allowed_ages
from uecp_pyomo.problem.costs import mean_trips
from uecp_pyomo.replay.learning import believed
from uecp_pyomo.replay.lru import RuledLru
from uecp_pyomo.replay.refreshing import due_ages, trusted_ages
from uecp_pyomo.replay.requests import Requests
from uecp_pyomo.replay.tally import avoidable_costs, rules_of
from uecp_pyomo.runtime import Floats, Ints, totals
from uecp_pyomo.studies.planning.spans import day_in_slots

LRU_RULES = "lru-rules"
MOST_RULES = 100_000
_UNLISTED = np.iinfo(np.int64).max
_LONGEST = 365  # Days, for a content that never goes stale.
_HALF_LIFE = 3  # Of a request's weight: in days, or in periods if they are longer.
_MEMORY = 0.97  # The weight that the evidence for a shape keeps from one period to the next.
_CAUTION = 1.5  # Standard errors by which a shape must have beaten the first.


class _Shape(NamedTuple):
    """The best contents are admitted until they would fill the cache ``fill`` times."""

    fill: float
    admits_unlisted: bool


# The first turns nothing away. It is the safe choice where the past says little.
_SHAPES = (
    _Shape(np.inf, True),
    *(_Shape(fill, admits) for fill in (1, 1.5, 2.5, 5) for admits in (True, False)),
)


class Lifetimes(NamedTuple):
    """One period's rules, in slots. 0 keeps a content out."""

    listed: Ints  # Places among the addresses.
    slots: Ints
    unlisted: int

    def by_content(self, addresses: Addresses) -> Ints:
        """What a cache with these rules would look up for each content."""
        table = np.full(len(addresses.names) + 1, _UNLISTED)
        table[self.listed] = self.slots
        own = table[addresses.own]
        found = np.where(own == _UNLISTED, table[addresses.on_any_host], own)
        return np.where(found == _UNLISTED, self.unlisted, found)


class _Outlook(NamedTuple):
    """The contents seen so far that can be written, the most worth their room first."""

    contents: Ints
    lifetimes: Ints
    filled: Floats  # The share of the cache that each would take, with all before it.
    stakes: Floats  # What its trips cost in a slot.
    for_a_stranger: int  # The lifetime of an unlisted content, if it is admitted.


def learn(
    instance: Instance, requests: Requests, addresses: Addresses, period: int, last: int
) -> Iterator[tuple[int, Lifetimes]]:
    """The rules for slot ``last``, and for every period before and after it up to the log's end.

    Each shape of rules runs in a simulated cache of its own. A period gets the shape that has cost
    least before it, so nothing is known of the slots from its beginning on.
    """
    rules = rules_of(instance)
    caches = [RuledLru(rules) for _ in _SHAPES]
    fade = 0.5 ** (1 / (_HALF_LIFE * max(day_in_slots(instance), period)))
    counts, exposure, before = np.zeros(instance.contents), 0.0, 0
    excess, noise = np.zeros(len(_SHAPES)), np.zeros(len(_SHAPES))
    for now in range((last - 1) % period + 1, instance.slots + 1, period):
        past, weight = requests.between(before, now), fade ** (now - before)
        shares = past.share if len(past.share) else np.ones(len(past.content))
        counts = counts * weight + totals(past.content, shares, instance.contents)
        exposure, before = exposure * weight + now - before, now
        outlook = _outlook(instance, now, addresses, counts / exposure, 1 / exposure)
        drafts = [_draft(outlook, addresses, shape) for shape in _SHAPES]
        yield now, drafts[int(np.argmin(excess + _CAUTION * np.sqrt(noise)))]
        coming = requests.between(now, now + period)
        lifetimes = (draft.by_content(addresses) for draft in drafts)
        tallies = (c.run(now, coming, told) for c, told in zip(caches, lifetimes, strict=True))
        costs = np.array(list(map(avoidable_costs, tallies)))
        excess = _MEMORY * excess + (costs - costs[0]).sum(axis=1)
        noise = _MEMORY**2 * noise + ((costs - costs[0]) ** 2).sum(axis=1)


def _outlook(
    instance: Instance, now: int, addresses: Addresses, rates: Floats, lowest_rate: float
) -> _Outlook:
    expected, seen = believed(instance, now, on_demand=True), np.flatnonzero(rates)
    trusted = trusted_ages(instance, expected, now)
    # Seconds run from the moment of the fetch, so a lifetime of max_age + 1 slots would pass it.
    longest = np.minimum(allowed_ages(expected), _LONGEST * day_in_slots(instance))
    lives, if_rare = (
        np.fmin(due_ages(expected, trusted, seen, at), longest[seen]).astype(np.int64)
        for at in (rates[seen], np.full(len(seen), lowest_rate))
    )
    # A stranger may be of the strictest kind that was asked for; but it changes as most do.
    usual = np.quantile(if_rare, 0 if instance.changes is None else 0.5) if len(seen) else 0
    for_a_stranger = int(longest[seen].min(initial=usual))
    sizes, room = instance.sizes[seen], instance.capacity[now - 1]
    lives[sizes > room] = 0
    stakes, hits = rates[seen] * mean_trips(instance)[seen], rates[seen] * lives
    order = np.argsort(-stakes / sizes, kind="stable")
    order = order[addresses.own[seen[order]] < len(addresses.names)]
    held = sizes * hits / (1 + hits)  # After a copy expires, its room is free until a request.
    filled = np.cumsum(held[order]) / (room or 1)
    return _Outlook(seen[order], lives[order], filled, stakes[order], for_a_stranger)


def _draft(outlook: _Outlook, addresses: Addresses, shape: _Shape) -> Lifetimes:
    """Ids that share an address get the place of the best, and the lifetime of the shortest."""
    unlisted = outlook.for_a_stranger * shape.admits_unlisted
    places, count = addresses.own[outlook.contents], len(addresses.names) + 1
    shortest, filled = np.full(count, _UNLISTED), np.full(count, np.inf)
    np.minimum.at(shortest, places, outlook.lifetimes)
    np.minimum.at(filled, places, outlook.filled)
    slots = shortest * (filled <= shape.fill)
    needed = (shortest != _UNLISTED) & (slots != unlisted)
    # A host's rule must also be written where that of the bare path would take its place.
    needed[places[needed[addresses.on_any_host[outlook.contents]]]] = True
    listed = np.flatnonzero(needed)
    if len(listed) > MOST_RULES:
        stakes = totals(places, outlook.stakes, count)[listed]
        listed = listed[np.argsort(-stakes, kind="stable")[:MOST_RULES]]
    return Lifetimes(listed, slots[listed], unlisted)


def replay_rules(
    instance: Instance, requests: Requests, addresses: Addresses, period: int, begin: int
) -> tuple[Floats, Lifetimes]:
    """The tally of an LRU cache that is empty at slot ``begin``, and the last rules that it got."""
    cache, tallies = RuledLru(rules_of(instance)), []
    for now, rules in learn(instance, requests, addresses, period, begin):
        if now >= begin:
            coming = requests.between(now, now + period)
            tallies.append(cache.run(now, coming, rules.by_content(addresses)))
    return np.vstack(tallies), rules
