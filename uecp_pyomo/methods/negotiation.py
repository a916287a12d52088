"""Negotiation: from prices to a schedule, by an augmented Lagrangian over whole paths.

Contents take their best paths in turn, at prices that rise with the crowding of each slot. Seeing
the crowding breaks ties that plain prices cannot. As the prices stiffen, the largest contents
stop moving first, and the small ones settle into the room that is left.
"""

from collections.abc import Callable, Iterable

import numpy as np

from uecp_pyomo.methods.workbench import Attempt, attempt_of
from uecp_pyomo.pricing.catalogue import Catalogue, Copies
from uecp_pyomo.pricing.response import CROWD, Draft
from uecp_pyomo.problem.arrays import Floats


class Negotiation:
    """A draft and the prices that it is tuning. ``check`` is called before each pass."""

    def __init__(
        self,
        catalogue: Catalogue,
        copies: Copies | None,
        prices: Floats,
        rng: np.random.Generator,
        check: Callable[[], None],
    ) -> None:
        self.catalogue, self.prices, self._rng, self._check = catalogue, prices, rng, check
        self.draft = Draft(catalogue, copies)
        self.frozen = -1  # A content that keeps its copies, if they can be made to fit.
        limits = np.maximum(catalogue.limits, catalogue.limits.mean(axis=1, keepdims=True) / 4)
        self._scale = np.maximum(limits, catalogue.size.min())
        self._stiffness = np.zeros_like(prices)

    def bargain(self, stiffnesses: Iterable[float], pace: float) -> None:
        """One pass at each stiffness, which moves the prices by ``pace`` of the crowding.

        At stiffness 1, filling a limit twice over raises its price by a typical price.
        """
        for stiffness in stiffnesses:
            self._check()
            self._stiffness = stiffness * self._typical_price() / self._scale
            order = self._rng.permutation(self.catalogue.contents)
            self.draft.respond(order[order != self.frozen], self.prices, self._stiffness, 0.0)
            over = self.draft.use - self.catalogue.limits
            self.prices = np.maximum(self.prices + pace * self._stiffness * over, 0)

    def _typical_price(self) -> float:
        total, margin = self.prices.sum(), self.catalogue.margin
        return float(max((self.prices**2).sum() / total, 1e-3 * margin) if total else margin / 4)

    def settle(self, patience: int, discounts: tuple[float, ...] = (0.9, 0.6, 0.0)) -> Attempt:
        """Fine any excess ever more heavily, evict what still does not fit, and fill the gaps."""
        catalogue, draft = self.catalogue, self.draft
        small_first = np.argsort(catalogue.size, kind="stable")
        # Among very many contents, a sample and those that have been moving are enough.
        few = self._rng.random(catalogue.contents) * catalogue.stops < 0.9 * CROWD
        active = small_first[(few | draft.moved)[small_first]]
        fined = active[active != self.frozen]
        for fine in self._typical_price() * np.geomspace(0.003, 3, patience):
            self._check()
            if not draft.feasible:
                draft.respond(fined, self.prices, self._stiffness, fine)
        draft.evict(small_first, self.prices, self._stiffness)
        for turn, discount in enumerate(discounts):
            self._check()
            large_first = (active[few[active]] if turn else active)[::-1].copy()
            draft.respond(large_first, discount * self.prices, 0 * self.prices, np.inf)
        return attempt_of(catalogue, draft.copies(), self.prices)
