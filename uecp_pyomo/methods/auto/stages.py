"""Method ``auto``: a schedule and a bound at once, then both improved while that pays.

Work is counted in passes, never in seconds, so with no time limit a seed fixes the answer.
"""

import numpy as np

from uecp_pyomo.methods.auto import tuning
from uecp_pyomo.methods.auto.ascent import ascend
from uecp_pyomo.methods.auto.first_schedule import first_schedule
from uecp_pyomo.methods.auto.improvement import improve
from uecp_pyomo.methods.auto.proof import Task, prove
from uecp_pyomo.methods.auto.splitting import split
from uecp_pyomo.methods.auto.state import State
from uecp_pyomo.methods.search import Search
from uecp_pyomo.pricing.beam import best_swaps
from uecp_pyomo.pricing.candidates import candidates
from uecp_pyomo.pricing.catalogue import presolve
from uecp_pyomo.pricing.pricer import price
from uecp_pyomo.pricing.response import fit
from uecp_pyomo.pricing.swaps import find_swaps
from uecp_pyomo.problem import Instance


def warm_up(instance: Instance) -> None:
    catalogue = presolve(instance)
    free = np.zeros_like(catalogue.limits)
    paths = price(catalogue, free).copies
    swaps = find_swaps(catalogue, fit(catalogue), [paths, paths.where(slice(0))])
    best_swaps(swaps, free, free, 1.0, 2)
    candidates(catalogue, free, 0.0, 1)


def auto(search: Search) -> None:
    state = State(search)
    search_well(state)
    if search.gap > tuning.WIDE_GAP and state.lumpy:
        _prove_large_contents(state)
    if search.timed:
        improve(state, tuning.TIMED_PATIENCE)
        if not search.optional(prove, state, tuning.TIMED_PROOF, Task(search.options.gap)):
            improve(state, patience=np.inf)


def search_well(state: State) -> None:
    """Everything that ``auto`` does before it turns to a large integer model."""
    search, stops = state.search, state.catalogue.stops
    if not state.catalogue.contents:
        search.prove(search.instance.uncached_cost)
        return
    first_schedule(state)
    ascend(state)
    search.optional(prove, state, tuning.TINY_PROOF, Task(0.0, tuning.NODES))
    improve(state, 1, np.clip(tuning.SHORT_STOPS // stops, *tuning.SHORT_ROUNDS))
    if search.gap > tuning.NARROW_GAP or state.lumpy:
        improve(state, tuning.LONG_PATIENCE, min(tuning.LONG_STOPS // stops, tuning.LONG_ROUNDS))
    if state.lumpy and not search.done and search.gap > tuning.SPLIT_GAP:
        cost = search.cost
        split(state)
        improve(state, 1, search.cost < cost)  # Its schedule is new stock to recombine.


def _prove_large_contents(state: State) -> None:
    """Most of a wide gap comes from the large contents, so only those need be whole."""
    search = state.search
    gap = max(search.gap * tuning.WIDE_PROOF_GAP, search.options.gap)
    modest = int(np.clip(tuning.WIDE_PROOF_PER_STOP * state.catalogue.stops, *tuning.WIDE_PROOF))
    most, nodes = (tuning.TIMED_PROOF, None) if search.timed else (modest, tuning.NODES)
    if search.optional(prove, state, most, Task(gap, nodes, whole_from=state.lump)):
        improve(state, 1, tuning.ROUNDS_AFTER_PROOF)
