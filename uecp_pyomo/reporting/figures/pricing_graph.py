"""The pricing graph of Theorem 2, with its shortest path."""

from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from uecp_pyomo.problem import Instance, check_instance
from uecp_pyomo.problem.ageing import last_allowed, staleness
from uecp_pyomo.problem.costs import trips, uncached_costs
from uecp_pyomo.problem.labels import content_rows
from uecp_pyomo.reporting.contents import content_name
from uecp_pyomo.reporting.figures import style
from uecp_pyomo.reporting.figures.style import Axes
from uecp_pyomo.reporting.figures.timeline import part_shown, window
from uecp_pyomo.runtime import Faults, Floats

_OUT = -1  # In the place of an age: the content is not cached.
_MOST_SLOTS = 24
_ROOM_FOR_NUMBERS = 6  # Slots.
_FAINT = "#BBBBBB"
_Place = tuple[float, float]


class _Graph(NamedTuple):
    """One content's graph. A node is a slot and an age, and every arc into it weighs the same."""

    instance: Instance
    content: int
    requests: Floats
    prices: Floats
    download_prices: Floats

    def after(self, age: int, t: int) -> list[int]:
        """The choices in slot t after this age: drop the content, download it, or keep the copy."""
        keeps = age >= 0 and t <= last_allowed(self.instance, self.content, t - 1 - age)
        return [_OUT, 0, age + 1] if keeps else [_OUT, 0]

    def weight(self, t: int, age: int) -> float:
        if age == _OUT:
            return 0.0
        size = self.instance.sizes[self.content]
        fetch = trips(self.instance, self.content, t)
        saving = fetch - staleness(self.instance, self.content, t, t - age)
        download = fetch + size * self.download_prices[t] if age == 0 else 0
        return float(download + size * self.prices[t] - self.requests[t] * saving)


def plot_pricing_graph(
    instance: Instance,
    content: int | str,
    prices: ArrayLike = 0.0,
    ax: "Axes | None" = None,
    *,
    beta: float = 0.0,
    download_prices: ArrayLike = 0.0,
    slots: range | None = None,
) -> Axes:
    """Draw one content's graph of Theorem 2. Its shortest path is the best column at the prices.

    With up to 6 slots, each node shows the weight of the arcs into it.

    Parameters
    ----------
    instance
        The problem.
    content
        Its row number, or its id.
    prices, download_prices
        A number, or one per slot. ``prices`` are the duals of (8b) negated.
    ax
        Where to draw. By default, on a new figure.
    beta
        The dual of the content's row (8c). With it, a path's length is a reduced cost.
    slots
        Which to show. By default all, or the content's busiest 24 of a longer instance.

    Returns
    -------
    matplotlib.axes.Axes
        The axes that were drawn on.
    """
    from uecp_pyomo.methods.columns.best_columns import best_columns

    check_instance(instance)
    (row,) = content_rows([content], instance.content_ids, instance.contents, "content").tolist()
    with Faults() as faults:
        space = faults.each("prices", prices, instance.slots, "slot")
        fetch = faults.each("download_prices", download_prices, instance.slots, "slot")
    demand = instance.demand.rows(np.array([row]))
    shown = window(demand, slots, _MOST_SLOTS)
    graph = _Graph(instance, row, np.asarray(demand)[0], space, fetch)
    path = dict.fromkeys(range(instance.slots), _OUT)  # The age in each slot.
    path[-1] = int(instance.initial_ages[row])
    for start, end in best_columns(instance, space, fetch)[row].copies:
        path |= {t: t - start for t in range(max(start, 0), end + 1)}

    ax = style.axes(ax, (style.SIZE[0], 4.4))
    uncached = uncached_costs(instance)[row]
    _draw(ax, graph, path, shown, (uncached, -beta))
    name = style.literal(content_name(instance, row, 24))
    ax.set_title(f"The pricing graph of content {name}", **style.TITLE_ABOVE)
    return ax


