"""Any methods on the library, against the known answers."""

from collections.abc import Iterable
from contextlib import suppress
from fnmatch import fnmatchcase
from functools import cached_property
from typing import Any

from uecp_pyomo.methods.result import Result
from uecp_pyomo.methods.solve import solve
from uecp_pyomo.methods.warm_up import PLAIN
from uecp_pyomo.problem import Instance, generate
from uecp_pyomo.runtime import DataFrame, InputError
from uecp_pyomo.runtime.interrupts import until_interrupted
from uecp_pyomo.runtime.kernels.compiling import compile_all
from uecp_pyomo.studies.arguments import Progress, check_options, checked_progress
from uecp_pyomo.studies.entries import Choices, Entry, named_entries
from uecp_pyomo.studies.replays import REPLAYS, Replay
from uecp_pyomo.studies.rows import INTERRUPTED, OFFLINE, Row, failure_row, result_row, table
from uecp_pyomo.studies.runner import Runner
from uecp_pyomo.studies.validation.library import library

_FIGURES = "cost", "best", "lower_bound", "proven", "distance", "gap", "runtime"
_COLUMNS = "instance", "method", *_FIGURES, "status", "violations", "error"


def benchmark(
    methods: Choices = ("auto", "pba", "rba"),
    instances: str | Iterable[str] = "*",
    *,
    progress: Progress | None = None,
    **options: Any,
) -> DataFrame:
    """Run methods on the `library`, one at a time, and measure them against the known answers.

    Parameters
    ----------
    methods
        Methods of `solve`: names, or functions of your own. Or replays: names as for `compare`,
        or a `Policy`. Each slot's requests then come in an order drawn from ``seed``.
    instances
        Names in the library, or patterns such as ``"paper-*"``.
    progress, **options
        As for `compare`.

    Returns
    -------
    DataFrame
        A row for each ``instance`` and ``method``. ``best`` and ``lower_bound`` are the library's,
        and ``proven`` says that they meet. ``distance`` is cost / best − 1, and ``gap`` the same
        from the bound. An "infeasible" row has ``violations``, and a "failed" one an ``error``.
        With any replay, ``offline_bound`` is the bound on every policy for that order of requests,
        and ``offline_gap`` the distance from it.

    Raises
    ------
    InputError
        If an argument is not valid.
    """
    if "method" in options:
        raise InputError("method: a benchmark has several. Give methods=[...].")
    entries = named_entries(methods)
    known = library()
    tell = checked_progress(progress)
    check_options(options)
    for entry in entries.values():
        if not isinstance(entry, Replay):
            check_options(options | {"method": entry}, own_method=True)
    chosen = _matching(instances, list(known))
    replayed = any(isinstance(entry, Replay) for entry in entries.values())
    rows: dict[tuple[str, str], Row] = {
        (instance, name): {"status": INTERRUPTED} for instance in chosen for name in entries
    }
    offline_bounds: dict[str, float] = {}
    with until_interrupted():
        _warm_up(entries.values())
        done = 0
        for instance in chosen:
            trial = _Trial(known[instance].instance, options)
            if replayed:
                offline_bounds[instance] = trial.offline["lower_bound"]
                _stop_if_interrupted(trial.offline)
            for name, entry in entries.items():
                rows[instance, name] = trial.row(entry)
                _stop_if_interrupted(rows[instance, name])
                done += 1
                tell(done, len(rows))
    labelled = (
        row | _reference(known[instance]) | {"instance": instance, "method": name}
        for (instance, name), row in rows.items()
    )
    frame = table(labelled, _COLUMNS)
    cost = frame["cost"].where(frame["status"] != INTERRUPTED)
    frame = frame.assign(
        cost=cost, distance=cost / frame["best"] - 1, gap=cost / frame["lower_bound"] - 1
    )
    if replayed:
        bound = frame["instance"].map(offline_bounds).astype(float)
        frame = frame.assign(offline_bound=bound, offline_gap=cost / bound.where(bound > 0) - 1)
    return frame


class _Trial:
    """The runs on one instance."""

    def __init__(self, instance: Instance, options: dict[str, Any]) -> None:
        self._instance = instance
        self._options = options

    @cached_property
    def _runner(self) -> Runner:
        return Runner(self._instance, None, self._options)

    @cached_property
    def offline(self) -> Row:
        return self._runner.row(REPLAYS[OFFLINE])

    def row(self, entry: Entry) -> Row:
        try:
            if not isinstance(entry, Replay):
                return result_row(solve(self._instance, entry, **self._options))
            if fault := entry.fault(self._instance):
                raise InputError(f"{entry.name} {fault}")
            return self.offline if entry.name == OFFLINE else self._runner.row(entry)
        except Exception as error:  # A method that fails on one instance keeps its other rows.
            return failure_row(error)


def _stop_if_interrupted(row: Row) -> None:
    if row["status"] == INTERRUPTED:
        raise KeyboardInterrupt


def _matching(patterns: str | Iterable[str], names: list[str]) -> list[str]:
    found = []
    for pattern in [patterns] if isinstance(patterns, str) else list(patterns) or [""]:
        if not (matches := [name for name in names if fnmatchcase(name, str(pattern))]):
            raise InputError(
                f"instances: nothing matches {pattern!r}. There are {', '.join(names)}."
            )
        found += matches
    return list(dict.fromkeys(found))


def _warm_up(methods: Iterable[Entry]) -> None:
    """Loading the kernels and Pyomo must not count against the first instance."""
    if any(method in ("auto", "exact", "cga") for method in methods):
        with suppress(OSError):  # They cannot be saved.
            compile_all([PLAIN])
    for method in methods:
        if isinstance(method, str):
            _stop_if_interrupted(result_row(solve(generate(30, 10, 4), method, gap=0)))


def _reference(known: Result) -> Row:
    return {
        "best": known.cost,
        "lower_bound": known.lower_bound,
        "proven": known.status == "optimal",
    }
