"""Two moves that look for a better schedule. They only read the state, so threads can."""

from collections.abc import Callable
from functools import partial

import numpy as np

from uecp_pyomo.methods.auto import tuning
from uecp_pyomo.methods.auto.negotiation import Negotiation
from uecp_pyomo.methods.auto.state import Attempt, State
from uecp_pyomo.pricing.beam import best_swaps
from uecp_pyomo.pricing.catalogue import DOWNLOAD
from uecp_pyomo.pricing.pricer import price
from uecp_pyomo.pricing.swaps import CONTENT, find_swaps
from uecp_pyomo.runtime.threads import each


def improve(state: State, patience: float, most_rounds: float = np.inf) -> None:
    """Rounds of moves, until ``patience`` rounds in a row are idle."""
    rounds = idle = 0
    while not state.search.done and state.shortfall and idle < patience and rounds < most_rounds:
        before, lumpy = state.shortfall, state.lumpy
        if lumpy or state.large or (rounds + 1) % tuning.RESTART_EVERY == 0:
            tries = tuning.LUMPY_TRIES if lumpy and not state.large else tuning.TRIES
            _try(state, "negotiation", restart, tries)
        if not lumpy or rounds % tuning.RECOMBINE_EVERY == 0:
            effort = tuning.BEAM_EFFORT * 2 ** (
                0 if lumpy else min(idle / 2, tuning.BEAM_DOUBLINGS)
            )
            _try(state, "recombination", partial(recombine, effort=effort), tuning.TRIES)
        rounds += 1
        idle = 0 if state.shortfall < (1 - tuning.ROUND_GAIN) * before else idle + 1


def _try(state: State, phase: str, move: Callable[..., Attempt], times: int) -> None:
    if not state.search.done and state.shortfall:
        rngs = state.rng.spawn(times)
        for attempt in each(lambda k: move(state, rngs[k]), times):
            state.offer(attempt)
        state.search.report(phase)


def restart(state: State, rng: np.random.Generator) -> Attempt:
    """Negotiate afresh from near the best prices, at a random stiffness."""
    catalogue, prices = state.catalogue, state.prices
    paths = price(catalogue, prices * rng.lognormal(0, tuning.RESTART_NOISE, prices.shape)).copies
    talks = Negotiation(state.search, catalogue, paths, prices, rng)
    softest = 10 ** rng.uniform(*tuning.RESTART_STIFFNESS)
    stiffnesses = np.geomspace(softest, tuning.RESTART_RISE * softest, tuning.RESTART_PASSES)
    talks.bargain(stiffnesses, rng.choice(tuning.RESTART_PACES))
    return talks.settle(tuning.RESTART_FINES)


def recombine(state: State, rng: np.random.Generator, effort: float) -> Attempt:
    """Make the best set of swaps that a beam search finds. ``effort`` caps its work.

    The other good schedules offer the swaps, and so do the best paths at jittered prices.
    """
    catalogue, best, slots = state.catalogue, state.best, state.prices.shape[1]
    others = [attempt.copies for attempt in state.elite[1:]]
    jitters = int(np.clip(tuning.JITTER_STOPS // catalogue.stops, *tuning.JITTERS))
    for spread in np.geomspace(*tuning.JITTER, jitters):
        state.search.check_time()
        noise = rng.normal(0, spread * catalogue.margin, state.prices.shape)
        noise[DOWNLOAD] *= catalogue.limited
        others.append(price(catalogue, np.maximum(state.prices + noise, 0)).copies)
    swaps = find_swaps(catalogue, best.copies, others)
    if not len(swaps):
        return best
    temperature = state.shortfall / slots * 2 ** rng.uniform(*tuning.TEMPERATURE)
    # A swap's reduced cost is weighed against the room that it can fill or free.
    loss = -swaps.net(state.prices) / np.sqrt(catalogue.size[swaps.table[:, CONTENT]])
    swaps = swaps.where(np.argsort(loss)[: np.clip(tuning.SWAPS_PER_SLOT * slots, *tuning.SWAPS)])
    width = max(int(min(effort / len(swaps.row), tuning.BEAM_CELLS / slots)), tuning.LEAST_BEAM)
    room = catalogue.limits - catalogue.use(best.copies)
    chosen = best_swaps(swaps, room, state.prices, temperature, width)
    talks = Negotiation(state.search, catalogue, chosen.applied(), best.prices, rng)
    return talks.settle(fines=0, discounts=(0.0,))
