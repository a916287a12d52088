"""Costs (1) to (4) of a schedule, straight from their definitions."""

from dataclasses import dataclass, field
from typing import Any, NamedTuple

import numpy as np

from uecp_pyomo.problem.ageing import missed
from uecp_pyomo.problem.feasibility import inside_copies, violations
from uecp_pyomo.problem.instance import Instance
from uecp_pyomo.problem.schedule import Schedule, schedule_for
from uecp_pyomo.runtime import DataFrame, Floats, Ints, ranges, totals
from uecp_pyomo.runtime.threads import each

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
    stale_ratio
        The share of all requests that are answered from a copy that has missed a change. Without
        ``changes``, that is every copy from an earlier slot.
    added
        What an extension adds to the cost.
    mean_wait
        The mean wait, in slots, over all requests. None unless there are `Deadlines`.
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
    stale_ratio: float = field(default=0.0, kw_only=True)
    added: float = field(default=0.0, kw_only=True)
    mean_wait: float | None = field(default=None, kw_only=True)
    # An objective that replaces (4) can be smaller than the rounding error of (4)'s parts.
    _objective: float | None = field(default=None, kw_only=True, repr=False)
    violations: tuple[str, ...] = ()

    @property
    def total(self) -> float:
        """The total cost: ``download + update + age``, which is (4), plus ``added``."""
        if self._objective is not None:
            return self._objective
        return self.download + self.update + self.age + self.added

    @property
    def saving(self) -> float:
        """How much less this costs than having no cache."""
        return self.uncached - self.total

    @property
    def feasible(self) -> bool:
        """Whether the schedule obeys every rule."""
        return not self.violations


def figures(costs: Costs) -> dict[str, float]:
    """The numbers of a `Costs`, by name."""
    numbers = {name: value for name, value in vars(costs).items() if value is not None}
    return {name: numbers[name] for name in numbers if name not in ("violations", "_objective")}


class Served(NamedTuple):
    """For each copy, sums over the requests that it serves."""

    requests: Floats
    ages: Floats
    age_cost: Floats
    stale: Floats
    surcharge: Floats  # What a unit of each would have cost above the server's lowest price.


def evaluate(instance: Instance, schedule: "Schedule | DataFrame") -> Costs:
    """Cost and check a schedule by the instance alone, with no solver."""
    schedule = schedule_for(instance, schedule)
    content, start, end = inside_copies(instance, schedule)
    sums = served(instance, content, start, end)
    fetched = start >= 0
    hits = sums.requests
    sizes = instance.sizes[content]
    hit_data = float((hits * sizes).sum())
    fetched_data = float(sizes[fetched].sum())
    misses = _left(instance.demand.per_content(), content, hits)
    missed_data = float((misses * instance.sizes).sum())
    server, fee = instance.server_cost, instance.fetch_fee
    if isinstance(server, np.ndarray):
        surcharges = _left(_surcharges(instance), content, sums.surcharge) @ instance.sizes
        from_server = float(server.min() * missed_data + surcharges)
        update = float(trips(instance, content[fetched], start[fetched]).sum())
    else:
        from_server = server * missed_data
        update = (server - instance.cache_cost) * fetched_data + fee * int(fetched.sum())
    return Costs(
        download=instance.cache_cost * hit_data + from_server + fee * float(misses.sum()),
        update=update,
        age=float(sums.age_cost.sum()),
        uncached=instance.uncached_cost,
        backhaul=missed_data + fetched_data,
        mean_age=share_of(sums.ages.sum(), hits.sum()),
        request_hit_ratio=share_of(hits.sum() - fetched.sum(), instance.requests),
        byte_hit_ratio=share_of(hit_data - fetched_data, instance.requested_data),
        stale_ratio=share_of(sums.stale.sum(), instance.requests),
        violations=violations(instance, schedule),
    )


def served(instance: Instance, content: Ints, start: Ints, end: Ints) -> Served:
    demand = instance.demand
    sums = Served(*np.zeros((len(Served._fields), len(content))))

    def add_up(number: int) -> None:
        block = slice(number * _BLOCK, (number + 1) * _BLOCK)
        f, born = content[block], start[block]
        first, after = demand.cells_from(f, np.maximum(born, 0), end[block] + 1)
        cell = ranges(first, after - first)
        copy = np.repeat(np.arange(len(f)), after - first)
        count, slot = demand.count[cell], demand.slot[cell]
        f, born = f[copy], born[copy]
        behind = age = slot - born
        if instance.changes is not None:
            behind = missed(instance, f, slot, born)
        parts = [count, count * age, count * instance.age_cost(f, behind), count * (behind > 0)]
        if isinstance(server := instance.server_cost, np.ndarray):
            parts.append(count * (server - server.min())[slot])
        for total, part in zip(sums, parts, strict=False):
            total[block] = totals(copy, part, len(first))

    each(add_up, -(-len(content) // _BLOCK))
    return sums


def copy_gains(instance: Instance, content: Ints, start: Ints, end: Ints) -> Floats:
    """What each copy saves against fetching its requests from the server."""
    sums = served(instance, content, start, end)
    server = server_costs(instance)
    surcharge = sums.surcharge - (start >= 0) * (server - server.min())[np.maximum(start, 0)]
    spared = (sums.requests - (start >= 0)) * trips(instance, content, server.argmin())
    return np.asarray(spared + instance.sizes[content] * surcharge - sums.age_cost)


def server_costs(instance: Instance) -> Floats:
    """c_s in each slot."""
    return np.broadcast_to(instance.server_cost, instance.slots)


def trips(instance: Instance, content: Any, slot: Any) -> Floats:
    """l_f·(c_s(t) − c_b) + fee: how much more a miss or a download costs than a hit."""
    margin = server_costs(instance)[slot] - instance.cache_cost
    return np.asarray(instance.sizes[content] * margin + instance.fetch_fee)


def mean_trips(instance: Instance) -> Floats:
    """Each content's trip at the mean price: the unit in which staleness is given for a log."""
    margin = np.mean(instance.server_cost) - instance.cache_cost
    return np.asarray(instance.sizes * margin + instance.fetch_fee)


def uncached_costs(instance: Instance) -> Floats:
    """What each content's requests cost from the server."""
    lowest = instance.sizes * np.min(instance.server_cost) + instance.fetch_fee
    return np.asarray(
        instance.demand.per_content() * lowest + instance.sizes * _surcharges(instance)
    )


def _surcharges(instance: Instance) -> Floats:
    """As `Served.surcharge`, over all of each content's requests."""
    if not np.ndim(instance.server_cost):
        return np.zeros(instance.contents)
    demand = instance.demand
    server = server_costs(instance)
    above = demand.count * (server - server.min())[demand.slot]
    return totals(demand.content, above, instance.contents)


def _left(whole: Floats, content: Ints, parts: Floats) -> Floats:
    """Each content's whole, less the parts of its copies."""
    left = whole - totals(content, parts, len(whole))
    left[left < 1e-14 * whole] = 0  # What is left of fractions added in another order.
    return left


def share_of(part: Any, whole: float) -> float:
    return float(part / whole) if whole else 0.0
