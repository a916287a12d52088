"""A solve whose kernels may not be compiled yet: what it does meanwhile, and its rehearsals."""

import math
import sys
import threading
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from importlib import import_module
from typing import Any

from uecp_pyomo.methods.baselines import stopgap
from uecp_pyomo.methods.evaluate import stated
from uecp_pyomo.methods.search import Options, Search
from uecp_pyomo.problem import generate
from uecp_pyomo.runtime.kernels.compiling import SMALL_PROBLEM, Rehearsal, Work, using_kernels

_LOADING = 3  # Seconds. Even kernels that are compiled already may take so long to load,
_STOPGAP_BEFORE_LOADING = 0.3  # so under a shorter time limit a simple schedule gets these first.


@contextmanager
def kernels_for(search: Search) -> Iterator[None]:
    """Let the search keep its deadline, and have a schedule, whatever holds its kernels up."""
    covered = not search.timed or len(search.schedule) > 0
    one_thread = threading.Lock()

    def on_delay(compiling: bool) -> None:
        nonlocal covered
        with one_thread:
            search.check_time()
            if compiling:
                search.report("compiling")
            if not covered:
                covered = True
                stopgap(search, wanted=lambda: True)

    if not covered and search.remaining < _LOADING and "numba" not in sys.modules:
        until = time.monotonic() + _STOPGAP_BEFORE_LOADING
        stopgap(search, wanted=lambda: time.monotonic() < until)
    small = search.instance.contents * search.instance.slots <= SMALL_PROBLEM
    with using_kernels(Work(EXTENDED if search.extension else PLAIN, small, on_delay)):
        yield


def _rehearse_plain() -> None:
    _rehearse(_trial())


def _rehearse_extended() -> None:
    """Private rows have a few kernels of their own, which fewer extensions need."""
    from uecp_pyomo.formulations.extensions.rules import billed_peak, least_holding

    _rehearse(_trial(billed_peak(1)))
    _rehearse_plain()
    _rehearse(_trial(least_holding(2)))


def _trial(extend: Callable[[Any], None] | None = None) -> Search:
    """A search on a small instance that has work for every kernel."""
    search = Search(generate(20, 6, 4), Options("highs", gap=0, seed=0, began=0, deadline=math.inf))
    if extend:
        search.extend(stated(search.instance, [extend])[0])
        search.offer(search.schedule)
    return search


def _rehearse(search: Search) -> None:
    for module in ("outline", "decomposition"):
        import_module(f"uecp_pyomo.methods.auto.{module}").warm_up(search)


PLAIN = Rehearsal(_rehearse_plain)
EXTENDED = Rehearsal(_rehearse_extended)
