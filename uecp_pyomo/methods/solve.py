"""The one entry point to every method."""

import math
import time
from collections.abc import Callable
from importlib import import_module

import numpy as np
from numpy.typing import ArrayLike

from uecp_pyomo.methods.result import Result, Status, Step
from uecp_pyomo.methods.search import OPTIMAL, Options, OutOfTime, Search
from uecp_pyomo.methods.warm_up import load_kernels
from uecp_pyomo.problem import Instance, Schedule, check_instance, evaluate, schedule_for
from uecp_pyomo.problem.model_size import check_size
from uecp_pyomo.runtime import DataFrame, Faults, InputError
from uecp_pyomo.solvers.registry import require_solver

# Each method is a function of its own name, in this module of the package.
_MODULES = {
    "auto": "auto.stages",
    "cga": "columns.cga",
    "compact": "integer.compact",
    "exact": "exact",
    "pba": "baselines",
    "rba": "baselines",
}
METHODS = tuple(_MODULES)


def solve(
    instance: Instance,
    method: str = "auto",
    solver: str = "highs",
    time_limit: float | None = None,
    gap: float = 1e-4,
    seed: int = 0,
    *,
    start: "Schedule | DataFrame | None" = None,
    prices: ArrayLike | None = None,
    progress: Callable[[Step], None] | None = None,
) -> Result:
    """Find a schedule, and prove how close to optimal it is.

    Parameters
    ----------
    instance
        The problem.
    method
        "auto"; "exact"; the paper's "cga" (Algorithms 1 to 3) and "compact" (model (5)); or the
        baselines "pba" and "rba".
    solver
        "highs", "cbc", "gurobi" or any other Pyomo name.
    time_limit
        Seconds for the whole solve. With none, "auto" ends when it stops gaining.
    gap
        Stop once (cost − bound) / bound is this small. Give 0 to ask for the optimum itself.
    seed
        The same seed and no time limit give the same answer.
    start
        A feasible schedule. The result is never costlier.
    prices
        A guess at the capacity prices for "auto" and "exact", such as a similar result's.
    progress
        Called with a `Step` whenever the phase, the cost or the bound changes.

    Returns
    -------
    Result
        Always with a feasible schedule: also at the time limit, and after Ctrl-C, which gives
        the status "interrupted" instead of raising.
    """
    began = time.monotonic()
    options = _checked(instance, method, solver, time_limit, gap, seed, prices, began)
    search = Search(instance, options, progress)
    search.bounded = _MODULES[method] != "baselines"
    if start is not None and not search.offer(start := schedule_for(instance, start)):
        broken = "; ".join(evaluate(instance, start).violations)
        raise InputError(f"start is not feasible: {broken}. Mend it, or leave it out.")
    stopped: Status | None = None
    try:
        search.report("start")
        if search.gap > 0:
            if method != "compact":
                load_kernels(search, _MODULES["auto" if method == "exact" else method])
            search.check_time()
            getattr(import_module(f"uecp_pyomo.methods.{_MODULES[method]}"), method)(search)
    except OutOfTime:
        stopped = "time_limit"
    except KeyboardInterrupt:
        stopped = "interrupted"
    finally:
        search.over = True
    try:
        search.report("end")
    except KeyboardInterrupt:
        stopped = "interrupted"
    return _result(search, method, stopped)


def _checked(
    instance: Instance,
    method: str,
    solver: str,
    time_limit: float | None,
    gap: float,
    seed: int,
    prices: ArrayLike | None,
    began: float,
) -> Options:
    check_instance(instance)
    with Faults() as faults:
        if method not in METHODS:
            faults.add(f"method: {method!r} is unknown. Choose from {', '.join(METHODS)}.")
        seconds = math.inf if time_limit is None else faults.number("time_limit", time_limit)
        guess = None if prices is None else faults.each("prices", prices, instance.slots, "slot")
        options = Options(
            solver,
            faults.number("gap", gap),
            faults.whole("seed", seed),
            began,
            began + seconds,
            None if guess is None else np.stack((guess, np.zeros_like(guess))),
        )
    require_solver(solver)
    if method in ("compact", "cga"):
        check_size(instance, method)
    return options


def _result(search: Search, method: str, stopped: Status | None) -> Result:
    status = stopped or "finished"
    if search.bounded and search.done and stopped != "interrupted":
        status = "optimal" if search.gap <= OPTIMAL else "gap_reached"
    priced = search.bounded and method != "compact"
    return Result(
        instance=search.instance,
        method=method,
        solver=search.options.solver,
        schedule=search.schedule,
        costs=search.best[1],
        lower_bound=search.bound if search.bounded else None,
        status=status,
        runtime=time.monotonic() - search.options.began,
        prices=search.prices[0] if priced else None,
        download_prices=search.prices[1] if priced else None,
        steps=tuple(search.steps),
    )
