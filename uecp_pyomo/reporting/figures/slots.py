"""How full the cache is in each slot, and what more room would be worth."""

import math
from typing import Any

import numpy as np

from uecp_pyomo.methods.result import Result
from uecp_pyomo.problem import Instance, Schedule
from uecp_pyomo.problem.feasibility import downloaded_per_slot, held_per_slot
from uecp_pyomo.reporting.contents import drawable
from uecp_pyomo.reporting.figures import style
from uecp_pyomo.reporting.figures.style import Axes
from uecp_pyomo.reporting.figures.timeline import time_axis
from uecp_pyomo.reporting.wording import amount
from uecp_pyomo.runtime import DataFrame, Floats, InputError
from uecp_pyomo.studies.arguments import check_result

_SIZE = (style.SIZE[0], 3.0)
_MOST_STEPS = 360


def plot_cache_use(
    instance: Instance, schedule: "Schedule | DataFrame", ax: "Axes | None" = None
) -> Axes:
    """Draw the data kept and downloaded in each slot, beside the capacity and any download limit.

    Parameters
    ----------
    instance
        The problem.
    schedule
        A `Schedule`, or a DataFrame with columns content, start and end.
    ax
        Where to draw. By default, on a new figure.

    Returns
    -------
    matplotlib.axes.Axes
        The axes that were drawn on.
    """
    schedule = drawable(instance, schedule)
    slots = instance.slots
    sizes = instance.sizes[schedule.content]
    held = held_per_slot(sizes, schedule.start, schedule.end, slots)
    downloaded = downloaded_per_slot(sizes, schedule.start, slots)
    ax = style.axes(ax, _SIZE)
    series: list[tuple[Floats | None, dict[str, Any]]] = [
        (held, {"label": "kept", "color": style.SKY, "fill": True}),
        (downloaded, {"label": "just downloaded", "color": style.BLUE, "fill": True}),
        (instance.capacity, {"label": "capacity", "color": style.BLACK, "linestyle": "--"}),
        (instance.download_limit, {"label": "download limit", "color": style.ORANGE}),
    ]
    _draw_steps(ax, instance, series, "How full the cache is", peaks=held)
    ax.yaxis.set_major_formatter(lambda size, _: amount(size, instance))
    ax.set_ylabel("Data")
    return ax


def plot_prices(result: Result, ax: "Axes | None" = None) -> Axes:
    """Draw what one more unit of capacity, and of any download limit, is worth in each slot.

    These are the prices that proved the bound, so they are rough if the solve stopped early.

    Parameters
    ----------
    result
        From a method that finds prices: "auto", "exact" or "cga".
    ax
        Where to draw. By default, on a new figure.

    Returns
    -------
    matplotlib.axes.Axes
        The axes that were drawn on.

    Raises
    ------
    InputError
        If the result has no prices.
    """
    check_result(result)
    if result.prices is None:
        raise InputError(f"Method {result.method} finds no prices. Use auto, exact or cga.")
    limited = result.instance.download_limit is not None
    ax = style.axes(ax, _SIZE)
    series: list[tuple[Floats | None, dict[str, Any]]] = [
        (result.prices, {"label": "price of capacity", "color": style.GREEN, "fill": True}),
        (
            result.download_prices if limited else None,
            {"label": "price of the download limit", "color": style.BLACK},
        ),
    ]
    _draw_steps(ax, result.instance, series, "What more room would be worth")
    if not any(values is not None and values.any() for values, _ in series):
        ax.text(
            0.5,
            0.5,
            "The bound was proved with every price at 0.",
            ha="center",
            transform=ax.transAxes,
        )
        ax.set_ylim(0, 1)
    ax.set_ylabel("Saving per unit of size")
    return ax


def step_width(instance: Instance) -> int:
    """The slots in one step of a plot. A width that divides a day keeps a daily rhythm even."""
    least = math.ceil(instance.slots / _MOST_STEPS)
    return next(w for w in (1, 2, 3, 4, 6, 24 * math.ceil(least / 24)) if w >= least)


def _draw_steps(
    ax: Axes,
    instance: Instance,
    series: list[tuple[Floats | None, dict[str, Any]]],
    title: str,
    peaks: Floats | None = None,
) -> None:
    """Draw one step a slot; or, where those would be thinner than a line, means over several."""
    width = step_width(instance)
    bounds = np.append(np.arange(0, instance.slots, width), instance.slots)
    edges = time_axis(ax, instance, range(instance.slots))[bounds]
    if peaks is not None and width > 1:  # Means would hide that the cache is full at times.
        highest = np.maximum.reduceat(peaks, bounds[:-1])
        ax.stairs(highest, edges, label="peak", color=style.SKY, alpha=0.3, fill=True)
    for values, look in series:
        if values is not None:
            means = np.add.reduceat(values, bounds[:-1]) / np.diff(bounds)
            outline: dict[str, Any] = {} if "fill" in look else {"baseline": None, "linewidth": 1.5}
            ax.stairs(means, edges, **look, **outline)
    ax.set_ylim(0, ax.get_ylim()[1] * 1.05)
    if width > 1:
        title += f" (means over {width:,} slots)"
    ax.set_title(title, **style.TITLE_ABOVE)
    ax.legend(**style.LEGEND_ABOVE | {"ncols": 5})
