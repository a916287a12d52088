"""Extensions whose model is not the real problem, and the way between the two."""

from collections.abc import Iterable
from dataclasses import replace
from typing import Any

from uecp_pyomo.problem.costs import Costs
from uecp_pyomo.problem.feasibility import inside_copies
from uecp_pyomo.problem.instance import Instance
from uecp_pyomo.problem.presentation import Presentation
from uecp_pyomo.problem.schedule import Schedule, schedule_for
from uecp_pyomo.runtime import DataFrame, InputError


class Variant:
    """An extension that brings its own instance, and presents results in the real problem's terms.

    Solve with ``solve(variant.instance, extend=variant)``. A subclass sets ``instance``, and
    defines ``__call__`` and `present`.

    Attributes
    ----------
    instance
        What the model is stated on. It may have rows or slots that the real problem has not, or
        lack some of its demand.
    """

    instance: Instance
    _outermost = False  # Whether other extensions are stated inside this one.

    def __call__(self, m: Any) -> None:
        """Change the model, as any extension does."""
        raise NotImplementedError

    def present(self, shown: Presentation) -> Presentation:
        """Turn what the model shows into what the user should read.

        Parameters
        ----------
        shown
            The model's own instance and schedule, and how each of its requests was answered.

        Returns
        -------
        Presentation
            The same for the real problem. It cannot change the cost or the bound.
        """
        raise NotImplementedError

    def _real(self) -> Instance:
        """The instance that results show."""
        return self.instance

    def _check(self, instance: Instance) -> None:
        """Refuse an instance that differs from ours in more than its limits."""
        ours = self.instance
        if instance == ours:
            return
        limits: dict[str, Any] = {"capacity": ours.capacity, "download_limit": ours.download_limit}
        if instance.demand.shape != ours.demand.shape or instance.replace(**limits) != ours:
            raise InputError(
                f"extend: this {type(self).__name__} was made for another instance. Give "
                "solve(variant.instance, extend=variant), or make it again for this one."
            )

    def _modelled(self, schedule: "Schedule | DataFrame") -> "Schedule | DataFrame":
        """A schedule of the real problem as one of the model."""
        return schedule

    def _reworded(self, violation: str) -> str:
        """A broken rule of the model in the real problem's terms."""
        return violation


class Variants:
    """The variants among some extensions, and the instance that their model is stated on."""

    def __init__(self, instance: Instance, functions: Iterable[Any]) -> None:
        self._each = [each for each in in_order(functions) if isinstance(each, Variant)]
        for variant in reversed(self._each):
            if instance == variant._real():  # So a result's own instance will do too.
                instance = variant.instance
        self.instance = instance
        for variant in self._each:
            variant._check(instance)
            if variant._outermost:
                instance = variant._real()
        self.extra_slots = self.instance.slots - instance.slots  # They come first.

    def modelled(self, schedule: "Schedule | DataFrame") -> Schedule:
        for variant in reversed(self._each):
            schedule = variant._modelled(schedule)
        return schedule_for(self.instance, schedule)

    def reworded(self, violations: tuple[str, ...]) -> tuple[str, ...]:
        for variant in self._each:
            violations = tuple(map(variant._reworded, violations))
        return violations

    def hidden(self) -> frozenset[str]:
        """The names of the constraints and variables that results leave out."""
        return frozenset(self._shown(Schedule()).hidden if self._each else ())

    def present(self, schedule: Schedule, costs: Costs) -> tuple[Presentation | None, Costs]:
        """What a user reads of the model's schedule and costs. None if there is no variant."""
        if not self._each:
            return None, costs
        shown = self._shown(schedule)
        return shown, replace(shown._costs(costs), violations=self.reworded(costs.violations))

    def _shown(self, schedule: Schedule) -> Presentation:
        inside = Schedule(*inside_copies(self.instance, schedule), self.instance.content_ids)
        shown = Presentation.of(self.instance, inside)
        for variant in self._each:
            shown = variant.present(shown)
        return shown


def in_order(functions: Iterable[Any]) -> list[Any]:
    """The extensions in the order in which they are stated."""
    return sorted(functions, key=lambda each: not (isinstance(each, Variant) and each._outermost))
