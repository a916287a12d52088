"""Declarative Pyomo models. They solve nothing: see `uecp_pyomo.solvers.solve_model`.

Equation numbers are those of Ahani and Yuan, arXiv 1910.13194. Contents are indexed by row
number, and slots count from 0. The models are in the instance's own units.
"""

from uecp_pyomo.formulations.compact import COMPACT, compact_model
from uecp_pyomo.formulations.data import instance_of, model_data
from uecp_pyomo.formulations.intervals import interval_model
from uecp_pyomo.formulations.master import Column, dual_master_model, master_model
from uecp_pyomo.formulations.solution import schedule_of
from uecp_pyomo.formulations.subproblem import subproblem_model

__all__ = [
    "COMPACT",
    "Column",
    "compact_model",
    "dual_master_model",
    "instance_of",
    "interval_model",
    "master_model",
    "model_data",
    "schedule_of",
    "subproblem_model",
]
