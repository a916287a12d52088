"""Solvers reached through Pyomo's classic interface: mostly a file and a subprocess."""

import contextlib
import io
import math
import subprocess
import tempfile
from collections.abc import Sequence
from pathlib import Path
from typing import Any

import pyomo.environ as pyo
from pyomo.core.expr import identify_variables
from pyomo.opt import TerminationCondition as Ended

from uecp_pyomo.solvers import logs
from uecp_pyomo.solvers.base import Outcome, Request, Solver, hushed

_LIMITS = {Ended.maxTimeLimit, Ended.maxIterations, Ended.maxEvaluations, Ended.feasible}
_NO_SOLUTION = {Ended.intermediateNonInteger, Ended.noSolution}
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

    def __init__(self, name: str, model: Any) -> None:
        super().__init__(name, model)
        *better, last = self.dialect.classic
        self._interface, self._log = next(filter(external_version, better), last), ""

    def duals(self, constraints: Sequence[Any]) -> list[float] | None:
        if constraints and not self.model.dual:
            return None
        return [self.model.dual.get(constraint, 0.0) for constraint in constraints]

    def _run(self, request: Request) -> Outcome:
        if not request.integer and not hasattr(self.model, "dual"):
            self.model.dual = pyo.Suffix(direction=pyo.Suffix.IMPORT)
        try:
            results = self._call(request)
        except subprocess.TimeoutExpired:
            return Outcome("limit")
        if refused := logs.refusal(self.family, self._log, list(request.options)):
            raise self.failure(refused)
        ended = results.solver.termination_condition
        if ended in (Ended.infeasible, Ended.infeasibleOrUnbounded):
            # CBC also says so when its time runs out in preprocessing.
            return Outcome("infeasible" if request.seconds > 0.05 else "limit")
        if (ended == Ended.optimal or logs.reached_gap(self._log)) and results.solution:
            objective = self._load(results)
            bound = self._bound(results, objective, request) if request.integer else objective
            return Outcome("optimal", objective, bound)
        # Pyomo has no name for some of the limits at which CPLEX and GLPK stop.
        unnamed = self.family in ("cplex", "glpk") and request.limited and self._log
        if ended not in _LIMITS | _NO_SOLUTION and request.seconds and not unnamed:
            raise self.failure(f"it ended with status {ended}")
        if not request.integer:
            return Outcome("limit")
        found = ended not in _NO_SOLUTION and results.solution and results.solution[0].variable
        value = self._load(results) if found else None
        return Outcome("limit", value if self._integral() else None, self._bound(results, value))

    def _call(self, request: Request) -> Any:
        engine, dialect, keywords = pyo.SolverFactory(self._interface), self.dialect, {}
        if request.integer and dialect.gap:
            engine.options[dialect.gap] = request.solver_gap
        if math.isfinite(seconds := request.seconds):
            if dialect.seconds:  # Pyomo's own limit would kill the solver, and lose its solution.
                engine.options[dialect.seconds] = (
                    math.ceil(seconds) if self.family == "glpk" else max(seconds, 0.01)
                )
            else:
                keywords["timelimit"] = math.ceil(seconds)
        engine.options.update(self._options(request))
        if request.warm_start and getattr(engine, "warm_start_capable", bool)():
            keywords["warmstart"] = True
        with (
            tempfile.TemporaryDirectory(prefix="uecp-", ignore_cleanup_errors=True) as folder,
            hushed("pyomo.opt"),
            hushed("pyomo.solvers"),
            contextlib.redirect_stderr(io.StringIO()),  # CPLEX prints what it also raises.
        ):
            log = Path(folder, "log")
            log.touch()
            if self.dialect.install:
                keywords["logfile"] = str(log)  # type: ignore[assignment]
            results = engine.solve(self.model, load_solutions=False, tee=request.tee, **keywords)
            self._log = log.read_text(errors="replace")
            return results

    def _load(self, results: Any) -> float:
        results.solver.status = pyo.SolverStatus.ok  # We have judged it already.
        with hushed("pyomo.core"):
            self.model.solutions.load_from(results)
        for variable in identify_variables(self._objective().expr):
            if variable.value is None:  # Its coefficients are all zero, so it was never written.
                variable.value = min(
                    max(0, variable.lb or 0), math.inf if variable.ub is None else variable.ub
                )
        return logs.objective(self._log, float(pyo.value(self._objective())))

    def _bound(
        self, results: Any, objective: float | None, ended: Request | None = None
    ) -> float | None:
        """``ended`` is the request, if the solver reached its gap."""
        sense = 1 if self._objective().is_minimizing() else -1
        if self.family in ("cbc", "glpk") and objective is not None:
            distance = logs.distance(self.family, self._log)
            return (
                None
                if distance is None or not (ended or distance)
                else objective - sense * distance
            )
        bound = results.problem.lower_bound if sense > 0 else results.problem.upper_bound
        known = isinstance(bound, float) and abs(bound) < 1e19
        if self._interface == "cplex_direct":
            return bound if known else None
        if ended and objective is not None:  # Some still give the objective as their bound.
            gaps = (float(v) for key, v in ended.options.items() if "gap" in key.lower())
            slack = max([ended.solver_gap if self.dialect.gap else _USUAL_GAP, *gaps])
            return objective - sense * slack * max(abs(objective), 1)
        if (
            sense < 0
            or not known
            or (objective is not None and bound >= objective - _PRINTED * abs(objective))
        ):
            return None  # It stopped short of a proof, so this is only the objective repeated.
        return float(bound - _PRINTED * abs(bound))

    def _integral(self) -> bool:
        variables = self.model.component_data_objects(pyo.Var)
        values = (v.value for v in variables if v.is_integer() and v.value is not None)
        return all(abs(value - round(value)) < 1e-5 for value in values)

    def _objective(self) -> Any:
        return next(self.model.component_data_objects(pyo.Objective, active=True))
