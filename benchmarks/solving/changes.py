"""Two logs with their changes: `auto`'s gap, and what learning each rate of change is worth."""

import numpy as np

import uecp_pyomo as uecp
from benchmarks.solving.harness import row, table, warm_up
from uecp_pyomo.replay.lru import Lru
from uecp_pyomo.replay.requests import requests_in
from uecp_pyomo.replay.tally import costs_of
from uecp_pyomo.studies.planning.spans import demand_between, slots_from

# The log, its changes, the slots learnt from, the single TTLs in slots, and the least gain.
LOGS = {
    "CRAN": ("cran-2014.csv.xz", "cran-2014-changes.csv", 7 * 24, (6, 24, 72), 0.35),
    "Wikipedia": (
        "wikipedia-pages.csv.xz",
        "wikipedia-pages-changes.csv.xz",
        365,
        (3, 7, 30),
        0.65,
    ),
}


def changes(run):
    warm_up()
    traces = {
        name: uecp.read_trace(run.folder / log, changes=run.folder / listed)
        for name, (log, listed, *_) in LOGS.items()
    }
    table("Logs with their changes", "Log, capacity", "Gap", "Time", "Stale", "Target")
    for name, trace in traces.items():
        for capacity in ("5%", "20%"):
            result, case = uecp.solve(trace.to_instance(capacity=capacity)), f"{name}, {capacity}"
            verdict = run.target(case, result.gap <= 3e-3 and result.runtime <= 2 * run.y)
            stale = f"{result.costs.stale_ratio:.3%}"
            row(case, f"{result.gap:.3%}", run.time(result.runtime), stale, verdict)
    columns = "Log, one TTL of", "Fetches", "Stale", "Learnt: fetches", "Stale", "Fewer", "Target"
    table("Learnt intervals, with room for everything", *columns)
    for name, trace in traces.items():
        *_, learnt_from, ttls, least = LOGS[name]
        instance = trace.to_instance(capacity="100%")
        for ttl in ttls:
            single, learnt = against_one_ttl(instance, learnt_from, ttl)
            gain, case = 1 - learnt[1] / single[1], f"{name}, {ttl} slots"
            cells = [
                text for n, stale in (single, learnt) for text in (f"{n:,.0f}", f"{stale:.3%}")
            ]
            row(case, *cells, f"{gain:.0%}", run.target(case, gain >= least))


def against_one_ttl(instance, now, ttl):
    """Fetches and the stale share after ``now``: of one TTL, and of intervals that fetch no more.

    The intervals are those of `refresh_intervals` on the slots before, at the highest price of a
    stale answer that keeps to the fetches. Contents that it does not list get its longest.
    """
    tested = slots_from(instance, now)
    cells = {
        name: demand_between(getattr(instance, name), 0, now) for name in ("demand", "changes")
    }
    past, requests = instance.replace(content_ids=None, **cells), requests_in(tested.demand)

    def replayed(intervals):
        costs = costs_of(tested, Lru(tested.replace(max_age=intervals - 1), requests).tally())
        return (1 - costs.request_hit_ratio) * tested.requests, costs.stale_ratio

    def learnt(weight):
        listed = uecp.refresh_intervals(past.replace(age_weight=weight))
        intervals = np.full(instance.contents, listed["refresh_slots"].max())
        intervals[listed["content"]] = listed["refresh_slots"]
        return replayed(intervals)

    single, low, high = replayed(ttl), 1e-4, 1e4
    for _ in range(11):
        middle = np.sqrt(low * high)
        low, high = (middle, high) if learnt(middle)[0] <= single[0] else (low, middle)
    return single, learnt(low)
