"""Requests that may wait for the cache."""

from collections.abc import Mapping
from dataclasses import replace
from typing import Any

import numpy as np
import pyomo.environ as pyo
from numpy.typing import ArrayLike

from uecp_pyomo.formulations.data import Model
from uecp_pyomo.formulations.extensions.demands import demand_for, is_cyclic, savings_by_age, summed
from uecp_pyomo.problem import Demand, Instance, check_instance
from uecp_pyomo.problem.presentation import Answers, Presentation
from uecp_pyomo.problem.variant import Variant
from uecp_pyomo.runtime import Faults, InputError


class Deadlines(Variant):
    """Requests that may wait. Solve with ``solve(deadlines.instance, extend=deadlines)``.

    A request of slot t that may wait w slots takes the freshest copy held in slots t to t + w, or
    the server at the price of slot t if that costs less. It waits only if that lowers its cost.

    Parameters
    ----------
    instance
        The cache, with the demand that cannot wait.
    waiting
        From a number of slots to the demand that may wait so long, as for `Instance`.
    """

    def __init__(self, instance: Instance, waiting: Mapping[int, ArrayLike]) -> None:
        check_instance(instance)
        if not isinstance(waiting, Mapping):
            raise InputError("waiting must map a number of slots to a demand, as in {2: demand}.")
        with Faults() as faults:
            waits = [faults.whole("waiting: a wait", wait) for wait in waiting]
        self.instance = instance
        self._waiting = {
            wait: demand_for(instance, table, f"waiting[{wait}]")
            for wait, table in zip(waits, waiting.values(), strict=True)
        }

    def __call__(self, m: Model) -> None:
        """The extension: ``found`` is the share of a fresh copy's saving that a request gets."""
        offered: dict[tuple[int, ...], Any] = {}
        rewards = {}
        for wait, demand in self._waiting.items():
            for f, t, count, savings in savings_by_age(m, self.instance, demand):
                # Each copy counts once: as the one held now, or as a download still to come.
                downloads = [m.aged[u, f, 0] for u in self._later_slots(m, t, wait)]
                offered[wait, t, f] = pyo.quicksum(_share_held(m, t, f, savings) + downloads)
                rewards[wait, t, f] = count * savings[0]

        m.FOUND = pyo.Set(dimen=3, initialize=list(offered))
        m.found = pyo.Var(m.FOUND, bounds=(0, 1))

        @m.Constraint(m.FOUND)
        def in_time(m: Model, *key: int) -> Any:
            return m.found[key] - offered[key] <= 0

        m.total_cost.expr += self._real().uncached_cost - self.instance.uncached_cost
        m.total_cost.expr -= pyo.quicksum(reward * m.found[key] for key, reward in rewards.items())

    def present(self, shown: Presentation) -> Presentation:
        """Add the waiting requests to the demand, each with its answer.

        Parameters
        ----------
        shown
            The model's own instance and schedule, and how each of its requests was answered.

        Returns
        -------
        Presentation
            The same for the real problem.
        """
        answers = [_answers(shown, demand, wait) for wait, demand in self._waiting.items()]
        demand = summed(shown.instance.demand, *self._waiting.values())
        return replace(
            shown,
            instance=shown.instance.replace(demand=demand),
            answers=shown.answers.joined(*answers),
            longest_wait=max(self._waiting, default=0),
            hidden=(*shown.hidden, "found", "in_time"),
        )

    def _real(self) -> Instance:
        return self.instance.replace(demand=summed(self.instance.demand, *self._waiting.values()))

    def _later_slots(self, m: Model, t: int, wait: int) -> list[int]:
        slots = self.instance.slots
        last = t + slots - 1 if is_cyclic(m) else slots - 1
        return [u % slots for u in range(t + 1, min(t + wait, last) + 1)]


def _share_held(m: Model, t: int, f: int, savings: dict[int, float]) -> list[Any]:
    """The terms of what the copy held in slot t saves, as a share of what a fresh one would."""
    fresh = savings[0]
    if min(savings.values()) == fresh:
        return [m.stored[t, f]]
    return [saving / fresh * m.aged[t, f, age] for age, saving in savings.items() if saving]


def _answers(shown: Presentation, demand: Demand, wait: int) -> Answers:
    """Each request's answer at once, or from the next download if that is in time and cheaper."""
    instance, schedule = shown.instance, shown.schedule
    now = shown.at_once(demand).or_server(instance)
    # Each content's downloads on one line of time, twice over if the slots repeat.
    span = 4 * instance.slots
    downloads = (schedule.content * span + schedule.start)[schedule.start >= 0]
    if shown.cyclic:
        downloads = np.sort(np.append(downloads, downloads + instance.slots))
    asked = now.content * span + now.slot
    following = np.append(downloads, instance.contents * span)
    until = following[np.searchsorted(downloads, asked, side="right")] - asked
    fresh = np.zeros_like(until)
    later = now._replace(age=fresh, missed=fresh, wait=until)
    in_time = until <= min(wait, instance.slots - 1)
    return now.replaced(in_time & (later.savings(instance) > now.savings(instance)), later)
