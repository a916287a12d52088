"""Checking the arguments that the studies and their pictures share, before any work is done."""

from collections.abc import Callable, Iterable
from typing import Any

from uecp_pyomo.methods.heuristics import Method, method_name
from uecp_pyomo.methods.result import Result
from uecp_pyomo.methods.solve import solve
from uecp_pyomo.problem import Instance
from uecp_pyomo.runtime import InputError
from uecp_pyomo.studies.rows import OFFLINE

Progress = Callable[[int, int], None]
_OPTIONS = ("method", "solver", "time_limit", "gap", "seed", "solver_options", "tee")


def check_result(result: object) -> None:
    if not isinstance(result, Result):
        raise InputError(f"result has the type {type(result).__name__}. Give what solve() returns.")


def check_options(options: dict[str, Any], own_method: bool = False) -> None:
    """Refuse now what `solve` would refuse in every job."""
    if unknown := [name for name in options if name not in _OPTIONS]:
        raise InputError(f"{unknown[0]} is not an option here. Choose from {', '.join(_OPTIONS)}.")
    if callable(options.get("method")) and not own_method:
        raise InputError("method: a function works in solve, compare, solve_many and benchmark.")
    trial = {name: v for name, v in options.items() if not (name == "method" and callable(v))}
    solve(Instance([[0]], 1, 0), **trial)


def checked_progress(progress: Progress | None) -> Progress:
    """A function to report to, even if none was given."""
    if progress is not None and not callable(progress):
        raise InputError(f"progress is {progress!r}. Give a function of (done, total).")
    return progress or (lambda done, total: None)


def named_methods(methods: Method | Iterable[Method]) -> dict[str, Method]:
    """Each method once, under a name of its own. A second function of one name gets a number."""
    several = isinstance(methods, Iterable) and not isinstance(methods, str)
    listed: list[Any] = list(methods) if several else [methods]  # type: ignore[arg-type]
    if not listed:
        raise InputError("methods is empty. Give at least one.")
    # A table's row "offline" is trusted to bound every policy, so no function gets that name.
    taken = {OFFLINE, *(method for method in listed if isinstance(method, str))}
    named: dict[str, Method] = {}
    for k, method in enumerate(listed):
        if not callable(method):
            named[str(method)] = str(method)
        elif not any(method is earlier for earlier in listed[:k]):
            numbered = (f"{method_name(method)} ({n})" for n in range(2, len(listed) + 2))
            taken.add(name := next(n for n in (method_name(method), *numbered) if n not in taken))
            named[name] = method
    return named
