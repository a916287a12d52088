"""Running independent jobs: in this process, on local processes, or on any executor."""

from collections.abc import Callable
from concurrent.futures import FIRST_COMPLETED, Executor, Future, wait
from contextlib import suppress
from typing import Any, TypeVar

from uecp_pyomo.problem.checks import Faults
from uecp_pyomo.studies.processes import LocalProcesses, cores

_Answer = TypeVar("_Answer")


def run_jobs(
    work: Callable[..., _Answer],
    jobs: list[tuple[Any, ...]],
    collect: Callable[[int, _Answer | Exception], None],
    executor: Executor | None = None,
    workers: int | None = None,
) -> None:
    """Call ``collect(k, work(*jobs[k]))`` as each job ends; one that fails gives its exception.

    ``collect`` may append jobs. Ctrl-C ends the run quietly, and so does a KeyboardInterrupt that
    ``collect`` raises, as it should on an interrupted solve. No process of ours outlives the call.
    """
    count = min(_checked_workers(executor, workers), len(jobs))
    with suppress(KeyboardInterrupt):
        if executor is not None:
            _run_on(executor, work, jobs, collect)
        elif count > 1:
            with LocalProcesses(count) as processes:
                _run_on(processes, work, jobs, collect)
        else:
            for k, job in enumerate(jobs):
                collect(k, _attempt(work, *job))


def _checked_workers(executor: object, workers: int | None) -> int:
    faults = Faults()
    if executor is not None and not isinstance(executor, Executor):
        faults.add(
            f"executor has the type {type(executor).__name__}. Give a concurrent.futures.Executor; "
            "with Dask, that is client.get_executor()."
        )
    if executor is not None and workers is not None:
        faults.add("workers counts local processes, but there is an executor. Give only one.")
    count = cores() if workers is None else faults.whole("workers", workers, least=1)
    faults.raise_any()
    return count


def _run_on(
    executor: Executor,
    work: Callable[..., _Answer],
    jobs: list[tuple[Any, ...]],
    collect: Callable[[int, _Answer | Exception], None],
) -> None:
    pending: dict[Future[_Answer], int] = {}
    sent = 0
    try:
        while pending or sent < len(jobs):
            if sent < len(jobs):
                submitted, sent = _attempt(executor.submit, work, *jobs[sent]), sent + 1
                if isinstance(submitted, Exception):  # A broken pool must not cost what has ended.
                    collect(sent - 1, submitted)
                else:
                    pending[submitted] = sent - 1
                continue
            # With no timeout, Ctrl-C would go unnoticed on Windows.
            for future in wait(pending, timeout=0.2, return_when=FIRST_COMPLETED).done:
                collect(pending.pop(future), _attempt(future.result))
    finally:
        for future in pending:
            future.cancel()


def _attempt(work: Callable[..., _Answer], *arguments: Any) -> _Answer | Exception:
    try:
        return work(*arguments)
    except Exception as error:
        return error
