"""Rolling plans through a log, each made from the slots before it alone."""

import time
from collections.abc import Callable, Iterator
from dataclasses import replace
from typing import Any

import numpy as np

from uecp_pyomo.methods.solve import METHODS, solve
from uecp_pyomo.problem import Instance, Schedule
from uecp_pyomo.replay.requests import requests_of
from uecp_pyomo.replay.tally import costs_of, tally_schedule
from uecp_pyomo.runtime import DataFrame, Floats, InputError
from uecp_pyomo.runtime.interrupts import until_interrupted
from uecp_pyomo.studies.arguments import Progress, check_options, checked_progress
from uecp_pyomo.studies.entries import Choices, chosen_replays
from uecp_pyomo.studies.planning.forecast import Forecaster
from uecp_pyomo.studies.planning.solved_forecast import ROUGHLY
from uecp_pyomo.studies.planning.spans import (
    Span,
    period_in_slots,
    slots_from,
    slots_in,
    time_of,
)
from uecp_pyomo.studies.planning.tracks import (
    Course,
    Track,
    planned_tallies,
    replayed_track,
    ruled_tracks,
)
from uecp_pyomo.studies.replays import REPLAYS, Replay, usual_replays
from uecp_pyomo.studies.rows import (
    GUIDED,
    HINDSIGHT,
    INTERRUPTED,
    LRU_RULES,
    MEASURES,
    NO_CACHE,
    OFFLINE,
    PLAN,
    Row,
    costs_row,
    result_row,
    table,
    with_bound,
)
from uecp_pyomo.studies.runner import Run, order_column, requests_to_replay, run_replay
from uecp_pyomo.traces.trace import Trace

_PERIOD_COLUMNS = ("period", "slot", "time", "method", "basis", *MEASURES, "ttl", "status")


def backtest(
    instance: Instance,
    trace: Trace | None = None,
    *,
    period: Span | None = None,
    warm_up: Span | None = None,
    forecaster: Forecaster | None = None,
    methods: Choices | None = None,
    by_period: bool = False,
    progress: Progress | None = None,
    **options: Any,
) -> DataFrame:
    """Plan each period of a log from what came before it, and cost the plans on what then came.

    Parameters
    ----------
    instance, trace
        As for `compare`. With no individual requests, only the fixed plan is tested, unless
        ``methods`` are given.
    period
        How often to plan: slots, or a duration. By default a day, or an eighth of a log that is
        shorter than three days.
    warm_up
        The beginning of the log, which is only learnt from: seven periods by default, and at most
        half of the log. Every cache is empty when it ends.
    forecaster
        As for `plan`.
    methods
        The replays in place of the stock policies: names as for `compare`, or a `Policy`. A policy
        is first called as the warm-up ends, and finds the warm-up in its ``history``.
    by_period
        Give a row for each ``period`` and method, in place of the totals.
    progress
        Called with the number of solves done, and the number in all.
    **options
        As for `plan`. They hold for each solve.

    Returns
    -------
    DataFrame
        The columns of `compare`. Its stock policies are deployable here: their TTL is chosen on
        the past, the last one being shown. So are "lru-rules" (LRU under `cache_rules`), "plan"
        (the schedules as planned) and "guided". "offline" and the last row, a solve, see the tested
        slots in hindsight. After Ctrl-C, rows have the ``status`` "interrupted" if they lack
        figures or cover only the first periods.

    Raises
    ------
    InputError
        If an argument is not valid.
    """
    test = Backtest(instance, trace, period, warm_up)
    test.run(forecaster, options, progress, methods)
    return test.by_period() if by_period else test.totals()


