"""One small interface over Pyomo's solvers. Only this layer knows one solver from another."""

from uecp_pyomo.solvers.base import Outcome
from uecp_pyomo.solvers.registry import SolverInfo, available_solvers, solve_model

__all__ = ["Outcome", "SolverInfo", "available_solvers", "solve_model"]
