"""Method ``compact``: model (5), handed whole to the solver."""

from typing import Any

import numpy as np

from uecp_pyomo.methods.integer.solving import solve_integer
from uecp_pyomo.methods.isolation import run_apart
from uecp_pyomo.methods.scaling import cost_unit
from uecp_pyomo.methods.search import Search
from uecp_pyomo.problem import Instance, Schedule
from uecp_pyomo.problem.ageing import most_missed
from uecp_pyomo.problem.feasibility import usable
from uecp_pyomo.problem.model_size import estimate

_SMALL = 800  # Variables. Up to here every step is quick, so a child process is not needed.


def compact(search: Search) -> None:
    search.report("building")
    if (
        estimate(search.instance, "compact")[0] + (search.extension.rows if search.extension else 0)
        <= _SMALL
    ):
        _solve(search)
    else:
        run_apart(search, _solve)


def _solve(search: Search) -> None:
    from uecp_pyomo.formulations import compact_model, schedule_of
    from uecp_pyomo.formulations.added import compact_parts

    scaled, money = _rescaled(search)
    model = compact_model(scaled)
    if warm := search.found and len(search.schedule) > 0:
        _load(model, search.schedule)
    request = search.request(gap=search.options.gap, warm_start=warm)
    solve_integer(
        search,
        "compact",
        model,
        lambda: schedule_of(model),
        money,
        request,
        parts=compact_parts(model),
    )


def _rescaled(search: Search) -> tuple[Instance, float]:
    """The same problem in costs that suit a solver, and the worth of its unit of cost."""
    instance = search.instance
    money, limit = cost_unit(search.scale), instance.download_limit
    # A copy that costs this much to use is never worth using, so higher penalties can be cut.
    hopeless = np.inf if search.extension else 4 * search.scale / instance.demand.count.min()
    ages = np.arange(most_missed(instance) + 1)
    penalties = instance.age_cost(np.arange(instance.contents)[:, None], ages)
    scaled = instance.replace(
        capacity=usable(instance.capacity, instance.sizes),
        download_limit=None if limit is None else usable(limit, instance.sizes),
        server_cost=instance.server_cost / money,
        cache_cost=instance.cache_cost / money,
        fetch_fee=instance.fetch_fee / money,
        age_weight=1,
        age_scale=1,
        age_penalty=np.minimum(penalties, hopeless) / money,
    )
    return scaled, money


def _load(model: Any, schedule: Schedule) -> None:
    stored, aged = model.stored, model.aged
    for variable in (*stored.values(), *aged.values()):
        variable.value = 0
    for f, start, end in np.column_stack((schedule.content, schedule.start, schedule.end)).tolist():
        for t in range(max(start, 0), end + 1):
            stored[t, f].value = aged[t, f, t - start].value = 1
