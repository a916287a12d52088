"""Plots. Each takes Matplotlib axes to draw on, or makes its own, and returns them."""

from uecp_pyomo.reporting.figures.convergence import plot_convergence
from uecp_pyomo.reporting.figures.pricing_graph import plot_pricing_graph
from uecp_pyomo.reporting.figures.profile import plot_profile
from uecp_pyomo.reporting.figures.schedule import plot_schedule
from uecp_pyomo.reporting.figures.slots import plot_cache_use, plot_prices
from uecp_pyomo.reporting.figures.studies import (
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
    "plot_profile",
    "plot_schedule",
]
