"""A stronger bound, and a schedule, where single contents take much of the cache.

One price a slot lets a slot hold part of a large content. Here each content has its own price in
each slot, and the slot sells its room to the whole contents that pay most: a knapsack. At any such
prices no schedule gains more than the best paths and the best sales together (a Lagrangian
decomposition). Prices rise where a content wants room that the slot does not sell it.
"""

import numpy as np

from uecp_pyomo.methods.auto import tuning
from uecp_pyomo.methods.auto.negotiation import Negotiation
from uecp_pyomo.methods.auto.state import State
from uecp_pyomo.methods.search import Options, Search
from uecp_pyomo.methods.warm_up import load_kernels
from uecp_pyomo.pricing.catalogue import DOWNLOAD, SPACE, Catalogue, Copies
from uecp_pyomo.pricing.knapsack import pack
from uecp_pyomo.pricing.own_prices import price_groups
from uecp_pyomo.pricing.pricer import price
from uecp_pyomo.pricing.response import Draft
from uecp_pyomo.problem import Instance
from uecp_pyomo.runtime import Floats, Ints, totals
from uecp_pyomo.runtime.threads import each

_PARTS = 4  # Of a pass, for threads. It is fixed, so that sums do not depend on the cores.


def warm_up(instance: Instance) -> None:
    auction = Auction(State(Search(instance, Options("highs", 0, 0, 0, np.inf))))
    auction.trade(auction.own, auction.own)


