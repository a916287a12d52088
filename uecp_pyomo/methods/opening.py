"""The opening of ``auto``: a good schedule and bound in a few passes."""

import numpy as np

from uecp_pyomo.methods.negotiation import Negotiation
from uecp_pyomo.methods.prices import first_prices
from uecp_pyomo.methods.workbench import Workbench


def open_search(bench: Workbench) -> None:
    """The first prices, and schedules from ever longer negotiations. Large instances end here."""
    search, catalogue = bench.search, bench.catalogue
    guess = search.options.first_prices
    if guess is None:
        bench.price(bench.prices)
    prices = first_prices(bench) if guess is None else guess
    talks = Negotiation(catalogue, bench.price(prices).copies, prices, bench.rng, search.check_time)
    if search.timed and bench.large:  # In case the first passes take all of the time.
        bench.offer(talks.settle(patience=0, discounts=(0.5,)))
        search.report("negotiation")
    rising = True
    for passes, stiffness in ((5, 4.0), (8, 6.0), (14, 7.0), (24, 8.0), (48, 9.0), (96, 9.0)):
        before, most_gain = bench.shortfall, bench.most_gain
        # Stiff passes move the prices fastest. Once those are found, a soft start packs better.
        talks.bargain(np.geomspace(stiffness if rising else 0.5, stiffness, passes), pace=1.3)
        bench.price(talks.prices)
        bench.offer(talks.settle(patience=6))
        search.report("negotiation")
        rising = passes < 8 or most_gain - bench.most_gain > 0.3 * bench.shortfall
        stalled = passes > 14 and bench.shortfall > 0.9 * before
        if search.done or stalled or not bench.large or bench.lumpy:
            return
