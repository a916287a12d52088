"""How cost and hit ratios follow the capacity, and how backhaul is traded for freshness."""

from collections.abc import Iterable
from concurrent.futures import Executor
from dataclasses import replace
from typing import Any

import numpy as np

from uecp_pyomo.problem import Instance, parse_size
from uecp_pyomo.replay.requests import requests_of
from uecp_pyomo.runtime import DataFrame, Faults, InputError
from uecp_pyomo.runtime.interrupts import until_interrupted
from uecp_pyomo.studies.arguments import Progress, check_options
from uecp_pyomo.studies.curves.curve import Curve, Point
from uecp_pyomo.studies.curves.sizing import smallest_row
from uecp_pyomo.studies.entries import Choices, chosen_replays
from uecp_pyomo.studies.replays import LRU, LRU_TTL, PURGE, usual_replays
from uecp_pyomo.studies.rows import COLUMNS, HINDSIGHT, INTERRUPTED, OFFLINE, Row, table
from uecp_pyomo.traces.trace import Trace

_CAPACITIES = ("0.5%", "1%", "2%", "5%", "10%", "20%", "50%", "100%")
_WEIGHT_FACTORS = (0, 1 / 8, 1 / 4, 1 / 2, 1, 2, 4, 8)
_STALE_FACTORS = (0, 0.001, 0.003, 0.01, 0.03, 0.1, 0.3, 1)  # Few answers are stale at 1.
# A plot cannot show less, and closing the rest can take ten times as long.
_GAP = 0.02


def capacity_curve(
    instance: Instance,
    trace: Trace | None = None,
    *,
    capacities: Iterable[str | float] | None = None,
    methods: Choices | None = None,
    byte_hit_ratio: float | None = None,
    request_hit_ratio: float | None = None,
    executor: Executor | None = None,
    workers: int | None = None,
    progress: Progress | None = None,
    **options: Any,
) -> DataFrame:
    """Cost, bound and hit ratios against the capacity, beside "lru", "lru-ttl" and "offline".

    Parameters
    ----------
    instance, trace
        As for `compare`. The instance's own capacity is not used.
    capacities
        Numbers, sizes such as "500MB", or shares of the catalogue such as "5%". By default, eight
        from 0.5% to 100%.
    methods
        The replays in place of "lru" and "lru-ttl": names as for `compare`, or a `Policy`.
    byte_hit_ratio, request_hit_ratio
        Also find, by bisection to 1%, each method's smallest cache that reaches these ratios.
    executor, workers, progress, **options
        As for `solve_many`, but that ``gap`` is 2% by default for the method "auto".

    Returns
    -------
    DataFrame
        The columns of `compare` for each ``capacity`` and its ``share`` of the catalogue. The
        rows that answer a hit ratio come last, and are marked in ``smallest``. If no cache
        reaches it, such a row has the ``status`` "unreachable" and the figures at 100%.

    Raises
    ------
    InputError
        If an argument is not valid.
    """
    curve = Curve(instance, "capacity", requests_of(instance, trace), None, _checked(options))
    catalogue = float(instance.sizes.sum())
    values = _rising("capacities", _CAPACITIES if capacities is None else capacities, catalogue)
    if methods is None:
        curve = _with_usual_rivals(curve, (LRU, LRU_TTL, PURGE))
    else:  # What suits the smallest cache suits the others.
        curve = _with_rivals(curve, methods, instance.replace(capacity=values[0]))
    wanted = _wanted(byte_hit_ratio=byte_hit_ratio, request_hit_ratio=request_hit_ratio)
    points = _never_rising(curve.points(values, executor, workers, progress))
    rows = [row | {"smallest": False} for row in curve.rows(values, points)]
    if wanted and all(row["status"] != INTERRUPTED for row in rows):
        rows += _smallest_rows(curve, points, rows, wanted)
    frame = table(rows, ("capacity", *COLUMNS, "smallest"))
    frame.insert(1, "share", frame["capacity"] / catalogue)
    return frame


