"""Costs (1) to (4) of a schedule, straight from their definitions."""

from dataclasses import dataclass, field
from typing import Any

import numpy as np

from uecp_pyomo.problem.feasibility import violations, within_horizon
from uecp_pyomo.problem.instance import Instance
from uecp_pyomo.problem.schedule import Schedule, schedule_for
from uecp_pyomo.runtime import DataFrame, Floats, Ints, ranges, totals

# Copies are costed in blocks, which keeps the temporary arrays small.
_BLOCK = 1 << 15


@dataclass(frozen=True)
class Costs:
    """What a schedule costs, how well it serves, and whether it is allowed.

    Attributes
    ----------
    download, update, age
        The parts of (4): serving the requests, filling the cache, and λ times the age cost.
    uncached
        The cost with no cache.
    backhaul
        All data taken from the server: requests that miss, and downloads into the cache.
    mean_age
        The mean age, in slots, over the requests that the cache serves.
    request_hit_ratio, byte_hit_ratio
        The share of requests, and of requested data, that the server is spared. Each download
        into the cache counts as one miss, as it does in a cache that fills on demand.
    added
        What an extension adds to the cost.
    violations
        The broken rules in words; empty if the schedule is feasible.
    """

    download: float
    update: float
    age: float
    uncached: float
    backhaul: float
    mean_age: float
    request_hit_ratio: float
    byte_hit_ratio: float
    added: float = field(default=0.0, kw_only=True)
    violations: tuple[str, ...] = ()

    @property
    def total(self) -> float:
        """The total cost (4), and what an extension adds."""
        return self.download + self.update + self.age + self.added

    @property
    def saving(self) -> float:
        """How much less this costs than having no cache."""
        return self.uncached - self.total

    @property
    def feasible(self) -> bool:
        """Whether the schedule obeys every rule."""
        return not self.violations


def evaluate(instance: Instance, schedule: "Schedule | DataFrame") -> Costs:
    """Cost and check a schedule by the instance alone, with no solver."""
    schedule = schedule_for(instance, schedule)
    inside = within_horizon(instance, schedule)
    content, start, end = schedule.content[inside], schedule.start[inside], schedule.end[inside]
    hits, ages, age_costs = served(instance, content, start, end)
    sizes, fetched = instance.sizes[content], start >= 0
    hit_data, fetched_data = float((hits * sizes).sum()), float(sizes[fetched].sum())
    requests = instance.demand.per_content()
    misses = requests - totals(content, hits, instance.contents)
    misses[misses < 1e-14 * requests] = 0  # What is left of fractions added in another order.
    missed_data = float((misses * instance.sizes).sum())
    return Costs(
        download=instance.cache_cost * hit_data + instance.server_cost * missed_data,
        update=_trips(instance, fetched_data),
        age=float(age_costs.sum()),
        uncached=instance.uncached_cost,
        backhaul=missed_data + fetched_data,
        mean_age=_share(ages.sum(), hits.sum()),
        request_hit_ratio=_share(hits.sum() - fetched.sum(), instance.requests),
        byte_hit_ratio=_share(hit_data - fetched_data, instance.requested_data),
        violations=violations(instance, schedule),
    )


def served(
    instance: Instance, content: Ints, start: Ints, end: Ints
) -> tuple[Floats, Floats, Floats]:
    """For each copy: the requests it serves, the sum of their ages, and their age cost."""
    demand, slots = instance.demand, instance.slots
    sums = np.zeros((3, len(content)))
    for begin in range(0, len(content), _BLOCK):
        block = slice(begin, begin + _BLOCK)
        rows, row = np.unique(content[block], return_inverse=True)
        cells = demand.rows(rows)
        key = cells.content * slots + cells.slot
        first = np.searchsorted(key, row * slots + np.maximum(start[block], 0))
        lengths = np.searchsorted(key, row * slots + end[block], side="right") - first
        cell, copy = ranges(first, lengths), np.repeat(np.arange(len(row)), lengths)
        count, age = cells.count[cell], cells.slot[cell] - start[block][copy]
        cost = count * instance.age_cost(content[block][copy], age)
        sums[:, block] = [totals(copy, part, len(row)) for part in (count, count * age, cost)]
    return sums[0], sums[1], sums[2]


def copy_gains(instance: Instance, content: Ints, start: Ints, end: Ints) -> Floats:
    """What each copy saves against fetching its requests from the server."""
    hits, _, age_costs = served(instance, content, start, end)
    return np.asarray((hits - (start >= 0)) * _trips(instance, instance.sizes[content]) - age_costs)


def _trips(instance: Instance, data: Any) -> Any:
    return (instance.server_cost - instance.cache_cost) * data


def _share(part: float, whole: float) -> float:
    return float(part / whole) if whole else 0.0
