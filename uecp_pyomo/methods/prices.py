"""Cheap steps toward the best prices, with no LP."""

import numpy as np

from uecp_pyomo.methods.negotiation import Negotiation
from uecp_pyomo.methods.workbench import Workbench
from uecp_pyomo.pricing.catalogue import Catalogue
from uecp_pyomo.problem.arrays import Floats

_SAMPLE = 150_000  # Stops.
_WINDOW = 40  # Passes over which progress is judged.


def first_prices(bench: Workbench) -> Floats:
    """Negotiate from zero prices, among a sample of the contents if there are many."""
    sample = _sample(bench.catalogue, bench.rng)
    talks = Negotiation(sample, None, bench.prices, bench.rng, bench.search.check_time)
    hurry = 0.8 * bench.search.remaining  # Most of a time limit is left for the first schedule.
    for turn, stiffness in enumerate((*np.geomspace(2, 6, 12), *[4.0] * 4)):
        if bench.search.remaining >= hurry:
            talks.bargain([stiffness], pace=1.0 if turn < 12 else 0.5)
    return talks.prices


def _sample(catalogue: Catalogue, rng: np.random.Generator) -> Catalogue:
    """Draw contents in proportion to size, and enlarge each to stand for those left out."""
    if catalogue.stops <= 2 * _SAMPLE:
        return catalogue
    wanted = max(catalogue.contents * max(_SAMPLE / catalogue.stops, 1 / 20), 2000)
    chance = np.minimum(
        wanted * (catalogue.size / catalogue.size.sum() + 1 / catalogue.contents) / 2, 1
    )
    drawn = np.flatnonzero(np.diff(np.floor(rng.random() + np.cumsum(np.append(0, chance)))))
    sample = catalogue.subset(drawn)
    return sample._replace(size=sample.size / chance[drawn], ageing=sample.ageing / chance[drawn])


def ascend(bench: Workbench, most_passes: int) -> None:
    """Raise the bound by the volume algorithm, until it stalls.

    This is a subgradient method that steps from the best prices so far along a running average of
    the excess use, which is what carries it along the ridges that ties make.
    """
    catalogue, search = bench.catalogue, bench.search
    scale = np.maximum(catalogue.limits.max(axis=1, keepdims=True), catalogue.size.min())
    average = (bench.price(bench.prices).use - catalogue.limits) / scale
    step, memory, failures, before = 0.003 * catalogue.margin, 0.1, 0, bench.most_gain
    for passes in range(1, most_passes + 1):
        direction = np.where((bench.prices > 0) | (average > 0), average, 0)
        if search.done or not direction.any():
            break
        best = bench.most_gain
        direction /= np.sqrt(np.mean(direction**2))
        priced = bench.price(np.maximum(bench.prices + step * direction, 0))
        excess = (priced.use - catalogue.limits) / scale
        average += memory * (excess - average)
        failures = 0 if priced.most_gain < best else failures + 1
        if not failures and (excess * direction).sum() > 0:
            step *= 1.5
        elif failures and failures % 6 == 0:
            step, memory = step * 0.66, max(memory * 0.95, 0.01)
        if passes % _WINDOW == 0:
            search.report("prices")
            if step < 2e-4 * catalogue.margin and before - bench.most_gain < 1e-3 * bench.shortfall:
                break
            before = bench.most_gain
    search.report("prices")


def jittered(bench: Workbench, prices: Floats, spread: float, rng: np.random.Generator) -> Floats:
    """The prices with noise, whose size is a share of one request's saving."""
    noise = rng.normal(0, spread * bench.catalogue.margin, prices.shape)
    noise[1] *= bench.catalogue.limited
    return np.maximum(prices + noise, 0)
