"""The threads on which kernels run."""

import os
import threading
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from functools import cache
from typing import TypeVar

_Part = TypeVar("_Part")
_NAME = "uecp-kernel"


@cache
def _pool(process: int) -> ThreadPoolExecutor:
    """One pool per process: a forked child inherits the object, but not its threads."""
    cores = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count()
    return ThreadPoolExecutor(int(os.environ.get("NUMBA_NUM_THREADS", cores or 1)), _NAME)


def each(work: Callable[[int], _Part], count: int) -> list[_Part]:
    """``work(0), work(1), ...``, on all cores."""
    # A pool thread that waited for the pool could wait for ever.
    if count <= 1 or threading.current_thread().name.startswith(_NAME):
        return [work(k) for k in range(count)]
    return list(_pool(os.getpid()).map(work, range(count)))
