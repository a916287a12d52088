"""A schedule as contents × time, shaded by age."""

import math
from collections.abc import Iterable
from numbers import Integral
from typing import Any

import numpy as np

from uecp_pyomo.problem import Instance, Schedule
from uecp_pyomo.problem.labels import content_rows
from uecp_pyomo.reporting.contents import by_content, content_name, drawable
from uecp_pyomo.reporting.figures import style
from uecp_pyomo.reporting.figures.style import Axes
from uecp_pyomo.reporting.figures.timeline import slot_unit, time_axis, window
from uecp_pyomo.reporting.wording import counted
from uecp_pyomo.runtime import DataFrame, Flags, Floats, InputError, Ints, ranges

_MOST_SLOTS = 72
_MOST_NAMES = 50
_LONGEST_NAME = 28  # Characters.
_ROOM_FOR_NUMBERS = 12  # Contents, and slots.
_EMPTY = "#F1F1F1"
# From dark to light, so that the order survives any colour blindness and a grey printer.
_AGES = ("#08306B", style.BLUE, style.SKY, "#F0C64A")


def plot_schedule(
    instance: Instance,
    schedule: "Schedule | DataFrame",
    ax: "Axes | None" = None,
    *,
    contents: int | Iterable[int | str] = 25,
    slots: range | None = None,
) -> Axes:
    """Draw what is held when, shaded by age, with a mark at each download.

    A small instance also shows the requests in each cell.

    Parameters
    ----------
    instance
        The problem.
    schedule
        A `Schedule`, or a DataFrame with columns content, start and end.
    ax
        Where to draw. By default, on a new figure.
    contents
        How many to show, taking those that save most in the slots shown; or which, by row number
        or by id.
    slots
        Which to show. By default all, or the busiest 72 of a longer instance.

    Returns
    -------
    matplotlib.axes.Axes
        The axes that were drawn on.
    """
    schedule = drawable(instance, schedule)
    shown = window(instance.demand, slots, _MOST_SLOTS)
    schedule = _during(schedule, shown)
    rows, title = _chosen(instance, schedule, contents, shown)
    ages = _ages(schedule, rows, shown)
    small = max(len(rows), len(shown)) <= _ROOM_FOR_NUMBERS
    height = 1.6 + max(0.4 * len(rows), 0.8) if small else 2 + 0.13 * min(len(rows), _MOST_NAMES)
    ax = style.axes(ax, (style.SIZE[0], height))
    edges = time_axis(ax, instance, shown)
    _shade(ax, instance, ages, edges)
    _mark_downloads(ax, ages, edges, small)
    _name_rows(ax, instance, rows)
    if small:
        demand = np.asarray(instance.demand.rows(rows))[:, shown.start : shown.stop]
        dark = ages <= _oldest(instance, ages) / 2
        _write_requests(ax, demand, dark, edges)
    ax.set_title(title, **style.TITLE_ABOVE)
    return ax


def _during(schedule: Schedule, shown: range) -> Schedule:
    seen = (schedule.start < shown.stop) & (schedule.end >= shown.start)
    return Schedule(schedule.content[seen], schedule.start[seen], schedule.end[seen])


def _chosen(
    instance: Instance, schedule: Schedule, contents: Any, shown: range
) -> tuple[Ints, str]:
    """The rows to show, and a title that says which they are."""
    if isinstance(contents, Iterable) and not isinstance(contents, str):
        rows = content_rows(contents, instance.content_ids, instance.contents, "contents")
        return rows, f"The schedule for {len(rows):,} of {counted(instance.contents, 'content')}"
    if not isinstance(contents, Integral) or contents < 1:
        raise InputError(f"contents is {contents!r}. Give how many to show, or a list of them.")
    if instance.contents <= int(contents):
        return np.arange(instance.contents), "What the cache holds"
    ranking = by_content(instance, schedule).ranking()
    rows = ranking[: int(contents)]
    cached = "cached" if len(shown) == instance.slots else "cached in these slots"
    if len(rows) < len(ranking):
        return rows, f"The {len(rows):,} that save most, of {len(ranking):,} {cached}"
    return rows, f"{len(rows):,} of {instance.contents:,} contents are {cached}"


