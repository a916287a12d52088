"""The columns that every study's table shares."""

from collections.abc import Iterable, Sequence
from typing import Any

from uecp_pyomo.methods.result import Result, relative_gap
from uecp_pyomo.problem import Costs, Instance
from uecp_pyomo.runtime import DataFrame, InputError, SolverError

Row = dict[str, Any]

# What a row's figures rest on. Only the first can be had in operation.
DEPLOYABLE = "deployable"
TUNED = "hindsight-tuned"
HINDSIGHT = "hindsight"

# How a row may end, if it has not all its figures.
INTERRUPTED = "interrupted"
FAILED = "failed"
TIME_LIMIT = "time_limit"
UNREACHABLE = "unreachable"

# Rows that the studies add by themselves.
NO_CACHE = "no-cache"
OFFLINE = "offline"
SINGLE_TTL = "single-ttl"
LRU_RULES = "lru-rules"
PLAN = "plan"
GUIDED = "guided"

MEASURES = ("cost", "backhaul", "byte_hit_ratio", "request_hit_ratio", "mean_age")
COLUMNS = ("method", "basis", *MEASURES, "lower_bound", "gap", "ttl", "runtime", "status")
SHOWN = ("method", "basis", "cost_share", "gap", "offline_gap", *MEASURES[1:], "stale_ratio", "ttl")
# Each of these comes last in any table that has those columns, so that no column has moved.
LATER = {"stale_ratio": MEASURES, "offline_gap": COLUMNS, "cost_share": MEASURES}
# These come after all others, and only if a row has them.
_OCCASIONAL = ("order", "error")
_NUMBERS = (*MEASURES, *LATER, "lower_bound", "gap", "ttl", "runtime", "capacity", "best")


def costs_row(instance: Instance, method: str, basis: str, costs: Costs, **more: Any) -> Row:
    measures = {name: getattr(costs, name) for name in MEASURES[1:]}
    if instance.changes is not None:
        measures["stale_ratio"] = costs.stale_ratio
    if costs.uncached:
        measures["cost_share"] = costs.total / costs.uncached
    row = {"method": method, "basis": basis, "cost": costs.total, "status": "finished"}
    return row | measures | more


def result_row(result: Result) -> Row:
    """A solve knows all of its instance's demand in advance."""
    if not result.costs.feasible:  # Its cost must not be ranked with the others.
        broken = "; ".join(result.costs.violations)
        row = {"method": result.method, "basis": HINDSIGHT, "runtime": result.runtime}
        return row | {"status": result.status, "violations": broken}
    proof = {name: getattr(result, name) for name in ("lower_bound", "gap", "runtime", "status")}
    return costs_row(result.instance, result.method, HINDSIGHT, result.costs, **proof)


def failure_row(error: BaseException) -> Row:
    ours = isinstance(error, InputError | SolverError)
    return {"status": FAILED, "error": str(error) if ours else f"{type(error).__name__}: {error}"}


def with_bound(rows: Sequence[Row]) -> list[Row]:
    """Rows for one instance, each with its distance from the bounds that any of them has.

    ``gap`` is from the best bound on schedules, which a cache that acts within a slot can pass.
    ``offline_gap`` is from the bound on every policy. The row that proves it keeps it as its own.
    """
    others = [row for row in rows if "offline_gap" not in row]
    on_schedules = max((row.get("lower_bound") or 0 for row in others), default=0)
    on_policies = max((row["lower_bound"] for row in rows if "offline_gap" in row), default=0)

    def completed(row: Row) -> Row:
        if "offline_gap" in row:  # Every row is a feasible run, so it can stand for the best known.
            best = min((row, *(r for r in others if "cost" in r)), key=lambda r: r["cost"])
            measures = (*MEASURES, "stale_ratio", "cost_share")
            row = row | {name: best[name] for name in measures if name in best}
            return row | offline_gaps(row["cost"], on_policies)
        if on_policies:
            row = row | {"offline_gap": row["cost"] / on_policies - 1}
        if on_schedules:
            row = row | {
                "lower_bound": on_schedules,
                "gap": (row["cost"] - on_schedules) / on_schedules,
            }
        return row

    return [completed(row) if "cost" in row else row for row in rows]


def offline_gaps(cost: float, bound: float) -> Row:
    """The columns in which the row "offline" states its own bound."""
    gap = relative_gap(cost, bound) if bound or not cost else None
    return {"lower_bound": bound, "gap": gap, "offline_gap": gap}


def table(rows: Iterable[Row], columns: Sequence[str] = COLUMNS) -> DataFrame:
    """A DataFrame with NaN for each figure that a row lacks."""
    import pandas as pd

    rows = list(rows)
    later = [name for name, others in LATER.items() if set(others) <= set(columns)]
    occasional = [name for name in _OCCASIONAL if any(name in row for row in rows)]
    columns = list(dict.fromkeys((*columns, *later, *occasional)))
    frame = pd.DataFrame(rows, columns=columns)
    return frame.astype({name: float for name in columns if name in _NUMBERS})
