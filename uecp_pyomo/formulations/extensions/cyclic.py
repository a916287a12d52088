"""A schedule that repeats."""

import re
from typing import Any

import numpy as np
import pyomo.environ as pyo

from uecp_pyomo.formulations.data import Model
from uecp_pyomo.formulations.extensions.demands import is_cyclic
from uecp_pyomo.formulations.extensions.lead_in import hide_lead_in, with_lead_in
from uecp_pyomo.problem import Instance, Schedule, check_instance, schedule_for
from uecp_pyomo.problem.ageing import last_allowed
from uecp_pyomo.problem.costs import trips
from uecp_pyomo.problem.presentation import Presentation
from uecp_pyomo.problem.variant import Variant
from uecp_pyomo.runtime import DataFrame, InputError


class Cyclic(Variant):
    """The demand, the changes and the schedule repeat. Solve with ``solve(cyclic.instance, ...)``.

    A copy lives for at most one period. One that is kept past the last slot shows in the schedule
    twice: up to the last slot, and from slot 0 with the negative start of the period before.
    Other extensions see the real slots, in which a copy may have any age below the period.

    Parameters
    ----------
    instance
        One period, with no initial contents.

    Attributes
    ----------
    instance
        The period after a lead-in: slots with no requests that stand for the period before.
    """

    _outermost = True

    def __init__(self, instance: Instance) -> None:
        check_instance(instance)
        if (instance.initial_ages >= 0).any():
            raise InputError(
                "A cyclic schedule begins with what it holds at its end, so it cannot have initial "
                "contents. Leave out initial_ages."
            )
        self._period = instance
        self._lead_in = instance.oldest_age
        self.instance = with_lead_in(instance, self._lead_in)

    def __call__(self, m: Model) -> None:
        """The extension: the lead-in is free, and may only end with what the period ends with."""
        if is_cyclic(m) or len(m.SLOTS) != self.instance.slots:
            raise InputError("extend: give Cyclic once, and with the model of cyclic.instance.")
        instance, lead_in = self.instance, self._lead_in
        last = instance.slots - 1
        content, age = np.indices((instance.contents, lead_in)).reshape(2, -1)
        may_wrap = last_allowed(instance, content, lead_in - 1 - age) >= lead_in - 1
        wrapping = zip(content[may_wrap].tolist(), age[may_wrap].tolist(), strict=True)

        @m.Constraint(list(wrapping))
        def wraps(m: Model, f: int, i: int) -> Any:
            return m.aged[lead_in - 1, f, i] - m.aged[last, f, i] <= 0

        m.update_cost.set_value(
            pyo.quicksum(
                trip * m.aged[t, f, 0]
                for t in range(lead_in, instance.slots)
                for f, trip in enumerate(trips(instance, slice(None), t).tolist())
            )
        )
        hide_lead_in(m, lead_in)
        m.cyclic = True

    def present(self, shown: Presentation) -> Presentation:
        """Leave out the lead-in, and count the slots from the period's first.

        Parameters
        ----------
        shown
            The model's own instance and schedule, and how each of its requests was answered.

        Returns
        -------
        Presentation
            The same for the real problem.
        """
        copies, lead_in = shown.schedule, self._lead_in
        real = copies.end >= lead_in
        schedule = Schedule(
            content=copies.content[real],
            start=copies.start[real] - lead_in,
            end=copies.end[real] - lead_in,
            content_ids=copies.content_ids,
        )
        limit = shown.instance.download_limit
        period = self._period.replace(
            capacity=shown.instance.capacity[lead_in:],
            download_limit=None if limit is None else limit[lead_in:],
        )
        answers = shown.answers._replace(slot=shown.answers.slot - lead_in)
        return Presentation(period, schedule, answers, cyclic=True, hidden=("wraps",))

    def _real(self) -> Instance:
        return self._period

    def _modelled(self, schedule: "Schedule | DataFrame") -> Schedule:
        copies = schedule_for(self._period, schedule)
        start = copies.start + self._lead_in
        return Schedule(copies.content, start, copies.end + self._lead_in, copies.content_ids)

    def _reworded(self, violation: str) -> str:
        def real_slot(number: re.Match[str]) -> str:
            return str(int(number[0]) - self._lead_in)

        def renumbered(slots: re.Match[str]) -> str:
            return re.sub(r"-?\d+", real_slot, slots[0])

        violation = violation.replace("within slots 0 to", f"within slots {self._lead_in} to")
        return re.sub(r"\bslots? -?\d+( to -?\d+)?", renumbered, violation)
