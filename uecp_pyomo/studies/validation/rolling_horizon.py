"""Model predictive control: solve the next slots, carry out the first, and solve again."""

from typing import Any

import numpy as np

from uecp_pyomo.methods.heuristics import method_name
from uecp_pyomo.problem import Demand, Instance, Schedule
from uecp_pyomo.replay.learning import believed
from uecp_pyomo.replay.online.cache import Cache
from uecp_pyomo.replay.online.deadline import Deadline
from uecp_pyomo.replay.online.policy import Policy
from uecp_pyomo.runtime import Faults, InputError
from uecp_pyomo.studies.planning.forecast import Forecaster, forecast
from uecp_pyomo.studies.planning.solved_forecast import solve_forecast
from uecp_pyomo.studies.planning.spans import demand_between, terms_in

# Each solve may lose this share of the cost of all its slots in the one that is carried out.
_GAP = 0.002
_SOLVER_OPTIONS = ("solver", "solver_options", "seed", "tee")


class RollingHorizon(Policy):
    """At each slot, solve the slots ahead from what the cache holds, and carry out the first.

    Parameters
    ----------
    horizon
        How many slots each solve covers; ``lookahead`` if that is more.
    lookahead
        How many slots' true demand it knows, the present one included. With any, its row's basis
        is "hindsight". It is never told of changes in advance.
    forecaster
        For the other slots, as for `plan`. Its history includes the slots of the look-ahead.
    """

    def __init__(
        self, horizon: int = 6, lookahead: int = 0, forecaster: Forecaster | None = None
    ) -> None:
        with Faults() as faults:
            self.horizon = faults.whole("horizon", horizon, least=1)
            self.lookahead = faults.whole("lookahead", lookahead)
            if forecaster is not None and not callable(forecaster):
                faults.add(f"forecaster is {forecaster!r}. Give a function of (history, slots).")
        self.forecaster = forecaster
        arguments = f"horizon={self.horizon}, lookahead={self.lookahead}"
        if forecaster is not None:
            arguments += f", forecaster={method_name(forecaster)}"
        self.name = f"{self.name}({arguments})"
        self._instance: Instance | None = None

    @property
    def _hindsight(self) -> bool:  # type: ignore[override]
        return self.lookahead > 0

    def _join_study(self, instance: Instance, options: dict[str, Any]) -> None:
        self._instance = instance
        self._options = {name: options[name] for name in _SOLVER_OPTIONS if name in options}
        self._deadline = Deadline(options.get("time_limit"))

    def on_slot(self, cache: Cache) -> None:
        """Solve, and do what the schedule does in its first slot.

        Parameters
        ----------
        cache
            As for `Policy.on_slot`.
        """
        plan = self._plan(cache)
        kept = set(plan.content[plan.start < 0].tolist())
        for content in cache.held:
            if content not in kept:
                cache.drop(content)
        for content in plan.content[plan.start == 0].tolist():
            cache.fetch(content)

    def _plan(self, cache: Cache) -> Schedule:
        """The schedule for the slots ahead, with the present one as its slot 0."""
        instance = self._instance
        if instance is None:
            raise InputError(
                "RollingHorizon cannot run inside another policy. Derive yours from it instead."
            )
        demand = self._expected_demand(instance, cache.slot)
        ahead = cache.slot + np.arange(demand.slots)
        terms = terms_in(instance, ahead, np.minimum(ahead, instance.slots - 1))
        ages_before = np.full(instance.contents, -1)  # In the slot before, as `initial_ages` are.
        for content in cache.held:
            ages_before[content] = (cache.age(content) or 0) - 1
        options = self._options | {"gap": _GAP}
        if self._deadline.remaining < np.inf:
            options["time_limit"] = self._deadline.remaining
        solved = solve_forecast(believed(instance, cache.slot), demand, ages_before, terms, options)
        if solved.interrupted:
            raise KeyboardInterrupt
        self._deadline.check()  # A solve that was cut short would not be this policy's.
        return solved.schedule

    def _expected_demand(self, instance: Instance, now: int) -> Demand:
        """The true demand of the look-ahead, and then the forecast."""
        known_until = now + self.lookahead
        if known_until >= instance.slots:  # It sees that nothing follows.
            return demand_between(instance.demand, now, instance.slots)
        slots = max(self.horizon, self.lookahead)
        true = instance.demand
        known = (true.slot >= now) & (true.slot < known_until)
        cells = [(true.content[known], true.slot[known] - now, true.count[known])]
        if slots > self.lookahead and (true.slot < known_until).any():
            later = forecast(instance, known_until, slots - self.lookahead, self.forecaster)
            cells.append((later.content, later.slot + self.lookahead, later.count))
        content, slot, count = map(np.concatenate, zip(*cells, strict=True))
        return Demand.from_cells(content, slot, count, (instance.contents, slots))
