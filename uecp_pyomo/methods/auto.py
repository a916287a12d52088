"""Method ``auto``: a schedule and a bound at once, then both improved while that pays.

Work is counted in passes, never in seconds, so with no time limit a seed fixes the answer.
"""

from collections.abc import Callable
from functools import partial

import numpy as np

from uecp_pyomo.methods.core import finish_prices
from uecp_pyomo.methods.moves import kick, recombine, restart
from uecp_pyomo.methods.negotiation import Negotiation
from uecp_pyomo.methods.prices import ascend, first_prices
from uecp_pyomo.methods.reduction import prove
from uecp_pyomo.methods.search import Search
from uecp_pyomo.methods.workbench import Attempt, Workbench
from uecp_pyomo.pricing.beam import best_swaps
from uecp_pyomo.pricing.candidates import candidates
from uecp_pyomo.pricing.catalogue import SPACE, Catalogue, presolve
from uecp_pyomo.pricing.pricer import price
from uecp_pyomo.pricing.response import fit
from uecp_pyomo.pricing.swaps import find_swaps
from uecp_pyomo.pricing.threads import each
from uecp_pyomo.problem.instance import Instance

_NARROW, _WIDE = 4e-4, 1e-2  # Gaps.
_TINY_PROOF, _WIDE_PROOF, _TIMED_PROOF = 250, 15_000, 50_000  # Copies for the integer solver.
_NODES = 200  # Of the solver's tree: a limit that does not depend on the clock.
_MANY = 100_000  # Stops.


def warm_up(instance: Instance) -> None:
    catalogue = presolve(instance)
    free = np.zeros_like(catalogue.limits)
    paths = price(catalogue, free).copies
    swaps = find_swaps(catalogue, fit(catalogue), [paths, paths.where(slice(0))])
    best_swaps(swaps, free, free, 1.0, 2)
    candidates(catalogue, free, 0.0, 1)


def auto(search: Search) -> None:
    bench = Workbench(search)
    search_well(bench)
    if search.timed:
        improve(bench, patience=6)
        if not prove(bench, _TIMED_PROOF, search.options.gap):
            improve(bench, patience=np.inf)
    elif search.gap > _WIDE:  # Then a proof is worth a try, unless it is out of all scale.
        prove(bench, min(4 * bench.catalogue.stops, _WIDE_PROOF), search.options.gap, _NODES)


def search_well(bench: Workbench) -> None:
    """Everything that ``auto`` does before it turns to a large integer model."""
    search, catalogue = bench.search, bench.catalogue
    if not catalogue.contents:
        search.prove(search.instance.uncached_cost)
        return
    _open(bench)
    if not search.done:
        ascend(bench, most_passes=int(np.clip(2e8 // catalogue.stops, 30, 600)))
    if not search.done:
        finish_prices(bench)
    prove(bench, _TINY_PROOF, 0.0, _NODES)
    # A wide gap is worth a longer search than a narrow one.
    improve(bench, patience=1, most_rounds=np.clip(1e6 // catalogue.stops, 1, 3))
    if search.gap > _NARROW or _lumpy(catalogue):
        improve(bench, patience=8, most_rounds=min(1.5e5 // catalogue.stops, 16))


def _open(bench: Workbench) -> None:
    """The first prices, and schedules from ever longer negotiations. Large instances end here."""
    search, catalogue = bench.search, bench.catalogue
    guess = search.options.first_prices
    if guess is None:
        bench.price(bench.prices)
    prices = first_prices(bench) if guess is None else guess
    talks = Negotiation(catalogue, bench.price(prices).copies, prices, bench.rng, search.check_time)
    if search.timed and catalogue.stops > _MANY:  # In case the first passes take all of the time.
        bench.offer(talks.settle(patience=0, discounts=(0.5,)))
        search.report("negotiation")
    for passes, stiffness in ((4, 4.0), (6, 4.0), (12, 5.0), (24, 7.0), (48, 9.0), (96, 9.0)):
        before = bench.shortfall
        talks.bargain(np.full(passes, stiffness), pace=1.3)
        bench.price(talks.prices)
        bench.offer(talks.settle(patience=6))
        search.report("negotiation")
        stalled = passes > 12 and bench.shortfall > 0.9 * before
        if search.done or stalled or catalogue.stops < _MANY or _lumpy(catalogue):
            return


def improve(bench: Workbench, patience: float, most_rounds: float = np.inf) -> None:
    """Rounds of moves, until ``patience`` rounds in a row close under 1% of the distance left."""
    lumpy, cheap = _lumpy(bench.catalogue), bench.catalogue.stops < _MANY
    rounds = idle = 0
    while not bench.search.done and bench.shortfall and idle < patience and rounds < most_rounds:
        before = bench.shortfall
        if lumpy or not cheap or rounds % 4 == 3:
            _try(bench, "negotiation", restart, 8 if lumpy and cheap else 2)
            _try(bench, "negotiation", kick, 8 if bench.search.gap > _WIDE and cheap else 2)
        effort = 3e5 * 2 ** (0 if lumpy else min(idle / 2, 5))
        _try(bench, "recombination", partial(recombine, effort=effort), 2)
        rounds, idle = rounds + 1, 0 if bench.shortfall < 0.99 * before else idle + 1


def _lumpy(catalogue: Catalogue) -> bool:
    """Whether single contents take so much of the cache that choosing them decides the cost."""
    return bool(catalogue.size.max() > 0.03 * catalogue.limits[SPACE].mean())


def _try(bench: Workbench, phase: str, move: Callable[..., Attempt], times: int) -> None:
    if not bench.search.done and bench.shortfall:
        rngs = bench.rng.spawn(times)
        for attempt in each(lambda k: move(bench, rngs[k]), times):
            bench.offer(attempt)
        bench.search.report(phase)
