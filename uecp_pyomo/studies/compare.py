"""Every method on one instance, side by side."""

from typing import Any

from uecp_pyomo.methods.solve import METHODS, solve
from uecp_pyomo.problem import Instance, Schedule, evaluate
from uecp_pyomo.problem.model_size import check_size
from uecp_pyomo.replay.requests import requests_of
from uecp_pyomo.runtime import DataFrame, Faults, InputError
from uecp_pyomo.runtime.interrupts import until_interrupted
from uecp_pyomo.studies.arguments import Progress, check_options, checked_progress
from uecp_pyomo.studies.entries import Choices, Entry, check_replay, named_entries
from uecp_pyomo.studies.replays import REPLAYS, Replay, usual_replays
from uecp_pyomo.studies.rows import (
    COLUMNS,
    DEPLOYABLE,
    HINDSIGHT,
    INTERRUPTED,
    NO_CACHE,
    Row,
    costs_row,
    result_row,
    table,
    with_bound,
)
from uecp_pyomo.studies.runner import Runner
from uecp_pyomo.traces.trace import Trace

COMPARABLE = (NO_CACHE, *REPLAYS, *METHODS)


def compare(
    instance: Instance,
    trace: Trace | None = None,
    *,
    methods: Choices | None = None,
    progress: Progress | None = None,
    **options: Any,
) -> DataFrame:
    """Cost the schedules of several methods, and replays of common caches, by the same rules.

    Parameters
    ----------
    instance
        The problem.
    trace
        The trace that the instance was made from. Without its individual requests, replays run
        only if they are named, and each slot's requests come in an order drawn from ``seed``.
    methods
        The rows: "no-cache"; the replays "lru", "lru-ttl" and "lru-purge", which is told of each
        change; "min-uses-2" and "min-uses-3", which are nginx's ``proxy_cache_min_uses``;
        "w-tinylfu"; libcachesim's "s3-fifo", "sieve", "arc", "lfu", "gdsf" and "lhd";
        "offline", a cache that knows the future and may change at each request; a `Policy`; and
        any method of `solve`, your own functions too. By default, each built-in replay that
        applies, with "pba", "rba" and "auto".
    progress
        Called with the number of rows done, and the number in all.
    **options
        ``solver``, ``time_limit``, ``gap``, ``seed``, ``solver_options`` and ``tee`` of `solve`.
        The gap and the time limit are for each solve, and for "offline". The time limit is also for
        each policy's whole run.

    Returns
    -------
    DataFrame
        A row for each ``method``, with the figures of its `Costs` and these columns:

        - ``cost_share`` is the ``cost`` as a share of the cost with no cache.
        - ``basis`` is "deployable"; "hindsight-tuned" if the ``ttl`` (in slots) was chosen on these
          very requests; or "hindsight" if the method knows the demand in advance.
        - ``gap`` is the distance from the bound on schedules, which a replay can pass.
        - ``offline_gap`` is the distance from the ``lower_bound`` of the row "offline", which no
          policy can pass.
        - ``stale_ratio`` is given where changes are known.
        - ``status`` is "interrupted" for the rows that Ctrl-C left unfinished. A function's answer
          that breaks a rule is "infeasible", with its ``violations`` and no cost. A policy that
          does not finish has "failed" or "time_limit", with an ``error`` and no cost.
        - ``order`` is "seeded" for the replays, if the order of requests was drawn.

    Raises
    ------
    InputError
        If an argument is not valid.
    """
    if "method" in options:
        raise InputError("method: a comparison has several. Give methods=[...].")
    check_options(options)
    tell = checked_progress(progress)
    requests = requests_of(instance, trace)
    if methods is None:
        methods = usual_methods(instance, has_requests=requests is not None)
    entries = _checked_entries(methods, instance)
    replayed = any(isinstance(entry, Replay) for entry in entries.values())
    runner = Runner(instance, requests, options) if replayed else None
    rows: list[Row] = [
        {"method": name, "basis": _basis(entry), "status": INTERRUPTED}
        for name, entry in entries.items()
    ]
    with until_interrupted():
        for k, (name, entry) in enumerate(entries.items()):
            rows[k] = _row(entry, instance, runner, options) | {"method": name}
            if rows[k]["status"] == INTERRUPTED:
                break
            tell(k + 1, len(entries))
    return table(with_bound(rows), (*COLUMNS, "violations"))


def usual_methods(instance: Instance, has_requests: bool, best: str = "auto") -> list[str]:
    replays = usual_replays(instance, tuple(REPLAYS)) if has_requests else []
    return [NO_CACHE, *(replay.name for replay in replays), "pba", "rba", best]


def _row(entry: Entry, instance: Instance, runner: Runner | None, options: dict[str, Any]) -> Row:
    if isinstance(entry, Replay):
        assert runner
        return runner.row(entry)
    if entry == NO_CACHE:
        return costs_row(instance, NO_CACHE, DEPLOYABLE, evaluate(instance, Schedule()), runtime=0)
    return result_row(solve(instance, entry, **options))


def _basis(entry: Entry) -> str:
    if isinstance(entry, Replay):
        return entry.basis
    return DEPLOYABLE if entry == NO_CACHE else HINDSIGHT


def _checked_entries(methods: Choices, instance: Instance) -> dict[str, Entry]:
    entries = named_entries(methods)
    with Faults() as faults:
        for entry in entries.values():
            if isinstance(entry, Replay):
                check_replay(entry, instance, faults)
            elif entry in ("compact", "cga"):
                check_size(instance, str(entry))
            elif isinstance(entry, str) and entry not in COMPARABLE:
                faults.add(f"methods: {entry!r} is unknown. Choose from {', '.join(COMPARABLE)}.")
    return entries
