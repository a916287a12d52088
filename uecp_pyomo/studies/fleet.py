"""Solving many independent caches."""

import secrets
from collections import Counter
from collections.abc import Callable, Iterable, Mapping
from concurrent.futures import Executor
from typing import Any

from uecp_pyomo.files.saved import saved_text
from uecp_pyomo.methods.result import Result
from uecp_pyomo.methods.solve import solve
from uecp_pyomo.problem import Instance
from uecp_pyomo.runtime import DataFrame, InputError, PathLike
from uecp_pyomo.runtime.jobs import call_clear_of_forks, run_jobs
from uecp_pyomo.studies.arguments import Progress, check_options, checked_progress
from uecp_pyomo.studies.fleet_folder import Folder, digest
from uecp_pyomo.studies.rows import COLUMNS, INTERRUPTED, Row, failure_row, result_row, table

Cache = Instance | Callable[[], Instance]
_Answer = tuple[str | None, Result | None]

_COLUMNS = (
    "cache",
    *(name for name in COLUMNS if name != "ttl"),
    *("uncached_cost", "skipped", "error", "file", "result", "violations"),
)


def solve_many(
    instances: Mapping[Any, Cache] | Iterable[Cache],
    *,
    folder: PathLike | None = None,
    executor: Executor | None = None,
    workers: int | None = None,
    progress: Progress | None = None,
    **options: Any,
) -> DataFrame:
    """Solve independent caches side by side. One that fails does not lose the others.

    Parameters
    ----------
    instances
        Instances, or a mapping from names to instances. In place of one, give a
        function that makes it on the worker, such as ``partial(generate, seed=1)``.
    folder
        Save each result here as it arrives. A rerun skips the caches whose instance and options
        are unchanged.
    executor
        Any `concurrent.futures` executor, such as Dask's ``client.get_executor()``.
    workers
        With no executor, the number of local processes: one per core by default. 1 stays in this
        process. The calling script needs no ``__main__`` guard.
    progress
        Called with the number of caches that have ended, and the number in all.
    **options
        ``method``, ``solver``, ``time_limit`` (for each cache), ``gap``, ``seed``,
        ``solver_options`` and ``tee`` of `solve`.

    Returns
    -------
    DataFrame
        One row per cache, in the order given, with its `Result` in the column ``result``. The
        ``status`` is the result's; or "failed", with the reason in ``error``; or, after Ctrl-C,
        "interrupted".

    Raises
    ------
    InputError
        If an argument is not valid.
    """
    check_options(options, own_method=True)
    tell = checked_progress(progress)
    caches = _named(instances)
    store = None if folder is None else Folder(folder, list(map(str, caches)))
    ended: dict[int, Row] = {}

    def collect(k: int, answer: _Answer | Exception) -> None:
        ended[k] = (
            failure_row(answer) if isinstance(answer, Exception) else _kept(store, k, *answer)
        )
        tell(len(ended), len(caches))
        if ended[k]["status"] == INTERRUPTED:
            raise KeyboardInterrupt

    jobs = [
        (cache, options, store is not None, store.finished(k) if store else None)
        for k, cache in enumerate(caches.values())
    ]
    run_jobs(_solve_cache, jobs, collect, executor, workers)
    blank = {"status": INTERRUPTED, "skipped": False, "result": None}
    rows = ({"cache": name} | blank | ended.get(k, {}) for k, name in enumerate(caches))
    frame = table(rows, _COLUMNS)
    text = frame["status"].dtype  # Before pandas 3, "str" would spell out what is missing.
    return frame.astype({"error": text, "file": text, "violations": text, "skipped": bool})


def _named(instances: Any) -> dict[Any, Cache]:
    if isinstance(instances, str) or not isinstance(instances, Iterable):
        raise InputError(
            f"instances has the type {type(instances).__name__}. Give a list of instances, "
            "or a mapping from names to instances."
        )
    caches = dict(instances if isinstance(instances, Mapping) else enumerate(instances))
    for name, count in Counter(map(str, caches)).items():
        if count > 1:
            raise InputError(f"instances: {count} caches are named {name!r}. Rename one.")
    return caches


def _solve_cache(
    cache: Cache, options: dict[str, Any], stamped: bool, finished: str | None
) -> _Answer:
    """The job's digest, and its result unless that is the job already finished."""
    instance = call_clear_of_forks(cache) if callable(cache) else cache
    job = None
    if stamped and isinstance(instance, Instance):
        # A function may have changed since the last run, so its result is never reused.
        changed = secrets.token_hex() if callable(options.get("method")) else ""
        asked = sorted(item for item in options.items() if item[0] != "tee")
        job = digest(f"{changed}{asked}{saved_text(instance)}".encode())
    return job, None if job and job == finished else solve(instance, **options)


def _kept(store: Folder | None, k: int, job: str | None, solved: Result | None) -> Row:
    row = _solved(solved) if solved else {}
    if store is None or job is None or row.get("status") == INTERRUPTED:
        return row
    try:
        if solved:
            store.write(k, job, solved)
        else:
            row = _solved(store.read(k)) | {"skipped": True}
    except (OSError, InputError) as error:
        return row | failure_row(error)
    return row | {"file": str(store.files[k])}


def _solved(result: Result) -> Row:
    return result_row(result) | {"uncached_cost": result.costs.uncached, "result": result}
