"""Which moves to try, and for how long."""

from collections.abc import Callable
from functools import partial

import numpy as np

from uecp_pyomo.methods.moves import kick, recombine, restart
from uecp_pyomo.methods.workbench import Attempt, Workbench
from uecp_pyomo.pricing.threads import each

WIDE = 1e-2  # A gap.


def improve(bench: Workbench, patience: float, most_rounds: float = np.inf) -> None:
    """Rounds of moves, until ``patience`` rounds in a row close under 1% of the distance left."""
    rounds = idle = 0
    while not bench.search.done and bench.shortfall and idle < patience and rounds < most_rounds:
        before, lumpy = bench.shortfall, bench.lumpy
        if lumpy or bench.large or rounds % 4 == 3:
            _try(bench, "negotiation", restart, 8 if lumpy and not bench.large else 2)
            _try(
                bench, "negotiation", kick, 8 if bench.search.gap > WIDE and not bench.large else 2
            )
        if not lumpy or rounds % 3 == 0:
            effort = 2.5e5 * 2 ** (0 if lumpy else min(idle / 2, 5))
            _try(bench, "recombination", partial(recombine, effort=effort), 2)
        rounds, idle = rounds + 1, 0 if bench.shortfall < 0.99 * before else idle + 1


def _try(bench: Workbench, phase: str, move: Callable[..., Attempt], times: int) -> None:
    if not bench.search.done and bench.shortfall:
        rngs = bench.rng.spawn(times)
        for attempt in each(lambda k: move(bench, rngs[k]), times):
            bench.offer(attempt)
        bench.search.report(phase)
