"""Pictures of the studies' tables. What rests on hindsight is hatched or dashed, and says so."""

import math
from typing import Any

import numpy as np

from uecp_pyomo.methods.solve import METHODS
from uecp_pyomo.reporting.figures import style
from uecp_pyomo.reporting.figures.style import Axes
from uecp_pyomo.runtime import DataFrame, InputError
from uecp_pyomo.studies.rows import DEPLOYABLE, HINDSIGHT, NO_CACHE, OFFLINE, TUNED

_BARS: dict[str, dict[str, Any]] = {
    DEPLOYABLE: {"color": style.BLUE, "label": "deployable"},
    TUNED: {"color": style.SKY, "hatch": "..", "label": "TTL chosen in hindsight"},
    HINDSIGHT: {"color": style.ORANGE, "hatch": "//", "label": "hindsight"},
}
_DASHES = {DEPLOYABLE: "-", TUNED: "-.", HINDSIGHT: "--"}
_LOOKS = {
    "lru": (style.BLUE, "s"),
    "lru-ttl": (style.GREEN, "^"),
    "single-ttl": (style.GREEN, "^"),
    "lru-purge": (style.SKY, "P"),
    "lru-rules": (style.SKY, "d"),
    **dict.fromkeys(METHODS, (style.ORANGE, "o")),
    "plan": (style.PURPLE, "v"),
    "guided": (style.BLACK, "D"),
    OFFLINE: (style.RED, "*"),
}
# For the other lines of a plot, in turn.
_OTHER_COLORS = (style.GREY, style.PURPLE, style.BLACK, style.SKY)
_OTHER_MARKERS = ("X", "<", ">", "h", "p")
_ON_SCHEDULES: dict[str, Any] = {"color": style.BLACK, "ls": ":", "label": "bound on schedules"}
_ON_POLICIES: dict[str, Any] = {
    "color": style.RED,
    "ls": "-",
    "lw": 1,
    "label": "bound on any policy",
}
_RING: dict[str, Any] = {
    "label": "smallest for the target",
    "s": 170,
    "facecolors": "none",
    "edgecolors": style.RED,
    "linewidths": 1.5,
}
_NOTE: dict[str, Any] = {
    "textcoords": "offset points",
    "bbox": {"facecolor": "white", "edgecolor": "none", "alpha": 0.85, "pad": 1},
}
_MEASURES = {
    "byte_hit_ratio": "Byte hit ratio",
    "request_hit_ratio": "Request hit ratio",
    "cost": "Cost",
}
_MOST_BARS = 30
_LEGEND_LETTERS = 78  # What fits in one line, where a key is as wide as six.
_FEW_STALE = 0.1  # Percent: the point from which an axis of stale answers is logarithmic.
_STRETCH = 10  # Times that point: an axis that ends before it stays linear.
_LONGEST_BAR = 1.3  # Times the cost with no cache.


def plot_comparison(table: DataFrame, ax: "Axes | None" = None) -> Axes:
    """Draw a bar for the cost of each method, and a line for each bound.

    Parameters
    ----------
    table
        What `compare` or `backtest` returned.
    ax
        Where to draw. By default, on a new figure.

    Returns
    -------
    matplotlib.axes.Axes
        The axes that were drawn on.

    Raises
    ------
    InputError
        If the table lacks a column that is needed.
    """
    rows = _rows(table, "compare", "method", "basis", "cost", "lower_bound")
    ax = style.axes(ax, (style.SIZE[0], 1.6 + 0.32 * len(rows)))
    uncached = _uncached_cost(rows)
    lengths = np.fmin(rows["cost"].to_numpy(), _LONGEST_BAR * uncached)
    for basis, look in _BARS.items():
        if (chosen := (rows["basis"] == basis).to_numpy()).any():
            ax.barh(np.flatnonzero(chosen), lengths[chosen], edgecolor="white", **look)
    for k, (cost, length) in enumerate(zip(rows["cost"], lengths, strict=True)):
        text = f"{cost / uncached:,.1%}" if uncached > 0 else ""
        text += "\n(bar cut)" if length < cost else ""
        ax.annotate(text, (length, k), (4, 0), va="center", **_NOTE)
    for covered, look in _by_bound(rows):
        ax.axvline(covered["lower_bound"].max(), **look)
    ax.set_yticks(range(len(rows)), list(map(style.literal, rows["method"])))
    ax.set_ylim(len(rows) - 0.4, -0.6)
    ax.margins(x=0.14)
    ax.grid(False, axis="y")
    return _finished(ax, "What each method costs", _cost_axis(ax.xaxis, uncached), "")