def _draw(
    ax: Axes, graph: _Graph, path: dict[int, int], shown: range, ends: tuple[float, float]
) -> None:
    from matplotlib.collections import LineCollection

    ages = {shown.start - 1: [path[shown.start - 1]]}
    for t in shown:
        ages[t] = sorted({later for age in ages[t - 1] for later in graph.after(age, t)})
    all_ages = sorted({age for t in ages for age in ages[t]})
    level = {age: k for k, age in enumerate(all_ages)}
    arcs: list[tuple[_Place, _Place]] = [
        ((t - 1, level[age]), (t, level[later]))
        for t in shown
        for age in ages[t - 1]
        for later in graph.after(age, t)
    ]
    route: list[_Place] = [(t, level[path[t]]) for t in ages]
    nodes: dict[_Place, float] = {
        (t, level[age]): graph.weight(t, age) for t in shown for age in ages[t]
    }
    if len(shown) == graph.instance.slots:  # The source stands for the paper's S and V_00 together.
        sink = (shown.stop, (len(level) - 1) / 2)
        arcs += [((shown[-1], level[age]), sink) for age in ages[shown[-1]]]
        nodes |= {route[0]: ends[0], sink: ends[1]}
        route.append(sink)
    length = sum(ends) + sum(graph.weight(t, age) for t, age in path.items() if t >= 0)
    small = len(shown) <= _ROOM_FOR_NUMBERS
    ax.add_collection(LineCollection(arcs, colors=_FAINT, linewidths=1 if small else 0.3, zorder=1))
    ax.plot(
        *zip(*route, strict=True),
        color=style.RED,
        linewidth=3,
        label=f"shortest path: {_short(length)}",
    )
    _draw_nodes(ax, nodes, set(route), small)
    _label_axes(ax, graph, shown, level, small)


def _label_axes(ax: Axes, graph: _Graph, shown: range, level: dict[int, int], small: bool) -> None:
    between = "\n" if small else " "
    ticks = {t: f"{t}{between}({_short(graph.requests[t])})" for t in shown}
    if len(shown) == graph.instance.slots:
        ticks |= {-1: "source", shown.stop: "sink"}
    ax.set_xticks(
        list(ticks), ticks.values(), fontsize=10 if small else 7, rotation=0 if small else 90
    )
    ax.set_yticks(
        list(level.values()),
        ["not cached" if age == _OUT else f"age {age}" for age in level],
        fontsize=10 if small else 7,
    )
    ax.set(
        xlabel="Slot (and its requests)" + part_shown(graph.instance, shown),
        ylabel="State of the content",
    )
    ax.set(xlim=(shown.start - 1.5, shown.stop + 0.5), ylim=(-0.6, len(level) - 0.4))
    ax.grid(False)
    ax.spines[:].set_visible(False)
    ax.tick_params(length=0)
    ax.legend(**style.LEGEND_ABOVE)


def _draw_nodes(ax: Axes, nodes: dict[_Place, float], route: set[_Place], small: bool) -> None:
    if not small:
        ax.plot(*zip(*nodes, strict=True), "o", color=style.GREY, markersize=2.5, zorder=1.5)
        ax.plot(*zip(*route, strict=True), "o", color=style.RED, markersize=6)
        return
    label = "a node, with the weight of entering it"
    ax.plot([], [], "s", color=style.GREY, markerfacecolor="white", markersize=9, label=label)
    for node, weight in nodes.items():
        edge = style.RED if node in route else style.GREY
        width = 2 if node in route else 1
        box = {"boxstyle": "round,pad=0.45", "fc": "white", "ec": edge, "lw": width}
        ax.text(*node, _short(weight), ha="center", va="center", bbox=box, fontsize=9)


def _short(value: float) -> str:
    """At most two decimals, which also hides a solver's rounding errors."""
    from matplotlib.ticker import EngFormatter

    if abs(value) >= 1e5:  # Costs in bytes would not fit in a node.
        return EngFormatter(sep="")(float(f"{value:.3g}"))
    text = f"{round(value, 2) + 0:,g}"
    return text.replace("-", "−")
