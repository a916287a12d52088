"""A schedule in the terms of the real problem: who answered each request, and what that cost."""

from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from typing import Any, NamedTuple

import numpy as np

from uecp_pyomo.problem.ageing import missed
from uecp_pyomo.problem.costs import Costs, share_of, trips
from uecp_pyomo.problem.demand import Demand
from uecp_pyomo.problem.instance import Instance
from uecp_pyomo.problem.penalties import SHAPES
from uecp_pyomo.problem.schedule import Schedule, copy_at
from uecp_pyomo.runtime import Flags, Floats, Ints, totals

SERVER = -1  # In place of an age: the server answered.


class Answers(NamedTuple):
    """One entry for each group of requests that were answered alike."""

    content: Ints
    slot: Ints  # In which they were made.
    requests: Floats
    age: Ints  # Of the copy that answered, or SERVER.
    missed: Ints  # The changes that this copy had missed.
    wait: Ints  # In slots.

    @property
    def hit(self) -> Flags:
        return np.asarray(self.age != SERVER)

    def where(self, which: Any) -> "Answers":
        return Answers._make(column[which] for column in self)

    def joined(self, *others: "Answers") -> "Answers":
        return Answers._make(map(np.concatenate, zip(self, *others, strict=True)))

    def replaced(self, which: Flags, others: "Answers") -> "Answers":
        """These answers, with the others in their place where ``which`` holds."""
        pairs = zip(others, self, strict=True)
        return Answers._make(np.where(which, theirs, ours) for theirs, ours in pairs)

    def age_costs(self, instance: Instance) -> Floats:
        """What one request of each group pays for its copy's age."""
        return cost_of_missing(instance, self.content, self.missed)

    def savings(self, instance: Instance) -> Floats:
        """What one request of each group saves against the server."""
        return self.hit * trips(instance, self.content, self.slot) - self.age_costs(instance)

    def or_server(self, instance: Instance) -> "Answers":
        """The same, but with the server wherever that costs less."""
        dearer = self.savings(instance) < 0
        return self._replace(
            age=np.where(dearer, SERVER, self.age), missed=np.where(dearer, 0, self.missed)
        )


