"""Costing a replay or a schedule slot by slot, by the rules of `evaluate`."""

from typing import NamedTuple

import numpy as np

from uecp_pyomo.pricing.tariff import staleness
from uecp_pyomo.problem import Costs, Demand, Instance, Schedule
from uecp_pyomo.problem.feasibility import downloaded_per_slot, usable
from uecp_pyomo.problem.tariff import Tariff, margin, tariff_of
from uecp_pyomo.replay.requests import Requests, share_of
from uecp_pyomo.runtime import Floats, Ints, totals
from uecp_pyomo.runtime.compiled import kernel

# A replay gives each request the age of the copy that served it, or one of these. A request that
# brings its content into the cache is served by that copy at age 0, as it is in a schedule.
FETCHED, PASSED = -1, -2

# A tally has one row per slot, and these columns.
_REQUESTS, _DATA, _SERVED, _SERVED_DATA, _FETCHES, _FETCHED_DATA, _AGES, _AGE_COST = range(8)


class Rules(NamedTuple):
    """An instance as kernels take it."""

    sizes: Floats
    capacity: Floats
    download_limit: Floats
    tariff: Tariff
    oldest: int
    margin: float


def rules_of(instance: Instance) -> Rules:
    sizes, limit = instance.sizes, instance.download_limit
    # A replay may fetch a content many times in a slot, so `usable` would cut the limit short.
    return Rules(
        sizes.copy(),
        usable(instance.capacity, sizes),
        np.full(instance.slots, np.inf) if limit is None else limit.copy(),
        tariff_of(instance),
        instance.oldest_age,
        margin(instance),
    )


def tally_replay(
    requests: Requests, ages: Ints, rules: Rules, lacking: Floats | None = None
) -> Floats:
    """A copy fills as its pieces are requested: the first content's worth of them are fetched.

    ``lacking`` is the share of each copy that is yet to come. It carries on from run to run.
    """
    return _tally(requests, ages, rules, np.zeros(len(rules.sizes)) if lacking is None else lacking)


@kernel
def _tally(requests: Requests, ages: Ints, rules: Rules, lacking: Floats) -> Floats:
    tally = np.zeros((len(requests.first) - 1, 8))
    for t in range(len(tally)):
        sums = tally[t]
        for k in range(requests.first[t], requests.first[t + 1]):
            f, age, share = requests.content[k], ages[k], share_of(requests, k)
            sums[_REQUESTS] += share
            sums[_DATA] += share * rules.sizes[f]
            if age == FETCHED:
                lacking[f] = 1
            if age != PASSED:
                fetched = min(share, lacking[f])
                lacking[f] -= fetched
                sums[_SERVED] += share
                sums[_SERVED_DATA] += share * rules.sizes[f]
                sums[_FETCHES] += fetched
                sums[_FETCHED_DATA] += fetched * rules.sizes[f]
            if age > 0:
                sums[_AGES] += share * age
                sums[_AGE_COST] += share * staleness(rules.tariff, f, t, t - age)
    return tally


def tally_schedule(instance: Instance, schedule: Schedule, demand: Demand | None = None) -> Floats:
    """A schedule's tally on the instance's demand, or on that of another span of slots."""
    demand = demand or instance.demand
    slots, content, slot, count = demand.slots, demand.content, demand.slot, demand.count
    # The copy that can serve a cell is the first, in schedule order, that does not end before it.
    copy = np.searchsorted(schedule.content * slots + schedule.end, content * slots + slot)
    age = slot - np.append(schedule.start, 0)[copy]
    served = count * ((np.append(schedule.content, -1)[copy] == content) & (age >= 0))
    age, sizes = np.maximum(age, 0), instance.sizes[content]
    tally = np.zeros((slots, 8))
    for column, values in (
        (_REQUESTS, count),
        (_DATA, count * sizes),
        (_SERVED, served),
        (_SERVED_DATA, served * sizes),
        (_AGES, served * age),
        (_AGE_COST, served * instance.age_cost(content, age)),
    ):
        tally[:, column] = totals(slot, values, slots)
    tally[:, _FETCHES] = downloaded_per_slot(np.ones(len(schedule)), schedule.start, slots)
    sizes = instance.sizes[schedule.content]
    tally[:, _FETCHED_DATA] = downloaded_per_slot(sizes, schedule.start, slots)
    return tally


def avoidable_costs(tally: Floats, rules: Rules) -> Floats:
    """Each slot's cost, less that of serving all its requests from the cache."""
    backhaul = tally[:, _DATA] - tally[:, _SERVED_DATA] + tally[:, _FETCHED_DATA]
    return np.asarray(rules.margin * backhaul + tally[:, _AGE_COST])


def costs_of(instance: Instance, tally: Floats) -> Costs:
    """The costs of the slots in a tally."""
    requests, data, served, served_data, fetches, fetched, ages, age = tally.sum(axis=0).tolist()
    return Costs(
        download=instance.cache_cost * served_data + instance.server_cost * (data - served_data),
        update=margin(instance) * fetched,
        age=age,
        uncached=instance.server_cost * data,
        backhaul=data - served_data + fetched,
        mean_age=ages / (served or 1),
        request_hit_ratio=(served - fetches) / (requests or 1),
        byte_hit_ratio=(served_data - fetched) / (data or 1),
    )
