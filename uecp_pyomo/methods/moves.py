"""Three ways to look for a better schedule. They only read the workbench, so threads can."""

import numpy as np

from uecp_pyomo.methods.negotiation import Negotiation
from uecp_pyomo.methods.prices import jittered
from uecp_pyomo.methods.workbench import Attempt, Workbench
from uecp_pyomo.pricing.beam import best_swaps
from uecp_pyomo.pricing.pricer import price
from uecp_pyomo.pricing.swaps import CONTENT, Swaps, find_swaps
from uecp_pyomo.problem.arrays import totals


def restart(bench: Workbench, rng: np.random.Generator) -> Attempt:
    """Negotiate afresh from near the best prices, at a random stiffness."""
    catalogue, prices = bench.catalogue, bench.prices
    paths = price(catalogue, prices * np.exp(rng.normal(0, 0.03, prices.shape))).copies
    talks = Negotiation(catalogue, paths, prices, rng, bench.search.check_time)
    softest = 10 ** rng.uniform(-0.8, 0.9)
    talks.bargain(np.geomspace(softest, 10 * softest, 20), pace=rng.choice([0.05, 0.3]))
    return talks.settle(patience=10)


def kick(bench: Workbench, rng: np.random.Generator) -> Attempt:
    """Force one large and promising swap on the best schedule, and let the others adapt."""
    catalogue, swaps = bench.catalogue, _offers(bench, rng, pricings=6)
    if not len(swaps):
        return bench.best
    volume = totals(swaps.owner, np.abs(swaps.change), len(swaps))
    loss = np.maximum(-swaps.net(bench.prices), 0) / (0.3 * bench.shortfall)
    appeal = np.log(volume) + np.log(catalogue.size[swaps.table[:, CONTENT]]) - loss
    forced = swaps.where(np.array([np.argmax(appeal + rng.gumbel(size=len(swaps)))]))
    talks = Negotiation(
        catalogue, forced.applied(), bench.best.prices, rng, bench.search.check_time
    )
    talks.frozen = forced.table[0, CONTENT]
    talks.bargain(np.geomspace(10 ** rng.uniform(0, 1), 30, 15), pace=0.3)
    return talks.settle(patience=10)


def recombine(bench: Workbench, rng: np.random.Generator, effort: float) -> Attempt:
    """Make the best set of swaps that a beam search finds. ``effort`` caps its work."""
    catalogue, best = bench.catalogue, bench.best
    swaps = _offers(bench, rng, pricings=int(np.clip(200_000 // catalogue.stops, 6, 60)))
    if not len(swaps):
        return best
    temperature = bench.shortfall / catalogue.slots * 2 ** rng.uniform(-2, 0.5)
    # A swap's reduced cost is weighed against the room that it can fill or free.
    loss = -swaps.net(bench.prices) / np.sqrt(catalogue.size[swaps.table[:, CONTENT]])
    swaps = swaps.where(np.argsort(loss)[: int(np.clip(30 * catalogue.slots, 700, 10_000))])
    width = int(np.clip(effort / len(swaps.row), 8, 2e6 / catalogue.slots + 8))
    room = catalogue.limits - catalogue.use(best.copies)
    chosen = best_swaps(swaps, room, bench.prices, temperature, width)
    talks = Negotiation(catalogue, chosen.applied(), best.prices, rng, bench.search.check_time)
    return talks.settle(patience=0, discounts=(0.0,))


def _offers(bench: Workbench, rng: np.random.Generator, pricings: int) -> Swaps:
    """The swaps that the other good schedules offer, and the best paths at jittered prices."""
    others = [attempt.copies for attempt in bench.elite[1:]]
    for spread in np.geomspace(0.005, 0.4, pricings):
        bench.search.check_time()
        others.append(price(bench.catalogue, jittered(bench, bench.prices, spread, rng)).copies)
    return find_swaps(bench.catalogue, bench.best.copies, others)
