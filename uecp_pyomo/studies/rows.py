"""The columns that every study's table shares."""

from collections.abc import Iterable, Sequence
from typing import Any

from uecp_pyomo.methods.result import Result
from uecp_pyomo.problem import Costs, Instance
from uecp_pyomo.runtime import DataFrame

Row = dict[str, Any]

# What a row's figures rest on. Only the first can be had in operation.
DEPLOYABLE, TUNED, HINDSIGHT = "deployable", "hindsight-tuned", "hindsight"
INTERRUPTED, NO_CACHE, OFFLINE = "interrupted", "no-cache", "offline"

MEASURES = ("cost", "backhaul", "byte_hit_ratio", "request_hit_ratio", "mean_age")
COLUMNS = ("method", "basis", *MEASURES, "lower_bound", "gap", "ttl", "runtime", "status")
SHOWN = ("method", "basis", "cost", "gap", "offline_gap", *MEASURES[1:], "stale_ratio", "ttl")
# Each of these comes last in any table that has those columns, so that no column has moved.
LATER = {"stale_ratio": MEASURES, "offline_gap": COLUMNS}
_NUMBERS = (*MEASURES, *LATER, "lower_bound", "gap", "ttl", "runtime", "capacity", "best")


def costs_row(instance: Instance, method: str, basis: str, costs: Costs, **more: Any) -> Row:
    measures = {name: getattr(costs, name) for name in MEASURES[1:]}
    if instance.changes is not None:
        measures["stale_ratio"] = costs.stale_ratio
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


def with_bound(rows: Sequence[Row]) -> list[Row]:
    """Rows for one instance, each with its distance from the bounds that any of them has.

    ``gap`` is from the best bound on schedules, which a cache that acts within a slot can pass.
    ``offline_gap`` is from the bound on every policy. The row that proves it keeps it as its own.
    """
    bounds = [(row.get("lower_bound") or 0, "offline_gap" in row) for row in rows]
    on_schedules = max((bound for bound, on_all in bounds if not on_all), default=0)
    on_policies = max((bound for bound, on_all in bounds if on_all), default=0)

    def distances(cost: float) -> Row:
        found: Row = {"offline_gap": cost / on_policies - 1} if on_policies else {}
        if on_schedules:
            found |= {"lower_bound": on_schedules, "gap": (cost - on_schedules) / on_schedules}
        return found

    return [
        row | distances(row["cost"]) if "cost" in row and "offline_gap" not in row else row
        for row in rows
    ]


def table(rows: Iterable[Row], columns: Sequence[str] = COLUMNS) -> DataFrame:
    """A DataFrame with NaN for each figure that a row lacks."""
    import pandas as pd

    columns = (*columns, *(name for name, others in LATER.items() if set(others) <= set(columns)))
    frame = pd.DataFrame(list(rows), columns=list(columns))
    return frame.astype({name: float for name in columns if name in _NUMBERS})
