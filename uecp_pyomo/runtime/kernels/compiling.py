"""What happens when a kernel is called that has not been compiled yet.

A kernel gives the same answer as plain Python, some hundred times more slowly. So a small call
runs as Python, until that has cost about as much time as compiling would. Any other call waits for
its kernel. Within `using_kernels`, a second core meanwhile compiles the kernels that will follow,
which it finds by running a *rehearsal*: a tiny piece of the same kind of work, as Python.

This module does not import Numba.
"""

import pickle
import threading
import time
from collections.abc import Callable, Iterable, Iterator
from concurrent import futures
from contextlib import contextmanager
from contextvars import ContextVar
from dataclasses import dataclass, field
from importlib import import_module
from typing import Any, NamedTuple

from uecp_pyomo.runtime import notices
from uecp_pyomo.runtime.errors import OutOfTime
from uecp_pyomo.runtime.forks import at_fork
from uecp_pyomo.runtime.kernels.compilers import Compilers
from uecp_pyomo.runtime.threads import cores, kernel_threads

COMPILING = "Compiling the kernels that this needs, once. `uecp compile` prepares them all."
UNSAVED = (
    "Compiling the kernels that this needs. They cannot be saved, so every run does this. "
    "Set NUMBA_CACHE_DIR to a folder that can be written."
)
_COMPILING_ALL = "Compiling the kernels. This takes up to a minute."
INTERPRETING = "Running as plain Python, because `uecp compile` has not been run. This is slower."

SMALL_PROBLEM = 20_000  # Contents × slots.

# Seconds of processor time in kernels that run as Python.
_SLOW = 1.0  # After these the compiler starts, though nobody waits for it yet.
_NOTICEABLE = 1.5
_ALLOWED = 6.0

_MOST_COMPILERS = 4  # For `compile_all`. Each takes about 300 MB.


@dataclass(frozen=True)
class Compilation:
    """A kernel for one list of argument types."""

    file: str
    module: str
    name: str
    signature: bytes = field(compare=False)  # Pickled, so that passing it on imports nothing.

    @property
    def kernel(self) -> Any:
        return getattr(import_module(self.module), self.name)

    def perform(self) -> list["Compilation"]:
        signature = pickle.loads(self.signature)
        if self.kernel.cache.cache_path and not self.kernel.cache.find(signature):
            self.kernel.build(signature)
        if not self.kernel.cache.find(signature):
            raise OSError(
                f"The kernel {self.module}.{self.name} cannot be saved. "
                "Set NUMBA_CACHE_DIR to a folder that can be written, and has room."
            )
        return []


@dataclass(frozen=True)
class Rehearsal:
    """A function that calls some kernels with the argument types that real work gives them."""

    function: Callable[[], object]

    def perform(self) -> list[Compilation]:
        """Run it as Python, and list what it called that is not compiled."""
        called: dict[Compilation, None] = {}
        _state.rehearsed = called
        try:
            self.function()
        finally:
            _state.rehearsed = None
        return list(called)


class Work(NamedTuple):
    """What the kernels are being used for."""

    rehearsal: Rehearsal | None = None
    small: bool = False  # Whether all its calls count as small, however large their scratch arrays.
    # It is called often while the work is held up, with whether that is by the compiler.
    on_delay: Callable[[bool], None] = lambda compiling: None


class Call(NamedTuple):
    """A call of a kernel whose machine code is nowhere to be found."""

    kernel: Any
    signature: Any
    small: bool  # By the size of its arrays.
    exact: bool  # Whether Python would give the very same answer.


class _Progress:
    """One for the process. A *run* lasts for as long as any `using_kernels` is open."""

    def __init__(self) -> None:
        self.lock = threading.RLock()
        self.compilers = Compilers(min(kernel_threads(), 2))
        self.own_compiler = futures.ThreadPoolExecutor(1, "uecp-compiler")
        self.own_compilations: list[futures.Future[Any]] = []
        self.rehearsed: dict[Compilation, None] | None = None
        self.open: list[Work] = []
        self.interpreted: dict[Compilation, Call] = {}  # In this run, and not yet asked for.
        self.seconds = 0.0  # As Python, since the last wait.
        self.seconds_in_run = 0.0
        self.impatient = False  # Whether this run has stopped running kernels as Python.
        self.noted: set[Compilation] = set()


_state = _Progress()
_work: ContextVar[Work | None] = ContextVar("work", default=None)


def _start_afresh() -> None:
    global _state
    _state = _Progress()
    _work.set(None)


