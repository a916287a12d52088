"""The paper's Figures 3 to 5, drawn from the tables of `uecp_pyomo.studies.paper`."""

from typing import TYPE_CHECKING, Any

from uecp_pyomo.reporting.figures import style
from uecp_pyomo.reporting.figures.style import Axes
from uecp_pyomo.runtime import DataFrame
from uecp_pyomo.studies.paper import BOUND, FIGURES

if TYPE_CHECKING:
    from matplotlib.figure import Figure

# The bound, cga and auto all but coincide, so each must show through the others.
_LOOKS: dict[str, dict[str, Any]] = {
    "rba": {"color": style.PURPLE, "marker": "v"},
    "pba": {"color": style.ORANGE, "marker": "^"},
    "cga": {"color": style.BLUE, "marker": "s", "markersize": 9, "markerfacecolor": "none"},
    "auto": {"color": style.GREEN, "marker": "o", "markersize": 5},
    BOUND: {"color": style.BLACK, "linestyle": ":", "label": "lower bound"},
}
_LABELS = {
    "users": "Users, U",
    "contents": "Contents, F",
    "age_weight": "Weight of the age cost, λ",
    "cost": "Total cost",
    "gap": "Cost above the lower bound",
    "backhaul_share": "Backhaul load (100% with no cache)",
    "mean_age": "Mean age of what the cache serves (slots)",
}
_PANELS = {3: ("cost", "gap"), 4: ("cost", "gap"), 5: ("backhaul_share", "mean_age", "gap")}
_TITLES = {3: "more users", 4: "more contents", 5: "more weight on freshness"}


def paper_figure(table: DataFrame, figure: int) -> "Figure":
    """A figure of the paper, with the gaps beside it."""
    panels = _PANELS[figure]
    drawing = style.blank_figure((10, 4.2))
    axes = drawing.subplots(1, len(panels), gridspec_kw={"wspace": 0.06})
    for ax, measure in zip(axes, panels, strict=True):
        _panel(style.axes(ax), table, FIGURES[figure][0], measure)
    seeds = table["seeds"].max()
    spread = f"mean of {seeds} seeds, ± one standard deviation" if seeds > 1 else "one seed"
    drawing.suptitle(f"Figure {figure}: {_TITLES[figure]} ({spread})")
    lines, names = drawing.axes[0].get_legend_handles_labels()
    drawing.legend(lines, names, loc="outside lower center", ncols=len(names), frameon=False)
    return drawing


def _panel(ax: Axes, table: DataFrame, parameter: str, measure: str) -> None:
    for method, look in _LOOKS.items():
        rows = table[table["method"] == method].dropna(subset=measure)
        x = rows[parameter]
        mean = rows[measure]
        spread = rows[f"{measure}_std"]
        if len(rows):
            ax.plot(x, mean, **dict[str, Any](label=method) | look)
            ax.fill_between(x, mean - spread, mean + spread, color=look["color"], alpha=0.13, lw=0)
    if parameter == "age_weight":
        ax.set_xscale("log")
    if measure == "gap":
        # Linear near 0, since a gap can be exactly that.
        ax.set_yscale("symlog", linthresh=1e-4, linscale=0.5)
    ax.set_ylim(0, 1 if measure == "gap" else 1.05 * ax.get_ylim()[1])
    ax.minorticks_off()
    ticks = table[parameter].unique()
    ax.set_xticks(ticks, [f"{tick:g}" for tick in ticks])
    share = measure in ("gap", "backhaul_share")
    ax.yaxis.set_major_formatter(lambda y, _: f"{100 * y:g}%" if share else f"{y:,.10g}")
    ax.set(xlabel=_LABELS[parameter], ylabel=_LABELS[measure])
