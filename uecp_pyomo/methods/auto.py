"""Method ``auto``: a schedule and a bound at once, then both improved while that pays.

Work is counted in passes, never in seconds, so with no time limit a seed fixes the answer.
"""

import numpy as np

from uecp_pyomo.methods.core import finish_prices
from uecp_pyomo.methods.moves import kick, recombine, restart
from uecp_pyomo.methods.negotiation import Negotiation
from uecp_pyomo.methods.prices import ascend, first_prices
from uecp_pyomo.methods.reduction import reduce, solve_reduced
from uecp_pyomo.methods.search import Search
from uecp_pyomo.methods.workbench import Workbench
from uecp_pyomo.pricing.beam import best_swaps
from uecp_pyomo.pricing.candidates import candidates
from uecp_pyomo.pricing.catalogue import presolve
from uecp_pyomo.pricing.pricer import price
from uecp_pyomo.pricing.response import fit
from uecp_pyomo.pricing.swaps import find_swaps
from uecp_pyomo.pricing.threads import each
from uecp_pyomo.problem.instance import Instance

_QUICK_PROOF, _QUICK_NODES = 250, 500  # Copies, and nodes of the solver's tree.
_SLOW_PROOF = 6000  # Copies, when there is a time limit to use up.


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
    if not search.done and (reduced := reduce(bench, _QUICK_PROOF)):
        solve_reduced(search, reduced, None if search.timed else _QUICK_NODES)
    if search.timed and not search.done:
        _improve(bench, patience=12, most_rounds=np.inf)
        if not search.done and (reduced := reduce(bench, _SLOW_PROOF)):
            solve_reduced(search, reduced)
        else:
            _improve(bench, patience=np.inf, most_rounds=np.inf)


def search_well(bench: Workbench) -> None:
    """Everything that ``auto`` does before it turns to an integer solver."""
    search, catalogue = bench.search, bench.catalogue
    if not catalogue.contents:
        search.prove(search.instance.uncached_cost)
        return
    _open(bench)
    if not search.done:
        ascend(bench, most_passes=int(np.clip(3e8 // catalogue.stops, 30, 600)))
    if not search.done:
        finish_prices(bench)
    _improve(bench, patience=3, most_rounds=np.clip(1e6 // catalogue.stops, 2, 24))


def _open(bench: Workbench) -> None:
    """The first prices, and schedules from ever longer negotiations. Large instances end here."""
    search, catalogue = bench.search, bench.catalogue
    guess = search.options.first_prices
    prices = first_prices(bench) if guess is None else guess
    talks = Negotiation(catalogue, bench.price(prices).copies, prices, bench.rng, search.check_time)
    for passes in (2, 5, 10):
        talks.bargain(np.full(passes, 2.0), pace=0.6)
        bench.price(talks.prices)
        bench.offer(talks.settle(patience=6))
        search.report("negotiation")
        if search.done:
            return
    bench.price(0 * prices)


def _improve(bench: Workbench, patience: float, most_rounds: float) -> None:
    """Rounds of moves, until ``patience`` rounds in a row close under 1% of the distance left."""
    search, rounds, idle = bench.search, 0, 0
    while not search.done and bench.shortfall and idle < patience and rounds < most_rounds:
        before = bench.shortfall
        _round(bench, effort=1e6 * 2 ** min(idle / 2, 3))
        rounds, idle = rounds + 1, 0 if bench.shortfall < 0.99 * before else idle + 1


def _round(bench: Workbench, effort: float) -> None:
    import os
    import time

    for name, count, move in (
        ("negotiation", 6, restart),
        ("kick", 2, kick),
        ("recombination", 2, lambda b, r: recombine(b, r, effort)),
    ):
        if bench.search.done or not bench.shortfall:
            return
        rngs = bench.rng.spawn(count)
        t = time.time()
        s = bench.shortfall
        for attempt in each(lambda k: move(bench, rngs[k]), count):
            bench.offer(attempt)
        if os.environ.get("DBG"):
            print(
                name[:3],
                f"{time.time() - t:.2f}",
                f"{100 * bench.search.gap:.4f}" if bench.shortfall < s else "",
                end="|",
            )
        bench.search.report(name)
