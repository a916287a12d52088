"""The columns that every study's table shares."""

from collections.abc import Iterable, Sequence
from typing import Any

from uecp_pyomo.methods.result import Result
from uecp_pyomo.problem import Costs, Instance
from uecp_pyomo.runtime import DataFrame

Row = dict[str, Any]

# What a row's figures rest on. Only the first can be had in operation.
DEPLOYABLE, TUNED, HINDSIGHT = "deployable", "hindsight-tuned", "hindsight"
INTERRUPTED, NO_CACHE = "interrupted", "no-cache"

MEASURES = ("cost", "backhaul", "byte_hit_ratio", "request_hit_ratio", "mean_age")
COLUMNS = ("method", "basis", *MEASURES, "lower_bound", "gap", "ttl", "runtime", "status")
SHOWN = ("method", "basis", "cost", "gap", *MEASURES[1:], "stale_ratio", "ttl")
LATER = ("stale_ratio",)  # These come last in any table of costs, so that no column has moved.
_NUMBERS = (*MEASURES, "stale_ratio", "lower_bound", "gap", "ttl", "runtime", "capacity", "best")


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
    """Rows for one instance, each with its distance from the best bound that any has.

    That bound is on schedules. A cache that acts within a slot can lie below it.
    """
    bound = max((row.get("lower_bound") or 0 for row in rows), default=0)
    return [
        row | {"lower_bound": bound, "gap": (row["cost"] - bound) / bound}
        if bound and "cost" in row
        else row
        for row in rows
    ]


def table(rows: Iterable[Row], columns: Sequence[str] = COLUMNS) -> DataFrame:
    """A DataFrame with NaN for each figure that a row lacks."""
    import pandas as pd

    columns = (*columns, *LATER) if set(MEASURES) <= set(columns) else columns
    frame = pd.DataFrame(list(rows), columns=list(columns))
    return frame.astype({name: float for name in columns if name in _NUMBERS})
