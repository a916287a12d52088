"""The cost and the bound closing in on each other."""

from itertools import groupby
from typing import Any

import numpy as np

from uecp_pyomo.methods.result import Result
from uecp_pyomo.reporting.figures import style
from uecp_pyomo.reporting.figures.style import Axes
from uecp_pyomo.reporting.wording import number, percent
from uecp_pyomo.runtime import InputError
from uecp_pyomo.studies.arguments import check_result

_LETTER = 0.016  # The share of the axis that a letter takes.


def plot_convergence(result: Result, ax: "Axes | None" = None) -> Axes:
    """Draw the best cost and the best bound over the time of a solve.

    Both are shown as their distance from the final bound, on a logarithmic scale, since the last
    steps are a thousand times smaller than the first. For "cga" the master's value is drawn too:
    it falls to the bound as columns come in, and rises again as rounding fixes decisions.

    Parameters
    ----------
    result
        From a method that proves a bound: any but "pba" and "rba".
    ax
        Where to draw. By default, on a new figure.

    Returns
    -------
    matplotlib.axes.Axes
        The axes that were drawn on.

    Raises
    ------
    InputError
        If the result has no bound.
    """
    check_result(result)
    if result.lower_bound is None or result.gap is None:
        raise InputError(
            f"Method {result.method} proves no bound. Use auto, exact, cga or compact."
        )
    final = result.lower_bound
    unit = abs(final) or result.costs.uncached or 1
    steps = np.array([(step.time, step.cost, step.bound) for step in result.steps], dtype=float)
    steps = steps[np.isfinite(steps).all(axis=1)]  # An extension may begin with no schedule.
    times, costs, bounds = np.vstack((steps, steps[-1])).T  # The last step lasts until the end.
    times[-1] = max(result.runtime, times[-1])
    cost = (costs - final) / unit
    bound = (bounds - final) / unit
    ax = style.axes(ax, (style.SIZE[0], 3.6))
    master = result.iterations
    values = (master["value"].to_numpy() - final) / unit
    # cga has no schedule of its own until it has rounded, and the empty one says nothing.
    uncached = (result.costs.uncached - final) / unit
    shown = np.where(cost == uncached, np.nan, cost) if len(master) else cost
    ax.step(times, shown, where="post", color=style.RED, label=f"cost: {number(result.cost)}")
    ax.step(times, bound, "--", where="post", color=style.BLUE, label=f"bound: {number(final)}")
    ax.scatter(times[[-1, -1]], (bound[-1], cost[-1]), color=(style.BLUE, style.RED), zorder=3)
    if len(master):
        ax.plot(master["time"], values, ".-", color=style.GREEN, label="the master's value")
    else:
        shade: dict[str, Any] = {"color": style.GREY, "alpha": 0.12, "linewidth": 0}
        ax.fill_between(times, bound, cost, step="post", label="gap", **shade)
    finest = 10 ** np.floor(np.log10(np.clip(cost[-1] or 1e-3, 1e-6, 1e-2)))
    ax.set_yscale("symlog", linthresh=finest)
    bottom = min(3 * bound[0], -finest)
    top = max(30 * values.max(initial=cost[0]), finest)
    ax.set_ylim(bottom, top)
    ax.yaxis.set_major_formatter(
        lambda share, _: f"{100 * share:+g}%".replace("-", "−") if share else "0"
    )
    ax.minorticks_off()
    ax.set_xlim(0, 1.02 * times[-1] or 1)
    ax.set(xlabel="Time (s)", ylabel="Distance from the final bound")
    ax.set_title(
        f"Method {result.method} ends with a gap of {percent(result.gap)}", **style.TITLE_ABOVE
    )
    ax.legend(**style.LEGEND_ABOVE)
    _name_phases(ax, result)
    return ax


def _name_phases(ax: Axes, result: Result) -> None:
    """A phase runs from the last step of the phase before it to its own last step."""
    working = [step for step in result.steps if step.phase not in ("start", "end")]
    began = working[0].time if working else 0  # Until then, libraries were loading.
    for phase, steps in groupby(working, lambda step: step.phase):
        ended = max(step.time for step in steps)
        if ended - began > _LETTER * len(phase) * result.runtime:
            ax.vlines((began, ended), 0, 1, style.GREY, ":", transform=ax.get_xaxis_transform())
            ax.text(
                (began + ended) / 2,
                0.98,
                phase,
                ha="center",
                va="top",
                color="#555555",
                transform=ax.get_xaxis_transform(),
            )
        began = ended
