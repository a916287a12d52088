"""Rolling plans through a log, each made from the slots before it alone."""

import time
from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from uecp_pyomo.methods.solve import solve
from uecp_pyomo.problem import Instance, Schedule
from uecp_pyomo.problem.ageing import last_allowed
from uecp_pyomo.replay.guided import GuidedCache
from uecp_pyomo.replay.learning import believed
from uecp_pyomo.replay.lru import Lru
from uecp_pyomo.replay.requests import Requests, requests_of
from uecp_pyomo.replay.tally import costs_of, rules_of, tally_replay, tally_schedule
from uecp_pyomo.runtime import DataFrame, Floats, InputError, Ints
from uecp_pyomo.studies.arguments import Progress, check_options, checked_progress
from uecp_pyomo.studies.planning.forecast import Forecaster, forecast
from uecp_pyomo.studies.planning.solved_forecast import ROUGHLY, solve_forecast
from uecp_pyomo.studies.planning.spans import (
    Span,
    day_in_slots,
    slots_from,
    slots_in,
    terms_in,
    time_of,
)
from uecp_pyomo.studies.replay_rows import PURGE, purging_lru
from uecp_pyomo.studies.rows import (
    DEPLOYABLE,
    HINDSIGHT,
    INTERRUPTED,
    MEASURES,
    NO_CACHE,
    Row,
    costs_row,
    result_row,
    table,
    with_bound,
)
from uecp_pyomo.traces.trace import Trace

_PERIOD_COLUMNS = ("period", "slot", "time", "method", "basis", *MEASURES, "ttl", "status")


def backtest(
    instance: Instance,
    trace: Trace | None = None,
    *,
    period: Span | None = None,
    warm_up: Span | None = None,
    forecaster: Forecaster | None = None,
    by_period: bool = False,
    progress: Progress | None = None,
    **options: Any,
) -> DataFrame:
    """Plan each period of a log from what came before it, and cost the plans on what then came.

    Parameters
    ----------
    instance, trace
        As for `compare`. With no individual requests, only the fixed plan can be tested.
    period
        How often to plan: slots, or a duration. By default a day, or an eighth of a log that is
        shorter than three days.
    warm_up
        The beginning of the log, which is only learnt from: seven periods by default, and at most
        half of the log. Every cache is empty when it ends.
    forecaster
        As for `plan`.
    by_period
        Give a row for each ``period`` and method, in place of the totals.
    progress
        Called with the number of solves done, and the number in all.
    **options
        As for `plan`. They hold for each solve.

    Returns
    -------
    DataFrame
        The columns of `compare`. "no-cache", "lru", "lru-ttl" (its TTL chosen on the past, the
        last one being shown), "lru-purge" (where changes are known), "plan" (the schedules as
        planned) and "guided" are deployable. The last row solves the tested slots in hindsight.
        After Ctrl-C, rows have the ``status``
        "interrupted" if they lack figures or cover only the first periods.
    """
    test = Backtest(instance, trace, period, warm_up)
    test.run(forecaster, options, progress)
    return test.by_period() if by_period else test.totals()


@dataclass
class _Track:
    """A method's tally over the tested slots, and what else its row of totals says."""

    tally: Floats
    more: Row = field(default_factory=dict)


