"""Method ``compact``: model (5), handed whole to the solver."""

from typing import Any

import numpy as np

from uecp_pyomo.methods.integer.solving import Model, in_ever_finer_units, solve_integer
from uecp_pyomo.methods.isolation import run_apart
from uecp_pyomo.methods.search import Search
from uecp_pyomo.problem import Instance, Schedule
from uecp_pyomo.problem.ageing import most_missed
from uecp_pyomo.problem.feasibility import usable
from uecp_pyomo.problem.model_size import estimate

_SMALL = 800  # Variables. Up to here every step is quick, so a child process is not needed.


def compact(search: Search) -> None:
    if search.extension:
        _find_prices(search)
    search.report("building")
    added = search.extension.rows if search.extension else 0
    small = estimate(search.instance, "compact")[0] + added <= _SMALL
    in_ever_finer_units(search, lambda: _solve(search) if small else run_apart(search, _solve))


def _find_prices(search: Search) -> None:
    """They are the shadow prices, and name the rows that cannot hold."""
    from uecp_pyomo.methods.auto.ascent import raise_bound
    from uecp_pyomo.methods.auto.first_schedule import first_prices
    from uecp_pyomo.methods.relaxation import relax

    relaxation = relax(search)
    relaxation.price(prices := first_prices(relaxation))
    relaxation.refute(prices)
    raise_bound(relaxation)


def _solve(search: Search) -> None:
    from uecp_pyomo.formulations import compact_model, schedule_of
    from uecp_pyomo.formulations.added import compact_parts

    money = search.money
    model = compact_model(_rescaled(search, money))
    if search.extension:
        serving, ageing = (weight / money for weight in search.extension.weights)
        model.cost.expr = serving * (model.download_cost + model.update_cost)
        model.cost.expr += ageing * model.age_cost
    if warm := search.found and len(search.schedule) > 0:
        _load(model, search.schedule)
    request = search.request(gap=search.options.gap, warm_start=warm)
    integer = Model(model, lambda: schedule_of(model), money, compact_parts, settled=Schedule())
    solve_integer(search, "compact", integer, request)


def _rescaled(search: Search, money: float) -> Instance:
    """The same problem with limits, and without an extension also costs, that suit a solver."""
    instance, limit = search.instance, search.instance.download_limit
    rounded = instance.replace(
        capacity=usable(instance.capacity, instance.sizes),
        download_limit=None if limit is None else usable(limit, instance.sizes),
    )
    if search.extension:
        return rounded
    # A copy that costs this much to use is never worth using, so higher penalties can be cut.
    hopeless = 4 * search.scale / instance.demand.count.min()
    ages = np.arange(most_missed(instance) + 1)
    penalties = instance.age_cost(np.arange(instance.contents)[:, None], ages)
    return rounded.replace(
        server_cost=instance.server_cost / money,
        cache_cost=instance.cache_cost / money,
        fetch_fee=instance.fetch_fee / money,
        age_weight=1,
        age_scale=1,
        age_penalty=np.minimum(penalties, hopeless) / money,
    )


def _load(model: Any, schedule: Schedule) -> None:
    stored, aged = model.stored, model.aged
    for variable in (*stored.values(), *aged.values()):
        variable.value = 0
    for f, start, end in np.column_stack((schedule.content, schedule.start, schedule.end)).tolist():
        for t in range(max(start, 0), end + 1):
            stored[t, f].value = aged[t, f, t - start].value = 1
