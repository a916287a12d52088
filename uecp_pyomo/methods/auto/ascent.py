"""Raising the bound by the volume algorithm, with no LP.

This is a subgradient method that steps from the best prices so far along a running average of the
excess use, which is what carries it along the ridges that ties make.
"""

import numpy as np

from uecp_pyomo.methods.auto import tuning
from uecp_pyomo.methods.auto.state import State


def ascend(state: State) -> None:
    """Step until the bound stalls."""
    catalogue, search = state.catalogue, state.search
    if search.done:
        return
    scale = np.maximum(catalogue.limits.max(axis=1, keepdims=True), catalogue.size.min())
    average = (state.price(state.prices).use - catalogue.limits) / scale
    step, (least_memory, memory) = tuning.FIRST_STEP, tuning.MEMORY
    failures, before = 0, state.most_gain
    most_passes = int(np.clip(tuning.ASCENT_STOPS // catalogue.stops, *tuning.ASCENT_PASSES))
    for passes in range(1, most_passes + 1):
        direction = np.where((state.prices > 0) | (average > 0), average, 0)
        if search.done or not direction.any():
            break
        best = state.most_gain
        direction /= np.sqrt(np.mean(direction**2))
        priced = state.price(np.maximum(state.prices + step * catalogue.margin * direction, 0))
        excess = (priced.use - catalogue.limits) / scale
        average += memory * (excess - average)
        failures = 0 if priced.most_gain < best else failures + 1
        if not failures and (excess * direction).sum() > 0:
            step *= tuning.GROWTH
        elif failures and failures % tuning.FAILURES == 0:
            step, memory = step * tuning.SHRINKAGE, max(memory * tuning.MEMORY_DECAY, least_memory)
        if passes % tuning.ASCENT_WINDOW == 0:
            search.report("prices")
            stalled = before - state.most_gain < tuning.ASCENT_GAIN * state.shortfall
            if stalled and step < tuning.LAST_STEP:
                break
            before = state.most_gain
    search.report("prices")
