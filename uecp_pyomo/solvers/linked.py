"""Solvers reached through ``pyomo.contrib.solver``. Its names still move, so only we touch it."""

import math
import time
from collections.abc import Callable, Sequence
from dataclasses import replace
from typing import Any

import pyomo.environ  # noqa: F401 (registers the solvers)
from pyomo.common.shutdown import python_is_shutting_down
from pyomo.contrib.solver.common.factory import SolverFactory
from pyomo.contrib.solver.common.results import TerminationCondition as Ended
from pyomo.contrib.solver.solvers.gurobi.gurobi_persistent import GurobiPersistent
from pyomo.contrib.solver.solvers.highs import Highs as PyomoHighs

from uecp_pyomo.solvers.base import Outcome, Request, Solver, hushed, noting_interrupts

_STATUS = {
    Ended.convergenceCriteriaSatisfied: "optimal",
    Ended.maxTimeLimit: "limit",
    Ended.iterationLimit: "limit",
    Ended.interrupted: "interrupted",
    Ended.provenInfeasible: "infeasible",
    Ended.infeasibleOrUnbounded: "infeasible",
}


class _GurobiEngine(GurobiPersistent):  # type: ignore[misc]
    def __del__(self) -> None:
        """Pyomo's own gives the licence back even if it never took it, from under other models."""
        if not python_is_shutting_down():
            self._clear()


class _HighsEngine(PyomoHighs):  # type: ignore[misc]
    """Pyomo's own goes through all variables for each row that comes or goes, even if none do."""

    def add_variables(self, variables: Sequence[Any]) -> None:
        if variables:
            super().add_variables(variables)

    def remove_variables(self, variables: Sequence[Any]) -> None:
        if variables:
            super().remove_variables(variables)


def _engine(name: str) -> Any:
    if name == "highs":
        return _HighsEngine()
    return _GurobiEngine() if name in ("gurobi", "gurobi_persistent") else SolverFactory(name)


def linked_version(name: str) -> str | None:
    """The version of a solver in this family, or None if it cannot be used."""
    if name != "gurobi" and name not in SolverFactory:
        return None
    engine = _engine(name)
    return ".".join(map(str, engine.version())) if engine.available() else None


class Linked(Solver):
    """Any solver of this family, given the whole model at each run."""

    def __init__(self, name: str, model: Any) -> None:
        super().__init__(name, model)
        self.engine: Any = None
        self._results: Any = None

    def duals(self, constraints: Sequence[Any]) -> list[float]:
        with self.explained():
            duals = self._results.solution_loader.get_duals(constraints)
            return [duals[constraint] for constraint in constraints]

    def _run(self, request: Request) -> Outcome:
        for _attempt in range(2):
            if self.engine is None:
                self._attach()
            if not request.seconds:
                return Outcome("limit")
            with noting_interrupts() as interrupt, hushed("pyomo.contrib.solver.solvers.highs"):
                self._results = self.engine.solve(
                    self.model,
                    load_solutions=False,
                    raise_exception_on_nonoptimal_result=False,
                    **self._settings(request, interrupt.is_set),
                )
                status = self._status()
                if interrupt.is_set():
                    outcome = replace(self._outcome("limit", request), status="interrupted")
                    self.engine = None  # It may not survive another run.
                    return outcome
            if status:
                return self._outcome(status, request)
            self.engine = None  # A warm solver can lose its way, so try once more from cold.
        raise self.failure(f"it ended with status {self._results.termination_condition.name}")

    def _attach(self) -> None:
        self.engine = _engine(self.name)

    def _settings(self, request: Request, interrupted: Callable[[], bool]) -> dict[str, Any]:
        settings = {
            "time_limit": min(request.seconds, 1e20),
            "rel_gap": request.solver_gap,
            "abs_gap": 0.0,
            "warmstart_discrete_vars": request.warm_start,
        }
        return {key: value for key, value in settings.items() if key in self.engine.config}

    def _status(self) -> Any:
        """None if the run was no use, as when it is "optimal" but has no feasible point."""
        status = _STATUS.get(self._results.termination_condition)
        return None if status == "optimal" and self._results.incumbent_objective is None else status

    def _outcome(self, status: Any, request: Request) -> Outcome:
        objective, bound = self._results.incumbent_objective, self._results.objective_bound
        if status == "infeasible" or (status != "optimal" and not request.integer):
            return Outcome(status)
        if objective is not None and math.isfinite(objective):
            self._results.solution_loader.load_vars()
        elif status == "optimal":
            raise self.failure(f"it called an objective of {objective} optimal")
        else:
            objective = None
        known = bound is not None and math.isfinite(bound)
        return Outcome(status, objective, bound if known else None)


