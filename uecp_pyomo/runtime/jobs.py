"""Running independent jobs: in this process, on local processes, or on any executor."""

import threading
from collections.abc import Callable
from concurrent import futures
from concurrent.futures import Executor, Future
from contextlib import closing, suppress
from typing import Any, TypeVar

from uecp_pyomo.runtime.checks import Faults
from uecp_pyomo.runtime.children import Child, ChildDied, Unsendable
from uecp_pyomo.runtime.errors import InputError
from uecp_pyomo.runtime.forks import polars_would_hang
from uecp_pyomo.runtime.interrupts import until_interrupted
from uecp_pyomo.runtime.threads import cores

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
    with until_interrupted():
        if executor is not None:
            _run_on(executor, work, jobs, collect)
        elif count > 1:
            with _Workers(count) as processes:
                _run_on(processes, work, jobs, collect)
        else:
            for k, job in enumerate(jobs):
                collect(k, _attempt(work, *job))


def call_clear_of_forks(work: Callable[[], _Answer]) -> _Answer:
    """Call a function that may use Polars: in a fresh process, if a fork has broken it here."""
    if polars_would_hang():
        with suppress(Unsendable), closing(Child()) as child:
            child.start(work)
            answer: _Answer = child.answer()
            return answer
    return work()


def _checked_workers(executor: object, workers: int | None) -> int:
    if executor is not None and not isinstance(executor, Executor):
        raise InputError(
            f"executor has the type {type(executor).__name__}. Give a concurrent.futures.Executor; "
            "with Dask, that is client.get_executor()."
        )
    if executor is not None and workers is not None:
        raise InputError("workers counts local processes, but there is an executor. Give only one.")
    with Faults() as faults:
        return cores() if workers is None else faults.whole("workers", workers, least=1)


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
                submitted = _attempt(executor.submit, work, *jobs[sent])
                if isinstance(submitted, Exception):  # A broken pool must not cost what has ended.
                    collect(sent, submitted)
                else:
                    pending[submitted] = sent
                sent += 1
                continue
            # With no timeout, Ctrl-C would go unnoticed on Windows.
            for future in futures.wait(pending, 0.2, futures.FIRST_COMPLETED).done:
                collect(pending.pop(future), _attempt(future.result))
    finally:
        for future in pending:
            future.cancel()


def _attempt(work: Callable[..., _Answer], *arguments: Any) -> _Answer | Exception:
    try:
        return work(*arguments)
    except Exception as error:
        return error


class _Workers(futures.ThreadPoolExecutor):
    """Each thread hands its jobs to a child. One that dies fails its own job only."""

    def __init__(self, count: int) -> None:
        super().__init__(count, "uecp-worker")
        self._threads_each = str(max(cores() // count, 1))
        self._children: dict[int, Child] = {}
        self._lock = threading.Lock()
        self._closed = False

    def submit(self, work: Callable[..., Any], /, *arguments: Any, **_: Any) -> Future[Any]:
        return super().submit(self._call, work, arguments)

    def shutdown(self, wait: bool = True, *, cancel_futures: bool = False) -> None:
        """Stop the jobs that still run, too."""
        with self._lock:
            self._closed = True
            for child in self._children.values():
                child.signal()
        super().shutdown(cancel_futures=True)
        for child in self._children.values():
            child.close()

    def _call(self, work: Callable[..., Any], arguments: tuple[Any, ...]) -> Any:
        with self._lock:
            if self._closed:
                raise futures.CancelledError
            if (thread := threading.get_ident()) not in self._children:
                self._children[thread] = Child(NUMBA_NUM_THREADS=self._threads_each)
        self._children[thread].start(work, *arguments)
        try:
            return self._children[thread].answer()
        except ChildDied as death:
            with self._lock:
                self._children.pop(thread).close()
            raise ChildDied(f"The worker process {death}. Try fewer workers.") from None
