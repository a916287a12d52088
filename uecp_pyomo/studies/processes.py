"""An executor on local processes that needs nothing of the calling script.

The standard pool imports the caller's main module again, breaks for good when one worker dies, and
cannot stop a running job. Here each worker is a fresh interpreter that imports only the package.
"""

import contextlib
import os
import pickle
import queue
import subprocess
import sys
import threading
from collections.abc import Callable
from concurrent.futures import CancelledError, Executor, Future, ThreadPoolExecutor
from typing import Any

from uecp_pyomo.methods.isolation import signal_child
from uecp_pyomo.problem.errors import InputError, SolverError

_BOOT = (
    "import sys; sys.path[:] = sys.argv[1:]; "
    "from uecp_pyomo.studies.processes import serve; serve()"
)
_UNSENDABLE = (
    "The job cannot be sent to a worker process ({}). Give an Instance, or a function that can be "
    "imported from a module; or give workers=1."
)


def cores() -> int:
    """The cores that this process may use."""
    usable = getattr(os, "sched_getaffinity", None)
    return len(usable(0)) if usable else os.cpu_count() or 1


class LocalProcesses(Executor):
    """A worker that dies fails its own job only. Shutting down stops the jobs that still run."""

    def __init__(self, workers: int) -> None:
        self._couriers = ThreadPoolExecutor(workers, "uecp-worker")
        self._environment = {"NUMBA_NUM_THREADS": str(max(cores() // workers, 1)), **os.environ}
        self._children: dict[int, subprocess.Popen[bytes]] = {}
        self._lock, self._closed = threading.Lock(), False

    def submit(self, fn: Callable[..., Any], /, *args: Any, **kwargs: Any) -> Future[Any]:
        return self._couriers.submit(self._call, (fn, args, kwargs))

    def shutdown(self, wait: bool = True, *, cancel_futures: bool = False) -> None:
        with self._lock:
            self._closed = True
            for child in self._children.values():
                signal_child(child, "SIGKILL")
        self._couriers.shutdown(cancel_futures=True)
        while self._children:
            _bury(self._children.popitem()[1])

    def _call(self, job: object) -> Any:
        try:
            message = pickle.dumps(job, pickle.HIGHEST_PROTOCOL)
        except (pickle.PicklingError, AttributeError, TypeError) as error:
            raise InputError(_UNSENDABLE.format(error)) from None
        child = self._own_child()
        assert child.stdin and child.stdout  # noqa: PT018
        try:
            pickle.dump(message, child.stdin)
            child.stdin.flush()
            failed, answer = pickle.load(child.stdout)
        except (OSError, EOFError, pickle.UnpicklingError):
            with self._lock:
                del self._children[threading.get_ident()]
            signal_child(child, "SIGKILL")
            raise SolverError(
                f"The worker process died (exit status {_bury(child)}), perhaps for lack of "
                "memory. Try fewer workers."
            ) from None
        if failed:
            raise answer
        return answer

    def _own_child(self) -> "subprocess.Popen[bytes]":
        with self._lock:
            if self._closed:
                raise CancelledError
            if (courier := threading.get_ident()) not in self._children:
                self._children[courier] = subprocess.Popen(
                    [sys.executable, "-P", "-c", _BOOT, *map(str, sys.path)],
                    stdin=subprocess.PIPE,
                    stdout=subprocess.PIPE,
                    env=self._environment,
                    start_new_session=True,  # Ctrl-C is for the caller, who then stops them all.
                )
            return self._children[courier]


def _bury(child: "subprocess.Popen[bytes]") -> int:
    with contextlib.suppress(OSError), child:  # Closes its pipes.
        pass
    return child.wait()


def serve() -> None:
    """The worker's side: answer each job, for as long as the caller lives."""
    answers = os.fdopen(os.dup(1), "wb")
    os.dup2(2, 1)  # Standard output carries the answers, so nothing else may print there.
    jobs: queue.SimpleQueue[bytes] = queue.SimpleQueue()
    threading.Thread(target=_listen, args=(jobs,), daemon=True).start()
    while True:
        answers.write(_answer(jobs.get()))
        answers.flush()


def _listen(jobs: "queue.SimpleQueue[bytes]") -> None:
    with contextlib.suppress(EOFError, pickle.UnpicklingError):
        while True:
            jobs.put(pickle.load(sys.stdin.buffer))
    os._exit(1)


def _answer(message: bytes) -> bytes:
    try:
        function, arguments, keywords = pickle.loads(message)
    except (AttributeError, ImportError) as error:
        return pickle.dumps((True, InputError(_UNSENDABLE.format(error))))
    try:
        return pickle.dumps((False, function(*arguments, **keywords)), pickle.HIGHEST_PROTOCOL)
    except Exception as error:
        try:
            pickle.loads(answer := pickle.dumps((True, error)))
        except Exception:  # Not every exception survives the trip.
            return pickle.dumps((True, RuntimeError(f"{type(error).__name__}: {error}")))
        return answer
