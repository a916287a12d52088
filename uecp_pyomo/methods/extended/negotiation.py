"""Negotiation as in ``auto``, where each row of an extension is one more thing to bargain over."""

from collections.abc import Iterable

import numpy as np

from uecp_pyomo.methods.auto import tuning
from uecp_pyomo.methods.extended.state import State
from uecp_pyomo.pricing.extended import response
from uecp_pyomo.pricing.extended.path import use_of
from uecp_pyomo.pricing.extended.response import EXCESS, LEAST, MOST, RATE, TARGET
from uecp_pyomo.problem.extension import COST, ROUNDING
from uecp_pyomo.runtime import Flags, Floats, Ints, totals


class Negotiation:
    """A table of starts that may break the rows, and the prices that it is tuning."""

    def __init__(
        self, state: State, starts: Ints, prices: Floats, rng: np.random.Generator
    ) -> None:
        self._state, self.starts, self.prices, self._rng = state, starts.copy(), prices, rng
        system, own = state.system, state.system.own
        # A variable that is alone in one row follows each move. The others take turns of their own.
        follows = (np.diff(state.edges) == 1) & ~state.extension.shared
        self._others, self._values = np.flatnonzero(~follows), np.clip(0, *state.bounds) * ~follows
        rows = self._rows = np.zeros((len(system.limit), response.FIELDS))
        row, column, factor = (
            part[follows[own.column]] for part in (own.row, own.column, own.factor)
        )
        rows[row, LEAST], rows[row, MOST] = np.sort(factor * state.bounds[:, column], axis=0)
        rows[row, RATE] = own.cost[column] / factor
        rows[:, EXCESS] = state.excess(starts, self._values)
        self._scale = np.maximum.reduce(
            [abs(system.limit), abs(use_of(system, starts)), state.unit]
        )
        # A row is at least as large as its variables get in their other rows.
        sizes = np.zeros(len(follows))
        np.maximum.at(sizes, own.column, self._scale[own.row] / abs(own.factor))
        sizes = np.minimum(sizes, np.ptp(state.bounds, axis=0))
        np.maximum.at(self._scale, own.row, sizes[own.column] * abs(own.factor))
        # A row of shared variables binds the contents less than it seems to, since those adapt.
        self._adapts = totals(own.row, state.extension.shared[own.column], len(rows)) > 0
        self.lenient = False
        self._stiffness = np.zeros_like(prices)

    def bargain(self, stiffnesses: Iterable[float], pace: float) -> None:
        """One pass at each stiffness, which moves the prices by ``pace`` of the crowding."""
        for stiffness in stiffnesses:
            self._stiffness = stiffness * self._state.typical(self.prices) / self._scale
            self._stiffness[self._adapts & self.lenient] *= tuning.LENIENCY
            self._stiffness[COST] = 0
            self._respond(self._rng.permutation(len(self.starts)), self.prices, self._stiffness, 0)
            self.prices = np.maximum(self.prices + pace * self._stiffness * self._excess(), 0)

    def settle(self) -> Ints:
        """Fine any excess ever more heavily, then fill the room that is left."""
        state, strict = self._state, ~(self._adapts & self.lenient)
        typical, highest = (
            state.typical(self.prices) * strict,
            tuning.HIGHEST_FINE * state.natural * strict,
        )
        small_first = np.argsort(state.system.catalogue.size, kind="stable")
        (even, uneven, rise), broken, fines = tuning.ROW_FINES, strict, typical
        levels = np.geomspace(*tuning.FINES, even)
        for turn in range(even + uneven):
            # Raising only the broken rows' fines pushes the excess on to rows that can shed it.
            fines = typical * levels[turn] if turn < even else fines * np.where(broken, rise, 1)
            order = small_first if turn < even else self._rng.permutation(small_first)
            self._respond(order, self.prices, self._stiffness, fines)
            if not (broken := self._broken() & strict & ((turn < even) | ~self._adapts)).any():
                break
        if state.search.found and (broken := broken & ~self._adapts).any():
            self._retreat(broken)
        for discount in tuning.DISCOUNTS:
            prices = np.append(1, (np.where(strict, discount, 1) * self.prices)[1:])
            self._respond(small_first[::-1].copy(), prices, self._stiffness * ~strict, highest)
        return self.starts

    def _broken(self) -> Flags:
        return np.append(False, (self._excess() > ROUNDING * self._scale)[1:])

    def _retreat(self, broken: Flags) -> None:
        """Give the contents of these rows the paths that they have in the best schedule."""
        system, before = self._state.system, use_of(self._state.system, self.starts)
        guilty = self._state.content[broken[system.row] & (system.row > 0)]
        self.starts[guilty] = self._state.incumbent()[guilty]
        self._rows[:, EXCESS] += use_of(system, self.starts) - before

    def _excess(self) -> Floats:
        rows = self._rows.T
        return np.asarray(
            np.clip(rows[TARGET], rows[EXCESS] + rows[LEAST], rows[EXCESS] + rows[MOST])
        )

    def _respond(
        self, order: Ints, prices: Floats, stiffness: Floats, fine: Floats | float
    ) -> None:
        self._state.search.check_time()
        rows, system = self._rows, self._state.system
        rows[:, response.PRICE], rows[:, response.STIFFNESS], rows[:, response.FINE] = (
            prices,
            stiffness,
            fine,
        )
        rows[COST, response.FINE], wanted = 0, -rows[:, RATE] - prices
        soft = np.maximum(stiffness, 1e-30 * self._state.natural / self._scale)
        rows[:, response.FLOOR] = np.where(prices > 0, -prices / soft, 0)
        # A variable that follows stops where the row's price has risen to what it gains.
        beyond = np.maximum(wanted - rows[:, response.FINE], 0)
        rows[:, TARGET] = np.where(
            rows[:, RATE] >= 0, -np.inf, np.where(wanted < 0, wanted, beyond) / soft
        )
        response.respond(system, order, self.starts, rows)
        response.adjust(
            system, self._others, self._state.edges, self._state.bounds, self._values, rows
        )
