"""What the stages of ``auto`` share: the catalogue, and the best prices and schedules so far."""

from typing import NamedTuple

import numpy as np

from uecp_pyomo.methods.auto import tuning
from uecp_pyomo.methods.search import Search
from uecp_pyomo.pricing.catalogue import SPACE, Catalogue, Copies, presolve, to_copies, to_schedule
from uecp_pyomo.pricing.gains import gains
from uecp_pyomo.pricing.pricer import Priced, price
from uecp_pyomo.runtime import Floats


class Attempt(NamedTuple):
    """A feasible schedule, and the prices at which it was negotiated."""

    gain: float
    copies: Copies
    prices: Floats


def attempt_of(catalogue: Catalogue, copies: Copies, prices: Floats) -> Attempt:
    return Attempt(float(gains(catalogue, copies).sum()), copies, prices)


class Pricing:
    """The best prices so far, and the bound that they prove."""

    def __init__(self, search: Search, prices: Floats) -> None:
        self.search, self.prices, self.bound = search, prices, -np.inf
        self.rng = np.random.default_rng(search.options.seed)

    def note(self, prices: Floats, bound: float) -> None:
        if bound > self.bound:
            self.prices, self.bound = prices, bound
            self.search.prove(bound, prices)


class State(Pricing):
    """Passes every priced bound and every better schedule on to the search."""

    def __init__(self, search: Search) -> None:
        self.catalogue = presolve(search.instance)
        super().__init__(search, np.zeros_like(self.catalogue.limits))
        self.elite = [self._incumbent()]  # The best first.

    def _incumbent(self) -> Attempt:
        copies = to_copies(self.search.instance, self.catalogue, self.search.schedule)
        return attempt_of(self.catalogue, copies, self.prices)

    def adopt(self) -> None:
        """Take in the search's schedule, which a solver may have improved."""
        self.offer(self._incumbent())

    @property
    def best(self) -> Attempt:
        return self.elite[0]

    @property
    def shortfall(self) -> float:
        """How far the best schedule is from the best priced bound."""
        return max(self.search.instance.uncached_cost - self.best.gain - self.bound, 0.0)

    @property
    def large(self) -> bool:
        """Whether a pass over all contents is too slow to repeat by the thousand."""
        return self.catalogue.stops > tuning.LARGE

    @property
    def lumpy(self) -> bool:
        """Whether single contents take so much of the cache that choosing them decides the cost."""
        return bool(self.catalogue.size.max() > self.lump)

    @property
    def lump(self) -> float:
        """The size from which a content counts as large."""
        return tuning.LUMP * float(self.catalogue.limits[SPACE].mean())

    def price(self, prices: Floats) -> Priced:
        """Price every content, which proves a bound."""
        self.search.check_time()
        priced = price(self.catalogue, prices)
        self.note(prices, self.search.instance.uncached_cost - priced.most_gain)
        return priced

    def offer(self, attempt: Attempt) -> None:
        if any(attempt.gain == known.gain for known in self.elite):
            return
        if attempt.gain > self.best.gain and not self.search.offer(
            to_schedule(self.search.instance, self.catalogue, attempt.copies)
        ):
            return  # Rounding errors in sums of fractional sizes let it pass a limit.
        self.elite = sorted([*self.elite, attempt], key=lambda known: -known.gain)[: tuning.ELITE]
