"""Sharing the contents out among threads."""

import os
import threading
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from functools import cache
from itertools import pairwise
from typing import TypeVar

import numba
import numpy as np

from uecp_pyomo.pricing.catalogue import Catalogue

_Part = TypeVar("_Part")
_NAME = "uecp-kernel"

# Blocks depend on the data alone, so that sums come out the same on any number of cores.
_SMALLEST_BLOCK, _MOST_BLOCKS = 15_000, 128


@cache
def _pool(process: int) -> ThreadPoolExecutor:
    """One pool per process: a forked child inherits the object, but not its threads."""
    return ThreadPoolExecutor(numba.config.NUMBA_NUM_THREADS, _NAME)


def each(work: Callable[[int], _Part], count: int) -> list[_Part]:
    """``work(0), work(1), ...``, on all cores."""
    # A pool thread that waited for the pool could wait for ever.
    if count == 1 or threading.current_thread().name.startswith(_NAME):
        return [work(k) for k in range(count)]
    return list(_pool(os.getpid()).map(work, range(count)))


def in_blocks(
    catalogue: Catalogue, every_slot: bool, work: Callable[[int, int], _Part]
) -> list[_Part]:
    """Call ``work(first content, last content + 1)`` for blocks of about equal effort."""
    effort = np.arange(catalogue.contents + 1) * catalogue.slots if every_slot else catalogue.first
    blocks = min(max(2 * int(effort[-1] // (2 * _SMALLEST_BLOCK)), 1), _MOST_BLOCKS)
    cuts = np.searchsorted(effort, np.arange(blocks) * (effort[-1] // blocks))
    edges = list(pairwise([*cuts.tolist(), catalogue.contents]))
    return each(lambda block: work(*edges[block]), blocks)
