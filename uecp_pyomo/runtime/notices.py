"""Saying why there is a wait, where a person is likely to be watching."""

import sys
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress

_printers: list[Callable[[str], None]] = []
_given: set[str] = set()


def give(notice: str) -> None:
    """Give a notice once, until `forget`."""
    if notice not in _given:
        _given.add(notice)
        with suppress(OSError, ValueError):  # A closed stream must not cost the answer.
            (_printers[-1] if _printers else _print_if_watched)(notice)


def was_given(notice: str) -> bool:
    return notice in _given


def forget() -> None:
    _given.clear()


@contextmanager
def printed_by(printer: Callable[[str], None]) -> Iterator[None]:
    """Send the notices of all threads to this function."""
    _printers.append(printer)
    try:
        yield
    finally:
        _printers.remove(printer)


def _print_if_watched(notice: str) -> None:
    is_notebook = type(sys.stderr).__module__.startswith("ipykernel")
    is_terminal = hasattr(sys.stderr, "isatty") and sys.stderr.isatty()
    if is_notebook or is_terminal:
        print(notice, file=sys.stderr, flush=True)
