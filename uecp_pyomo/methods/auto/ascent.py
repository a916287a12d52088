"""Raising the bound by the volume algorithm, with no LP.

This is a subgradient method that steps from the best prices so far along a running average of the
excess use, which is what carries it along the ridges that ties make.
"""

from collections.abc import Callable

import numpy as np

from uecp_pyomo.methods.auto import tuning
from uecp_pyomo.methods.auto.state import Pricing, State
from uecp_pyomo.runtime import Floats


def ascend(state: State) -> None:
    catalogue = state.catalogue
    scale = np.maximum(catalogue.limits.max(axis=1, keepdims=True), catalogue.size.min())

    def slope(prices: Floats) -> Floats:
        return np.asarray((state.price(prices).use - catalogue.limits) / scale)

    volume(state, slope, catalogue.margin, catalogue.stops)


def volume(
    state: Pricing, slope: Callable[[Floats], Floats], unit: Floats | float, work: int
) -> None:
    """Step until the bound stalls. ``slope`` prices the contents, and gives each limit's excess."""
    search = state.search
    if search.done:
        return
    average, step, (least_memory, memory) = slope(state.prices), tuning.FIRST_STEP, tuning.MEMORY
    failures, before = 0, state.bound
    most_passes = int(np.clip(tuning.ASCENT_STOPS // work, *tuning.ASCENT_PASSES))
    for passes in range(1, most_passes + 1):
        direction = np.where((state.prices > 0) | (average > 0), average, 0)
        if search.done or not direction.any():
            break
        best = state.bound
        direction /= np.sqrt(np.mean(direction**2))
        excess = slope(np.maximum(state.prices + step * unit * direction, 0))
        average += memory * (excess - average)
        failures = 0 if state.bound > best else failures + 1
        if not failures and (excess * direction).sum() > 0:
            step *= tuning.GROWTH
        elif failures and failures % tuning.FAILURES == 0:
            step, memory = step * tuning.SHRINKAGE, max(memory * tuning.MEMORY_DECAY, least_memory)
        if passes % tuning.ASCENT_WINDOW == 0:
            search.report("prices")
            stalled = state.bound - before < tuning.ASCENT_GAIN * (search.cost - state.bound)
            if stalled and step < tuning.LAST_STEP:
                break
            before = state.bound
    search.report("prices")
