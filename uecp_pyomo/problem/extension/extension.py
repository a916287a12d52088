"""An extension, and what it makes of a schedule."""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import NamedTuple

import numpy as np

from uecp_pyomo.problem.costs import copy_gains, served
from uecp_pyomo.problem.extension import tightening
from uecp_pyomo.problem.extension.tables import (
    COST,
    NOISE,
    ROUNDING,
    Component,
    Terms,
    Variables,
    are_held,
    member_name,
)
from uecp_pyomo.problem.extension.units import largest, spread
from uecp_pyomo.problem.instance import Instance
from uecp_pyomo.problem.schedule import Schedule
from uecp_pyomo.runtime import Flags, Floats, Ints, totals
from uecp_pyomo.runtime.errors import InfeasibleError

_PRECISION = 1e-6  # Of the values that a solver gives to continuous variables.
_SHOWN = 5


class Weights(NamedTuple):
    """The multiples of the paper's costs in the objective. Neither is negative."""

    serving: float  # Of (1) and (3): 1 in the paper.
    ageing: float  # Of (2): λ in the paper.


class Activity(NamedTuple):
    """For each row, the sum of its terms under a schedule, and of their magnitudes."""

    total: Floats
    magnitude: Floats


@dataclass(frozen=True, eq=False)
class Extension:
    """Minimise weights·costs + constant + row COST, with terms + variables <= limit in the others.

    Row r is ``sign[r]`` × constraint ``source[r]``. Constraints and variables are numbered through
    their components, in order. The components after the first ``stated`` are not constraints, but
    fixings of ``stored`` and ``aged``.
    """

    instance: Instance  # With those of its limits lifted that the user took over.
    weights: Weights
    constant: float
    maximised: bool  # Whether the user's objective is this one negated.
    terms: Terms
    variables: Variables
    variable_unit: Floats  # An ordinary value of each.
    limit: Floats
    leeway: Floats  # How far each limit may be passed, since it may hold a solver's noise.
    source: Ints
    sign: Floats
    constraints: list[Component]
    stated: int
    variable_names: list[Component]
    hidden: frozenset[str] = frozenset()  # The constraints whose shadow prices nobody is shown.

    @property
    def rows(self) -> int:
        return len(self.limit)

    @property
    def reweighted(self) -> bool:
        """Whether the objective is anything but (4) with terms added."""
        return self.weights != (1, self.instance.age_weight)

    @property
    def changes_the_cost(self) -> bool:
        added = self.constant or self.variables.cost.any() or (self.terms.row == COST).any()
        return bool(added or self.reweighted)

    @property
    def uncached(self) -> float:
        """The objective with no cache, and with the user's variables at 0."""
        return self.weights.serving * self.instance.uncached_cost + self.constant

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
    def spans(self) -> Ints:
        """How many slots each row spans."""
        reach = spread(self.terms.row, self.terms.slot, self.rows)
        return np.maximum(reach + 1, 0).astype(np.int64)

    @cached_property
    def private(self) -> Flags:
        """The rows on one content's states, and on at most one variable that is in no other row."""
        own = self.variables
        private = spread(self.terms.row, self.terms.content, self.rows) == 0
        private &= self.component < self.stated
        private[COST] = False
        in_several_rows = np.bincount(own.column, minlength=len(own.cost)) > 1
        gains_without_end = np.isinf(np.where(own.cost > 0, own.lower, own.upper)) & (own.cost != 0)
        loosens_its_row = own.cost[own.column] * own.factor > 0
        unsuited = (in_several_rows | self.shared)[own.column]
        unsuited |= gains_without_end[own.column] & loosens_its_row
        private[own.row[unsuited]] = False
        return np.asarray(private)

    @cached_property
    def row_unit(self) -> Floats:
        """The size of a large term in each row."""
        own = self.variables
        of_states = largest(self.terms.row, self.terms.factor, self.rows)
        of_variables = largest(own.row, own.factor * self.variable_unit[own.column], self.rows)
        return np.select([of_states > 0, of_variables > 0], [of_states, of_variables], 1.0)

    @cached_property
    def cost_scale(self) -> float:
        """About the largest that any part of the objective can be."""
        instance, own = self.instance, self.variables
        paper = self.weights.serving * instance.uncached_cost
        if not paper:
            dearest = instance.age_scale * instance.penalties[:, -1]
            paper = self.weights.ageing * float(instance.demand.per_content() @ dearest)
        added = np.abs(self.terms.factor[self.terms.row == COST]).sum() + abs(self.constant)
        # A variable can grow as large as all the terms of a row together.
        sums = totals(self.terms.row, abs(self.terms.factor), self.rows)
        reach = largest(own.column, sums[own.row] / own.factor, len(own.cost))
        reach = np.minimum(np.maximum(reach, self.variable_unit), own.upper - own.lower)
        return float(paper + added + abs(own.cost) @ reach) or 1.0

    @cached_property
    def rounded(self) -> "Extension":
        """The same problem, with its limits rounded down to what they can reach."""
        limit = tightening.reachable_limits(self.terms, self.variables, self.limit + self.leeway)
        return replace(self, limit=limit, leeway=np.zeros(self.rows))

    @cached_property
    def tight(self) -> "Extension":
        """The same problem with a stronger relaxation: the form that kernels and solvers get."""
        limit = self.rounded.limit
        own = tightening.with_implied_bounds(self.terms, self.variables, limit, self.variable_unit)
        terms, own, limit = tightening.with_small_ms(self.terms, own, limit, self.variable_unit)
        tight = replace(self.rounded, terms=terms, variables=own, limit=limit)
        vars(tight)["tight"] = tight
        return tight

    def without(self, rows: Flags) -> "Extension":
        """The same without these rows and their variables, which must be in no others."""
        number = np.cumsum(~rows) - 1
        terms = self.terms.where(~rows[self.terms.row])
        own = self.variables
        left = self.variables_outside(rows)
        entries = ~rows[own.row]
        return replace(
            self,
            terms=terms._replace(row=number[terms.row]),
            variables=Variables(
                lower=own.lower[left],
                upper=own.upper[left],
                whole=own.whole[left],
                cost=own.cost[left],
                row=number[own.row[entries]],
                column=(np.cumsum(left) - 1)[own.column[entries]],
                factor=own.factor[entries],
            ),
            variable_unit=self.variable_unit[left],
            limit=self.limit[~rows],
            leeway=self.leeway[~rows],
            source=self.source[~rows],
            sign=self.sign[~rows],
        )

    def variables_outside(self, rows: Flags) -> Flags:
        own = self.variables
        return np.asarray(totals(own.column, rows[own.row], len(own.cost)) == 0)

    def name(self, row: int) -> str:
        return member_name(self.constraints, self.source[row])

    def copy_gains(self, content: Ints, start: Ints, end: Ints) -> Floats:
        """What each copy takes off the weighted costs."""
        if not self.reweighted:
            return copy_gains(self.instance, content, start, end)
        saved = copy_gains(self.instance.replace(age_weight=0), content, start, end)
        stale = served(self.instance.replace(age_weight=1), content, start, end).age_cost
        return self.weights.serving * saved - self.weights.ageing * stale

    def activity(self, schedule: Schedule) -> Activity:
        row, content, slot, age, factor = self.terms
        active = factor * are_held(schedule, content, slot, age)
        return Activity(totals(row, active, self.rows), totals(row, abs(active), self.rows))

    def ranges(self, activity: Activity) -> tuple[Floats, Floats]:
        """Each variable's bounds, narrowed by the rows that hold no other variable."""
        own = self.variables
        alone = np.bincount(own.row, minlength=self.rows)[own.row] == 1
        error = ROUNDING / 2 * (activity.magnitude + abs(self.limit))
        room = self.limit + self.leeway - activity.total
        edge = (room[own.row] + error[own.row] * own.whole[own.column]) / own.factor
        lower, upper = own.lower.copy(), own.upper.copy()
        np.minimum.at(upper, own.column, np.where(alone & (own.factor > 0), edge, np.inf))
        np.maximum.at(lower, own.column, np.where(alone & (own.factor < 0), edge, -np.inf))
        lower = np.where(own.whole, np.ceil(lower), lower)
        upper = np.where(own.whole, np.floor(upper), upper)
        return lower, upper

    def cheapest(self, activity: Activity, known: Floats) -> Floats:
        """The best value of each variable, but for the `shared` ones, which stay as known."""
        own = self.variables
        wish = np.select([self.shared, own.cost > 0, own.cost < 0], [known, -np.inf, np.inf])
        values = np.clip(np.where(own.whole, np.rint(wish), wish), *self.ranges(activity))
        return np.asarray(np.clip(values, own.lower, own.upper) + 0.0)

    def least_added(self) -> float:
        """What is added can come to no less than this."""
        own = self.variables
        paid = own.cost != 0
        ends = own.cost[paid] * np.where(own.cost > 0, own.lower, own.upper)[paid]
        rewards = np.minimum(self.terms.factor[self.terms.row == COST], 0)
        return float(self.constant + rewards.sum() + ends.sum())

    def added_cost(self, activity: Activity, values: Floats) -> float:
        return float(self.constant + activity.total[COST] + self.variables.cost @ values)

    def cost_magnitude(self, activity: Activity, values: Floats) -> float:
        """The size of the objective's parts, before any of them cancel."""
        paper = self.weights.serving * self.instance.uncached_cost
        added = abs(self.constant) + activity.magnitude[COST]
        return float(paper + added + abs(self.variables.cost) @ abs(values))

    def tolerances(self, activity: Activity, values: Floats) -> Floats:
        """How far each row may be passed.

        States and whole variables are exact, however large their coefficients. Only the continuous
        terms are rough, and so they alone set the unit of the tolerance.
        """
        own = self.variables
        parts = abs(own.factor * values[own.column])
        magnitude = activity.magnitude + totals(own.row, parts, self.rows) + abs(self.limit)
        continuous = ~own.whole[own.column]
        ordinary = abs(own.factor) * self.variable_unit[own.column]
        rough = _PRECISION * totals(own.row, continuous * (parts + ordinary), self.rows)
        # A variable that no solver sets is exact too, but for any noise in its bounds.
        solved = totals(own.row, self.shared[own.column], self.rows) > 0
        rough = np.where(solved, rough, np.minimum(rough / 10, NOISE))
        return np.asarray(ROUNDING * magnitude + self.leeway + rough)

    def violations(self, activity: Activity, values: Floats) -> tuple[str, ...]:
        """The first few broken rows in words."""
        own = self.variables
        use = activity.total + totals(own.row, own.factor * values[own.column], self.rows)
        excess = use - self.limit
        broken = np.flatnonzero(~(excess <= self.tolerances(activity, values)) & (self.source >= 0))
        found = [f"{self.name(r)} is broken by {excess[r]:,.10g}" for r in broken[:_SHOWN]]
        if len(broken) > _SHOWN:
            found[-1] += f" (and {len(broken) - _SHOWN:,} more rows of the extension)"
        return tuple(found)


def infeasible(names: list[str], count: int = 0) -> InfeasibleError:
    more = f" (and {count - len(names):,} more)" if count > len(names) else ""
    return InfeasibleError(
        f"The extended model is infeasible: no schedule keeps to {', '.join(names)}{more}. "
        "Loosen one of them."
    )
