"""What the stages of ``auto`` share: the catalogue, and the best prices and schedules so far."""

from typing import NamedTuple

import numpy as np

from uecp_pyomo.methods.auto import tuning
from uecp_pyomo.methods.search import Search
from uecp_pyomo.pricing.catalogue import SPACE, Catalogue, Copies, presolve, to_copies, to_schedule
from uecp_pyomo.pricing.gains import gains
from uecp_pyomo.pricing.pricer import Priced, price
from uecp_pyomo.pricing.response import fit
from uecp_pyomo.runtime import Flags, Floats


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
            self.search.prove(bound, self.by_slot(prices))

    def by_slot(self, prices: Floats) -> Floats:
        """The prices as the search keeps them."""
        return prices


class State(Pricing):
    """Passes every priced bound and every better schedule on to the search."""

    def __init__(self, search: Search) -> None:
        self.whole = presolve(search.instance)  # With the limits of every slot.
        self._watched = _worth_watching(self.whole)
        self.catalogue = self.whole.watching(self._watched)
        super().__init__(search, np.zeros_like(self.catalogue.limits))
        self.elite = [self._incumbent()]  # The best first.

    def by_slot(self, prices: Floats) -> Floats:
        spread = np.zeros_like(self.whole.limits)
        spread[:, self._watched] = prices
        return spread

    def guess(self) -> Floats | None:
        """The caller's guess at the prices."""
        prices = self.search.options.first_prices
        return None if prices is None else prices[:, self._watched].copy()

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
        whole, unsure = self.whole, not self._watched.all() and attempt.gain > self.best.gain
        if unsure and (whole.use(attempt.copies) > whole.limits).any():
            attempt = attempt_of(whole, fit(whole, attempt.copies), attempt.prices)
        if any(attempt.gain == known.gain for known in self.elite):
            return
        if attempt.gain > self.best.gain and not self.search.offer(
            to_schedule(self.search.instance, self.catalogue, attempt.copies)
        ):
            return  # Rounding errors in sums of fractional sizes let it pass a limit.
        self.elite = sorted([*self.elite, attempt], key=lambda known: -known.gain)[: tuning.ELITE]


def _worth_watching(catalogue: Catalogue) -> Flags:
    """On a long horizon: the slots in which the cache may fill, if they are few.

    Leaving out limits keeps a bound valid, and a schedule that breaks one of them is mended.
    """
    every, space = np.ones(catalogue.slots, dtype=bool), catalogue.limits[SPACE]
    if catalogue.limited or catalogue.slots < tuning.LONG_HORIZON:
        return every
    watched = price(catalogue, 0 * catalogue.limits).use[SPACE] > tuning.WATCHED_USE * space
    if not catalogue.tariff.surcharge.any():  # Copies then start only at requests.
        watched &= (np.bincount(catalogue.slot, minlength=len(space)) > 0) | (
            np.diff(space, prepend=0) != 0
        )
    watched[0] = True
    return watched if watched.mean() < 1 / 2 else every
