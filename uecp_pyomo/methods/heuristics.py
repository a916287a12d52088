"""A user's own method: any function from an instance to a schedule."""

import time
from collections.abc import Callable
from typing import Any

from uecp_pyomo.methods.result import Result, Status, Step
from uecp_pyomo.problem import Instance, Schedule, evaluate, schedule_for
from uecp_pyomo.problem.labels import is_pandas
from uecp_pyomo.runtime import InputError
from uecp_pyomo.runtime.interrupts import until_interrupted

Method = str | Callable[[Instance], Any]


def method_name(method: object) -> str:
    if not callable(method):
        return str(method)
    method = getattr(method, "func", method) if not hasattr(method, "__name__") else method
    return str(getattr(method, "__name__", type(method).__name__))


def run_heuristic(instance: Instance, method: Callable[[Instance], Any], solver: str) -> Result:
    """Its answer as it is, costed and checked by `evaluate`. It proves no bound."""
    began = time.monotonic()
    name = method_name(method)
    answer = Schedule()
    with until_interrupted() as interrupted:
        answer = method(instance)
    status = "interrupted" if interrupted.is_set() else "finished"
    runtime = time.monotonic() - began
    try:
        schedule = schedule_for(instance, _copies(answer))
    except InputError as error:
        raise InputError(f"The method {name} returned no schedule. {error}") from None
    costs = evaluate(instance, schedule)
    ended: Status = status if costs.feasible else "infeasible"  # type: ignore[assignment]
    steps = (Step("end", runtime, costs.total, None, 0),)
    return Result(instance, name, solver, schedule, costs, None, ended, runtime, None, None, steps)


def _copies(answer: Any) -> Any:
    """Rows of content, start and end, or columns by those names, as a DataFrame."""
    if isinstance(answer, Result):
        return answer.schedule
    if isinstance(answer, Schedule | str) or is_pandas(answer) or not hasattr(answer, "__iter__"):
        return answer
    import pandas as pd

    try:
        rows = answer if isinstance(answer, dict) else list(answer)
        return pd.DataFrame(rows, columns=["content", "start", "end"])
    except (ValueError, TypeError):
        raise InputError("Give one row of content, start and end for each copy.") from None
