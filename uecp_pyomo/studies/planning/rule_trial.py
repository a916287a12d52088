"""What rules would have saved in a log's last periods, against the cache without them."""

from typing import NamedTuple

import numpy as np

from uecp_pyomo.problem import Costs
from uecp_pyomo.replay.tally import costs_of
from uecp_pyomo.runtime import DataFrame, Floats
from uecp_pyomo.studies.planning.rule_drafts import Draft
from uecp_pyomo.studies.planning.rule_learning import Learner
from uecp_pyomo.studies.planning.rule_site import Site
from uecp_pyomo.studies.replays import MIN_USES
from uecp_pyomo.studies.rows import DEPLOYABLE, LRU_RULES, MEASURES, costs_row, table
from uecp_pyomo.traces.cache_status import CacheStatus
from uecp_pyomo.traces.trace import Trace

_MOST_PERIODS = 7
_UNSHORTENED = "lru"


class HitRatios(NamedTuple):
    """Of all requests, those that were passed included."""

    requests: float
    data: float


class Trial(NamedTuple):
    """Each cache has run since the log began, so none starts these periods empty."""

    periods: int
    promise: DataFrame
    min_uses: DataFrame
    unshortened: float  # The data that plain LRU takes from the server if no lifetime is shortened.
    measured: HitRatios | None  # The real cache's.


def run_trial(site: Site, trace: Trace, period: int, two_stores: bool) -> tuple[Draft, Trial]:
    """The rules for the period after the log, and how such rules did before it."""
    slots = site.instance.slots
    learner = Learner(site, period, two_stores)
    rivals = {name: learner.cache() for name in (*MIN_USES, _UNSHORTENED)}
    tallies: dict[str, list[Floats]] = {name: [] for name in rivals}
    for each in learner.periods(slots):
        plain = learner.admission(each.plain)
        admissions = {name: plain._replace(min_uses=uses) for name, uses in MIN_USES.items()}
        admissions[_UNSHORTENED] = plain._replace(lifetime=site.own_lifetimes)
        for name, cache in rivals.items():
            tallies[name].append(cache.tally(each.begin, each.end, admissions[name]))

    periods = min(max(slots // 2 // period, 1), _MOST_PERIODS) if slots > period else 0
    first = slots - periods * period

    def costs(by_period: list[Floats]) -> Costs:
        return costs_of(site.stock, np.vstack(by_period)[first:])

    def rows(named: dict[str, list[Floats]]) -> DataFrame:
        found = [costs_row(site.stock, name, DEPLOYABLE, costs(named[name])) for name in named]
        return table(found if periods else [], ("method", "basis", *MEASURES))

    ruled = learner.listed_tallies if learner.list_pays else learner.plain_tallies
    trial = Trial(
        periods=periods,
        promise=rows({"lru-ttl": learner.plain_tallies, LRU_RULES: ruled}),
        min_uses=rows({name: tallies[name] for name in MIN_USES}),
        unshortened=costs(tallies[_UNSHORTENED]).backhaul,
        measured=_measured(trace, site.requests.first[first] if periods else 0),
    )
    return learner.choose(each), trial  # The last period is the one that follows the log.


def _measured(trace: Trace, first_request: int) -> HitRatios | None:
    if trace._cache_status is None:
        return None
    status = trace._cache_status[first_request:]
    known = np.cumsum(status != CacheStatus.UNKNOWN) > 0
    if not known.any():
        return None
    hit = status[known] == CacheStatus.HIT
    counts = trace.count[first_request:][known]
    data = counts * trace.sizes[trace.content[first_request:][known]]
    return HitRatios(float(counts @ hit / counts.sum()), float(data @ hit / data.sum()))
