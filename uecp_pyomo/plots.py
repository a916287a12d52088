"""Plots. Each takes Matplotlib axes to draw on, or makes its own, and returns them."""

from uecp_pyomo.reporting.convergence_plot import plot_convergence
from uecp_pyomo.reporting.graph_plot import plot_pricing_graph
from uecp_pyomo.reporting.schedule_plot import plot_schedule
from uecp_pyomo.reporting.slot_plots import plot_cache_use, plot_prices
from uecp_pyomo.reporting.study_plots import (
    plot_backtest,
    plot_capacity_curve,
    plot_comparison,
    plot_fleet,
    plot_freshness_curve,
    plot_plan,
)

__all__ = [
    "plot_backtest",
    "plot_cache_use",
    "plot_capacity_curve",
    "plot_comparison",
    "plot_convergence",
    "plot_fleet",
    "plot_freshness_curve",
    "plot_plan",
    "plot_prices",
    "plot_pricing_graph",
    "plot_schedule",
]