def split(state: State) -> None:
    """Raise the bound with ever smaller steps. Then let both sides lean to each other's choices."""
    load_kernels(state.search, "auto.splitting")  # Most instances never need them.
    search, auction = state.search, Auction(state)
    passes = int(np.clip(tuning.SPLIT_WORK // auction.work, *tuning.SPLIT_PASSES))
    # The more the gap is of all that is paid for space, the further the prices have to move.
    rent = state.prices[SPACE] @ state.catalogue.limits[SPACE]
    unit = min(tuning.SPLIT_REACH * state.shortfall / (rent or 1), 1)
    for turn, step in enumerate(unit * np.geomspace(*tuning.SPLIT_STEPS, passes), start=1):
        auction.trade(auction.own, auction.own)
        auction.adjust(step)
        auction.usual += min(tuning.SPLIT_AVERAGE / passes, 1) * (auction.own - auction.usual)
        if turn % (passes // 8) == 0:  # An average is free of the jitter of single passes.
            search.prove(
                bound := search.instance.uncached_cost - auction.trade(*[auction.usual] * 2)
            )
            search.report("knapsacks")
            if search.done or (2 * turn >= passes and bound < state.bound):
                return
    auction.own = auction.usual
    auction.offer_what_is_sold()
    for lean in np.geomspace(*tuning.LEANING, max(passes // 4, tuning.SPLIT_PASSES[0] // 2)):
        auction.trade(*auction.leaning(unit * lean))
        auction.adjust(unit * tuning.LEANING_STEP)
    auction.offer_what_is_wanted()
    search.report("knapsacks")


class Auction:
    """Tables of groups × watched slots. A group is one content, or many that matter little."""

    def __init__(self, state: State) -> None:
        self._state, (self._order, self._first) = state, _groups(state)
        self._catalogue = catalogue = state.catalogue.subset(self._order)
        self._size, self._draft = (
            np.add.reduceat(catalogue.size, self._first[:-1]),
            Draft(catalogue),
        )
        self._alone = np.diff(self._first) == 1
        self._whole = self._alone & (
            self._size > tuning.SPLIT_WHOLE * catalogue.limits[SPACE].mean()
        )
        self._least, self._most = _useful_prices(catalogue, self._first)
        shared = state.prices[SPACE]
        self.own = np.clip(shared, self._least, self._most)
        self.usual = self.own.copy()
        self._floor = tuning.SPLIT_FLOOR * (shared + (shared.mean() or catalogue.margin / 100)) / 2
        self._wanted, self._sold, self._drift, self._noise = np.zeros((4, *self.own.shape))
        self._usually_wanted, self._usually_sold = np.zeros((2, *self.own.shape))
        self.work = self.own.size + catalogue.stops

    def trade(self, charged: Floats, paid: Floats) -> float:
        """Contents choose at the prices ``charged``, and slots at those ``paid``.

        If those are the same, no schedule gains more than what this returns.
        """
        self._state.search.check_time()
        limits, slots = (
            self._catalogue.limits,
            np.linspace(0, paid.shape[1], _PARTS + 1).astype(int),
        )

        def part(k: int) -> float:
            sold = pack(self._size, self._whole, limits[SPACE], paid, self._sold, *slots[k : k + 2])
            return sold + self._choose(charged, np.arange(k, len(charged), _PARTS))

        downloads = self._state.prices[DOWNLOAD] @ limits[DOWNLOAD]
        return float((sum(each(part, _PARTS)) + downloads) * (1 + 1e-13))

    def _choose(self, charged: Floats, groups: Ints) -> float:
        answers = self._wanted, self._draft.spans, self._draft.held
        return price_groups(
            self._catalogue, self._first, groups, charged, self._state.prices, *answers
        )

    def adjust(self, step: float) -> None:
        """Move each price along its recent excess demand, the faster the steadier that is."""
        excess, (drift, noise, usual) = self._wanted - self._sold, tuning.SPLIT_MEMORY
        self._drift += drift * (excess - self._drift)
        self._noise += noise * (excess**2 - self._noise)
        self._usually_wanted += usual * (self._wanted - self._usually_wanted)
        self._usually_sold += usual * (self._sold - self._usually_sold)
        moved = self.own + step * self._scale() * self._drift / np.sqrt(
            self._noise + tuning.SPLIT_CALM
        )
        self.own = np.clip(moved, self._least, self._most)

    def _scale(self) -> Floats:
        return np.asarray(np.minimum(self.own + self._floor, self._most - self._least))

    def leaning(self, lean: float) -> tuple[Floats, Floats]:
        """Prices for contents and for slots that favour what the other side usually chooses."""
        bonus = lean * self._scale() * self._alone[:, None]
        charged = np.maximum(self.own - bonus * (self._usually_sold - 0.5), 0)
        return charged, self.own + bonus * (self._usually_wanted - 0.5)

    def offer_what_is_sold(self) -> None:
        """Each whole content takes its best path within the slots that sold it room."""
        barred = 2 * self._catalogue.density().max() * self._catalogue.margin
        charged = np.where(self._whole[:, None], barred * (self._sold < 1), self.own)
        self._choose(charged, np.arange(len(charged)))
        self.offer_what_is_wanted()

    def offer_what_is_wanted(self) -> None:
        state, (content, start, end) = self._state, self._draft.copies()
        copies = Copies.joined(Copies(self._order[content], start, end))
        for discounts in (tuning.DISCOUNTS, (0.0,)):
            talks = Negotiation(state.search, state.catalogue, copies, state.prices, state.rng)
            state.offer(talks.settle(0, discounts))


def _groups(state: State) -> tuple[Ints, Ints]:
    """An order of the contents, and where each group begins in it.

    If there are too many, those that hold least share prices with others of like demand.
    """
    catalogue, slots = state.catalogue, state.prices.shape[1]
    if catalogue.contents * slots <= tuning.SPLIT_CELLS:
        return np.arange(catalogue.contents), np.arange(catalogue.contents + 1)
    copies = price(catalogue, state.prices / 2).copies
    first, after = catalogue.watched_by(copies)
    held = 1 + totals(copies.content, after - first, catalogue.contents)
    ranking = np.argsort(-catalogue.size * np.sqrt(held), kind="stable")
    alone, rest = np.split(ranking, [tuning.SPLIT_CELLS // 4 // slots])
    rest = rest[np.argsort(-catalogue.density()[rest], kind="stable")]
    mass = np.cumsum((catalogue.size * held)[rest])
    cuts = np.unique(
        np.searchsorted(mass, mass[-1] * np.arange(tuning.SPLIT_GROUPS) / tuning.SPLIT_GROUPS)
    )
    return np.append(alone, rest), np.concatenate(
        (np.arange(len(alone)), len(alone) + cuts, [len(ranking)])
    )


def _useful_prices(catalogue: Catalogue, first: Ints) -> tuple[Floats, Floats]:
    """With m requests, a slot is worth m − 1 trips to a content at least, and m + 1 at most."""
    tariff, watched, alone = catalogue.tariff, catalogue.watched, np.diff(first) == 1
    group = np.repeat(np.arange(len(alone)), np.diff(catalogue.first[first]))
    cells = alone[group] & (np.diff(watched) > 0)[catalogue.slot]
    requests = np.zeros((len(alone), watched[-1]))
    requests[group[cells], watched[catalogue.slot[cells]]] = catalogue.requests[cells]
    cheapest = (tariff.trips / tariff.size)[first[:-1], None]
    most = np.where(alone[:, None], (requests + 1) * (cheapest + tariff.surcharge.max()), np.inf)
    if catalogue.limited:  # A download may then be out of reach.
        return 0 * requests, most + np.inf
    return np.maximum(requests - 1, 0) * cheapest, most