# A forked process would wait for ever for Numba's lock, with no thread to release it.
at_fork(before=lambda: futures.wait(_state.own_compilations), after_in_child=_start_afresh)


@contextmanager
def using_kernels(work: Work) -> Iterator[None]:
    """Compilers that start within this block end with it, or with the outermost such block.

    Only if time runs out during a wait do they go on. Short runs might otherwise never get further.
    """
    state = _state
    token = _work.set(work)
    with state.lock:
        state.open.append(work)
    try:
        yield
    except OutOfTime:
        if state.impatient:
            state.compilers.finish_regardless()
        raise
    finally:
        _work.reset(token)
        with state.lock:
            state.open.remove(work)
            if not state.open:
                _end_run(state)


def _end_run(state: _Progress) -> None:
    state.interpreted.clear()
    state.seconds_in_run = 0.0
    state.impatient = False
    notices.forget()
    state.compilers.release()


def compile_all(rehearsals: Iterable[Rehearsal]) -> int:
    """Compile and save all that the rehearsals call. Gives the number that were missing."""
    compilers = Compilers(min(cores(), _MOST_COMPILERS))

    def begun() -> int:
        return sum(isinstance(task, Compilation) for task in compilers.taken)

    def check() -> None:
        if compilers.errors:
            raise compilers.errors[0]
        if begun():
            notices.give(_COMPILING_ALL)

    try:
        compilers.add(rehearsals)
        compilers.wait(None, check)
        check()
        return begun()
    finally:
        compilers.release()


def heed_delay() -> None:
    """Let the work look at its clock, from within a kernel that runs as Python."""
    _current_work().on_delay(False)


def _current_work() -> Work:
    """A thread of the caller's own does not inherit the work, and gets only a rehearsal."""
    outermost = next(iter(_state.open), Work())
    return _work.get() or Work(outermost.rehearsal)


def should_interpret(call: Call) -> bool:
    """Whether to run the call as Python. If not, its kernel is ready when this returns."""
    state = _state
    work = _current_work()
    compilation = call.kernel.compilation(call.signature)
    if state.rehearsed is not None:
        state.rehearsed[compilation] = None
        return True
    if call.exact and (call.small or work.small):
        state.interpreted[compilation] = call
        if state.seconds_in_run > _SLOW and not state.impatient:
            _compile_ahead()
        if state.seconds < _ALLOWED and not state.impatient:
            work.on_delay(False)
            return True
    _wait_for(call, work)
    return False


@contextmanager
def interpreting() -> Iterator[None]:
    """Count the time that a kernel takes as Python."""
    began = time.thread_time()
    yield
    if _state.rehearsed is not None:
        return
    seconds = time.thread_time() - began
    _state.seconds += seconds
    if _state.open:
        _state.seconds_in_run += seconds
    noticeable = (_state.seconds_in_run if _state.open else _state.seconds) > _NOTICEABLE
    if noticeable and not notices.was_given(COMPILING):  # That one has explained the wait.
        notices.give(INTERPRETING)


def _compile_ahead() -> None:
    """Start on the kernels that have run as Python. The run may well end before they are ready.

    If that has happened to an earlier process, this one waits, so that later ones are quick.
    """
    state = _state
    with state.lock:
        for compilation, call in list(state.interpreted.items()):
            if compilation not in state.noted:
                state.noted.add(compilation)
                state.impatient |= call.kernel.cache.note_wanted(call.signature)
        if state.open and all(call.kernel.shareable for call in list(state.interpreted.values())):
            state.compilers.add(list(state.interpreted))


def _wait_for(call: Call, work: Work) -> None:
    state = _state
    kernel = call.kernel
    notices.give(COMPILING if kernel.cache.cache_path else UNSAVED)
    with state.lock:
        state.seconds = 0.0
        state.impatient = bool(state.open)
        shared = bool(state.open) and kernel.shareable
        if shared:
            rehearsals = [work.rehearsal] if work.rehearsal else []
            state.compilers.add([*rehearsals, *state.interpreted])
    if shared:
        state.compilers.wait(kernel.compilation(call.signature), lambda: work.on_delay(True))
    if not kernel.cache.find(call.signature):
        # In a thread, it holds up neither a deadline nor Ctrl-C.
        building = state.own_compiler.submit(kernel.build, call.signature)
        state.own_compilations.append(building)
        while not futures.wait([building], 0.02).done:
            work.on_delay(True)
        building.result()
