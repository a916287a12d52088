"""Method ``cga``: the paper's Algorithms 1 and 2. Algorithm 3 is in rounding.py."""

from typing import TYPE_CHECKING

import numpy as np

from uecp_pyomo.methods.columns.rounding import Fixings, round_once
from uecp_pyomo.methods.isolation import run_apart
from uecp_pyomo.methods.search import Search
from uecp_pyomo.pricing.catalogue import Catalogue, presolve, to_schedule
from uecp_pyomo.pricing.gains import gains
from uecp_pyomo.pricing.pricer import price
from uecp_pyomo.pricing.response import fit
from uecp_pyomo.problem import Instance
from uecp_pyomo.runtime import Ints
from uecp_pyomo.runtime.errors import OutOfTime

if TYPE_CHECKING:
    from uecp_pyomo.methods.columns.master import Master

_LARGE = 100_000  # Contents × slots. Beyond this, one step on the master can outlast a deadline.


def warm_up(instance: Instance) -> None:
    catalogue = presolve(instance)
    gains(catalogue, fit(catalogue, price(catalogue, np.zeros_like(catalogue.limits)).copies))


def cga(search: Search) -> None:
    catalogue = presolve(search.instance)
    if not catalogue.contents:
        search.prove(search.instance.uncached_cost)
    elif search.timed and catalogue.contents * catalogue.slots > _LARGE:
        # The first master solve may use up the time, so have something to show before it.
        free = np.zeros_like(catalogue.limits)
        search.prove(search.instance.uncached_cost - price(catalogue, free).most_gain, free)
        search.check_time()
        search.offer(to_schedule(search.instance, catalogue, fit(catalogue)))
        run_apart(search, _alternate, catalogue)
    else:
        _alternate(search, catalogue)


def _alternate(search: Search, catalogue: Catalogue) -> None:
    """Algorithm 1: generate columns and round, in turn, until the solution is whole."""
    from uecp_pyomo.methods.columns.master import Master

    master, fixings = Master(search, catalogue), Fixings(catalogue)
    try:
        _generate_columns(search, catalogue, master, None)
        while round_once(master, fixings):
            _generate_columns(search, catalogue, master, fixings.table)
    except (OutOfTime, KeyboardInterrupt):
        search.offer(to_schedule(search.instance, catalogue, fit(catalogue, master.heaviest())))
        raise
    # Algorithm 3 does not round the downloads, so a limit on them may still be broken.
    if not search.offer(to_schedule(search.instance, catalogue, master.heaviest())):
        search.offer(to_schedule(search.instance, catalogue, fit(catalogue, master.heaviest())))


def _generate_columns(
    search: Search, catalogue: Catalogue, master: "Master", fixed: Ints | None
) -> None:
    """Algorithm 2: add each content's best column until none has a negative reduced cost."""
    phase = "columns" if fixed is None else "rounding"
    while True:
        duals = master.solve()
        priced = price(catalogue, duals.prices, fixed)
        if fixed is None:  # Once anything is fixed, the value bounds only the rounded problem.
            search.prove(search.instance.uncached_cost - priced.most_gain, duals.prices)
            search.record(phase, master.value, len(master.columns), master.mixture())
            master.make_room(duals)
        else:
            search.record(phase, master.value, len(master.columns))
        search.report(phase, len(master.columns))
        if not master.improve(priced, duals):
            return
