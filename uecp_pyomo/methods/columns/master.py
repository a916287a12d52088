"""The restricted master (8), kept alive in the solver while columns come and go."""

from itertools import compress, pairwise
from typing import Any, NamedTuple

import numpy as np
from pyomo.common.gc_manager import PauseGC

from uecp_pyomo.formulations.master import add_use, dual_master
from uecp_pyomo.methods import settings
from uecp_pyomo.methods.columns.mixture import Mixture, Spans, as_table, spans_by_column
from uecp_pyomo.methods.relaxation import Relaxation, Solution
from uecp_pyomo.pricing.copies import Copies
from uecp_pyomo.pricing.pricer import FREE
from uecp_pyomo.runtime import Flags, Floats, Ints, totals
from uecp_pyomo.solvers.registry import attach, duals_of

_NEGATIVE = 1e-9  # A reduced cost counts as negative beyond this share of the column's value.
_BATCH = 2000  # Columns added between looks at the clock.
_CROWDED = 1900  # Rows. Just under what Gurobi's free licence allows.


class Column(NamedTuple):
    """A path for one content, or for each content of a group."""

    content: int  # Or the group.
    copies: Spans
    gain: float
    rows: Ints
    amounts: Floats

    @property
    def key(self) -> tuple[int, bytes, bytes]:
        """Pricing gives the best refreshes for an x, so one column per x is enough (Theorem 3)."""
        return self.content, self.rows.tobytes(), self.amounts.tobytes()


