"""Ctrl-C and SIGTERM, while code runs that an exception must not pass through."""

import ctypes
import os
import signal
import sys
import threading
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from types import FrameType

TERMINATED = 128 + signal.SIGTERM
_SECONDS_TO_END = 20

_get_handler = ctypes.PYFUNCTYPE(ctypes.c_void_p, ctypes.c_int)(("PyOS_getsig", ctypes.pythonapi))
_set_handler = ctypes.PYFUNCTYPE(ctypes.c_void_p, ctypes.c_int, ctypes.c_void_p)(
    ("PyOS_setsig", ctypes.pythonapi)
)


@contextmanager
def until_interrupted() -> Iterator[threading.Event]:
    """End the block quietly at Ctrl-C, and set the event."""
    interrupted = threading.Event()
    try:
        yield interrupted
    except KeyboardInterrupt:
        interrupted.set()
    except ImportError as error:  # What a compiled module makes of Ctrl-C while it loads.
        if not isinstance(error.__cause__ or error.__context__, KeyboardInterrupt):
            raise
        interrupted.set()


@contextmanager
def noting_interrupts(*, raising: bool = False) -> Iterator[threading.Event]:
    """Note Ctrl-C instead of raising it: an exception inside a callback can crash a solver.

    The program's own handler still decides. If it raises anything else, that comes at the end.
    With ``raising`` it is raised too, and the note remains if a library swallows the exception.
    """
    noted = threading.Event()
    handler = signal.getsignal(signal.SIGINT)
    if threading.current_thread() is not threading.main_thread() or not callable(handler):
        yield noted
        return
    postponed: list[BaseException] = []

    def note(number: int, frame: FrameType | None) -> None:
        try:
            handler(number, frame)
        except BaseException as error:
            noted.set()
            if raising:
                raise
            if not isinstance(error, KeyboardInterrupt):
                postponed.append(error)

    signal.signal(signal.SIGINT, note)
    try:
        yield noted
    finally:
        signal.signal(signal.SIGINT, handler)
        if postponed:
            raise postponed[0]


@contextmanager
def postponing_interrupts() -> Iterator[None]:
    """Raise Ctrl-C only at the end, for a short step that must not be cut in two."""
    with noting_interrupts() as interrupt:
        yield
    if interrupt.is_set():
        raise KeyboardInterrupt


@contextmanager
def keeping_signal_handlers() -> Iterator[Callable[[], None]]:
    """Undo what a library does to the handlers behind Python's back.

    That happens at the end, and whenever the function given is called, from any thread.
    """
    handlers = {number: _get_handler(number) for number in (signal.SIGINT, signal.SIGTERM)}

    def restore() -> None:
        for number, handler in handlers.items():
            if _get_handler(number) != handler:
                _set_handler(number, handler)

    try:
        yield restore
    finally:
        restore()


def interrupt_at_sigterm() -> threading.Event:
    """From now on SIGTERM acts as Ctrl-C, and sets the event. For a program's main thread.

    If the program has not ended some seconds later, it is ended by force.
    """
    terminated = threading.Event()
    if sys.platform == "win32" or signal.getsignal(signal.SIGTERM) is not signal.SIG_DFL:
        return terminated

    def interrupt_if_terminated(number: int, frame: FrameType | None) -> None:
        if terminated.is_set():
            raise KeyboardInterrupt

    # A thread passes it on as a real SIGINT, which is all that reaches a solver that is busy.
    def pass_on() -> None:
        while os.read(reading, 1)[0] != signal.SIGTERM:
            pass
        terminated.set()
        os.kill(os.getpid(), signal.SIGINT)
        time.sleep(_SECONDS_TO_END)
        os._exit(TERMINATED)

    def restore() -> None:
        signal.set_wakeup_fd(-1)
        signal.signal(signal.SIGTERM, signal.SIG_DFL)

    if signal.getsignal(signal.SIGINT) is signal.SIG_IGN:  # As in a script's background job.
        signal.signal(signal.SIGINT, interrupt_if_terminated)
    reading, writing = os.pipe()
    os.set_blocking(writing, False)
    signal.set_wakeup_fd(writing, warn_on_full_buffer=False)
    signal.signal(signal.SIGTERM, lambda number, frame: None)
    os.register_at_fork(after_in_child=restore)  # A pool in a user's code must be able to end.
    threading.Thread(target=pass_on, name="uecp-sigterm", daemon=True).start()
    return terminated
