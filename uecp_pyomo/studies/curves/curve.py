"""The points of a curve: one instance solved and replayed at several values of one parameter."""

from collections.abc import Sequence
from concurrent.futures import Executor
from dataclasses import dataclass
from typing import Any

from uecp_pyomo.methods.result import Result
from uecp_pyomo.methods.solve import solve
from uecp_pyomo.problem import Instance
from uecp_pyomo.replay.requests import Requests
from uecp_pyomo.runtime.jobs import run_jobs
from uecp_pyomo.studies.arguments import Progress, checked_progress
from uecp_pyomo.studies.replay_rows import SINGLE_TTL, Replays, single_ttl_row
from uecp_pyomo.studies.rows import HINDSIGHT, INTERRUPTED, OFFLINE, Row, result_row, with_bound

# Neighbours in a chain share prices. Its length is fixed, so that any executor gives one answer.
_CHAIN = 4


@dataclass(frozen=True)
class Point:
    """A value of the parameter, its solve, and the rows of its replays."""

    value: float
    result: Result
    replays: list[Row]

    @property
    def interrupted(self) -> bool:
        return INTERRUPTED in (self.result.status, *(row["status"] for row in self.replays))


@dataclass(frozen=True)
class Curve:
    """What to solve and replay. ``parameter`` is the field of the instance that varies."""

    instance: Instance
    parameter: str
    requests: Requests | None
    replayed: tuple[str, ...]
    options: dict[str, Any]

    @property
    def method(self) -> str:
        return str(self.options.get("method", "auto"))

    def solve(self, value: float, below: Result | None) -> Result:
        """Solve at a value, starting from the result at a lower one."""
        instance = self.instance.replace(**{self.parameter: value})
        if below is None or below.lower_bound is None:  # A baseline must not be improved.
            return solve(instance, **self.options)
        # A schedule for another weight may be within the gap, yet show that weight's trade-off.
        start = below.schedule if self.parameter == "capacity" else None
        return solve(instance, **self.options, start=start, prices=below.prices)

    def replay(self, value: float, methods: Sequence[str]) -> list[Row]:
        if self.requests is None:
            return []
        replays = Replays(
            self.instance.replace(**{self.parameter: value}), self.requests, self.options
        )
        return [replays.row(method) for method in methods]

    def point(self, value: float, below: Result | None) -> Point:
        replays = self.replay(value, self.replayed)
        result = self.solve(value, below)
        if SINGLE_TTL in self.replayed and result.status != INTERRUPTED:
            replays.append(single_ttl_row(result))
        if result.status != INTERRUPTED:
            replays += self.replay(value, [OFFLINE])
        return Point(value, result, replays)

    def points(
        self,
        values: Sequence[float],
        executor: Executor | None,
        workers: int | None,
        progress: Progress | None,
    ) -> list[Point]:
        """The points at rising values. After Ctrl-C, those that were reached."""
        tell = checked_progress(progress)
        found: list[Point] = []

        def collect(_: int, point: Point | Exception) -> None:
            if isinstance(point, Exception):
                raise point
            found.append(point)
            tell(len(found), len(values))
            if point.interrupted:
                raise KeyboardInterrupt
            following = values.index(point.value) + 1
            if following < len(values) and following % _CHAIN:
                jobs.append((values[following], point.result))

        jobs: list[tuple[Any, ...]] = [(value, None) for value in values[::_CHAIN]]
        run_jobs(self.point, jobs, collect, executor, workers)
        return sorted(found, key=lambda point: point.value)

    def rows(self, values: Sequence[float], points: Sequence[Point]) -> list[Row]:
        found = {
            point.value: with_bound([result_row(point.result), *point.replays]) for point in points
        }
        missing = [{"method": self.method, "basis": HINDSIGHT, "status": INTERRUPTED}]
        return [row | {self.parameter: v} for v in values for row in found.get(v, missing)]
