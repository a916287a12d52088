"""A good schedule and bound in a few passes. Large instances usually end here."""

import numpy as np

from uecp_pyomo.methods.auto import tuning
from uecp_pyomo.methods.auto.negotiation import Negotiation
from uecp_pyomo.methods.auto.state import State
from uecp_pyomo.pricing.catalogue import Catalogue
from uecp_pyomo.runtime import Floats


def first_schedule(state: State) -> None:
    """The first prices, and schedules from ever longer negotiations."""
    search, guess = state.search, state.guess()
    prices = first_prices(state) if guess is None else guess
    talks = Negotiation(search, state.catalogue, state.price(prices).copies, prices, state.rng)
    if search.timed and state.large:  # In case the first passes take all of the time.
        state.offer(talks.settle(fines=0, discounts=(tuning.HASTY_DISCOUNT,)))
        search.report("negotiation")
    rising = True
    for rung, (passes, stiffness) in enumerate(tuning.LADDER):
        before, bound = state.shortfall, state.bound
        # Stiff passes move the prices fastest. Once those are found, a soft start packs better.
        softest = stiffness if rising else tuning.SOFT_START
        hasty = not rung and state.catalogue.stops > tuning.VAST
        talks.bargain(
            np.geomspace(softest, stiffness, passes), tuning.LADDER_PACE, thorough=not hasty
        )
        if not hasty:
            state.price(talks.prices)
        state.offer(talks.settle(tuning.LADDER_FINES))
        if hasty and not search.done:  # The first prices usually prove enough.
            state.price(talks.prices)
        search.report("negotiation")
        rising = not rung or state.bound - bound > tuning.STILL_RISING * state.shortfall
        stalled = rung >= tuning.SURE_RUNGS and state.shortfall > (1 - tuning.LADDER_GAIN) * before
        if search.done or stalled or not state.large or state.lumpy:
            return


def first_prices(state: State) -> Floats:
    """Negotiate from zero prices, among a sample of the contents if there are many."""
    search = state.search
    if search.timed or not state.large:  # A first bound, which may be the last.
        state.price(state.prices)
    talks = Negotiation(search, _sample(state.catalogue, state.rng), None, state.prices, state.rng)
    reserve = (1 - tuning.FIRST_PRICES_TIME) * search.remaining
    for first, last, passes, pace in tuning.FIRST_PRICES:
        for stiffness in np.geomspace(first, last, passes):
            if search.remaining >= reserve:
                talks.bargain([stiffness], pace)
    return talks.prices


def _sample(catalogue: Catalogue, rng: np.random.Generator) -> Catalogue:
    """Draw contents in proportion to size, and enlarge each to stand for those left out."""
    share = max(tuning.SAMPLE_STOPS / catalogue.stops, tuning.SAMPLE_SHARE)
    if share >= 1 / 2:
        return catalogue
    wanted = max(catalogue.contents * share, tuning.SAMPLE_CONTENTS)
    weight = (catalogue.size / catalogue.size.sum() + 1 / catalogue.contents) / 2
    chance = np.minimum(wanted * weight, 1)
    drawn = np.flatnonzero(np.diff(np.floor(rng.random() + np.cumsum(np.append(0, chance)))))
    sample, factor = catalogue.subset(drawn), 1 / chance[drawn]
    return sample._replace(size=sample.size * factor, tariff=sample.tariff.times(factor))
