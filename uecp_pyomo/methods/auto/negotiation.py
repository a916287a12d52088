"""Negotiation: from prices to a schedule, by an augmented Lagrangian over whole paths.

Contents take their best paths in turn, at prices that rise with the crowding of each slot. Seeing
the crowding breaks ties that plain prices cannot. As the prices stiffen, the largest contents
stop moving first, and the small ones settle into the room that is left.
"""

from collections.abc import Sequence

import numpy as np

from uecp_pyomo.methods.auto import tuning
from uecp_pyomo.methods.auto.state import Attempt, attempt_of
from uecp_pyomo.methods.search import Search
from uecp_pyomo.pricing.catalogue import Catalogue, Copies
from uecp_pyomo.pricing.response import Draft
from uecp_pyomo.runtime import Floats


class Negotiation:
    """A draft, and the prices that it is tuning."""

    def __init__(
        self,
        search: Search,
        catalogue: Catalogue,
        copies: Copies | None,
        prices: Floats,
        rng: np.random.Generator,
    ) -> None:
        self.catalogue, self.prices, self._rng = catalogue, prices, rng
        self.draft, self._check = Draft(catalogue, copies), search.check_time
        mean = catalogue.limits.mean(axis=1, keepdims=True)
        limits = np.maximum(catalogue.limits, tuning.LEAST_LIMIT * mean)
        self._scale = np.maximum(limits, catalogue.size.min())
        self._stiffness = np.zeros_like(prices)

    def bargain(
        self, stiffnesses: Sequence[float] | Floats, pace: float, thorough: bool = True
    ) -> None:
        """One pass at each stiffness, which moves the prices by ``pace`` of the crowding.

        Unless it is ``thorough``, each content has one turn, and more only once it has moved.
        """
        for turn, stiffness in enumerate(stiffnesses):
            self._check()
            self._stiffness = stiffness * self._typical_price() / self._scale
            order = np.arange(self.catalogue.contents)
            if not thorough:  # Neighbours take turns together, which suits the memory.
                order = order[self.draft.moved | (order // 64 % len(stiffnesses) == turn)]
            self._rng.shuffle(order)
            self.draft.respond(order, self.prices, self._stiffness, 0.0)
            over = self.draft.use - self.catalogue.limits
            self.prices = np.maximum(self.prices + pace * self._stiffness * over, 0)

    def _typical_price(self) -> float:
        total, (least, guess) = (
            self.prices.sum(),
            self.catalogue.margin * np.array(tuning.TYPICAL_PRICE),
        )
        return float(max((self.prices**2).sum() / total, least) if total else guess)

    def settle(self, fines: int, discounts: tuple[float, ...] = tuning.DISCOUNTS) -> Attempt:
        """Fine any excess ever more heavily, evict what still does not fit, and fill the gaps."""
        catalogue, draft = self.catalogue, self.draft
        # Among very many contents, a sample and those that have been moving are enough.
        few = self._rng.random(catalogue.contents) * catalogue.stops < tuning.SETTLERS
        active = np.flatnonzero(few | draft.moved)
        active = active[np.argsort(catalogue.size[active], kind="stable")]
        for fine in self._typical_price() * np.geomspace(*tuning.FINES, fines):
            self._check()
            if not draft.feasible:
                draft.respond(active, self.prices, self._stiffness, fine)
        if not draft.feasible:
            draft.evict(np.argsort(catalogue.size, kind="stable"), self.prices, self._stiffness)
        for turn, discount in enumerate(discounts):
            self._check()
            large_first = (active[few[active]] if turn else active)[::-1].copy()
            draft.respond(large_first, discount * self.prices, 0 * self.prices, np.inf)
        return attempt_of(catalogue, draft.copies(), self.prices)
