"""What to fetch, refresh and drop in the period after a log ends."""

from typing import Any

import numpy as np

from uecp_pyomo.problem import Demand, Instance, check_instance
from uecp_pyomo.replay.learning import believed
from uecp_pyomo.replay.refreshing import suggested_intervals
from uecp_pyomo.runtime import DataFrame, Ints
from uecp_pyomo.studies.arguments import check_options
from uecp_pyomo.studies.planning.forecast import Forecaster, forecast
from uecp_pyomo.studies.planning.solved_forecast import SolvedForecast, solve_forecast
from uecp_pyomo.studies.planning.spans import Span, day_in_slots, slots_in, terms_in, time_of

ACTIONS = ("drop", "refresh", "fetch")  # In the order that never overfills the cache.


def plan(
    instance: Instance,
    period: Span | None = None,
    *,
    forecaster: Forecaster | None = None,
    **options: Any,
) -> DataFrame:
    """Forecast the period after an instance's last slot, and say what to do in each slot of it.

    Parameters
    ----------
    instance
        The log so far. Here its ``initial_ages`` are what the cache holds when the plan begins.
        Limits that vary by slot repeat those of the last period, and server costs those of the
        last day. Each content is expected to go on changing at the pace of its ``changes``.
    period
        A number of slots, or a duration such as "6h". A day by default.
    forecaster
        ``forecaster(history, slots)`` takes the requests so far as a contents × slots DataFrame,
        and returns those expected in the next ``slots``, as an array or a DataFrame. The default
        multiplies each content's recent level by the daily rhythm.
    **options
        As for `solve_many`, but that ``gap`` is 1% by default and ``method`` a name.
        After Ctrl-C, the plan is the best found so far.

    Returns
    -------
    DataFrame
        The ``slot`` and its ``time``, the ``action`` ("drop", "refresh" or "fetch"), and the
        ``content`` with the columns of `refresh_intervals`, in the order in which to act.

    Raises
    ------
    InputError
        If an argument is not valid.
    """
    check_options(options)
    demand = next_demand(instance, period, forecaster)
    return actions_table(instance, solve_next_period(instance, demand, options))


def refresh_intervals(
    instance: Instance, period: Span | None = None, *, forecaster: Forecaster | None = None
) -> DataFrame:
    """Suggest a TTL for each content that is expected in the next period.

    Parameters
    ----------
    instance, period, forecaster
        As for `plan`.

    Returns
    -------
    DataFrame
        Each ``content``, the most requested first, with its ``size``, its ``forecast`` requests,
        and the interval as ``refresh_slots`` and ``refresh_seconds``: NaN if it needs no refresh.
        With ``changes``, it is learnt from them, and is finite even for one that has none.

    Raises
    ------
    InputError
        If an argument is not valid. The message lists every fault.
    """
    return intervals_table(instance, next_demand(instance, period, forecaster))


def next_demand(instance: Instance, period: Span | None, forecaster: Forecaster | None) -> Demand:
    check_instance(instance)
    slots = day_in_slots(instance) if period is None else slots_in(period, instance, "period")
    return forecast(instance, instance.slots, slots, forecaster)


def solve_next_period(
    instance: Instance, demand: Demand, options: dict[str, Any], **terms: Any
) -> SolvedForecast:
    """Solve the period. Any ``terms`` are for its own slots, and take the instance's place."""
    now = instance.slots
    ahead = np.arange(demand.slots)
    terms = terms_in(instance, now + ahead, (ahead - demand.slots) % now) | terms
    return solve_forecast(believed(instance, now), demand, instance.initial_ages, terms, options)


def actions_table(instance: Instance, solved: SolvedForecast) -> DataFrame:
    import pandas as pd

    slot, action, content = _steps(solved, instance.initial_ages)
    order = np.lexsort((content, action, slot))
    begins = range(instance.slots, instance.slots + solved.demand.slots)
    times = pd.to_datetime([time_of(instance, begin) for begin in begins], utc=True)
    slot = slot[order]
    action = np.array(ACTIONS)[action[order]]
    steps = pd.DataFrame({"slot": slot, "time": times[slot], "action": action})
    return steps.join(_contents(instance, solved.demand, content[order]))


def intervals_table(instance: Instance, demand: Demand) -> DataFrame:
    expected = demand.per_content()
    rows = np.argsort(-expected, kind="stable")[: np.count_nonzero(expected)]
    return _contents(instance, demand, rows)


def _steps(solved: SolvedForecast, initial_ages: Ints) -> tuple[Ints, Ints, Ints]:
    """Slots, actions and contents. A refresh is one copy leaving as the next arrives."""
    copies = solved.schedule
    width = solved.demand.slots + 1  # A content and a slot make one key: content · width + slot.
    unkept = np.setdiff1d(np.flatnonzero(initial_ages >= 0), copies.content[copies.start < 0])
    arrive = (copies.content * width + copies.start)[copies.start >= 0]
    leave = (copies.content * width + copies.end + 1)[copies.end + 1 < solved.demand.slots]
    leave = np.append(unkept * width, leave)
    drops = np.setdiff1d(leave, arrive)
    refreshes = np.intersect1d(leave, arrive)
    fetches = np.setdiff1d(arrive, leave)
    keys = drops, refreshes, fetches
    content, slot = np.divmod(np.concatenate(keys), width)
    action = np.repeat(np.arange(len(ACTIONS)), list(map(len, keys)))
    return slot, action, content


def _contents(instance: Instance, demand: Demand, rows: Ints) -> DataFrame:
    import pandas as pd

    expected = demand.per_content()[rows]
    slots = suggested_intervals(instance, rows, expected / demand.slots)
    length = instance.slot_length
    ids = instance.content_ids
    sizes = instance.sizes[rows]
    whole = not (sizes % 1).any() and sizes.max(initial=0) < 2**53
    return pd.DataFrame(
        {
            "content": np.array(ids, dtype=object)[rows] if ids else rows,
            "size": sizes.astype(np.int64) if whole else sizes,
            "forecast": expected,
            "refresh_slots": slots,
            "refresh_seconds": slots * (length.total_seconds() if length else np.nan),
        }
    )