def freshness_curve(
    instance: Instance,
    trace: Trace | None = None,
    *,
    age_weights: Iterable[float] | None = None,
    methods: Choices | None = None,
    executor: Executor | None = None,
    workers: int | None = None,
    progress: Progress | None = None,
    **options: Any,
) -> DataFrame:
    """Backhaul load and mean age as freshness is weighted more, beside "lru-ttl" and "offline".

    Where changes are known, the rows have a ``stale_ratio``, and "lru-purge" joins them. With
    only counts to go by, the rival is then "single-ttl": the same contents, refreshed at one TTL.

    Parameters
    ----------
    instance, trace
        As for `compare`.
    age_weights
        The values of λ. By default 0, and from an eighth to eight times the instance's; or with
        changes, from a thousandth of it to all of it.
    methods
        The replays in place of the usual rivals: names as for `compare`, or a `Policy`.
    executor, workers, progress, **options
        As for `solve_many`, but that ``gap`` is 2% by default for the method "auto".

    Returns
    -------
    DataFrame
        The columns of `compare` for each ``age_weight``.

    Raises
    ------
    InputError
        If an argument is not valid.
    """
    curve = Curve(instance, "age_weight", requests_of(instance, trace), None, _checked(options))
    known = instance.changes is not None
    if methods is not None:
        curve = _with_rivals(curve, methods, instance)
    elif known and curve.requests is None and instance.download_limit is None:
        curve = replace(curve, single_ttl=True)
    else:
        curve = _with_usual_rivals(curve, (LRU_TTL, PURGE))
    if age_weights is None:
        if not instance.age_weight:
            raise InputError(
                "The instance has no age cost to weight. Give it a stale_after other than never, "
                "or an age_weight above 0."
            )
        factors = _STALE_FACTORS if known else _WEIGHT_FACTORS
        age_weights = [instance.age_weight * factor for factor in factors]
    values = _rising("age_weights", age_weights)
    points = curve.points(values, executor, workers, progress)
    return table(curve.rows(values, points), ("age_weight", *COLUMNS))


def _with_usual_rivals(curve: Curve, names: tuple[str, ...]) -> Curve:
    """Counts are replayed only on request."""
    if curve.requests is None:
        return curve
    return replace(curve, rivals=usual_replays(curve.instance, names))


def _with_rivals(curve: Curve, methods: Choices, instance: Instance) -> Curve:
    return replace(curve, rivals=chosen_replays(methods, instance, always=(OFFLINE, curve.method)))


def _checked(options: dict[str, Any]) -> dict[str, Any]:
    """Whoever names another method wants that method's own answer."""
    check_options(options)
    return {"gap": _GAP} | options if options.get("method", "auto") == "auto" else options


def _rising(field: str, given: Any, catalogue: float | None = None) -> list[float]:
    listed = list(given) if isinstance(given, Iterable) and not isinstance(given, str) else [given]
    if catalogue is not None:
        listed = [parse_size(v, field, catalogue) if isinstance(v, str) else v for v in listed]
    with Faults() as faults:
        values = [faults.number(field, value) for value in listed]
        if not values:
            faults.add(f"{field} is empty. Give at least one, or leave it out.")
    return list(map(float, np.unique(values)))


def _wanted(**ratios: float | None) -> dict[str, float]:
    with Faults() as faults:
        wanted = {name: faults.number(name, v) for name, v in ratios.items() if v is not None}
        for name, ratio in wanted.items():
            if ratio == 0 or ratio > 1:
                faults.add(f"{name} is {ratio:g}. Give a share above 0 and up to 1, such as 0.6.")
    return wanted


def _never_rising(points: list[Point]) -> list[Point]:
    """A smaller cache's schedule fits a larger one: keep it where it is the cheaper."""
    for k in range(1, len(points)):
        small = points[k - 1].result
        large = points[k].result
        if large.lower_bound is not None and small.cost < large.cost:
            better = replace(large, schedule=small.schedule, costs=small.costs)
            points[k] = replace(points[k], result=better)
    return points


def _smallest_rows(
    curve: Curve, points: list[Point], rows: list[Row], wanted: dict[str, float]
) -> list[Row]:
    bases = {row["method"]: row["basis"] for row in rows}
    found = {m: {"method": m, "basis": basis, "status": INTERRUPTED} for m, basis in bases.items()}
    with until_interrupted():
        # The LRUs are quick, so Ctrl-C need not lose them.
        for method in sorted(bases, key=lambda method: bases[method] == HINDSIGHT):
            own = [row for row in rows if row["method"] == method]
            found[method] = smallest_row(curve, method, points, own, wanted)
    return [row | {"smallest": True} for row in found.values()]