class Persistent(Linked):
    """A solver that keeps its model, and its basis, between runs."""

    def add(self, constraints: Sequence[Any]) -> None:
        if self.engine is not None:
            with self.explained():
                self.engine.add_constraints(list(constraints))

    def remove(self, constraints: Sequence[Any]) -> None:
        if self.engine is not None:
            with self.explained():
                self.engine.remove_constraints(list(constraints))

    def update(self, variables: Sequence[Any]) -> None:
        if self.engine is not None:
            with self.explained():
                self.engine.update_variables(list(variables))

    def _attach(self) -> None:
        engine = _engine(self.name)
        for flag in engine.config.auto_updates:
            engine.config.auto_updates[flag] = False
        engine.set_instance(self.model)
        self.engine = engine


class Gurobi(Persistent):
    def _settings(self, request: Request, interrupted: Callable[[], bool]) -> dict[str, Any]:
        options = {"OutputFlag": 0, "NodeLimit": request.nodes or 1e100, "IntegralityFocus": 1}
        return super()._settings(request, interrupted) | {"solver_options": options}


class Highs(Persistent):
    def _attach(self) -> None:
        super()._attach()
        lp = self.engine._solver_model.getLp()
        if not math.isfinite(sum(lp.a_matrix_.value_) + sum(lp.col_cost_)):
            raise self.failure("the model holds a NaN or an infinite coefficient")

    def _settings(self, request: Request, interrupted: Callable[[], bool]) -> dict[str, Any]:
        highs = self.engine._solver_model
        # Pyomo ignores HiGHS's error codes: one absurd number loses every row without a word.
        if highs.getNumRow() != len(self.engine._pyomo_con_to_solver_con_map):
            raise self.failure("it refused the model's numbers; use sizes and costs nearer to 1")
        self._watch(highs, request, interrupted)
        settings = super()._settings(request, interrupted)
        if not request.integer:
            settings["time_limit"] += highs.getRunTime()  # Its LP clock runs on over all solves.
        options = {"output_flag": False, "mip_max_nodes": request.nodes or 2**31 - 1}
        return settings | {"solver_options": options}

    def _status(self) -> Any:
        stopped = self.engine._solver_model.getModelStatus().name == "kInterrupt"
        return "limit" if stopped else super()._status()

    def _watch(self, highs: Any, request: Request, interrupted: Callable[[], bool]) -> None:
        """Stop HiGHS at Ctrl-C or the deadline, and pass on what it finds meanwhile."""
        proven = -math.inf

        def poll(event: Any) -> None:
            if interrupted() or time.monotonic() > request.deadline:
                event.interrupt()

        def poll_tree(event: Any) -> None:
            nonlocal proven
            poll(event)
            if request.on_bound and proven < event.data_out.mip_dual_bound < math.inf:
                proven = event.data_out.mip_dual_bound
                request.on_bound(proven)

        def improved(event: Any) -> None:
            if request.on_solution:
                values = event.data_out.mip_solution.tolist()
                for key, column in self.engine._pyomo_var_to_solver_var_map.items():
                    self.engine._vars[key][0].set_value(values[column], skip_validation=True)
                request.on_solution()

        highs.HandleKeyboardInterrupt = True  # Or Pyomo subscribes a second, idle callback.
        for channel, callback in (
            (highs.cbSimplexInterrupt, poll),
            (highs.cbIpmInterrupt, poll),
            (highs.cbMipInterrupt, poll_tree),
            (highs.cbMipImprovingSolution, improved),
        ):
            channel.clear()
            channel.subscribe(callback)
