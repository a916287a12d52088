"""Finishing the prices with the master (8), on the few contents that are still undecided."""

import numpy as np

from uecp_pyomo.methods.prices import jittered
from uecp_pyomo.methods.workbench import Workbench
from uecp_pyomo.pricing.catalogue import Copies
from uecp_pyomo.pricing.pricer import price
from uecp_pyomo.pricing.swaps import CONTENT, find_swaps
from uecp_pyomo.problem.arrays import Ints

_RADIUS = 0.002  # Of one request's saving: how far the master may move each price.
_MOST_CONTENTS, _MOST_CELLS = 250, 10_000
_BOXES, _ROUNDS = 3, 15


def finish_prices(bench: Workbench) -> None:
    """Generate columns in a small box around the prices, and again wherever that leads."""
    for _ in range(_BOXES):
        before = bench.most_gain
        if bench.search.done or _solve_box(bench) or bench.most_gain == before:
            return


def _solve_box(bench: Workbench) -> bool:
    """True if the prices are now optimal."""
    from uecp_pyomo.methods.master import Master

    catalogue, search, centre = bench.catalogue, bench.search, bench.prices
    paths = bench.price(centre).copies
    nearby = [jittered(bench, centre, _RADIUS, bench.rng) for _ in range(8)]
    undecided = _undecided(bench, paths, [bench.price(prices).copies for prices in nearby])
    if not len(undecided):
        return True
    settled = catalogue.use(paths.where(~np.isin(paths.content, undecided)))
    core = catalogue.subset(undecided)._replace(limits=np.maximum(catalogue.limits - settled, 0))
    master, radius = Master(search, core), _RADIUS * catalogue.margin
    master.confine(np.maximum(centre - radius, 0), centre + radius)
    for prices in (centre, *nearby[:3]):
        master.add(price(core, prices).copies, np.arange(core.contents))
    for _ in range(_ROUNDS):
        duals = master.solve()
        bench.price(duals.prices)  # A bound needs every content, not only the core.
        search.report("master", len(master.columns))
        master.make_room(duals)
        if search.done or not master.improve(price(core, duals.prices), duals):
            break
    return bool(
        np.abs(duals.prices - centre).max() < 0.99 * radius and bench.prices is duals.prices
    )


def _undecided(bench: Workbench, paths: Copies, nearby: list[Copies]) -> Ints:
    """The contents whose best path changes at nearby prices: the largest, if there are many."""
    contents = np.unique(find_swaps(bench.catalogue, paths, nearby).table[:, CONTENT])
    most = min(_MOST_CONTENTS, _MOST_CELLS // bench.catalogue.slots + 1)
    return np.sort(contents[np.argsort(-bench.catalogue.size[contents], kind="stable")[:most]])
