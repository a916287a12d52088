"""Keeping Python's garbage collector from searching what is no garbage."""

import gc
from collections.abc import Iterator
from contextlib import contextmanager

_ONLY_NEW = (20_000, 10, 1 << 30)  # The thresholds of the three generations.


@contextmanager
def sweeping_only_new_objects() -> Iterator[None]:
    """For work that makes many short-lived objects, each lot of which could start a full sweep.

    That takes some 50 ms once pandas is loaded. A program that sweeps less already is left so.
    """
    before = gc.get_threshold()
    if not 0 < before[0] < _ONLY_NEW[0]:  # Also if another thread is within this already.
        yield
        return
    gc.set_threshold(*_ONLY_NEW)
    try:
        yield
    finally:
        gc.set_threshold(*before)


@contextmanager
def loading_for_good() -> Iterator[None]:
    """For a program's imports. They live as long as it does, so no sweep need look at them."""
    try:
        with sweeping_only_new_objects():
            yield
    finally:
        gc.freeze()