class Backtest:
    """One backtest. ``begins`` holds the first slot of each period, counted from the warm-up."""

    def __init__(
        self, instance: Instance, trace: Trace | None, period: Span | None, warm_up: Span | None
    ) -> None:
        self.instance, self._requests = instance, requests_of(instance, trace)
        self.period, self.warm_up = _lengths(instance, period, warm_up)
        self.tested = slots_from(instance, self.warm_up)
        self.begins = np.arange(0, self.tested.slots, self.period)
        self.periods_done = 0
        self._tracks: dict[str, _Track] = {}
        self._ttls = np.full(len(self.begins), np.nan)
        self._hindsight: Row = {}
        self._hindsight_tally: Floats | None = None

    def run(
        self, forecaster: Forecaster | None, options: dict[str, Any], progress: Progress | None
    ) -> None:
        check_options(options)
        method = options.get("method", "auto")
        self._hindsight = {"method": method, "basis": HINDSIGHT, "status": INTERRUPTED}
        solves = len(self.begins) + 1
        tell = checked_progress(progress)
        with suppress(KeyboardInterrupt):
            self._tracks[NO_CACHE] = _Track(tally_schedule(self.tested, Schedule()), {"runtime": 0})
            if self._requests:
                self._replay_lru(self._requests)
            self._roll(forecaster, options, lambda: tell(self.periods_done, solves))
            result = solve(self.tested, **ROUGHLY | options)
            self._hindsight_tally = tally_schedule(self.tested, result.schedule)
            self._hindsight = result_row(result)
            tell(solves, solves)

    def totals(self) -> DataFrame:
        slots = slice(self.periods_done * self.period)
        status = {} if self.periods_done == len(self.begins) else {"status": INTERRUPTED}
        rows = [
            costs_row(
                self.tested,
                name,
                DEPLOYABLE,
                costs_of(self.tested, track.tally[slots]),
                **track.more,
            )
            | status
            for name, track in self._tracks.items()
            if self.periods_done
        ]
        return table(with_bound([*rows, self._hindsight]))

    def by_period(self) -> DataFrame:
        import pandas as pd

        rows = []
        for k, begin in enumerate(self.begins.tolist()):
            when = {"period": k, "slot": self.warm_up + begin, "time": time_of(self.tested, begin)}
            rows += [when | row for row in self._period_rows(k, slice(begin, begin + self.period))]
        frame = table(rows, _PERIOD_COLUMNS)
        return frame.assign(time=pd.to_datetime(frame["time"], utc=True))

    def _period_rows(self, k: int, slots: slice) -> list[Row]:
        rows = [
            costs_row(self.tested, name, DEPLOYABLE, costs_of(self.tested, track.tally[slots]))
            | ({"ttl": self._ttls[k]} if name == "lru-ttl" else {})
            for name, track in self._tracks.items()
            if k < self.periods_done
        ]
        if self._hindsight_tally is None:
            return [*rows, self._hindsight]
        costs = costs_of(self.tested, self._hindsight_tally[slots])
        method, status = self._hindsight["method"], self._hindsight["status"]
        return [*rows, costs_row(self.tested, method, HINDSIGHT, costs, status=status)]

    def _replay_lru(self, requests: Requests) -> None:
        began = time.monotonic()
        lru = Lru(self.tested, requests.between(self.warm_up, self.instance.slots))
        self._tracks["lru"] = _Track(lru.tally(), {"runtime": time.monotonic() - began})
        ttls = Lru(self.instance, requests).best_ttls_before(self.warm_up + self.begins)
        tally = lru.tally(np.repeat(ttls, self.period)[: self.tested.slots])
        self._ttls = np.where(ttls < self.instance.slots, ttls, np.nan)
        more = {"ttl": self._ttls[-1], "runtime": time.monotonic() - began}
        self._tracks["lru-ttl"] = _Track(tally, more)
        if self.instance.changes is not None:
            began, tally = time.monotonic(), purging_lru(self.tested, lru.requests).tally()
            self._tracks[PURGE] = _Track(tally, {"runtime": time.monotonic() - began})

    def _roll(
        self, forecaster: Forecaster | None, options: dict[str, Any], tell: Callable[[], None]
    ) -> None:
        instance = _with_more_ages(self.instance, self.period)
        began, held = time.monotonic(), instance.initial_ages
        guided, rules = GuidedCache(instance), rules_of(instance)
        lacking = np.zeros(instance.contents)
        names = ("plan", "guided") if self._requests else ("plan",)
        tracks = {name: _Track(np.zeros_like(self._tracks[NO_CACHE].tally)) for name in names}
        self._tracks |= tracks
        for begin in self.begins.tolist():
            now = self.warm_up + begin
            end = min(now + self.period, instance.slots)
            # A last period that the log cuts short is still planned whole: its end is not known.
            ahead = now + np.arange(self.period)
            terms = terms_in(instance, ahead, np.minimum(ahead, end - 1))
            demand = forecast(instance, now, self.period, forecaster)
            solved = solve_forecast(believed(instance, now), demand, held, terms, options)
            if solved.interrupted:
                raise KeyboardInterrupt
            slots = slice(begin, begin + end - now)
            tracks["plan"].tally[slots], held = _carried_out(instance, solved.schedule, now, end)
            if self._requests:
                requests = self._requests.between(now, end)
                ages = guided.run(now, requests, demand)
                tracks["guided"].tally[slots] = tally_replay(requests, ages, rules, lacking, now)
            for track in tracks.values():
                track.more["runtime"] = time.monotonic() - began
            self.periods_done += 1
            tell()


def _carried_out(instance: Instance, plan: Schedule, now: int, end: int) -> tuple[Floats, Ints]:
    """The tally of a plan for the slots from ``now`` up to ``end``, and the ages that it leaves.

    A copy leaves early if it misses more changes than the instance allows.
    """
    content, start = plan.content, plan.start + now
    last = np.minimum(np.minimum(plan.end + now, end - 1), last_allowed(instance, content, start))
    kept, ages = last >= np.maximum(start, now), np.full(instance.contents, -1)
    ages[content[last == end - 1]] = (last - start)[last == end - 1]
    copies = Schedule(content[kept], start[kept], last[kept])
    return tally_schedule(instance, copies, slice(now, end)), ages


def _with_more_ages(instance: Instance, more: int) -> Instance:
    """Carry a tabulated penalty on, at its last value, for a plan that ends after the log does."""
    if isinstance(instance.age_penalty, str) or instance.changes is not None:
        return instance
    return instance.replace(age_penalty=np.pad(instance.penalties, ((0, 0), (0, more)), "edge"))


def _lengths(instance: Instance, period: Span | None, warm_up: Span | None) -> tuple[int, int]:
    """The period and the warm-up, in slots."""
    if (instance.initial_ages >= 0).any():
        raise InputError("A backtest starts every cache empty. Leave out the initial contents.")
    slots, day = instance.slots, day_in_slots(instance)
    usual = day if slots >= 3 * day else max(slots // 8, 1)
    length = usual if period is None else slots_in(period, instance, "period")
    learning = min(7 * length, max(slots // 2, 1))
    learning = learning if warm_up is None else slots_in(warm_up, instance, "warm_up")
    if learning >= slots:
        raise InputError(
            f"warm_up takes {learning:,} of the log's slots, {slots:,} in all, and leaves none "
            "to test. Give a shorter warm-up, shorter slots or a longer log."
        )
    return length, learning