def plot_capacity_curve(
    table: DataFrame, ax: "Axes | None" = None, *, measure: str = "byte_hit_ratio"
) -> Axes:
    """Draw each method's hit ratio or cost against the size of the cache.

    Parameters
    ----------
    table
        What `capacity_curve` returned.
    ax
        Where to draw. By default, on a new figure.
    measure
        "byte_hit_ratio", "request_hit_ratio" or "cost".

    Returns
    -------
    matplotlib.axes.Axes
        The axes that were drawn on.

    Raises
    ------
    InputError
        If the table lacks a column that is needed.
    """
    if measure not in _MEASURES:
        raise InputError(f"measure: {measure!r} is unknown. Choose from {', '.join(_MEASURES)}.")
    rows = _rows(table, "capacity_curve", "method", "basis", "share", "smallest", "cost")
    ax = style.axes(ax)
    curve = rows[~rows["smallest"]]
    name = _MEASURES[measure]
    label = name
    for _, own in curve.groupby("method", sort=False):
        ax.plot(100 * own["share"], own[measure], **_line(own, ax))
    if measure == "cost":
        for covered, look in _by_bound(curve):
            bounds = covered.groupby("share")["lower_bound"].max()
            ax.plot(100 * bounds.index, bounds, **look)
        label = _cost_axis(ax.yaxis, _uncached_cost(rows))
        _cut_off_lru(ax)
    else:
        ax.yaxis.set_major_formatter("{x:.0%}")
    if measure != "cost" and len(smallest := rows[rows["smallest"] & rows["share"].notna()]):
        ax.scatter(100 * smallest["share"], smallest[measure], **_RING)
    if len(curve) and curve["share"].max() >= 10 * curve["share"].min() > 0:
        ax.set_xscale("log")
        ax.set_xticks(sorted(set(100 * curve["share"]))[:: 1 + curve["share"].nunique() // 11])
        ax.minorticks_off()
    ax.xaxis.set_major_formatter("{x:.3g}%")
    ax.set_ylim(bottom=None if measure == "cost" else min(0, rows[measure].min()))
    return _finished(
        ax, f"{name} against cache size", "Capacity, as a share of the catalogue", label
    )


def plot_freshness_curve(table: DataFrame, ax: "Axes | None" = None) -> Axes:
    """Draw the backhaul load against the mean age, with each point's λ.

    Where changes are known, it is drawn against the share of stale answers.

    Parameters
    ----------
    table
        What `freshness_curve` returned.
    ax
        Where to draw. By default, on a new figure.

    Returns
    -------
    matplotlib.axes.Axes
        The axes that were drawn on.

    Raises
    ------
    InputError
        If the table lacks a column that is needed.
    """
    rows = _rows(table, "freshness_curve", "method", "basis", "age_weight", "cost")
    ax = style.axes(ax)
    known = "stale_ratio" in rows and rows["stale_ratio"].notna().any()
    rows = rows.assign(x=100 * rows["stale_ratio"] if known else rows["mean_age"])
    for _, own in rows.groupby("method", sort=False):
        ax.plot(own["x"], own["backhaul"], clip_on=False, **_line(own, ax))
    # With no weight on it, the age can be a hundred times that at any other point.
    knee, unit = (_FEW_STALE, "%") if known else (1, "")
    if stretched := rows["x"].max() > _STRETCH * knee:
        ax.set_xscale("symlog", linthresh=knee)
        ax.minorticks_off()
    ax.xaxis.set_major_formatter("{x:,g}" + unit)
    ax.margins(x=0.1, y=0.12)
    ax.set_xlim(left=0)
    _name_weights(ax, rows[rows["method"].isin(METHODS)])
    _in_thousands(ax.yaxis)
    across = "Stale answers" if known else "Mean age of the copies served, in slots"
    return _finished(
        ax,
        "Fresher copies take more from the server",
        across + f" (logarithmic above {knee}{unit})" * bool(stretched),
        "Backhaul: data from the server",
    )


def plot_plan(table: DataFrame, ax: "Axes | None" = None) -> Axes:
    """Draw the data to fetch, refresh and drop in each slot.

    Parameters
    ----------
    table
        What `plan` returned.
    ax
        Where to draw. By default, on a new figure.

    Returns
    -------
    matplotlib.axes.Axes
        The axes that were drawn on.

    Raises
    ------
    InputError
        If the table lacks a column that is needed.
    """
    rows = _rows(table, "plan", "slot", "time", "action", "size")
    ax = style.axes(ax)
    slots = np.arange(rows["slot"].max() + 1 if len(rows) else 1)
    fetch, refresh, drop = (
        rows[rows["action"] == action].groupby("slot")["size"].sum().reindex(slots, fill_value=0)
        for action in ("fetch", "refresh", "drop")
    )
    ax.use_sticky_edges = False
    ax.bar(slots, fetch, color=style.BLUE, label="fetch")
    ax.bar(slots, refresh, bottom=fetch, color=style.ORANGE, label="refresh")
    ax.bar(slots, -drop, color=style.GREY, label="drop (drawn downward)")
    ax.axhline(0, color=style.BLACK, linewidth=0.8)
    ax.locator_params(axis="x", integer=True)
    _in_thousands(ax.yaxis)
    first = rows.dropna(subset="time")[["slot", "time"]].to_numpy()[:1]
    clock = "".join(f" (slot {slot} begins {time:%Y-%m-%d %H:%M} UTC)" for slot, time in first)
    return _finished(ax, "The plan for the forecast demand", f"Slot{clock}", "Data")


def plot_backtest(table: DataFrame, ax: "Axes | None" = None) -> Axes:
    """Draw each method's running cost, against that of "lru-ttl".

    Parameters
    ----------
    table
        What ``backtest(..., by_period=True)`` returned. A table of totals is drawn as by
        `plot_comparison`.
    ax
        Where to draw. By default, on a new figure.

    Returns
    -------
    matplotlib.axes.Axes
        The axes that were drawn on.

    Raises
    ------
    InputError
        If the table lacks a column that is needed.
    """
    if "period" not in _rows(table, "backtest", "method", "basis", "cost"):
        return plot_comparison(table, ax)
    rows = table.dropna(subset="cost")
    ax = style.axes(ax)
    rival = "lru-ttl" if (rows["method"] == "lru-ttl").any() else NO_CACHE
    reference = rows[rows["method"] == rival].set_index("period")["cost"].cumsum()
    for _, own in _without_weaker_policies(rows[rows["method"] != NO_CACHE]).groupby(
        "method", sort=False
    ):
        excess = own.set_index("period")["cost"].cumsum() / reference.where(reference > 0) - 1
        ax.plot(excess.index + 1, excess, markevery=1 + len(own) // 12, **_line(own, ax))
    ax.yaxis.set_major_formatter(lambda share, _: f"{round(100 * share, 6) + 0:,g}%")
    ax.locator_params(axis="x", integer=True)
    _cut_off_lru(ax)
    title = f"Backtest: below zero is cheaper than {rival}"
    return _finished(ax, title, "Periods tested", f"Cost so far, against {rival}")


def plot_fleet(table: DataFrame, ax: "Axes | None" = None) -> Axes:
    """Draw each cache's saving, or a histogram if there are many caches.

    Parameters
    ----------
    table
        What `solve_many` returned.
    ax
        Where to draw. By default, on a new figure.

    Returns
    -------
    matplotlib.axes.Axes
        The axes that were drawn on.

    Raises
    ------
    InputError
        If the table lacks a column that is needed.
    """
    rows = _rows(table, "solve_many", "cache", "cost", "uncached_cost")
    saving = (1 - rows["cost"] / rows["uncached_cost"]).fillna(0).sort_values()
    look: dict[str, Any] = _BARS[HINDSIGHT] | {"edgecolor": "white"}
    if len(rows) > _MOST_BARS:
        ax = style.axes(ax)
        ax.hist(saving, bins=20, **look)
        ax.locator_params(axis="y", integer=True)
    else:
        ax = style.axes(ax, (style.SIZE[0], 1.8 + 0.25 * len(rows)))
        ax.barh(range(len(rows)), saving, **look)
        names = [str(name) for name in rows["cache"][saving.index]]
        short = (name if len(name) <= 30 else f"…{name[-29:]}" for name in names)
        ax.set_yticks(range(len(rows)), list(map(style.literal, short)))
        ax.grid(False, axis="y")
    ax.xaxis.set_major_formatter(lambda share, _: f"{100 * share:.3g}%")
    title = f"What each cache could save ({len(rows):,} of {len(table):,} solved)"
    return _finished(ax, title, "Saving against no cache", "Caches" * (len(rows) > _MOST_BARS))


def _rows(table: Any, maker: str, *columns: str) -> DataFrame:
    """The rows that have figures."""
    if missing := [name for name in columns if name not in getattr(table, "columns", ())]:
        raise InputError(f"table has no column {missing[0]}. Give what {maker}() returns.")
    rows: DataFrame = table.dropna(subset="cost") if "cost" in columns else table
    return rows.reset_index(drop=True)


def _line(rows: DataFrame, ax: Axes) -> dict[str, Any]:
    method = rows["method"].iloc[0]
    basis = rows["basis"].iloc[0]
    others = sum(line.get_marker() in _OTHER_MARKERS for line in ax.lines)
    color = _OTHER_COLORS[others % len(_OTHER_COLORS)]
    marker = _OTHER_MARKERS[others % len(_OTHER_MARKERS)]
    color, marker = _LOOKS.get(method, (color, marker))
    label = f"{style.literal(method)} ({_BARS[basis]['label']})"
    return {"color": color, "marker": marker, "ms": 5, "ls": _DASHES[basis], "label": label}


def _by_bound(rows: DataFrame) -> list[tuple[DataFrame, dict[str, Any]]]:
    """The rows whose ``lower_bound`` is on schedules, and those where it is on any policy."""
    rows = rows[rows["lower_bound"] > 0]
    offline = rows["method"] == OFFLINE
    kinds = (rows[~offline], _ON_SCHEDULES), (rows[offline], _ON_POLICIES)
    return [(covered, look) for covered, look in kinds if len(covered)]


def _without_weaker_policies(rows: DataFrame) -> DataFrame:
    """Of the stock policies other than LRU, only the cheapest: more lines would be a tangle."""
    from uecp_pyomo.studies.replays import STOCK

    others = rows[rows["method"].isin(list(set(STOCK) - set(_LOOKS)))]
    weaker = others.groupby("method")["cost"].sum().sort_values().index[1:]
    return rows[~rows["method"].isin(weaker)]


def _name_weights(ax: Axes, rows: DataFrame) -> None:
    """Write λ beside each point that is clear of the last one named."""
    ax.autoscale_view()
    places = ax.transScale + ax.transLimits
    last = np.full(2, np.inf)
    for weight, age, backhaul in rows[["age_weight", "x", "backhaul"]].to_numpy():
        place = places.transform((age, backhaul))
        if (abs(place - last) > (0.1, 0.06)).any():
            last = place
            ax.annotate(f"λ = {weight:.3g}", (age, backhaul), (5, 6), fontsize=9, **_NOTE)


def _cut_off_lru(ax: Axes) -> None:
    """With no expiry, LRU's age cost can grow until it flattens every other line."""
    lrus = [line for line in ax.lines if str(line.get_label()).startswith("lru (")]
    others = [np.asarray(line.get_ydata()) for line in ax.lines if line not in lrus]
    if lrus and others and (span := np.ptp(rest := np.nan_to_num(np.concatenate(others)))):
        top = rest.max() + span / 2
        if np.nanmax(np.asarray(lrus[0].get_ydata())) > top + span / 2:
            ax.set_ylim(rest.min() - span / 20, top)
            lrus[0].set_label("lru (deployable; off the scale)")


def _uncached_cost(rows: DataFrame) -> float:
    """The cost with no cache, or NaN if the table does not tell it."""
    known = rows["cost"][rows["method"] == NO_CACHE]
    if known.empty and "cost_share" in rows:
        known = rows["cost"] / rows["cost_share"]
    return float(known.max())


def _cost_axis(axis: Any, uncached: float) -> str:
    """Mark an axis of costs in shares of the cost with no cache, and return its label."""
    from matplotlib.ticker import AutoLocator, PercentFormatter

    if not uncached > 0:
        _in_thousands(axis)
        return "Cost"

    class RoundShares(AutoLocator):
        def tick_values(self, vmin: float, vmax: float) -> Any:
            return uncached * np.asarray(super().tick_values(vmin / uncached, vmax / uncached))

    axis.set_major_locator(RoundShares())
    axis.set_major_formatter(PercentFormatter(xmax=uncached))
    return "Cost, as a share of the cost with no cache"


def _in_thousands(axis: Any) -> None:
    from matplotlib.ticker import EngFormatter

    axis.set_major_formatter(EngFormatter())


def _finished(ax: Axes, title: str, x: str, y: str) -> Axes:
    labels = ax.get_legend_handles_labels()[1]
    one_line = len(labels) <= 4 and len("".join(labels)) + 6 * len(labels) < _LEGEND_LETTERS
    columns = 4 if one_line else 2 if len(labels) <= 4 else 3
    if labels:
        ax.legend(**style.LEGEND_ABOVE | {"ncols": columns, "handlelength": 2.6})
    ax.set_title(title, loc="left", pad=10 + 14 * max(math.ceil(len(labels) / columns), 1))
    ax.set(xlabel=x, ylabel=y)
    return ax
