"""Methods ``auto`` and ``exact``: a schedule and a bound at once, then both improved.

Work is counted in passes, never in seconds, so with no time limit a seed fixes the answer.
"""

import time
from dataclasses import replace

import numpy as np

from uecp_pyomo.methods import settings
from uecp_pyomo.methods.auto.ascent import raise_bound
from uecp_pyomo.methods.auto.decomposition import decompose
from uecp_pyomo.methods.auto.first_schedule import first_schedule
from uecp_pyomo.methods.auto.improvement import improve, recombine
from uecp_pyomo.methods.auto.reduced_mip import Task, find_any, solve_reduced
from uecp_pyomo.methods.integer.solving import in_ever_finer_units
from uecp_pyomo.methods.relaxation import Relaxation, relax
from uecp_pyomo.methods.result import Step
from uecp_pyomo.methods.search import OPTIMAL, Search
from uecp_pyomo.pricing.catalogue import to_copies
from uecp_pyomo.problem.model_size import most_copies
from uecp_pyomo.runtime.errors import OutOfTime


def auto(search: Search) -> None:
    relaxation = _search_well(relax(search))
    _close_a_wide_gap(relaxation)
    find_any(relaxation)
    if search.timed:  # The rest of the time is there to be used.
        improve(relaxation, patience=settings.Rounds.patience)
        task = Task(settings.ReducedMip.timed, search.options.gap)
        if not search.optional(solve_reduced, relaxation, task):
            improve(relaxation, patience=np.inf)


def exact(search: Search) -> None:
    relaxation = _search_well(relax(search))
    find_any(relaxation)
    # If the whole proof does not fit in memory, a part of it still raises the bound.
    task = Task(most_copies(), search.options.gap, or_cheapest=True)
    in_ever_finer_units(search, lambda: solve_reduced(relaxation, task))


def _search_well(relaxation: Relaxation) -> Relaxation:
    """Stages 1 to 5. Returns the relaxation that they ended on, which may be a stronger one."""
    search, mip = relaxation.search, settings.ReducedMip
    if not relaxation.catalogue.contents and not search.extension:
        search.prove(relaxation.uncached)
        return relaxation
    first_schedule(relaxation)  # Stage 1.
    raise_bound(relaxation)  # Stage 2.
    search.optional(solve_reduced, relaxation, Task(mip.tiny, gap=0.0, nodes=mip.nodes))
    if not search.done and (stronger := relaxation.strengthened()):
        relaxation = stronger
        search.report("strengthened")
        first_schedule(relaxation)
        raise_bound(relaxation)
    if search.extension and search.gap > OPTIMAL:
        _offer_the_plain_schedule(relaxation)
    _restart_and_recombine(relaxation)  # Stages 3 and 4.
    if relaxation.lumpy and not search.done and search.gap > settings.Decomposition.least_gap:
        cost = search.cost
        decompose(relaxation)  # Stage 5.
        if search.cost < cost:  # Its schedule is new stock to recombine.
            improve(relaxation, most_rounds=1)
    return relaxation


def _restart_and_recombine(relaxation: Relaxation) -> None:
    """A short search, a long one if the gap is still open, and more rounds if it is still wide."""
    search, rounds = relaxation.search, settings.Rounds
    improve(relaxation, most_rounds=np.clip(rounds.short_work // relaxation.work, *rounds.short))
    if search.gap > rounds.open_gap or relaxation.lumpy:
        most = min(rounds.long_work // relaxation.work, rounds.long)
        improve(relaxation, most_rounds=most, patience=rounds.patience)
    for _ in range(rounds.extra):
        if search.gap > rounds.restart_gap and not relaxation.lumpy:
            improve(relaxation, most_rounds=1)


def _offer_the_plain_schedule(relaxation: Relaxation) -> None:
    """Solve without the extension, so that we never end above a plain schedule that obeys it."""
    search, extension = relaxation.search, relaxation.search.extension
    assert extension
    # Where only rows were added, a schedule that costs less than our bound cannot obey them.
    too_cheap = -np.inf if extension.changes_the_cost else search.bound

    def check(step: Step) -> None:
        search.check_time()
        if step.cost < too_cheap:
            raise OutOfTime

    halfway = time.monotonic() + search.remaining / 2
    plain = Search(search.plain_instance, replace(search.options, deadline=halfway), check)
    try:
        _search_well(unextended := relax(plain))
        _close_a_wide_gap(unextended)
    except OutOfTime:
        search.check_time()
    finally:
        plain.over = True
    if plain.cost >= too_cheap:
        relaxation.offer(to_copies(search.instance, relaxation.catalogue, plain.schedule))


def _close_a_wide_gap(relaxation: Relaxation) -> None:
    """Stage 6: give the solver the part of the problem that the other stages are worst at."""
    search, mip = relaxation.search, settings.ReducedMip
    if not search.found:
        return
    if search.gap > mip.wide_gap and relaxation.lumpy:
        gap = max(search.gap * mip.gap_share, search.options.gap)
        modest = int(np.clip(mip.per_stop * relaxation.catalogue.stops, *mip.with_large_whole))
        task = Task(modest, gap, mip.nodes, only_lumps_whole=True)
        task = task._replace(most=mip.timed, nodes=None) if search.timed else task
        if search.optional(solve_reduced, relaxation, task):
            improve(relaxation, most_rounds=settings.Rounds.short[1])
    has_shared_variables = search.extension and search.extension.shared.any()
    if search.gap > mip.variables_gap and has_shared_variables and not relaxation.large:
        gap = max(search.gap * mip.cheapest_gap_share, search.options.gap)
        task = Task(mip.cheapest, gap, mip.cheapest_nodes, or_cheapest=True)
        search.optional(solve_reduced, relaxation, task)


def warm_up(search: Search) -> None:
    relaxation = relax(search)
    first_schedule(relaxation)
    relaxation.bound -= 1  # So that there is a distance, whatever was found.
    recombine(relaxation, relaxation.rng, effort=1)
    relaxation.candidates(0.0, 1)
    if stronger := relaxation.strengthened():
        first_schedule(stronger)
        stronger.private_costs(stronger.best.copies)
