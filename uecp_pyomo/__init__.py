"""What an edge cache should hold and when to refresh it, with a proven bound.

The model and the base method are those of Ahani and Yuan, arXiv 1910.13194.
"""

from importlib import import_module
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from uecp_pyomo.methods.columns import best_columns as best_columns
    from uecp_pyomo.methods.result import Result as Result
    from uecp_pyomo.methods.saved import load as load
    from uecp_pyomo.methods.saved import save as save
    from uecp_pyomo.methods.solve import solve as solve
    from uecp_pyomo.problem.costs import Costs as Costs
    from uecp_pyomo.problem.costs import evaluate as evaluate
    from uecp_pyomo.problem.errors import InputError as InputError
    from uecp_pyomo.problem.errors import SolverError as SolverError
    from uecp_pyomo.problem.generator import generate as generate
    from uecp_pyomo.problem.instance import Instance as Instance
    from uecp_pyomo.problem.schedule import Schedule as Schedule
    from uecp_pyomo.reporting.export import export as export
    from uecp_pyomo.reporting.report import write_report as write_report
    from uecp_pyomo.reporting.schedules import read_schedule as read_schedule
    from uecp_pyomo.reporting.schedules import write_schedule as write_schedule
    from uecp_pyomo.studies.backtest import backtest as backtest
    from uecp_pyomo.studies.compare import compare as compare
    from uecp_pyomo.studies.curves import capacity_curve as capacity_curve
    from uecp_pyomo.studies.curves import freshness_curve as freshness_curve
    from uecp_pyomo.studies.fleet import solve_many as solve_many
    from uecp_pyomo.studies.plan import plan as plan
    from uecp_pyomo.studies.plan import refresh_intervals as refresh_intervals
    from uecp_pyomo.traces.read import read_trace as read_trace
    from uecp_pyomo.traces.trace import Trace as Trace

# Names load on first use, so that a command pays only for the libraries it needs.
_HOMES = {
    "Costs": "problem.costs",
    "InputError": "problem.errors",
    "Instance": "problem.instance",
    "Result": "methods.result",
    "Schedule": "problem.schedule",
    "SolverError": "problem.errors",
    "Trace": "traces.trace",
    "backtest": "studies.backtest",
    "best_columns": "methods.columns",
    "capacity_curve": "studies.curves",
    "compare": "studies.compare",
    "evaluate": "problem.costs",
    "export": "reporting.export",
    "freshness_curve": "studies.curves",
    "generate": "problem.generator",
    "load": "methods.saved",
    "plan": "studies.plan",
    "read_schedule": "reporting.schedules",
    "read_trace": "traces.read",
    "refresh_intervals": "studies.plan",
    "save": "methods.saved",
    "solve": "methods.solve",
    "solve_many": "studies.fleet",
    "write_report": "reporting.report",
    "write_schedule": "reporting.schedules",
}

__all__ = list(_HOMES)


def __getattr__(name: str) -> object:
    if name not in _HOMES:
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    return getattr(import_module(f"{__name__}.{_HOMES[name]}"), name)


def __dir__() -> list[str]:
    return __all__
