"""The performance profile of a benchmark."""

from itertools import cycle

import numpy as np

from uecp_pyomo.reporting.figures import style
from uecp_pyomo.reporting.figures.style import Axes
from uecp_pyomo.runtime import DataFrame, InputError

_FINEST = 1e-4  # Below this distance the axis is linear, so that it can show 0.
_COLOURS = style.BLUE, style.RED, style.GREEN, style.ORANGE, style.PURPLE, style.SKY, style.BLACK
_DASHES = "-", "--", "-.", ":"


def plot_profile(table: DataFrame, ax: "Axes | None" = None, *, measure: str = "distance") -> Axes:
    """Draw, for each method, the share of the instances that are within each distance.

    An instance on which a method failed or was infeasible never counts, so its line stays lower.

    Parameters
    ----------
    table
        What `benchmark` returned.
    ax
        Where to draw. By default, on a new figure.
    measure
        "distance" from the best known cost, or "runtime" as a multiple of the quickest method's.

    Returns
    -------
    matplotlib.axes.Axes
        The axes that were drawn on.
    """
    if measure not in ("distance", "runtime"):
        raise InputError(f"measure: {measure!r} is unknown. Choose distance or runtime.")
    if not {"instance", "method", "distance", "runtime"} <= set(getattr(table, "columns", ())):
        raise InputError("table is not a benchmark. Give what benchmark() returns.")
    values = table[measure].where(table["distance"].notna())
    if measure == "runtime":
        values = values.clip(lower=1e-6)
        values /= values.groupby(table["instance"]).transform("min")
    left = 1.0 if measure == "runtime" else 0.0
    right = 2 * np.nanmax([*values, left, _FINEST])
    by_method = values.clip(lower=left).groupby(table["method"], sort=False)
    ax = style.axes(ax)
    for (method, own), colour, dashes in zip(by_method, cycle(_COLOURS), cycle(_DASHES)):
        steps = np.sort(own.dropna().to_numpy())
        shares = np.arange(len(steps) + 1) / len(own)
        ax.step(
            [left, *steps, right],
            [*shares, shares[-1]],
            dashes,
            where="post",
            color=colour,
            label=style.literal(str(method)),
        )
    if measure == "runtime":
        ax.set(xscale="log", xlabel="Time, as a multiple of the quickest method's")
        ax.xaxis.set_major_formatter(lambda ratio, _: f"{ratio:g}×")
    else:
        ax.set_xscale("symlog", linthresh=_FINEST)
        ax.set_xlabel("Cost above the best known")
        ax.xaxis.set_major_formatter(lambda share, _: f"{100 * share:g}%")
    ax.minorticks_off()
    ax.yaxis.set_major_formatter(lambda share, _: f"{share:.0%}")
    ax.set(xlim=(left, right), ylim=(-0.02, 1.02), ylabel="Instances within it")
    ax.set_title(f"Performance profile by {measure}", **style.TITLE_ABOVE)
    ax.legend(ax.lines, [str(line.get_label()) for line in ax.lines], **style.LEGEND_ABOVE)
    return ax
