"""Forecasting the next period's demand from the slots so far."""

from collections.abc import Callable
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import ArrayLike

from uecp_pyomo.problem import Demand, Instance
from uecp_pyomo.problem.labels import is_pandas
from uecp_pyomo.runtime import Faults, InputError, Ints, totals
from uecp_pyomo.studies.planning.spans import demand_between, season_in_slots, time_of

if TYPE_CHECKING:
    import pandas as pd

Forecaster = Callable[["pd.DataFrame", int], ArrayLike]

_HALF_LIFE = 3  # In seasons, or in periods if they are longer.
_OWN_RHYTHM = 20  # The requests at a time of day from which a content's own pattern counts half.
_NEGLIGIBLE = 0.05  # Requests in a period.
_LARGEST_HISTORY = 3e8


def forecast(instance: Instance, now: int, slots: int, forecaster: Forecaster | None) -> Demand:
    """The demand expected in ``slots`` slots from ``now`` on, from the slots before it alone."""
    past = demand_between(instance.demand, 0, now)
    if forecaster is None:
        rows, table = _seasonal(past, slots, season_in_slots(instance))
    elif not callable(forecaster):
        raise InputError(
            f"forecaster has the type {type(forecaster).__name__}. "
            "Give a function of (history, slots)."
        )
    else:
        rows = np.flatnonzero(np.diff(past.first))  # Even the names of later contents stay hidden.
        history = _history(instance, past, rows)
        index = history.index  # The forecaster may change the table that it is given.
        table = _checked(forecaster(history, slots), index, slots)
    row, slot = np.nonzero(table)
    return Demand.from_cells(rows[row], slot, table[row, slot], (instance.contents, slots))


def _seasonal(past: Demand, slots: int, season: int) -> tuple[Ints, np.ndarray]:
    """A content's recent level times the site's rhythm, drawn toward its own if that is known."""
    before = past.slots - np.arange(past.slots)
    weight, phase = 0.5 ** (before / (_HALF_LIFE * max(season, slots))), -before % season
    exposure = totals(phase, weight, season)
    content, cell_phase, counts = past.content, phase[past.slot], past.count * weight[past.slot]
    mean = counts.sum() / weight.sum()
    if not mean:
        return np.zeros(0, int), np.zeros((0, slots))
    rhythm = (totals(cell_phase, counts, season) + _OWN_RHYTHM) / (mean * exposure + _OWN_RHYTHM)
    level = totals(content, counts, past.shape[0]) / (exposure @ rhythm)
    rows = np.flatnonzero(level * slots >= _NEGLIGIBLE)
    own = np.asarray(
        Demand.from_cells(content, cell_phase, counts, (len(level), season)).rows(rows)
    )
    usual = np.outer(level[rows], rhythm)
    rates = usual * (own + _OWN_RHYTHM) / (usual * exposure + _OWN_RHYTHM)
    return rows, rates[:, np.arange(slots) % season]


def _history(instance: Instance, past: Demand, rows: Ints) -> "pd.DataFrame":
    import pandas as pd

    if len(rows) * past.slots > _LARGEST_HISTORY:
        raise InputError(
            f"forecaster: its history would be a table of {len(rows):,} contents × {past.slots:,} "
            "slots. Use longer slots, a shorter log, or the built-in forecaster."
        )
    ids = instance.content_ids
    index = [ids[row] for row in rows] if ids else rows
    times = [time_of(instance, slot) or slot for slot in range(past.slots)]
    return pd.DataFrame(np.asarray(past.rows(rows), dtype=float), index=index, columns=times)


def _checked(answer: ArrayLike, index: "pd.Index[Any]", slots: int) -> np.ndarray:
    if is_pandas(answer):
        given: pd.DataFrame = answer  # type: ignore[assignment]
        strangers = given.index[~given.index.isin(index) | given.index.duplicated()]
        if len(strangers):
            raise InputError(
                f"forecaster: its row {strangers[0]!r} is repeated, or is not in the history. "
                "Keep the history's index, or return an array in its order."
            )
        answer = given.reindex(index, fill_value=0)
    with Faults() as faults:
        table = faults.array("forecast", answer)
        if table is not None and table.shape != (len(index), slots):
            faults.add(
                f"forecaster returned shape {table.shape}. Return {len(index)} contents × {slots} "
                "slots: a row for each of the history's."
            )
        elif table is not None:
            faults.in_range("forecast", table)
    return np.asarray(table)
