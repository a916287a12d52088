"""Solvers reached through Pyomo's classic interface: mostly a file and a subprocess."""

import contextlib
import io
import math
import time
from collections.abc import Callable, Iterator, Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any

import pyomo.environ as pyo
from pyomo.common.tempfiles import TempfileManager
from pyomo.core.expr import identify_variables
from pyomo.opt import TerminationCondition as Ended

from uecp_pyomo.runtime.interrupts import noting_interrupts, postponing_interrupts
from uecp_pyomo.runtime.processes import scratch_folder
from uecp_pyomo.solvers import cplex, logs
from uecp_pyomo.solvers.base import Outcome, Request, Solver, hushed
from uecp_pyomo.solvers.supervision import run_program

_LIMITS = {Ended.maxTimeLimit, Ended.maxIterations, Ended.maxEvaluations, Ended.feasible}
_NO_SOLUTION = {Ended.intermediateNonInteger, Ended.noSolution}
_USUAL_GAP = 1e-4  # What we allow for when a solver's gap cannot be set.
_PRINTED = 1e-5  # A bound that is read from a log has been rounded.


def external_version(name: str) -> str | None:
    """The version of a solver in this family, or None if it cannot be used."""
    # Pyomo would take Ctrl-C for a missing solver.
    with postponing_interrupts(), hushed("pyomo.opt"), hushed("pyomo.solvers"):
        try:
            engine = pyo.SolverFactory(name)
            if not engine.available(exception_flag=False):
                return None
            return ".".join(map(str, (engine.version() or ("unknown",))[:3]))
        except Exception:  # Each plugin fails in its own way when its solver is missing.
            return None


@contextlib.contextmanager
def _pyomo_files_in(folder: Path) -> Iterator[None]:
    """Pyomo removes its files only after a run that ends well."""
    usual = TempfileManager.tempdir
    TempfileManager.tempdir = str(folder)
    try:
        with hushed("pyomo.common.tempfiles"), TempfileManager:
            yield
    finally:
        TempfileManager.tempdir = usual


class External(Solver):
    """CBC, GLPK and the like. Each run starts afresh."""

    def __init__(self, name: str, model: Any) -> None:
        super().__init__(name, model)
        *better, last = self.dialect.classic
        self._interface = next(filter(external_version, better), last)
        self._version: Any = None
        self._log = ""
        self._interrupted: Callable[[], bool] = bool
        self._overdue = False

    def duals(self, constraints: Sequence[Any]) -> list[float] | None:
        if constraints and not self.model.dual:
            return None
        return [self.model.dual.get(constraint, 0.0) for constraint in constraints]

    def _run(self, request: Request) -> Outcome:
        if not request.integer and not hasattr(self.model, "dual"):
            self.model.dual = pyo.Suffix(direction=pyo.Suffix.IMPORT)
        self._overdue = False
        try:
            results = self._call(request)
        except Exception:  # Some programs simply die when they are told to stop.
            if self._interrupted() or self._overdue:
                return Outcome("interrupted" if self._interrupted() else "limit")
            raise
        if self._interrupted():  # Whatever it says of a run that was cut short is no proof.
            return replace(self._unfinished(results, request), status="interrupted")
        if self._overdue:
            return self._unfinished(results, request)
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
        # Pyomo has no name for some of the limits at which these stop.
        unnamed = self.family in ("cplex", "glpk") and request.limited and self._log
        at_limit = ended in _LIMITS | _NO_SOLUTION or unnamed or logs.stopped_at_limit(self._log)
        if not at_limit and request.seconds:
            raise self.failure(f"it ended with status {ended}")
        return self._unfinished(results, request)

    def _unfinished(self, results: Any, request: Request) -> Outcome:
        """The solution and the bound, if any, of a run that stopped early."""
        if not request.integer:
            return Outcome("limit")
        ended = results.solver.termination_condition
        found = ended not in _NO_SOLUTION and results.solution and results.solution[0].variable
        value = self._load(results) if found else None
        return Outcome("limit", value if self._integral() else None, self._bound(results, value))

    def _call(self, request: Request) -> Any:
        with postponing_interrupts():
            engine = pyo.SolverFactory(self._interface)
        if self._version:  # Or Pyomo would start the program once more, only to ask for it.
            engine._version = self._version
        keywords = self._configure(engine, request)
        tee = request.tee
        for name, value in request.options.items():
            if logs.silences(self.family, name, value):  # We need the log, so we only hide it.
                del engine.options[name]
                tee = False
        with (
            contextlib.ExitStack() as until_read,
            scratch_folder() as (folder, cleaner),
            _pyomo_files_in(folder),
            hushed("pyomo.opt"),
            hushed("pyomo.solvers"),
            contextlib.redirect_stderr(io.StringIO()),  # CPLEX prints what it also raises.
        ):

            def note_interrupts(raising: bool = False) -> None:
                noted = until_read.enter_context(noting_interrupts(raising=raising))
                self._interrupted = noted.is_set

            def execute(command: Any) -> tuple[int, str]:
                if self._interrupted():  # Pyomo has swallowed it.
                    raise KeyboardInterrupt
                note_interrupts()
                began = time.monotonic()
                # Where only Pyomo knows the option for a time limit, it may not be heeded.
                allowed = 1.01 * keywords.get("timelimit", math.inf) + 1

                def should_stop() -> bool:
                    self._overdue = time.monotonic() - began > allowed
                    return self._overdue or self._interrupted()

                answer = run_program(command, folder, cleaner, tee=tee, should_stop=should_stop)
                engine._last_solve_time = time.monotonic() - began
                return answer

            if self._interface == "cplex_direct":
                note_interrupts()
                cplex.make_stoppable(engine, self._interrupted)
            else:  # Until the program starts there is nothing to lose, so Ctrl-C acts at once.
                note_interrupts(raising=True)
                engine._execute_command = execute
            log = folder / "log"
            log.touch()
            if self.dialect.install:
                keywords["logfile"] = str(log)
            try:
                results = engine.solve(self.model, load_solutions=False, tee=tee, **keywords)
            finally:  # Free the engine now: left to the collector, it could swallow a Ctrl-C.
                self._version = vars(engine).get("_version")
                vars(engine).clear()
            self._log = log.read_text(errors="replace")
            return results

    def _configure(self, engine: Any, request: Request) -> dict[str, Any]:
        """Set the engine's options, and return the keywords for its ``solve``."""
        keywords: dict[str, Any] = {}
        if request.integer and self.dialect.gap:
            engine.options[self.dialect.gap] = request.solver_gap
        if math.isfinite(seconds := request.seconds):
            if self.dialect.seconds:  # Pyomo's limit would kill the solver, and lose its solution.
                engine.options[self.dialect.seconds] = (
                    math.ceil(seconds) if self.family == "glpk" else max(seconds, 0.01)
                )
            else:
                keywords["timelimit"] = math.ceil(seconds)
        engine.options.update(self._options(request))
        if request.warm_start and getattr(engine, "warm_start_capable", bool)():
            keywords["warmstart"] = True
        return keywords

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
