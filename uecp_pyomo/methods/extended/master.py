"""The restricted master (8) with an extension's rows and variables, in its dual form.

The prices are kept in a box. So the master has a solution whatever its columns are, and if the
prices run off as the box grows, they show which rows cannot hold.
"""

from itertools import pairwise
from typing import Any

import numpy as np
import pyomo.environ as pyo
from pyomo.common.gc_manager import PauseGC
from pyomo.core.expr import LinearExpression, MonomialTermExpression

from uecp_pyomo.methods.auto import tuning
from uecp_pyomo.methods.extended.state import State
from uecp_pyomo.pricing.extended.system import NONE
from uecp_pyomo.pricing.pricer import FREE
from uecp_pyomo.runtime import Floats, Ints, totals
from uecp_pyomo.solvers.base import stop_if_cut_short
from uecp_pyomo.solvers.registry import attach

_NEGATIVE = 1e-9  # A reduced cost counts as negative beyond this share of the column's value.


class Master:
    """``content`` and ``starts`` have a row for each column."""

    def __init__(self, state: State) -> None:
        self._state, self._system = state, state.system
        self.prices = self._centre = state.prices
        self._money = float(np.median(state.natural[1:] * state.unit[1:]))
        self._rate = self._money / state.unit  # The unit of each price.
        self.content = np.zeros(0, dtype=np.int64)
        self.starts = np.zeros((0, state.slots), dtype=np.int32)
        self._rows: list[Any] = []
        self._weight = np.zeros(0)
        self._known: set[tuple[int, bytes]] = set()
        limit, model = state.system.limit, pyo.ConcreteModel("Dual of the extended master")
        model.price, model.column = pyo.Var(range(1, len(limit))), pyo.ConstraintList()
        model.beta = pyo.Var(range(state.contents + len(state.system.own.cost)))
        self._price: list[Any] = [None, *model.price.values()]
        self._model = model
        value = [*model.beta.values(), *self._terms(np.arange(1, len(limit)), -limit[1:])]
        model.value = pyo.Objective(expr=LinearExpression(value), sense=pyo.maximize)
        self._solver = attach(state.search.options.solver, model)
        self._add_variables()
        self._widen(tuning.BOX)
        self._add(self.prices)

    def generate(self, phase: str, most_rounds: float = np.inf) -> bool:
        """Algorithm 2, in ever larger boxes. True if the prices are then optimal."""
        state, rounds = self._state, 0
        while rounds < most_rounds and self._radius < tuning.LARGEST_BOX:
            values, rounds = self._solve(), rounds + 1
            state.search.report(phase, len(self.content))
            if self._add(self.prices, values):
                continue
            at_edge = np.isclose(self.prices, self._box, rtol=1e-6, atol=0) & (self._box > 0)
            # Fixings can make a row impossible to keep. The box then lets the master pass it.
            if not at_edge[:, 1:].any() or self._system is not state.system:
                return True
            state.refute(self.prices)
            self._widen(self._radius * tuning.BOX_GROWTH)
        return False

    def holding(self) -> Floats:
        """z, contents × slots: how much of each content the last solution holds."""
        z = np.zeros((self._state.contents, self._state.slots))
        np.add.at(z, self.content, self._weight[:, None] * (self.starts != NONE))
        return z

    def heaviest(self) -> Ints:
        """The table of starts with each content's column of the greatest weight."""
        order = np.lexsort((-self._weight, self.content))
        return self.starts[order[np.searchsorted(self.content[order], range(self._state.contents))]]

    def impose(self, fixed: Ints) -> bool:
        """Keep to the columns that obey a table of fixings. False if a content has none."""
        system = self._state.system
        self._system = system._replace(must=system.must | (fixed == 1), barred=fixed == 0)
        if np.isinf(self._state.price(self.prices, self._system)[0]).any():
            return False
        if self._radius < tuning.ROUNDING_BOX:
            self._widen(tuning.ROUNDING_BOX)
        self._add(self.prices)
        rules = fixed[self.content]
        gone = ((rules != FREE) & (rules != (self.starts != NONE))).any(axis=1)
        self._solver.remove([self._rows[k] for k in np.flatnonzero(gone)])
        for k in np.flatnonzero(gone):
            del self._model.column[self._rows[k].index()]
        self._rows = [self._rows[k] for k in np.flatnonzero(~gone)]
        self.content, self.starts = self.content[~gone], self.starts[~gone]
        return True

    def _solve(self) -> Floats:
        """Find new prices. Returns what its columns are worth to each content at them (−β_f)."""
        outcome = self._solver.solve(self._state.search.request())
        stop_if_cut_short(outcome)
        if outcome.objective is None:
            raise self._solver.failure("it found no optimum for the master, which has one")
        found = np.array([price.value or 0.0 for price in self._model.price.values()])
        self.prices = np.append(1, np.clip(found * self._rate[1:], *self._box[:, 1:]))
        self._weight = np.maximum(self._solver.duals(self._rows), 0)
        return np.array(
            [-self._money * self._model.beta[f].value for f in range(self._state.contents)]
        )

    def _terms(self, rows: Ints, factors: Floats) -> list[Any]:
        scaled = zip((factors / self._state.unit[rows]).tolist(), rows.tolist(), strict=True)
        return [MonomialTermExpression((factor, self._price[r])) for factor, r in scaled]

    def _add_variables(self) -> None:
        """A variable of the user's is like a content whose only columns are its two bounds."""
        own, state = self._system.own, self._state
        for j, (begin, end) in enumerate(pairwise(state.edges.tolist())):
            state.search.check_time()
            for value in state.bounds[:, j].tolist():
                terms = self._terms(own.row[begin:end], -value * own.factor[begin:end])
                body = LinearExpression([self._model.beta[state.contents + j], *terms])
                self._model.column.add(body <= float(value * own.cost[j] / self._money))

    def _widen(self, radius: float) -> None:
        self._radius, reach = radius, radius * (self._centre + self._state.typical(self._centre))
        self._box = np.stack((np.maximum(self._centre - reach, 0), self._centre + reach))
        for price, bounds in zip(
            self._price[1:], (self._box / self._rate).T[1:].tolist(), strict=True
        ):
            price.bounds = bounds
        self._solver.update(self._price[1:])

    def _add(self, prices: Floats, known: Floats | None = None) -> int:
        """Add the best paths at these prices that are new, and worth more than what is known."""
        system, state = self._system, self._state
        values, starts, _ = state.price(prices, system)
        least = -np.inf if known is None else known + _NEGATIVE * (abs(known) + self._money)
        better = np.flatnonzero(values > least).tolist()
        new = [f for f in better if (f, starts[f].tobytes()) not in self._known]
        # Each content's sum in each row but the cost, in order of content.
        active = system.active(starts) & (system.row > 0)
        keys, where = np.unique(
            state.content[active] * len(prices) + system.row[active], return_inverse=True
        )
        sums, (content, row) = (
            totals(where, system.factor[active], len(keys)),
            np.divmod(keys, len(prices)),
        )
        costs = -(values + totals(content, sums * prices[row], len(values))) / self._money
        edges, added = np.searchsorted(content, np.arange(len(values) + 1)), []
        with PauseGC():  # So many new objects would set off collections that find nothing.
            for f in new:
                terms = self._terms(row[edges[f] : edges[f + 1]], -sums[edges[f] : edges[f + 1]])
                body = LinearExpression([self._model.beta[f], *terms])
                added.append(self._model.column.add(body <= float(costs[f])))
                self._known.add((f, starts[f].tobytes()))
            self._solver.add(added)
        self._rows += added
        self.content = np.append(self.content, np.array(new, dtype=np.int64))
        self.starts = np.vstack((self.starts, starts[new]))
        return len(new)
