"""What a user added to model (5), as plain arrays: rows, variables and cost terms."""

from dataclasses import dataclass
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np

from uecp_pyomo.problem.instance import Instance
from uecp_pyomo.problem.schedule import Schedule, copy_at
from uecp_pyomo.runtime import Flags, Floats, Ints, totals
from uecp_pyomo.runtime.errors import InfeasibleError

COST = 0  # The row that holds the added cost, which has no limit.
STORED = -1  # In place of an age: the term is on x_tf.

# How far a row may be passed, as a share of its terms: by sums, and by a solver's own values.
ROUNDING, _TOLERANCE = 1e-12, 1e-6
_SHOWN = 5


class Terms(NamedTuple):
    """Coefficients of ``stored[slot, content]`` and ``aged[slot, content, age]`` in rows."""

    row: Ints
    content: Ints
    slot: Ints
    age: Ints
    factor: Floats

    def where(self, which: Flags | Ints) -> "Terms":
        return Terms._make(column[which] for column in self)


class Variables(NamedTuple):
    """The user's own variables. The last three fields list their coefficients in rows."""

    lower: Floats
    upper: Floats
    whole: Flags
    cost: Floats
    row: Ints
    column: Ints
    factor: Floats


class Component(NamedTuple):
    """The name of a Pyomo constraint or variable, and the index of each of its members."""

    name: str
    indices: list[Any]


