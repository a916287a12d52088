"""Solvers reached through Pyomo's classic interface: mostly a file and a subprocess."""

import math
import subprocess
from collections.abc import Sequence
from typing import Any

import pyomo.environ as pyo
from pyomo.core.expr import identify_variables
from pyomo.opt import TerminationCondition as Ended

from uecp_pyomo.solvers.base import Outcome, Request, Solver, hushed

_LIMITS = {Ended.maxTimeLimit, Ended.maxIterations, Ended.maxEvaluations, Ended.feasible}
_NO_SOLUTION = {Ended.intermediateNonInteger, Ended.noSolution}
_GAP_OPTIONS = {"cbc": "ratioGap", "glpk": "mipgap", "cplex": "mipgap", "scip": "limits/gap"}
_USUAL_GAP = 1e-4  # What we allow for when a solver's gap cannot be set.
_PRINTED = 1e-5  # A bound that is read from a log has been rounded.


def external_version(name: str) -> str | None:
    """The version of a solver in this family, or None if it cannot be used."""
    with hushed("pyomo.opt"), hushed("pyomo.solvers"):
        try:
            engine = pyo.SolverFactory(name)
            if not engine.available(exception_flag=False):
                return None
            return ".".join(map(str, (engine.version() or ("unknown",))[:3]))
        except Exception:  # Each plugin fails in its own way when its solver is missing.
            return None


class External(Solver):
    """CBC, GLPK and the like. Each run starts afresh."""

    def duals(self, constraints: Sequence[Any]) -> list[float]:
        return [self.model.dual.get(constraint, 0.0) for constraint in constraints]

    def _run(self, request: Request) -> Outcome:
        if not request.integer and not hasattr(self.model, "dual"):
            self.model.dual = pyo.Suffix(direction=pyo.Suffix.IMPORT)
        try:
            results = self._call(request)
        except subprocess.TimeoutExpired:
            return Outcome("limit")
        ended = results.solver.termination_condition
        if ended in (Ended.infeasible, Ended.infeasibleOrUnbounded):
            # CBC also says so when its time runs out in preprocessing.
            return Outcome("infeasible" if request.seconds > 0.05 else "limit")
        if ended == Ended.optimal and results.solution:
            objective = self._load(results)
            gap = request.solver_gap if self.name in _GAP_OPTIONS else _USUAL_GAP
            # Stopped at a gap, some solvers still give the objective as their bound.
            slack = gap * abs(objective) * self._sense() if request.integer else 0.0
            return Outcome("optimal", objective, objective - slack)
        if ended not in _LIMITS | _NO_SOLUTION and request.seconds:
            raise self.failure(f"it ended with status {ended}")
        if not request.integer:
            return Outcome("limit")
        found = ended in _LIMITS and results.solution
        value = self._load(results) if found else None
        return Outcome("limit", value if self._integral() else None, self._bound(results, value))

    def _call(self, request: Request) -> Any:
        engine, keywords = pyo.SolverFactory(self.name), {}
        if request.integer and self.name in _GAP_OPTIONS:
            engine.options[_GAP_OPTIONS[self.name]] = request.solver_gap
        if math.isfinite(request.deadline):
            keywords["timelimit"] = math.ceil(request.seconds)
        if request.warm_start and engine.warm_start_capable():
            keywords["warmstart"] = True
        if self.name == "cbc":
            # Without these, the CBC of the cbcbox package returns wrong duals.
            engine.options.update({"boundPropLevel": "off", "singletonBounds": "off"})
            if keywords.pop("timelimit", None):  # Pyomo's would kill CBC and lose its solution.
                engine.options.update({"sec": max(request.seconds, 0.01), "timeMode": "elapsed"})
            if request.nodes:
                engine.options["maxNodes"] = request.nodes
        with hushed("pyomo.opt"), hushed("pyomo.solvers"):
            return engine.solve(self.model, load_solutions=False, **keywords)

    def _load(self, results: Any) -> float:
        with hushed("pyomo.core"):
            self.model.solutions.load_from(results)
        for variable in identify_variables(self._objective().expr):
            if variable.value is None:  # Its coefficients are all zero, so it was never written.
                variable.value = variable.lb or 0
        return float(pyo.value(self._objective()))

    def _bound(self, results: Any, objective: float | None) -> float | None:
        bound = results.problem.lower_bound
        if self._sense() < 0 or not isinstance(bound, float) or not math.isfinite(bound):
            return None
        if objective is not None and bound >= objective - _PRINTED * abs(objective):
            return None  # It stopped short of a proof, so this is only the objective repeated.
        return bound - _PRINTED * abs(bound)

    def _integral(self) -> bool:
        variables = self.model.component_data_objects(pyo.Var)
        values = (v.value for v in variables if v.is_integer() and v.value is not None)
        return all(abs(value - round(value)) < 1e-5 for value in values)

    def _objective(self) -> Any:
        return next(self.model.component_data_objects(pyo.Objective, active=True))

    def _sense(self) -> int:
        return 1 if self._objective().is_minimizing() else -1
