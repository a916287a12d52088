"""Stage 2: raising the Lagrangian bound."""

import numpy as np

from uecp_pyomo.methods import settings
from uecp_pyomo.methods.relaxation import Relaxation

_HOPELESS = 1e6


def raise_bound(relaxation: Relaxation) -> None:
    """Ascend, and under an extension end on the master, where that is small or the only way."""
    search, tuning = relaxation.search, settings.Master
    if search.extension is None:
        return ascend(relaxation)
    variables = relaxation.variable_rows()
    rows = len(relaxation.limit)
    contents = relaxation.catalogue.contents
    groups = contents if contents <= tuning.size / 3 else tuning.groups
    small = rows + groups + len(variables) <= tuning.size
    # The prices of a variable's rows must add up to its cost, and that ridge stalls the ascent.
    has_ridge = bool((variables > 1).any())
    pays = small and (has_ridge or rows <= tuning.few_rows)
    if not (small and has_ridge):
        ascend(relaxation, roughly=pays)
    if not search.done and (pays or relaxation.bound == -np.inf):
        search.optional(_generate_columns, relaxation, groups)
    return None


def _generate_columns(relaxation: Relaxation, groups: int) -> None:
    from uecp_pyomo.methods.columns.generation import generate_columns
    from uecp_pyomo.methods.columns.master import Master

    master = Master(relaxation, relaxation.solve(relaxation.prices).copies, groups)
    generate_columns(master, "master", most_solves=settings.Master.solves)


def ascend(relaxation: Relaxation, *, roughly: bool = False) -> None:
    """The volume algorithm: a subgradient method that steps from the best prices so far, π*.

        π = max(0, π* + step·d / rms(d)),     d ← d + α·(excess at π − d)

    The running average d carries it along the ridges that ties make. The step grows after a success
    that still points uphill, and shrinks after several failures in a row. If the prices are only
    wanted ``roughly``, it ends as soon as it slows down.
    """
    search, tuning = relaxation.search, settings.Ascent
    if search.done:
        return
    unit = relaxation.price_unit()
    average = relaxation.price(relaxation.prices).excess / relaxation.row_size
    step = tuning.first_step
    least_weight, weight = tuning.weight
    failures = 0
    before = relaxation.bound
    for passes in range(1, int(np.clip(tuning.work // relaxation.work, *tuning.passes)) + 1):
        direction = np.where((relaxation.prices > 0) | (average > 0), average, 0)
        diverges = relaxation.bound > _HOPELESS * search.scale  # There is then no schedule.
        if search.done or diverges or not direction.any():
            break
        direction /= np.sqrt(np.mean(direction**2))
        best = relaxation.bound
        trial = np.maximum(relaxation.prices + step * unit * direction, 0)
        excess = relaxation.price(trial).excess / relaxation.row_size
        average += weight * (excess - average)
        failures = 0 if relaxation.bound > best else failures + 1
        if not failures and excess @ direction > 0:
            step *= tuning.growth
        elif failures and failures % tuning.failures == 0:
            step *= tuning.shrinkage
            weight = max(weight * tuning.weight_decay, least_weight)
        if passes % tuning.window == 0:
            search.report("prices")
            gain = relaxation.bound - before
            slow = gain < tuning.rough_gain * relaxation.distance
            stalled = gain < tuning.least_gain * relaxation.distance and step < tuning.last_step
            if stalled or (slow and roughly):
                break
            before = relaxation.bound
    search.report("prices")
    relaxation.refute(relaxation.prices)
