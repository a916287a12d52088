"""A child process that runs our functions, and can be stopped whatever they are doing.

It is a fresh interpreter, so unlike those of multiprocessing it needs nothing of the calling
script. It ends when its parent does.
"""

import contextlib
import io
import math
import os
import pickle
import queue
import shutil
import signal
import subprocess
import sys
import tempfile
import threading
import time
from collections.abc import Callable
from functools import partial
from typing import IO, Any

from uecp_pyomo.runtime import notices
from uecp_pyomo.runtime.errors import InputError, SolverError
from uecp_pyomo.runtime.interrupts import postponing_interrupts
from uecp_pyomo.runtime.processes import signal_group, start_group

_BOOT = f"import sys; sys.path[:] = sys.argv[2:]; from {__name__} import serve; serve(sys.argv[1])"
_UNSENDABLE = (
    "The job cannot be sent to a worker process ({}). Give an Instance, or a function that holds "
    "only data; or give workers=1."
)
_to_parent: IO[bytes]
_sending = threading.Lock()  # A solver may print from one thread while a job reports from another.


class ChildDied(SolverError):
    """The process ended with no answer."""


class Unsendable(InputError):
    """The job holds something that cannot reach another process."""


class Child:
    """Does one job at a time. ``errors`` is a file for its standard error, if not ours."""

    def __init__(self, errors: IO[bytes] | None = None, **defaults: str) -> None:
        self._scratch = tempfile.TemporaryDirectory(prefix="uecp-", ignore_cleanup_errors=True)
        self._process = start_group(
            [sys.executable, "-P", "-c", _BOOT, self._scratch.name, *map(str, sys.path)],
            stdin=subprocess.PIPE,
            stdout=subprocess.PIPE,
            stderr=errors,
            env={**defaults, **os.environ, "TMPDIR": self._scratch.name},
        )
        self._messages: queue.SimpleQueue[bytes] = queue.SimpleQueue()
        _in_background(_receive, self._process.stdout, self._messages, lambda: None)

    def start(self, work: Callable[..., Any], *arguments: Any) -> None:
        import cloudpickle

        try:
            job = cloudpickle.dumps((work, arguments))  # It takes lambdas and notebooks' functions.
        except (pickle.PicklingError, AttributeError, TypeError) as error:
            raise Unsendable(_UNSENDABLE.format(error)) from None
        _in_background(_send, self._process.stdin, job)  # A large job fills the pipe.

    def answer(self, hear: Callable[..., object] = print, until: float = math.inf) -> Any:
        """What the job returns or raises. Meanwhile, ``hear`` gets what it passes to `tell`."""
        while time.monotonic() < until:
            try:
                message = self._messages.get(timeout=0.05)
            except queue.Empty:
                continue
            if not message:
                self.signal()
                status = self._process.wait()
                raise ChildDied(f"died (exit status {status}), perhaps for lack of memory")
            kind, body = pickle.loads(message)
            if kind == "raise":
                raise body
            if kind == "return":
                return body
            if kind == "print":
                with contextlib.suppress(OSError):  # A closed pipe must not cost the answer.
                    print(body, end="", flush=True)
            elif kind == "notice":
                notices.give(body)
            else:
                hear(*body)
        raise TimeoutError

    def signal(self, number: int | None = None) -> None:
        """Send SIGINT to it and any solver that it started, or by default kill them."""
        if self._process.returncode is None:  # After that, its number may be another's.
            signal_group(self._process.pid, number)

    def close(self) -> None:
        self.signal()
        self._process.wait()
        with contextlib.suppress(OSError):
            self._process.stdin.close()  # type: ignore[union-attr]
        self._scratch.cleanup()


def tell(*message: object) -> None:
    """From within a job, send the parent a message."""
    _reply(pickle.dumps(("tell", message), pickle.HIGHEST_PROTOCOL))


class _ParentsOutput(io.TextIOBase):
    """So that a solver's log reaches a notebook too."""

    def write(self, text: str) -> int:
        _reply(pickle.dumps(("print", text)))
        return len(text)


def serve(scratch: str) -> None:
    """The child's side: answer each job, for as long as the parent lives."""
    global _to_parent
    signal.signal(getattr(signal, "SIGBREAK", signal.SIGINT), signal.default_int_handler)
    from_parent = os.fdopen(os.dup(0), "rb")
    _to_parent = os.fdopen(os.dup(1), "wb")
    # On Windows, loading NumPy hangs while another thread waits on standard input itself.
    os.dup2(os.open(os.devnull, os.O_RDONLY), 0)
    os.dup2(2, 1)  # What a solver prints must not mix with our messages.
    sys.stdout = _ParentsOutput()
    jobs: queue.SimpleQueue[bytes] = queue.SimpleQueue()
    _in_background(_receive, from_parent, jobs, partial(_vanish, scratch))
    with notices.printed_by(lambda notice: _reply(pickle.dumps(("notice", notice)))):
        while job := jobs.get():
            _reply(_answer(job))


def _vanish(scratch: str) -> None:
    """The parent has died, so nobody else will remove our files or stop our job."""
    shutil.rmtree(scratch, ignore_errors=True)
    signal_group(os.getpid())


def _answer(job: bytes) -> bytes:
    try:
        try:
            work, arguments = pickle.loads(job)
        except (AttributeError, ImportError) as error:
            raise Unsendable(_UNSENDABLE.format(error)) from None
        return pickle.dumps(("return", work(*arguments)), pickle.HIGHEST_PROTOCOL)
    except (Exception, KeyboardInterrupt) as error:
        try:
            pickle.loads(answer := pickle.dumps(("raise", error)))
        except Exception:  # Not every exception survives the trip.
            return pickle.dumps(("raise", RuntimeError(f"{type(error).__name__}: {error}")))
        return answer


def _reply(message: bytes) -> None:
    """Ctrl-C waits until the message is whole. The parent could read nothing after half of one."""
    with postponing_interrupts(), _sending:
        _send(_to_parent, message)


def _send(pipe: IO[bytes], message: bytes) -> None:
    with contextlib.suppress(OSError, ValueError):  # The other side is gone, as `_receive` sees.
        pipe.write(pickle.dumps(message))
        pipe.flush()


def _receive(pipe: IO[bytes], inbox: "queue.SimpleQueue[bytes]", end: Callable[[], None]) -> None:
    with contextlib.suppress(OSError, EOFError, pickle.UnpicklingError), pipe:
        while True:
            inbox.put(pickle.load(pipe))
    end()
    inbox.put(b"")


def _in_background(work: Callable[..., None], *arguments: Any) -> None:
    threading.Thread(target=work, args=arguments, daemon=True).start()
