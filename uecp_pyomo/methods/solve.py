"""The one entry point to every method."""

import math
import time
from collections.abc import Callable, Mapping
from contextlib import nullcontext
from dataclasses import replace
from importlib import import_module
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from uecp_pyomo.methods.evaluate import Extend, check_bounded, functions_in, stated
from uecp_pyomo.methods.findings import findings_of, presented
from uecp_pyomo.methods.heuristics import Method, method_name, run_heuristic
from uecp_pyomo.methods.result import Result, Status, Step
from uecp_pyomo.methods.search import GRACE, OPTIMAL, Options, Search
from uecp_pyomo.methods.warm_up import kernels_for
from uecp_pyomo.problem import Instance, Schedule, check_instance
from uecp_pyomo.problem.model_size import check_size
from uecp_pyomo.problem.variant import Variants
from uecp_pyomo.runtime import DataFrame, Faults, Floats, InputError, SolverError
from uecp_pyomo.runtime.errors import OutOfTime
from uecp_pyomo.runtime.interrupts import until_interrupted
from uecp_pyomo.solvers.registry import require_solver

# Each method is a function of its own name, in this module of the package.
_MODULES = {
    "auto": "auto.outline",
    "cga": "columns.cga",
    "compact": "integer.compact",
    "exact": "auto.outline",
    "pba": "baselines",
    "rba": "baselines",
}
METHODS = tuple(_MODULES)


def solve(
    instance: Instance,
    method: Method = "auto",
    solver: str = "highs",
    time_limit: float | None = None,
    gap: float = 1e-4,
    seed: int = 0,
    *,
    start: "Schedule | DataFrame | None" = None,
    prices: ArrayLike | None = None,
    progress: Callable[[Step], None] | None = None,
    extend: Extend | None = None,
    solver_options: Mapping[str, Any] | None = None,
    tee: bool = False,
) -> Result:
    """Find a schedule, and prove how close to optimal it is.

    The compiled kernels use all cores, or as many as ``NUMBA_NUM_THREADS`` says.

    Parameters
    ----------
    instance
        The problem.
    method
        "auto"; "exact"; the paper's "cga" (Algorithms 1 to 3) and "compact" (model (5)); or the
        baselines "pba" and "rba". Or a function of your own, from the instance to a `Schedule` or
        a table of copies. If that breaks a rule, the status is "infeasible".
    solver
        "highs", "cbc", "gurobi" or any other Pyomo name.
    time_limit
        Seconds for the whole solve, model building and compiling included. It returns within the
        limit plus 10% plus 1 s. With no limit, "auto" ends when it stops gaining.
    gap
        Stop once (cost − bound) / bound is this small. Give 0 to ask for the optimum itself.
    seed
        The same seed and no time limit give the same answer.
    start
        A feasible schedule. The result is never costlier.
    prices
        A guess at the capacity prices for "auto" and "exact", such as a similar result's.
    progress
        Called whenever the phase, the cost or the bound changes. It gets a named tuple of
        ``phase``, ``time``, ``cost``, ``bound`` and ``columns``, which also has a ``gap``.
    extend
        A function, or a list of them, that changes the model as it could change `compact_model`'s:
        by linear constraints, fixings, variables of its own, and any linear objective.
    solver_options
        Options in the solver's own terms. One that it rejects, or that could void its bound, is
        an error.
    tee
        Print the solver's log.

    Returns
    -------
    Result
        Always with a feasible schedule: also at the time limit, and after Ctrl-C, which gives
        the status "interrupted" instead of raising.

    Raises
    ------
    InfeasibleError
        If no schedule obeys the extension.
    SolverError
        If the solver fails, or the time ends before any schedule obeys the extension. Ctrl-C is
        then raised too.
    InputError
        If an argument is not valid. The message lists every fault.
    """
    began = time.monotonic()
    check_instance(instance)
    functions = functions_in(extend)
    variants = Variants(instance, functions)
    instance = variants.instance
    with Faults() as faults:
        if not callable(method) and method not in METHODS:
            faults.add(f"method: {method!r} is unknown. Choose from {', '.join(METHODS)}.")
        seconds = math.inf if time_limit is None else faults.number("time_limit", time_limit)
        first_prices = _first_prices(prices, variants, faults)
        options = Options(
            solver=solver,
            gap=faults.number("gap", gap),
            seed=faults.whole("seed", seed),
            began=began,
            deadline=began + seconds,
            first_prices=first_prices,
        )
    if method in ("compact", "cga"):
        check_size(instance, str(method))
    options = replace(options, solver_options=require_solver(solver, solver_options), tee=bool(tee))
    if functions and (callable(method) or _MODULES[method] == "baselines"):
        raise InputError(
            f"extend: {method_name(method)} is a fixed rule. Choose auto, exact, cga or compact; "
            "or check its schedule with evaluate(extend=...)."
        )
    if callable(method):
        if start is not None:
            raise InputError("start cannot be given to a method of your own. Leave it out.")
        return run_heuristic(instance, method, solver)
    search = Search(instance, options, progress)
    search.bounded = _MODULES[method] != "baselines"
    try:
        stopped = _stopped(lambda: _run(search, method, functions, variants, start))
    finally:
        search.over = True
    stopped = _stopped(lambda: search.report("end")) or stopped
    if search.found and (search.extension or not functions):
        if search.audit:
            search.audit.check(search.schedule, search.best.values, search.cost)
        return presented(_result(search, instance, method, stopped), variants)
    if stopped == "interrupted":
        raise KeyboardInterrupt
    raise SolverError(
        "No schedule that obeys the extension was found within the "
        f"{'time' if stopped else 'memory'} allowed, though there may be one. Allow more, or give "
        "one as start."
    )