@dataclass(frozen=True, eq=False)
class Extension:
    """Rows of the form terms + variables <= limit. Row r is ``sign[r]`` × constraint ``source[r]``.

    Constraints and variables are numbered through their components, in order. The components after
    the first ``stated`` are not constraints, but bounds on ``stored`` and ``aged``.
    """

    instance: Instance  # With those of its limits lifted that the user took over.
    terms: Terms
    variables: Variables
    limit: Floats
    constant: float  # Of the added cost.
    source: Ints
    sign: Floats
    constraints: list[Component]
    stated: int
    variable_names: list[Component]

    @property
    def rows(self) -> int:
        return len(self.limit)

    @cached_property
    def component(self) -> Ints:
        """Each row's place in ``constraints``; −1 for the cost."""
        ends = np.cumsum([len(each.indices) for each in self.constraints])
        return np.where(self.source < 0, -1, np.searchsorted(ends, self.source, side="right"))

    @cached_property
    def shared(self) -> Flags:
        """Which variables share a row with another, so that it takes a solver to set them."""
        own = self.variables
        crowded = np.bincount(own.row, minlength=self.rows) > 1
        return totals(own.column, crowded[own.row], len(own.cost)) > 0

    @cached_property
    def units(self) -> tuple[Floats, Floats]:
        """The size of a large term in each row, and the value at which a variable makes one."""
        own, rows = self.variables, _largest(self.terms.row, self.terms.factor, self.rows)
        variables = _largest(own.column, rows[own.row] / own.factor, len(own.cost))
        variables[own.whole | (variables == 0)] = 1
        rest = _largest(own.row, own.factor * variables[own.column], self.rows)
        return np.where(rows > 0, rows, np.where(rest > 0, rest, 1)), variables

    @cached_property
    def cost_scale(self) -> float:
        """About the largest that any part of the cost can be."""
        added = np.abs(self.terms.factor[self.terms.row == COST]).sum() + abs(self.constant)
        own = np.abs(self.variables.cost) @ self.units[1]
        return float(self.instance.uncached_cost + added + own) or 1.0

    @cached_property
    def usable_limit(self) -> Floats:
        """The limits, rounded down to what they can reach where a row's terms are all whole."""
        row, factor = self.terms.row, self.terms.factor
        rough = totals(row, (factor != np.rint(factor)) | (abs(factor) > 2**50), self.rows) > 0
        rough[self.variables.row] = True
        step = np.zeros(self.rows, dtype=np.int64)
        np.gcd.at(step, row, np.where(rough[row], 0, factor).astype(np.int64))
        limit, step = self.limit + ROUNDING / 2 * abs(self.limit), np.maximum(step, 1)
        return np.where(rough, self.limit, np.floor(limit / step) * step)

    def name(self, row: int) -> str:
        return member_name(self.constraints, self.source[row])

    def activity(self, schedule: Schedule) -> Floats:
        """Two rows: the sum of each row's terms under the schedule, and of their magnitudes."""
        row, content, slot, age, factor = self.terms
        copy = copy_at(schedule, content, slot)
        held = slot - np.append(schedule.start, 0)[copy]
        counts = (copy >= 0) & ((age == STORED) | (age == held))
        return np.stack([totals(row, counts * part, self.rows) for part in (factor, abs(factor))])

    def ranges(self, activity: Floats) -> tuple[Floats, Floats]:
        """Each variable's bounds, narrowed by the rows that hold no other variable."""
        own = self.variables
        lower, upper = own.lower.copy(), own.upper.copy()
        alone = np.bincount(own.row, minlength=self.rows)[own.row] == 1
        slack = ROUNDING / 2 * (activity[1] + abs(self.limit))[own.row] * own.whole[own.column]
        edge = ((self.limit - activity[0])[own.row] + slack) / own.factor
        np.minimum.at(upper, own.column, np.where(alone & (own.factor > 0), edge, np.inf))
        np.maximum.at(lower, own.column, np.where(alone & (own.factor < 0), edge, -np.inf))
        return np.where(own.whole, np.ceil(lower), lower), np.where(
            own.whole, np.floor(upper), upper
        )

    def cheapest(self, activity: Floats, known: Floats) -> Floats:
        """The best value of each variable, but for the `shared` ones, which stay as known."""
        own, (lower, upper) = self.variables, self.ranges(activity)
        wish = np.select([self.shared, own.cost > 0, own.cost < 0], [known, -np.inf, np.inf])
        values = np.clip(np.where(own.whole, np.rint(wish), wish), lower, upper)
        return np.asarray(np.clip(values, own.lower, own.upper) + 0.0)

    def least_cost(self) -> float:
        """What is added can come to no less than this."""
        own, paid = self.variables, self.variables.cost != 0
        ends = own.cost[paid] * np.where(own.cost > 0, own.lower, own.upper)[paid]
        rewards = np.minimum(self.terms.factor[self.terms.row == COST], 0)
        return float(self.constant + rewards.sum() + ends.sum())

    def added_cost(self, activity: Floats, values: Floats) -> float:
        return float(self.constant + activity[0, COST] + self.variables.cost @ values)

    def violations(self, activity: Floats, values: Floats) -> tuple[str, ...]:
        """The first few broken rows in words."""
        own = self.variables
        parts = own.factor * values[own.column]
        excess = activity[0] + totals(own.row, parts, self.rows) - self.limit
        magnitude = activity[1] + totals(own.row, abs(parts), self.rows) + abs(self.limit)
        solved = totals(own.row, (self.shared & ~own.whole)[own.column], self.rows) > 0
        allowed = np.where(solved, _TOLERANCE * (magnitude + self.units[0]), ROUNDING * magnitude)
        broken = np.flatnonzero(~(excess <= allowed) & (self.source >= 0))
        found = [f"{self.name(r)} is broken by {excess[r]:,.10g}" for r in broken[:_SHOWN]]
        if len(broken) > _SHOWN:
            found[-1] += f" (and {len(broken) - _SHOWN:,} more rows of the extension)"
        return tuple(found)


def member_name(components: list[Component], number: int) -> str:
    """Such as ``quota[3,1]``."""
    for name, indices in components:
        if number < len(indices):
            index = indices[number]
            parts = index if isinstance(index, tuple) else (index,)
            return name if index is None else f"{name}[{','.join(map(str, parts))}]"
        number -= len(indices)
    raise IndexError(number)


def _largest(groups: Ints, values: Floats, length: int) -> Floats:
    largest = np.zeros(length)
    np.maximum.at(largest, groups, np.abs(values))
    return largest


def infeasible(names: list[str], count: int = 0) -> InfeasibleError:
    more = f" (and {count - len(names):,} more)" if count > len(names) else ""
    return InfeasibleError(
        f"The extended model is infeasible: no schedule keeps to {', '.join(names)}{more}. "
        "Loosen one of them."
    )