def _ages(schedule: Schedule, rows: Ints, shown: range) -> Floats:
    """Rows × slots: the age of the copy held, or NaN."""
    ages = np.full((len(rows), len(shown)), np.nan)
    for line, row in zip(ages, rows, strict=True):
        copies = slice(*np.searchsorted(schedule.content, (row, row + 1)))
        first = np.maximum(schedule.start[copies], shown.start)
        lengths = np.minimum(schedule.end[copies] + 1, shown.stop) - first
        held = ranges(first, lengths)
        line[held - shown.start] = held - np.repeat(schedule.start[copies], lengths)
    return ages


def _oldest(instance: Instance, ages: Floats) -> int:
    """The end of the colour scale. Its floor keeps an age of 1 from looking ancient."""
    return max(int(np.nanmax(ages, initial=1)), min(instance.oldest_age, len(_AGES) - 1))


def _shade(ax: Axes, instance: Instance, ages: Floats, edges: Floats) -> None:
    from matplotlib.colors import LinearSegmentedColormap
    from matplotlib.ticker import MaxNLocator

    oldest = _oldest(instance, ages)
    rows = max(len(ages), 1)
    colours = LinearSegmentedColormap.from_list("age", _AGES, min(oldest + 1, 256))
    image = ax.imshow(
        ages if len(ages) else np.full((1, 1), np.nan),
        cmap=colours.with_extremes(bad=_EMPTY),
        vmin=-0.5,
        vmax=oldest + 0.5,
        extent=(edges[0], edges[-1], rows - 0.5, -0.5),
        aspect="auto",
        interpolation="nearest",
    )
    if rows <= _MOST_NAMES:
        ax.hlines(np.arange(1, rows) - 0.5, edges[0], edges[-1], color="white", linewidth=2)
    ax.grid(False)
    ax.spines[:].set_visible(False)
    bar = ax.figure.colorbar(image, ax=ax, ticks=MaxNLocator(integer=True), pad=0.02, aspect=25)
    bar.set_label(f"Age ({slot_unit(instance)})")
    bar.ax.spines[:].set_visible(False)


def _mark_downloads(ax: Axes, ages: Floats, edges: Floats, small: bool) -> None:
    from matplotlib.lines import Line2D
    from matplotlib.patches import Patch

    line, slot = np.nonzero(ages == 0)
    # The mark leaves the middle of the cell free if a number is to stand there.
    x = edges[slot] + (edges[1] - edges[0]) * (0.14 if small else 0.5)
    size = 6 if small else min(4, 180 / ages.shape[1], 120 / max(len(ages), 1))
    ax.plot(x, line, "o", color="white", markersize=size, markeredgewidth=0, label="_downloads")
    cell = Patch(color=_AGES[0])
    dot = Line2D([], [], linestyle="", marker="o", color="white", markersize=4)
    keys: dict[str, Any] = {"downloaded": (cell, dot), "not cached": Patch(color=_EMPTY)}
    if small:
        keys["requests"] = Line2D(
            [],
            [],
            linestyle="",
            marker=r"$\mathrm{3}$",
            color=style.BLACK,
            markeredgewidth=0,
            markersize=8,
        )
    ax.legend(keys.values(), keys, **style.LEGEND_ABOVE)


def _name_rows(ax: Axes, instance: Instance, rows: Ints) -> None:
    step = max(math.ceil(len(rows) / _MOST_NAMES), 1)
    lines = range(0, len(rows), step)
    names = [style.literal(content_name(instance, rows[k], _LONGEST_NAME)) for k in lines]
    ax.set_yticks(lines, names, fontsize=10 if len(rows) <= _ROOM_FOR_NUMBERS else 8)
    ax.tick_params(axis="y", length=0)
    ax.set_ylabel("Content")


def _write_requests(ax: Axes, demand: Floats, dark: Flags, edges: Floats) -> None:
    for line, slot in np.argwhere(demand):
        count = demand[line, slot]
        ax.text(
            edges[slot : slot + 2].mean(),
            line,
            f"{count:.3g}" if count < 100 else f"{count:.0f}",
            color="white" if dark[line, slot] else style.BLACK,
            ha="center",
            va="center",
        )