def _stopped(work: Callable[[], None]) -> Status | None:
    """Why the work was cut short, if it was."""
    try:
        with until_interrupted() as interrupted:
            work()
    except OutOfTime:
        return "time_limit"
    return "interrupted" if interrupted.is_set() else None


def _run(search: Search, method: str, functions: list[Any], variants: Variants, start: Any) -> None:
    if functions:
        _extend(search, functions, variants)
    if start is not None and not search.offer(start := variants.modelled(start)):
        broken = "; ".join(variants.reworded(search.assess(start).costs.violations))
        raise InputError(f"start is not feasible: {broken}. Mend it, or leave it out.")
    search.report("start")
    if search.gap > 0 or functions:
        module = _MODULES[method]
        needs_kernels = module not in (_MODULES["compact"], "baselines") or functions
        with kernels_for(search) if needs_kernels else nullcontext():
            search.check_time()
            getattr(import_module(f"uecp_pyomo.methods.{module}"), method)(search)


def _extend(search: Search, functions: list[Any], variants: Variants) -> None:
    def check() -> None:
        if search.remaining < -GRACE:
            raise OutOfTime

    extension, search.audit = stated(search.instance, functions, check)
    search.extend(replace(extension, hidden=variants.hidden()))
    check_bounded(extension, search.options.solver, search.request(GRACE))
    search.offer(search.schedule)


def _first_prices(prices: ArrayLike | None, variants: Variants, faults: Faults) -> Floats | None:
    """A guess for the real slots, as prices of capacity and of downloads in the model's."""
    if prices is None:
        return None
    extra = variants.extra_slots
    guess = faults.each("prices", prices, variants.instance.slots - extra, "slot")
    guess = np.append(np.zeros(extra), guess)
    return np.stack((guess, np.zeros_like(guess)))


def _result(search: Search, instance: Instance, method: str, stopped: Status | None) -> Result:
    status = stopped or "finished"
    if search.bounded and search.done and stopped != "interrupted":
        status = "optimal" if search.gap <= OPTIMAL else "gap_reached"
    prices: Any = search.prices if search.bounded and method != "compact" else (None, None)
    findings: dict[str, Any] = {}
    if search.extension:
        prices, findings = findings_of(search.extension, search.prices, search.best.values)
    return Result(
        instance=instance,
        method=method,
        solver=search.options.solver,
        schedule=search.schedule,
        costs=search.best.costs,
        lower_bound=search.bound if search.bounded and search.bound > -math.inf else None,
        status=status,
        runtime=time.monotonic() - search.options.began,
        prices=prices[0],
        download_prices=prices[1],
        steps=tuple(search.steps),
        _iterations=tuple(search.iterations),
        _mixture=search.mixture,
        **findings,
    )