class Master:
    """The dual form of (8) on the chosen solver. Costs are stated as gains lost, and scaled.

    The first columns are the paths of ``start``. With ``groups``, contents share their columns,
    which gives the same prices from a smaller model, but no weights to round.
    """

    def __init__(self, relaxation: Relaxation, start: Copies, groups: int | None = None) -> None:
        self.relaxation = relaxation
        self.fixed: Ints | None = None  # The table of x_tf, once rounding has begun.
        self.weighed = groups is None
        contents = relaxation.catalogue.contents
        self._groups = contents if groups is None else groups
        self._group = np.arange(contents) * self._groups // max(contents, 1)
        self._row_unit, self._money = relaxation.solver_units()
        self.prices = self._centre = relaxation.prices
        self._worth = np.zeros(self._groups)  # Of each group's columns at the prices: −β_f.
        self._objective = self._thinned_at = np.inf

        self.columns: list[Column] = []
        self.weight = np.zeros(0)
        self._constraints: list[Any] = []
        self._known: set[tuple[int, bytes, bytes]] = set()
        self._declare()
        self._solver = attach(relaxation.search.options.solver, self._model)
        self._set_box(settings.Master.box)
        self.add(start, np.arange(self._groups))
        self.weight[:] = 1

    def _declare(self) -> None:
        """A variable of the user's is like a content whose only columns are its two bounds."""
        relaxation = self.relaxation
        variables = relaxation.variable_columns()
        added, limits = np.split(relaxation.limit / self._row_unit, [relaxation.added_rows])
        space, bandwidth = np.split(limits, [relaxation.catalogue.slots])
        self._model = model = dual_master(self._groups + len(variables), space, bandwidth, added)
        self._price = [*model.added_price.values(), *model.price.values()]
        self._price += model.download_price.values()
        self._has_variables = bool(variables)
        for owner, (bounds, cost, rows, factors) in enumerate(variables, start=self._groups):
            relaxation.search.check_time()
            for value in bounds:
                self._state(Column(owner, (), -value * cost, rows, value * factors))

    def _state(self, column: Column) -> Any:
        prices = [self._price[row] for row in column.rows.tolist()]
        amounts = (column.amounts / self._row_unit[column.rows]).tolist()
        return add_use(self._model, column.content, prices, amounts, -column.gain / self._money)

    # Solving.

    def solve(self) -> Floats:
        """The new prices."""
        search = self.relaxation.search
        self._objective = search.solve_lp(self._solver)
        rates = self._money / self._row_unit
        self.prices = np.clip(_values(self._price) * rates, *self._box)
        self._worth = -_values(self._model.beta.values())[: self._groups] * self._money
        if self.weighed:
            self.weight = np.maximum(duals_of(self._solver, self._constraints, search.request()), 0)
            self._check_duality()
        return self.prices

    @property
    def value(self) -> float:
        """(8a) at the last solve, in the instance's units."""
        return float(self.relaxation.uncached + self._objective * self._money)

    def _check_duality(self) -> None:
        """The weights must solve (8): sum to one for each content, and cost what the dual says."""
        sums = totals(self._contents(), self.weight, self._groups)
        cost = -self.weight @ [column.gain for column in self.columns] / self._money
        # A bound on a price has a dual of its own, and so has a variable. Both add to the cost.
        only_columns = np.isinf(self._box[1]).all() and not self._has_variables
        error = abs(cost - self._objective) if only_columns else 0.0
        if not (
            np.abs(sums - 1).max(initial=0) < 1e-4 and error < 1e-4 * (1 + abs(self._objective))
        ):
            raise self._solver.failure("its duals for the master do not match its solution")

    def widen(self) -> bool:
        """If the box holds the prices back, let them go further. False if it does not."""
        at_edge = np.isclose(self.prices, self._box, rtol=1e-6, atol=0) & (self._box > 0)
        # Fixings can make a row impossible to keep. The box then lets the master pass it.
        if self.fixed is not None or not at_edge.any():
            return False
        self.relaxation.refute(self.prices)
        before = self._box
        self._set_box(min(self._radius * settings.Master.box_growth, settings.Master.largest_box))
        return not np.array_equal(before, self._box)

    def _set_box(self, radius: float) -> None:
        self._radius = radius
        self._box = self.relaxation.price_box(self._centre, radius)
        bounds = (self._box * self._row_unit / self._money).T.tolist()
        changed = []
        for price, (lower, upper) in zip(self._price, bounds, strict=True):
            if (lower, None if upper == np.inf else upper) != price.bounds:
                price.bounds = lower, upper
                changed.append(price)
        self._solver.update(changed)

    # The pool of columns.

    def improve(self, solution: Solution) -> int:
        """Add the priced paths that have a negative reduced cost. Returns how many were new."""
        values = totals(self._group, solution.values, self._groups)
        scale = np.abs(values) + totals(self._group, self.relaxation.trips(), self._groups)
        return self.add(solution.copies, np.flatnonzero(values - self._worth > _NEGATIVE * scale))

    def add(self, copies: Copies, groups: Ints) -> int:
        """Add these groups' copies as columns, except those that we have. Returns how many."""
        new = [
            column for column in self._as_columns(copies, groups) if column.key not in self._known
        ]
        for begin in range(0, len(new), _BATCH):
            self.relaxation.search.check_time()
            batch = new[begin : begin + _BATCH]
            with PauseGC():  # So many new objects would set off collections that find nothing.
                constraints = list(map(self._state, batch))
                self._solver.add(constraints)
            self._known.update(column.key for column in batch)
            self._constraints += constraints
            self.columns += batch
            self.weight = np.append(self.weight, np.zeros(len(batch)))
        return len(new)

    def _as_columns(self, copies: Copies, groups: Ints) -> list[Column]:
        copies = copies.where(np.isin(self._group[copies.content], groups))
        group = self._group[copies.content]
        usage = self.relaxation.usage(copies)
        private = totals(self._group, self.relaxation.private_costs(copies), self._groups)
        gain = (totals(group, usage.gain, self._groups) - private).tolist()
        spans = spans_by_column(group, copies.start, copies.end, self._groups)
        keys, entry = np.unique(
            group[usage.copy] * len(self._price) + usage.row, return_inverse=True
        )
        owner, rows = np.divmod(keys, len(self._price))
        amounts = totals(entry, usage.amount, len(keys))
        edges = np.searchsorted(owner, np.arange(self._groups + 1)).tolist()
        parts = [slice(*pair) for pair in pairwise(edges)]
        return [
            Column(g, spans[g], gain[g], rows[parts[g]], amounts[parts[g]]) for g in groups.tolist()
        ]

    def discard(self, which: Flags) -> None:
        """Take columns out, which is to fix their weights at zero."""
        if gone := list(compress(self._constraints, which)):
            self._solver.remove(gone)
        for constraint in gone:
            del self._model.column[constraint.index()]
        self._known.difference_update(column.key for column in compress(self.columns, which))
        self._constraints = list(compress(self._constraints, ~which))
        self.columns = list(compress(self.columns, ~which))
        self.weight = self.weight[~which]

    def make_room(self) -> None:
        """When crowded, discard the idle columns with the highest reduced costs for their size."""
        surplus = len(self.columns) + self._groups - max(_CROWDED, 6 * self._groups)
        if surplus <= 0 or self._objective >= self._thinned_at:  # With no progress, we may cycle.
            return
        self._thinned_at = self._objective
        content = self._contents()
        net = [column.gain - column.amounts @ self.prices[column.rows] for column in self.columns]
        loss = (self._worth[content] - net) / self.relaxation.catalogue.size[content]
        worst = np.zeros(len(loss), dtype=bool)
        worst[np.argsort(-loss)[: surplus + self._groups]] = True
        self.discard(worst & (self.weight == 0) & [bool(column.copies) for column in self.columns])

    # Rounding.

    def holding(self) -> Floats:
        """z_tf = Σ_k x_tf^(k)·w_fk, as contents × slots."""
        z = np.zeros((self._groups, self.relaxation.catalogue.slots))
        for k in np.flatnonzero(self.weight).tolist():
            for start, end in self.columns[k].copies:
                z[self.columns[k].content, max(start, 0) : end + 1] += self.weight[k]
        return z

    def impose(self, fixed: Ints) -> bool:
        """Keep to the columns that obey a table of fixings. False if a content then has none."""
        self.fixed = fixed
        self._set_box(max(self._radius, settings.Master.rounding_box))
        # Algorithm 3, lines 17-18: each content gets a column with only what is fixed to one.
        content, stored = self._contents(), self._stored()
        has_it = (stored == (fixed[content] == 1)).all(axis=1)
        lacking = np.setdiff1d(np.arange(self._groups), content[has_it])
        for table in (np.maximum(fixed, 0), fixed):  # An extension may need more to be held.
            if len(lacking):
                paths = self.relaxation.solve(0 * self.prices, table)
                allowed = np.isfinite(paths.values[lacking])
                self.add(paths.copies, lacking[allowed])
                lacking = lacking[~allowed]
        if len(lacking):
            return False
        disobeys = ((fixed[content] != FREE) & (fixed[content] != stored)).any(axis=1)
        self.discard(np.append(disobeys, np.zeros(len(self.columns) - len(content), dtype=bool)))
        return True

    def heaviest(self) -> Copies:
        """The copies of each content's column with the greatest weight."""
        content = self._contents()
        order = np.lexsort((-self.weight, content))
        chosen = order[np.searchsorted(content[order], np.arange(self._groups))]
        return Copies(*as_table([self.columns[k].copies for k in chosen]))

    def mixture(self) -> Mixture:
        rows = self.relaxation.catalogue.row[self._contents()]
        return Mixture(rows.tolist(), [c.copies for c in self.columns], self.weight.tolist())

    def _contents(self) -> Ints:
        return np.array([column.content for column in self.columns], dtype=np.int64)

    def _stored(self) -> Flags:
        """x, as columns × slots. The capacity's rows come right after the added ones."""
        rows = [column.rows for column in self.columns]
        slot = np.concatenate([np.zeros(0, int), *rows]) - self.relaxation.added_rows
        column = np.repeat(np.arange(len(rows)), list(map(len, rows)))
        stored = np.zeros((len(rows), self.relaxation.catalogue.slots), dtype=bool)
        inside = (slot >= 0) & (slot < stored.shape[1])
        stored[column[inside], slot[inside]] = True
        return stored


def _values(variables: Any) -> Floats:
    return np.array([variable.value or 0.0 for variable in variables])
