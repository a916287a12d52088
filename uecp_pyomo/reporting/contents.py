"""What a schedule does for each content, and naming contents for a reader."""

from typing import Any, NamedTuple

import numpy as np

from uecp_pyomo.problem import Instance, Schedule, check_instance, evaluate, schedule_for
from uecp_pyomo.problem.costs import copy_gains, served
from uecp_pyomo.problem.feasibility import within_horizon
from uecp_pyomo.problem.presentation import Presentation
from uecp_pyomo.runtime import Floats, InputError, Ints, totals


class ByContent(NamedTuple):
    """One entry per content."""

    saving: Floats
    served: Floats
    downloads: Floats
    slots_held: Floats

    def ranking(self) -> Ints:
        """The rows of the contents that are ever held, from the largest saving down."""
        order = np.argsort(-self.saving, kind="stable")
        return order[self.slots_held[order] > 0]


def by_content(instance: Instance, schedule: Schedule) -> ByContent:
    content, start, end = schedule.content, schedule.start, schedule.end
    per_copy = (
        copy_gains(instance, content, start, end),
        served(instance, content, start, end).requests,
        start >= 0,
        end + 1 - np.maximum(start, 0),
    )
    return ByContent(*(totals(content, values, instance.contents) for values in per_copy))


def by_content_shown(shown: Presentation) -> ByContent:
    """The same for a variant, whose copies need not serve the requests of their own slots."""
    as_plain = by_content(shown.instance, shown.schedule)
    return as_plain._replace(saving=shown.savings(), served=shown._per_content(shown.answers.hit))


def drawable(instance: Instance, schedule: Any) -> Schedule:
    """The schedule in the instance's rows. It may break a limit, which a plot then shows."""
    check_instance(instance)
    known = schedule_for(instance, schedule)
    if not within_horizon(instance, known).all():
        fault = evaluate(instance, known).violations[0]
        raise InputError(f"schedule: {fault}. Give the instance that it was made for.")
    return known


def content_name(instance: Instance, row: int, longest: int | None = None) -> str:
    """A content's id, with whatever cannot be seen escaped, and cut in the middle if too long."""
    name = instance.content_ids[row] if instance.content_ids else str(row)
    name = visible(name)
    if longest is None or len(name) <= longest:
        return name
    head = longest // 3
    return f"{name[:head]}…{name[head + 1 - longest :]}"


def visible(text: str) -> str:
    """The text with control characters, and those that reorder or hide text, as escapes."""
    return "".join(char if char.isprintable() else ascii(char)[1:-1] for char in text)
