"""The restricted master (8), kept alive in the solver while columns come and go."""

from typing import Any, NamedTuple

import numpy as np
from pyomo.common.gc_manager import PauseGC

from uecp_pyomo.formulations.master import Column, add_column, dual_master_model
from uecp_pyomo.methods.columns.mixture import Mixture, as_table, spans_by_column
from uecp_pyomo.methods.scaling import size_unit, unit_for
from uecp_pyomo.methods.search import Search
from uecp_pyomo.pricing.catalogue import DOWNLOAD, SPACE, Catalogue, Copies
from uecp_pyomo.pricing.gains import gains
from uecp_pyomo.pricing.pricer import FREE, Priced, price
from uecp_pyomo.problem import Demand, Instance
from uecp_pyomo.runtime import Flags, Floats, Ints, totals
from uecp_pyomo.solvers.registry import attach, duals_of

_NEGATIVE = 1e-9  # A reduced cost counts as negative beyond this share of the column's value.
_BATCH = 2000  # Columns added between looks at the clock.
_CROWDED = 1900  # Rows. Just under what Gurobi's free licence allows.


class Duals(NamedTuple):
    """The master's prices, and what its columns are worth to each content at them (−β_f)."""

    prices: Floats
    values: Floats


class Master:
    """The dual form of (8) on the chosen solver. Costs are stated as gains lost, and scaled.

    ``content``, ``stored`` (x), ``gain`` and, after `solve`, ``weight`` have a row per column.
    """

    def __init__(self, search: Search, catalogue: Catalogue) -> None:
        self._search, self._catalogue = search, catalogue
        self._data = size_unit(catalogue.size.max())
        self._rate = catalogue.margin * unit_for(catalogue.requests.max(), 8)  # The unit of price.
        self._money = self._data * self._rate
        contents, slots = catalogue.contents, catalogue.slots
        self.columns = [Column(f, (), 0.0) for f in range(contents)]  # Algorithm 2, line 1.
        self.content, self.stored = np.arange(contents), np.zeros((contents, slots), dtype=bool)
        self.gain, self.weight = np.zeros(contents), np.ones(contents)
        self._known = {self._key(column) for column in self.columns}
        self._model = dual_master_model(self._scaled_limits(), self.columns)
        self._rows: list[Any] = list(self._model.column.values())
        # Fixings can make the download limit impossible to keep. Capping its price lets the
        # master pass it instead; no content would download at the cap, so it is no real limit.
        self._model.download_price.setub(
            float(catalogue.density().max() * catalogue.margin / self._rate)
        )
        self._solver = attach(search.options.solver, self._model)
        self._value = self._thinned_at = np.inf

    def _scaled_limits(self) -> Instance:
        catalogue = self._catalogue
        space, bandwidth = catalogue.limits / self._data
        nothing = Demand.from_cells([], [], [], (catalogue.contents, catalogue.slots))
        limit = bandwidth if catalogue.limited else None
        return Instance(nothing, catalogue.size / self._data, space, download_limit=limit)

    def solve(self) -> Duals:
        objective = self._search.solve_lp(self._solver)
        model, prices = self._model, np.zeros_like(self._catalogue.limits)
        prices[SPACE] = _values(model.price)
        if self._catalogue.limited:
            prices[DOWNLOAD] = _values(model.download_price)
        self.weight = np.maximum(duals_of(self._solver, self._rows, self._search.request()), 0)
        self._check_duality(objective)
        self._value = objective
        return Duals(np.maximum(prices, 0) * self._rate, -_values(model.beta) * self._money)

    @property
    def value(self) -> float:
        """(8a) at the last solve, in the instance's units."""
        return float(self._search.instance.uncached_cost + self._value * self._money)

    def mixture(self) -> Mixture:
        rows, copies = self._catalogue.row[self.content], [c.copies for c in self.columns]
        return Mixture(rows.tolist(), copies, self.weight.tolist())

    def _check_duality(self, objective: float) -> None:
        """The weights must solve (8): sum to one for each content, and cost what the dual says."""
        sums = totals(self.content, self.weight, self._catalogue.contents)
        cost = -self.weight @ self.gain / self._money
        # A bound on a price has a dual of its own, which adds a cost that is in no column.
        error = 0.0 if self._catalogue.limited else abs(cost - objective)
        if not (np.abs(sums - 1).max() < 1e-4 and error < 1e-4 * (1 + abs(objective))):
            raise self._solver.failure("its duals for the master do not match its solution")

    def improve(self, priced: Priced, duals: Duals) -> int:
        """Add the priced paths that have a negative reduced cost. Returns how many were new."""
        scale = np.abs(priced.values) + self._catalogue.size * self._catalogue.margin
        negative = priced.values - duals.values > _NEGATIVE * scale
        return self.add(priced.copies, np.flatnonzero(negative))

    def add(self, copies: Copies, contents: Ints) -> int:
        """Add these contents' copies as columns, except those we have. Returns how many."""
        everyone = self._catalogue.contents
        gain = totals(copies.content, gains(self._catalogue, copies), everyone)
        spans = spans_by_column(*copies, everyone)
        added = 0
        for begin in range(0, len(contents), _BATCH):
            self._search.check_time()
            columns = [
                Column(f, spans[f], float(-gain[f] / self._money))
                for f in contents[begin : begin + _BATCH].tolist()
            ]
            added += self._append([c for c in columns if self._key(c) not in self._known])
        return added

    def _append(self, columns: list[Column]) -> int:
        stored = np.zeros((len(columns), self._catalogue.slots), dtype=bool)
        for k, column in enumerate(columns):
            stored[k, column.stored] = True
        with PauseGC():  # So many new objects would set off collections that find nothing.
            rows = [add_column(self._model, column) for column in columns]
            self._solver.add(rows)
        self._known.update(map(self._key, columns))
        self._rows += rows
        self.columns += columns
        self.stored = np.concatenate((self.stored, stored))
        self.content = np.append(self.content, np.array([c.content for c in columns], dtype=int))
        self.gain = np.append(self.gain, [-column.cost * self._money for column in columns])
        self.weight = np.append(self.weight, np.zeros(len(columns)))
        return len(columns)

    def _key(self, column: Column) -> tuple[object, ...]:
        """Pricing gives the best refreshes for an x, so one column per x is enough (Theorem 3)."""
        return column.content, *(column.copies if self._catalogue.limited else column.stored)

    def holding(self) -> Floats:
        """z_tf = Σ_k x_tf^(k)·w_fk, as contents × slots."""
        used = np.flatnonzero(self.weight)
        z = np.zeros((self._catalogue.contents, self._catalogue.slots))
        np.add.at(z, self.content[used], self.weight[used, None] * self.stored[used])
        return z

    def impose(self, fixed: Ints) -> bool:
        """Discard the columns that disobey the fixings. The master always stays feasible."""
        self._add_fixed_only(fixed)
        rules = fixed[self.content]
        self.discard(((rules != FREE) & (rules != self.stored)).any(axis=1))
        return True

    def _add_fixed_only(self, fixed: Ints) -> None:
        """Algorithm 3, lines 17-18: each content gets a column with only what is fixed to one."""
        free = np.zeros_like(self._catalogue.limits)
        has_it = (self.stored == (fixed[self.content] == 1)).all(axis=1)
        lacking = np.setdiff1d(np.arange(len(fixed)), self.content[has_it])
        self.add(price(self._catalogue, free, np.maximum(fixed, 0)).copies, lacking)

    def discard(self, which: Flags) -> None:
        """Take columns out, which is to fix their weights at zero."""
        gone, kept = np.flatnonzero(which), np.flatnonzero(~which)
        if not len(gone):
            return
        self._solver.remove([self._rows[k] for k in gone])
        for k in gone:
            del self._model.column[self._rows[k].index()]
            self._known.remove(self._key(self.columns[k]))
        self._rows, self.columns = [self._rows[k] for k in kept], [self.columns[k] for k in kept]
        self.content, self.stored = self.content[kept], self.stored[kept]
        self.gain, self.weight = self.gain[kept], self.weight[kept]

    def make_room(self, duals: Duals) -> None:
        """When crowded, discard the idle columns with the highest reduced costs."""
        contents = self._catalogue.contents
        surplus = len(self.columns) + contents - max(_CROWDED, 6 * contents)
        if surplus > 0 and self._value < self._thinned_at:  # Only after progress, or we may cycle.
            self._thinned_at = self._value
            size = self._catalogue.size[self.content]
            loss = (duals.values[self.content] - self.gain) / size + self.stored @ duals.prices[0]
            worst = np.zeros(len(loss), dtype=bool)
            worst[np.argsort(-loss)[: surplus + contents]] = True
            self.discard(worst & (self.weight == 0) & self.stored.any(axis=1))

    def heaviest(self) -> Copies:
        """The copies of each content's column with the greatest weight."""
        order = np.lexsort((-self.weight, self.content))
        chosen = order[np.searchsorted(self.content[order], np.arange(self._catalogue.contents))]
        return Copies(*as_table([self.columns[k].copies for k in chosen]))


def _values(variable: Any) -> Floats:
    return np.array([entry.value or 0.0 for entry in variable.values()])