class Backtest:
    """One backtest, whose tables hold what has been reached so far."""

    def __init__(
        self,
        instance: Instance,
        trace: Trace | None,
        period: Span | None,
        warm_up: Span | None,
        **given_terms: Any,
    ) -> None:
        requests = requests_of(instance, trace)
        self.period, self.warm_up = _lengths(instance, period, warm_up)
        self.tested = slots_from(instance, self.warm_up)
        self.periods_done = 0
        self._course = Course(instance, requests, self.tested, self.period, trace, given_terms)
        self._tracks: dict[str, Track] = {}
        self._hindsight: dict[str, Run] = {}
        self._order = order_column(requests)

    def run(
        self,
        forecaster: Forecaster | None,
        options: dict[str, Any],
        progress: Progress | None,
        methods: Choices | None = None,
    ) -> None:
        check_options(options)
        method = options.get("method", "auto")
        replays = self._replays(methods, method)
        if methods is not None:
            requests = requests_to_replay(self._course.instance, self._course.requests, options)
            self._course = replace(self._course, requests=requests)
        solves = len(self._course.begins) + 1
        self._hindsight = {
            name: Run({"method": name, "basis": HINDSIGHT, "status": INTERRUPTED}, None)
            for name in ((OFFLINE, method) if self._course.requests else (method,))
        }
        tell = checked_progress(progress)
        with until_interrupted():
            self._keep(Track(NO_CACHE, tally_schedule(self.tested, Schedule()), 0))
            for replay in replays:
                self._keep(replayed_track(self._course, replay, options))
            for track in ruled_tracks(self._course):
                self._keep(track)
            self._roll(forecaster, options, lambda: tell(self.periods_done, solves))
            self._look_back(method, ROUGHLY | options)
            tell(solves, solves)

    def totals(self) -> DataFrame:
        done = self.periods_done
        status = {} if done == len(self._course.begins) else {"status": INTERRUPTED}
        rows = [
            self._row(track, 0, done) | {"runtime": track.runtime} | status
            for track in self._tracks.values()
            if done
        ]
        return table(with_bound([*rows, *(row for row, _ in self._hindsight.values())]))

    def by_period(self) -> DataFrame:
        import pandas as pd

        rows = []
        for k, begin in enumerate(self._course.begins.tolist()):
            when = {"period": k, "slot": self.warm_up + begin, "time": time_of(self.tested, begin)}
            rows += [when | row for row in self._period_rows(k)]
        frame = table(rows, _PERIOD_COLUMNS)
        return frame.assign(time=pd.to_datetime(frame["time"], utc=True))

    def _period_rows(self, k: int) -> Iterator[Row]:
        if k < self.periods_done:
            yield from (self._row(track, k, k + 1) for track in self._tracks.values())
        for method, (row, tally) in self._hindsight.items():
            if tally is None:
                yield row
            else:
                track = Track(method, tally, 0, basis=HINDSIGHT, columns={"status": row["status"]})
                yield self._row(track, k, k + 1)

    def _replays(self, methods: Choices | None, solved_by: str) -> list[Replay]:
        if methods is None:
            return usual_replays(self.tested) if self._course.requests else []
        always = (NO_CACHE, LRU_RULES, PLAN, GUIDED, OFFLINE, solved_by)
        return chosen_replays(methods, self.tested, always)

    def _row(self, track: Track, begin: int, end: int) -> Row:
        """The row for the periods from ``begin`` up to ``end``, with the TTL of the last."""
        row: Row = {"method": track.method, "basis": track.basis}
        if track.tally is not None:
            costs = costs_of(self.tested, track.tally[begin * self.period : end * self.period])
            ttl = None if track.ttls is None else track.ttls[end - 1]
            row = costs_row(self.tested, track.method, track.basis, costs, ttl=ttl)
        by_slot = track.method in (NO_CACHE, PLAN, *METHODS)  # The order of requests is no matter.
        return row | track.columns | ({} if by_slot else self._order)

    def _keep(self, track: Track) -> None:
        self._tracks[track.method] = track

    def _roll(
        self, forecaster: Forecaster | None, options: dict[str, Any], tell: Callable[[], None]
    ) -> None:
        began = time.monotonic()
        so_far: dict[str, list[Floats]] = {}
        for tallies in planned_tallies(self._course, forecaster, options):
            for method, tally in tallies.items():
                so_far.setdefault(method, []).append(tally)
                self._keep(Track(method, np.vstack(so_far[method]), time.monotonic() - began))
            self.periods_done += 1
            tell()

    def _look_back(self, method: str, options: dict[str, Any]) -> None:
        result = solve(self.tested, **options)
        solved = tally_schedule(self.tested, result.schedule)
        self._hindsight[method] = Run(result_row(result), solved)
        if self._course.requests and result.status != INTERRUPTED:
            row, own = run_replay(REPLAYS[OFFLINE], self._course.workload(options))
            # Its totals will be those of the cheapest run, so its periods must be too.
            tallies = (own, *(track.tally for track in self._tracks.values()), solved)
            finished = [tally for tally in tallies if tally is not None]
            cheapest = min(finished, key=lambda tally: costs_of(self.tested, tally).total)
            self._hindsight[OFFLINE] = Run(row | self._order, cheapest)


def _lengths(instance: Instance, period: Span | None, warm_up: Span | None) -> tuple[int, int]:
    """The period and the warm-up, in slots."""
    if (instance.initial_ages >= 0).any():
        raise InputError("A backtest starts every cache empty. Leave out the initial contents.")
    slots = instance.slots
    length = period_in_slots(period, instance)
    learning = min(7 * length, max(slots // 2, 1))
    learning = learning if warm_up is None else slots_in(warm_up, instance, "warm_up")
    if learning >= slots:
        raise InputError(
            f"warm_up takes {learning:,} of the log's slots, {slots:,} in all, and leaves none "
            "to test. Give a shorter warm-up, shorter slots or a longer log."
        )
    return length, learning
