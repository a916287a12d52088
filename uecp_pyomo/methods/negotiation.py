"""Negotiation: from prices to a schedule, by an augmented Lagrangian over whole paths.

Contents take their best paths in turn, at prices that rise with the crowding of each slot. Seeing
the crowding breaks ties that plain prices cannot. As the prices stiffen, the largest contents
stop moving first, and the small ones settle into the room that is left.
"""

from collections.abc import Callable

import numpy as np

from uecp_pyomo.methods.workbench import Attempt, attempt_of
from uecp_pyomo.pricing.catalogue import Catalogue, Copies
from uecp_pyomo.pricing.response import Draft
from uecp_pyomo.problem.arrays import Floats, Ints

_LARGE = 200_000  # Stops. Beyond this, only contents that have moved take part in the ending.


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
        self.movers: Ints = np.arange(catalogue.contents)
        # At stiffness 1, filling a limit twice over raises its price by one request's saving.
        limits = np.maximum(catalogue.limits, catalogue.limits.mean(axis=1, keepdims=True) / 4)
        self._unit = catalogue.margin / np.maximum(limits, catalogue.size.min())
        self._stiffness = self._unit

    def bargain(self, stiffnesses: Floats, pace: float) -> None:
        """One pass at each stiffness. Prices then move this share of the way to the crowded ones."""
        for stiffness in stiffnesses:
            self._check()
            self._stiffness = stiffness * self._unit
            self.draft.respond(
                self._rng.permutation(self.movers), self.prices, self._stiffness, 0.0
            )
            over = self.draft.use - self.catalogue.limits
            self.prices = np.maximum(self.prices + pace * self._stiffness * over, 0)

    def settle(self, patience: int, discounts: tuple[float, ...] = (0.9, 0.6, 0.0)) -> Attempt:
        """Fine any excess ever more heavily, evict what still does not fit, and fill the gaps."""
        catalogue, draft = self.catalogue, self.draft
        everyone = small_first = np.argsort(catalogue.size, kind="stable")
        if catalogue.stops > _LARGE:
            small_first = everyone[
                (draft.moved | (self._rng.random(len(everyone)) < _LARGE / catalogue.stops))[
                    everyone
                ]
            ]
        may_move = np.zeros(catalogue.contents, dtype=bool)
        may_move[self.movers] = True
        for fine in catalogue.margin * np.geomspace(0.002, 2, patience):
            self._check()
            if not draft.feasible:
                draft.respond(
                    small_first[may_move[small_first]], self.prices, self._stiffness, fine
                )
        draft.evict(everyone, self.prices, self._stiffness)
        for discount in discounts:
            self._check()
            draft.respond(small_first[::-1].copy(), discount * self.prices, 0 * self._unit, np.inf)
        return attempt_of(catalogue, draft.copies(), self.prices)
