"""Augmented Lagrangian sweeps over any rows, and over the user's own variables."""

from collections.abc import Callable, Iterable
from typing import NamedTuple

import numpy as np

from uecp_pyomo.methods import settings
from uecp_pyomo.methods.relaxation.base import Sweeps
from uecp_pyomo.methods.relaxation.rows import RowScales
from uecp_pyomo.methods.search import Search
from uecp_pyomo.pricing.copies import Copies
from uecp_pyomo.pricing.extended.response import OwnValues, Rows, Slack, adjust, respond
from uecp_pyomo.pricing.extended.system import System, copies_in, starts_of
from uecp_pyomo.problem.extension import COST, ROUNDING
from uecp_pyomo.runtime import Flags, Floats, Ints


class Draft(NamedTuple):
    """Where sweeps begin."""

    copies: Copies
    values: Floats | float  # Of the user's variables.
    prices: Floats
    fallback: Copies | None  # A schedule that obeys the rows, if one is known.


class ExtendedSweeps(Sweeps):
    """Inside, arrays by row have the cost row too, as the kernels do."""

    def __init__(
        self,
        search: Search,
        system: System,
        scales: RowScales,
        draft: Draft,
        rng: np.random.Generator,
        *,
        exploring: bool,
    ) -> None:
        self.prices = draft.prices
        self._search = search
        self._system = system
        self._scales = scales
        self._rng = rng
        self._starts = starts_of(system, draft.copies)
        self._fallback = draft.fallback
        self._slack = scales.slack
        self._turns = np.flatnonzero(~scales.follows)
        values = np.clip(draft.values, *scales.bounds) * ~scales.follows
        self._variables = OwnValues(scales.edges, scales.bounds[0], scales.bounds[1], values)
        use = system.use_of(draft.copies)
        self._bare_excess = use + system.use_of_variables(values) - system.limit
        self._excess = self._bare_excess + self._slack.least
        self._row_size = _row_sizes(system, scales, use)
        # A row of shared variables binds the contents less than it seems to, since those adapt.
        self._adapts = scales.has_shared
        self._lenient = self._adapts & (exploring and rng.random() < 1 / 2)
        self._penalty = np.zeros(len(use))

    def run(self, penalties: Iterable[float], dual_step: float, *, hasty: bool = False) -> None:
        penalties = list(penalties)
        for turn, penalty in enumerate(penalties):
            if turn == 1 + len(penalties) // 4:
                self._fix_blocks(np.rint)
            prices = np.append(1, self.prices)
            self._penalty = penalty * self._scales.typical(prices) / self._row_size
            self._penalty[self._lenient] *= settings.Sweeps.leniency
            self._penalty[COST] = 0
            self._sweep(self._rng.permutation(len(self._starts)), prices, self._penalty, 0 * prices)
            self.prices = np.maximum(prices + dual_step * self._penalty * self._excess, 0)[1:]

    def repair(self, sweeps: int, discounts: Iterable[float] = settings.Repair.discounts) -> Copies:
        self._fix_blocks(np.floor)
        prices = np.append(1, self.prices)
        strict = ~self._lenient
        strict[COST] = False
        small_first = self._scales.small_first
        typical = self._scales.typical(prices) * strict
        for level in np.geomspace(*settings.Repair.exact_penalties, sweeps):
            if (self._broken() & strict).any():
                self._sweep(small_first, prices, self._penalty, level * typical)
        broken = self._broken() & strict
        # Raising only the broken rows' penalties pushes the excess on to rows that can shed it.
        exact = settings.Repair.exact_penalties[1] * typical
        for _ in range(settings.Repair.extra_sweeps if broken.any() else 0):
            exact = exact * np.where(broken, 2, 1)
            self._sweep(self._rng.permutation(small_first), prices, self._penalty, exact)
            if not (broken := self._broken() & strict & ~self._adapts).any():
                break
        self._fall_back(broken & ~self._adapts)
        prohibitive = settings.Repair.prohibitive * self._scales.natural * strict
        for discount in discounts:
            cheaper = np.where(strict, discount, 1) * prices
            self._sweep(small_first[::-1].copy(), cheaper, self._penalty * ~strict, prohibitive)
        return copies_in(self._starts)

    def _fix_blocks(self, to_whole: Callable[[Floats], Floats]) -> None:
        """Stop the slack that comes in large blocks at a whole number of them, near where it is."""
        slack, block = self._slack, self._scales.block
        rows = np.flatnonzero((block > 0) & (slack.least < slack.most))
        if len(rows):
            wanted = to_whole(-self._bare_excess[rows] / block[rows]) * block[rows]
            self._slack = Slack(slack.least.copy(), slack.most.copy(), slack.rate)
            fixed = np.clip(wanted, slack.least[rows], slack.most[rows])
            self._slack.least[rows] = self._slack.most[rows] = fixed
            self._excess = self._bare_excess + self._slack.least

    def _broken(self) -> Flags:
        return np.asarray(self._excess > ROUNDING * self._row_size)

    def _fall_back(self, broken: Flags) -> None:
        """Give the contents of these rows the paths that they have in the fallback."""
        if self._fallback is None or not broken.any():
            return
        system = self._system
        self._bare_excess -= system.use_of(copies_in(self._starts))
        guilty = system.content[broken[system.row] & (system.row > COST)]
        self._starts[guilty] = starts_of(system, self._fallback)[guilty]
        self._bare_excess += system.use_of(copies_in(self._starts))

    def _sweep(self, order: Ints, prices: Floats, penalty: Floats, exact_penalty: Floats) -> None:
        self._search.check_time()
        slack = self._slack
        divisor = np.maximum(penalty, 1e-30 * self._scales.natural / self._row_size)
        # A variable that follows stops where the row's price has risen to what it gains.
        gain = -slack.rate - prices
        stop = np.where(gain < 0, gain, np.maximum(gain - exact_penalty, 0)) / divisor
        rows = Rows(
            excess=self._bare_excess,
            price=prices,
            penalty=penalty,
            exact_penalty=exact_penalty,
            floor=np.where(prices > 0, -prices / divisor, 0),
            target=np.where(slack.rate >= 0, -np.inf, stop),
            slack=slack,
        )
        respond(self._system, order, self._starts, rows)
        if len(self._turns):
            adjust(self._system, self._turns, self._variables, rows)
        self._excess = np.clip(rows.target, rows.excess + slack.least, rows.excess + slack.most)


def _row_sizes(system: System, scales: RowScales, use: Floats) -> Floats:
    """A row is as large as its limit and its use, and as its variables get in their other rows."""
    own = system.own
    sizes = np.maximum.reduce([abs(system.limit), abs(use), scales.unit])
    reach = np.zeros(len(own.cost))
    np.maximum.at(reach, own.column, sizes[own.row] / abs(own.factor))
    reach = np.minimum(reach, np.ptp(scales.bounds, axis=0))
    np.maximum.at(sizes, own.row, reach[own.column] * abs(own.factor))
    tuning = settings.Sweeps
    least = np.where(scales.slack.rate != 0, tuning.least_size_with_slack, tuning.least_size)
    return np.asarray(np.maximum(sizes, least * scales.unit))