@dataclass(frozen=True, eq=False)
class Presentation:
    """What a user reads of a schedule. A `Variant` changes it with ``dataclasses.replace``.

    Attributes
    ----------
    instance, schedule
        Those of the result.
    answers
        How every request was answered, as arrays with an entry for each group of requests:
        ``content``, ``slot``, ``requests``, the ``age`` of the copy that answered (−1 for the
        server), the changes that it had ``missed``, and the ``wait``. The costs, hit ratios, mean
        age and waits follow from them.
    cyclic
        Whether the slots repeat, so that a negative start lies in the period before.
    caches
        How many caches the rows stand for. Each has a row for every content.
    longest_wait
        The most slots that any request may wait, or None if there are no deadlines.
    variables
        More Series for the result's ``variables``, by name.
    hidden
        The names of variables and constraints that the result leaves out.
    """

    instance: Instance
    schedule: Schedule
    answers: Answers
    cyclic: bool = False
    caches: int = 1
    longest_wait: int | None = None
    variables: Mapping[str, Any] = field(default_factory=dict)
    hidden: tuple[str, ...] = ()

    def __eq__(self, other: object) -> bool:
        """Whether both show the same. A result holds its own variables, so those do not count."""
        if not isinstance(other, Presentation):
            return NotImplemented
        names = "instance", "schedule", "cyclic", "caches", "longest_wait"
        same_answers = all(map(np.array_equal, self.answers, other.answers))
        return same_answers and all(getattr(self, name) == getattr(other, name) for name in names)

    @classmethod
    def of(cls, instance: Instance, schedule: Schedule, *, cyclic: bool = False) -> "Presentation":
        """Present a schedule as in the paper, where each request takes its own slot's copy.

        Parameters
        ----------
        instance, schedule
            The problem, and a schedule for it.
        cyclic
            Whether the slots repeat.

        Returns
        -------
        Presentation
            With an answer to each request of the instance.
        """
        nothing = np.zeros(0, dtype=np.int64)
        unanswered = cls(instance, schedule, Answers._make([nothing] * 6), cyclic)
        return replace(unanswered, answers=unanswered.at_once(instance.demand))

    def at_once(self, demand: Demand, first_row: int = 0) -> Answers:
        """Answer some demand from the copies that are held in its own slots.

        Parameters
        ----------
        demand
            Requests, like an instance's ``demand``.
        first_row
            The schedule's row for the demand's first content.

        Returns
        -------
        Answers
            Arrays like those of ``answers``.
        """
        content = demand.content + first_row
        slot = demand.slot.astype(np.int64)
        copy = copy_at(self.schedule, content, slot)
        held = copy >= 0
        start = np.where(held, np.append(self.schedule.start, 0)[copy], slot)
        return Answers(
            content=content,
            slot=slot,
            requests=demand.count,
            age=np.where(held, slot - start, SERVER),
            missed=changes_missed(self.instance, content, slot, start, cyclic=self.cyclic),
            wait=np.zeros_like(slot),
        )

    @property
    def requests(self) -> float:
        """The number of requests in all."""
        return float(self.answers.requests.sum())

    @property
    def requested_data(self) -> float:
        """The total size of all requests."""
        return float(self.answers.requests @ self.instance.sizes[self.answers.content])

    def _per_content(self, values: Any = 1) -> Floats:
        """Add up a value of the answers over each content's requests. By default, count them."""
        answers = self.answers
        return totals(answers.content, answers.requests * values, self.instance.contents)

    def savings(self) -> Floats:
        """Count what each content saves against the server.

        Returns
        -------
        numpy.ndarray
            One saving for each row of the instance, less what its downloads cost.
        """
        return self._per_content(self.answers.savings(self.instance)) - self._update_costs()

    def _update_costs(self) -> Floats:
        """What each content's downloads cost."""
        fetched = self.schedule.start >= 0
        content = self.schedule.content[fetched]
        paid = trips(self.instance, content, self.schedule.start[fetched])
        return totals(content, paid, self.instance.contents)

    def _costs(self, modelled: Costs) -> Costs:
        """The model's total, in parts that the answers give. What they leave over is ``added``."""
        instance, answers = self.instance, self.answers
        hits = answers.requests * answers.hit
        misses = answers.requests - hits
        sizes = instance.sizes[answers.content]
        fetched = instance.sizes[self.schedule.content[self.schedule.start >= 0]]
        download = instance.cache_cost * self.requested_data
        download += float(misses @ trips(instance, answers.content, answers.slot))
        update = float(self._update_costs().sum())
        age = float(hits @ answers.age_costs(instance))
        added = modelled.total - (download + update + age)
        rounding = 1e-11 * (abs(modelled.uncached) + update + age)
        mean_wait = share_of(answers.requests @ answers.wait, self.requests)
        return replace(
            modelled,
            download=download,
            update=update,
            age=age,
            added=added if abs(added) > rounding else 0.0,
            backhaul=float(misses @ sizes + fetched.sum()),
            mean_age=share_of(hits @ answers.age, hits.sum()),
            request_hit_ratio=share_of(hits.sum() - len(fetched), self.requests),
            byte_hit_ratio=share_of(hits @ sizes - fetched.sum(), self.requested_data),
            stale_ratio=share_of(hits @ (answers.missed > 0), self.requests),
            mean_wait=None if self.longest_wait is None else mean_wait,
        )


def cost_of_missing(instance: Instance, content: Any, changes: Ints) -> Floats:
    """As `Instance.age_cost`, whose table of a shape ends at what one period lets a copy miss."""
    if not isinstance(instance.age_penalty, str):
        return instance.age_cost(content, changes)
    penalty = SHAPES[instance.age_penalty](np.maximum(changes, 0.0))
    return np.asarray(instance.age_weight * instance.age_scale[content] * penalty)


def changes_missed(
    instance: Instance, content: Any, slot: Any, start: Any, *, cyclic: bool
) -> Ints:
    """As `missed`. In a cycle, a negative start counts back from the end of the period."""
    if not cyclic:
        return missed(instance, content, slot, start)
    last = instance.slots - 1
    before = missed(instance, content, last, np.minimum(start + instance.slots, last))
    return before + missed(instance, content, slot, np.maximum(start, -1))
