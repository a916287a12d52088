"""What to fetch, refresh and drop in the period after a log ends."""

from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

import numpy as np

from uecp_pyomo.problem.arrays import Ints
from uecp_pyomo.problem.instance import Instance
from uecp_pyomo.problem.penalties import SHAPES
from uecp_pyomo.studies.forecast import Forecaster, forecast
from uecp_pyomo.studies.jobs import check_options
from uecp_pyomo.studies.outlook import Outlook, solve_forecast
from uecp_pyomo.studies.refreshing import first_due, summed_penalties
from uecp_pyomo.studies.requests import check_instance
from uecp_pyomo.studies.spans import Span, day_in_slots, limits_in, slots_in, time_of
from uecp_pyomo.studies.tally import rules_of

if TYPE_CHECKING:
    import pandas as pd

ACTIONS = ("drop", "refresh", "fetch")  # In the order that never overfills the cache.
_LONGEST_INTERVAL = 100_000


def plan(
    instance: Instance,
    period: Span | None = None,
    *,
    forecaster: Forecaster | None = None,
    **options: Any,
) -> "pd.DataFrame":
    """Forecast the period after an instance's last slot, and say what to do in each slot of it.

    Parameters
    ----------
    instance
        The log so far. Here its ``initial_ages`` are what the cache holds when the plan begins.
        Limits that vary by slot repeat those of the last period.
    period
        A number of slots, or a duration such as "6h". A day by default.
    forecaster
        ``forecaster(history, slots)`` takes the requests so far as a contents × slots DataFrame,
        and returns those expected in the next ``slots``, as an array or a DataFrame. The default
        multiplies each content's recent level by the daily rhythm.
    **options
        ``method``, ``solver``, ``time_limit``, ``gap`` (1% by default) and ``seed`` of `solve`.
        After Ctrl-C, the plan is the best found so far.

    Returns
    -------
    DataFrame
        The ``slot`` and its ``time``, the ``action`` ("drop", "refresh" or "fetch"), and the
        ``content`` with the columns of `refresh_intervals`, in the order in which to act.
    """
    return make_plan(instance, period, forecaster, options).actions()


def refresh_intervals(
    instance: Instance,
    period: Span | None = None,
    *,
    forecaster: Forecaster | None = None,
    **options: Any,
) -> "pd.DataFrame":
    """Suggest a TTL for each content expected in the next period. The arguments are `plan`'s.

    Returns
    -------
    DataFrame
        Each ``content``, the most requested first, with its ``size``, its ``forecast`` requests,
        and the interval as ``refresh_slots`` and ``refresh_seconds``: NaN if it needs no refresh.
    """
    return make_plan(instance, period, forecaster, options).intervals()


@dataclass(frozen=True)
class Plan:
    """An outlook on the period after the instance, as tables."""

    instance: Instance
    outlook: Outlook

    def actions(self) -> "pd.DataFrame":
        import pandas as pd

        slot, action, content = self._steps()
        order = np.lexsort((content, action, slot))
        slot, action, frame = slot[order], action[order], self._contents(content[order])
        begins = range(self.instance.slots, self.instance.slots + self.outlook.demand.slots)
        times = pd.to_datetime([time_of(self.instance, begin) for begin in begins], utc=True)
        steps = {"slot": slot, "time": times[slot], "action": np.array(ACTIONS)[action]}
        return pd.concat([pd.DataFrame(steps), frame], axis=1)

    def intervals(self) -> "pd.DataFrame":
        expected = self.outlook.demand.per_content()
        return self._contents(np.argsort(-expected, kind="stable")[: np.count_nonzero(expected)])

    def _steps(self) -> tuple[Ints, Ints, Ints]:
        copies, ages = self.outlook.schedule, self.instance.initial_ages
        # A held copy that the schedule does not keep is one that ended just before slot 0.
        unkept = np.setdiff1d(np.flatnonzero(ages >= 0), copies.content[copies.start < 0])
        content = np.append(unkept, copies.content)
        start, end = (np.append(np.full(len(unkept), -1), v) for v in (copies.start, copies.end))
        width = self.outlook.demand.slots + 1
        arrive = (content * width + start)[start >= 0]
        leave = (content * width + end + 1)[end + 2 < width]
        keys = (
            np.setdiff1d(leave, arrive),
            np.intersect1d(leave, arrive),
            np.setdiff1d(arrive, leave),
        )
        content, slot = np.divmod(np.concatenate(keys), width)
        return slot, np.repeat(np.arange(len(ACTIONS)), list(map(len, keys))), content

    def _contents(self, rows: Ints) -> "pd.DataFrame":
        import pandas as pd

        instance, expected = self.instance, self.outlook.demand.per_content()
        distinct, position = np.unique(rows, return_inverse=True)
        slots = self._refresh_slots(distinct)[position]
        length, ids, sizes = instance.slot_length, instance.content_ids, instance.sizes[rows]
        whole = not (sizes % 1).any() and sizes.max(initial=0) < 2**53
        return pd.DataFrame(
            {
                "content": np.array(ids, dtype=object)[rows] if ids else rows,
                "size": sizes.astype(np.int64) if whole else sizes,
                "forecast": expected[rows],
                "refresh_slots": slots,
                "refresh_seconds": slots * (length.total_seconds() if length else np.nan),
            }
        )

    def _refresh_slots(self, rows: Ints) -> np.ndarray:
        instance, demand, rules = self.instance, self.outlook.demand, rules_of(self.instance)
        if isinstance(instance.age_penalty, str):  # An interval may be longer than the log.
            oldest = min(
                _LONGEST_INTERVAL, np.inf if instance.max_age is None else instance.max_age
            )
            penalties = SHAPES[instance.age_penalty](np.arange(oldest + 1.0))[None]
            rules = rules._replace(penalties=penalties, oldest=int(oldest))
        rates, price = demand.per_content()[rows] / demand.slots, float(self.outlook.prices.mean())
        ages = first_due(rules, summed_penalties(rules), rows, rates, price)
        return np.where((ages <= rules.oldest) | (rules.oldest == instance.max_age), ages, np.nan)


def make_plan(
    instance: Instance,
    period: Span | None,
    forecaster: Forecaster | None,
    options: dict[str, Any],
    limits: dict[str, Any] | None = None,
) -> Plan:
    """`plan`, with ``limits`` for the period itself in place of the instance's."""
    check_instance(instance)
    check_options(options)
    slots = day_in_slots(instance) if period is None else slots_in(period, instance, "period")
    demand = forecast(instance, instance.slots, slots, forecaster)
    limits = limits_in(instance, np.arange(-slots, 0) % instance.slots) | (limits or {})
    return Plan(instance, solve_forecast(instance, demand, instance.initial_ages, limits, options))
