"""Running part of a method in a child process, which can be stopped whatever the solver does.

Building a large model, and some phases of a MIP solver, heed neither a deadline nor Ctrl-C. The
child sends each schedule and bound as it finds them, so nothing is lost when it is killed.
"""

import contextlib
import os
import pickle
import queue
import signal
import subprocess
import sys
import tempfile
import threading
import time
from collections.abc import Callable
from typing import IO, Any

from uecp_pyomo.methods.search import OutOfTime, Search
from uecp_pyomo.problem.arrays import Floats
from uecp_pyomo.problem.errors import InputError, SolverError
from uecp_pyomo.problem.schedule import Schedule

_Messages = queue.SimpleQueue[tuple[str, Any]]

_GRACE = 0.4  # Seconds that the child gets to stop by itself and hand in its last schedule.
_BOOT = (
    "import pickle, sys; sys.path[:] = pickle.load(sys.stdin.buffer); "
    "from uecp_pyomo.methods.isolation import serve; serve()"
)


def run_apart(search: Search, work: Callable[..., None], *arguments: Any) -> None:
    """Do ``work(search, *arguments)`` in a child process."""
    search.check_time()
    job = (search.instance, search.options, search.schedule, search.proof, work, arguments)
    messages: _Messages = queue.SimpleQueue()
    with (
        tempfile.TemporaryDirectory(prefix="uecp-", ignore_cleanup_errors=True) as scratch,
        tempfile.TemporaryFile() as errors,
    ):
        child = subprocess.Popen(
            [sys.executable, "-P", "-c", _BOOT],
            stdin=subprocess.PIPE,
            stdout=subprocess.PIPE,
            stderr=errors,
            env=os.environ | {"TMPDIR": scratch},
            start_new_session=True,
        )
        courier = threading.Thread(target=_carry, args=(child, job, messages), daemon=True)
        try:
            courier.start()
            finished = _follow(search, child, messages)
        finally:
            signal_child(child, "SIGKILL")
            child.wait()
        if not finished:
            errors.seek(0)
            last_words = errors.read().decode(errors="replace").strip().rpartition("\n")[2]
            raise SolverError(
                f"The process that ran {search.options.solver} died (exit status "
                f"{child.returncode}), perhaps for lack of memory. Try the method auto. "
                + last_words
            )


def _follow(search: Search, child: "subprocess.Popen[bytes]", messages: _Messages) -> bool:
    options = search.options
    grace = _GRACE + 0.05 * (options.deadline - options.began)
    try:
        return _apply(search, messages, options.deadline + grace)
    except KeyboardInterrupt:
        signal_child(child, "SIGINT")
        with contextlib.suppress(OutOfTime, SolverError):
            _apply(search, messages, time.monotonic() + 2 * _GRACE)
        raise


def _apply(search: Search, messages: _Messages, until: float) -> bool:
    """Repeat the child's calls on our own search. False if the child died."""
    while time.monotonic() < until:
        try:
            kind, body = messages.get(timeout=0.05)
        except queue.Empty:
            continue
        if kind == "raise":
            raise body
        if kind in ("return", "died"):
            return kind == "return"
        getattr(search, kind)(*body)
    raise OutOfTime


def _carry(child: "subprocess.Popen[bytes]", job: object, messages: _Messages) -> None:
    assert child.stdin and child.stdout  # noqa: PT018
    with contextlib.suppress(OSError, EOFError, pickle.UnpicklingError), child.stdin, child.stdout:
        pickle.dump(sys.path, child.stdin)
        pickle.dump(job, child.stdin, pickle.HIGHEST_PROTOCOL)
        child.stdin.flush()
        while True:
            messages.put(pickle.load(child.stdout))
    messages.put(("died", None))


def signal_child(child: "subprocess.Popen[bytes]", name: str) -> None:
    """Signal the child and any solver that it started."""
    if sys.platform == "win32":
        child.kill()
    else:
        with contextlib.suppress(ProcessLookupError, PermissionError):
            os.killpg(child.pid, getattr(signal, name))


class _Relay(Search):
    """The child's search, which tells the parent all that it learns."""

    channel: IO[bytes]

    def tell(self, kind: str, body: object) -> None:
        self.channel.write(pickle.dumps((kind, body)))
        self.channel.flush()

    def offer(self, schedule: Schedule, *, even_if_worse: bool = False) -> bool:
        feasible = super().offer(schedule, even_if_worse=even_if_worse)
        if self.schedule is schedule:
            self.tell("offer", (schedule,))
        return feasible

    def prove(self, bound: float, prices: Floats | None = None) -> None:
        super().prove(bound, prices)
        self.tell("prove", (bound, prices))

    def report(self, phase: str, columns: int = 0) -> None:
        self.tell("report", (phase, columns))


def serve() -> None:
    """The child's side: read a job, do it, and say how it ended."""
    signal.signal(signal.SIGINT, signal.default_int_handler)
    channel = os.fdopen(os.dup(1), "wb")
    os.dup2(2, 1)  # What a solver prints must not mix with our messages.
    instance, options, schedule, proof, work, arguments = pickle.load(sys.stdin.buffer)
    threading.Thread(target=_die_with_parent, daemon=True).start()
    search = _Relay(instance, options)
    search.channel, search.proof = channel, proof
    search.offer(schedule)
    try:
        work(search, *arguments)
        search.tell("return", None)
    except (OutOfTime, KeyboardInterrupt, InputError, SolverError, MemoryError) as error:
        search.tell("raise", error)


def _die_with_parent() -> None:
    os.read(0, 1)
    if sys.platform != "win32":
        os.killpg(0, signal.SIGKILL)
    os._exit(1)
