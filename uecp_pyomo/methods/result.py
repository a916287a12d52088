"""What a solve returns."""

import math
from collections.abc import Mapping
from dataclasses import dataclass, field
from functools import cached_property
from typing import TYPE_CHECKING, Any, Literal, NamedTuple

import numpy as np

from uecp_pyomo.methods.columns.mixture import Mixture, costed
from uecp_pyomo.problem import Costs, Instance, Schedule
from uecp_pyomo.problem.presentation import Presentation
from uecp_pyomo.runtime import DataFrame, Floats

if TYPE_CHECKING:
    from uecp_pyomo.formulations.master import Column

Status = Literal["optimal", "gap_reached", "finished", "time_limit", "interrupted", "infeasible"]


def relative_gap(cost: float, bound: float) -> float:
    """(cost − bound) / bound, as in the paper. An extension's rewards can make both negative."""
    if cost <= bound:
        return 0.0
    return (cost - bound) / abs(bound) if bound and math.isfinite(bound) else math.inf


class Step(NamedTuple):
    """One moment of a solve: a row of the history, and what a progress callback receives.

    ``cost`` and ``bound`` are the best so far, and ``time`` is in seconds. ``columns`` counts the
    columns or copies in the solver's model.
    """

    phase: str
    time: float
    cost: float
    bound: float | None
    columns: int

    @property
    def gap(self) -> float | None:
        """(cost − bound) / bound."""
        return None if self.bound is None else relative_gap(self.cost, self.bound)


class Iteration(NamedTuple):
    """One solve of the master (8): its value and its size, and the best bound so far."""

    phase: str
    time: float
    value: float
    bound: float | None
    columns: int


@dataclass(frozen=True, eq=False, repr=False)
class Result:
    """A feasible schedule, its cost, and how far from optimal it can be.

    Attributes
    ----------
    instance, method, solver
        What was solved, and how. Under a `Variant`, the instance, the schedule, the costs and the
        prices are those of the real problem.
    schedule, costs
        The best schedule found, and what `evaluate` says of it.
    lower_bound
        No schedule costs less. It is None for the baselines "pba" and "rba".
    status
        How the solve ended: "optimal" if the bound meets the cost, to 1e-9 relative; "gap_reached"
        if the gap is at most the one asked for; "finished" if the method ended above that gap;
        "time_limit"; or "interrupted", after Ctrl-C. Each of these comes with a feasible schedule.
        Only a method of your own can be "infeasible": see ``costs.violations``.
    runtime
        Seconds, model building included.
    prices, download_prices
        What one more unit of capacity, and of the download limit, is worth in each slot. They are
        as exact as the bound, so ask for a smaller gap to sharpen them. They are None for
        "compact", "pba" and "rba".
    steps
        The course of the solve, as the rows that ``progress`` received. `history` is the same as a
        DataFrame.
    extended
        Whether the cost and the bound are those of an extended model.
    shadow_prices, variables
        A Series for each constraint and each variable of the extension, by its name. A shadow
        price is d(cost)/d(right-hand side) in the linear relaxation, like Pyomo's duals.
    """

    instance: Instance
    method: str
    solver: str
    schedule: Schedule
    costs: Costs
    lower_bound: float | None
    status: Status
    runtime: float
    prices: Floats | None
    download_prices: Floats | None
    steps: tuple[Step, ...]
    extended: bool = False
    shadow_prices: Mapping[str, Any] = field(default_factory=dict)
    variables: Mapping[str, Any] = field(default_factory=dict)
    _maximised: bool = False
    _iterations: tuple[Iteration, ...] = ()
    _mixture: Mixture | None = None
    _shown: Presentation | None = None

    @property
    def cost(self) -> float:
        """The schedule's total cost (4)."""
        return self.costs.total

    @property
    def objective(self) -> float:
        """The objective's value: `cost`, unless an extension maximises, and then its negative."""
        return -self.cost if self._maximised else self.cost

    @property
    def gap(self) -> float | None:
        """(cost − lower_bound) / lower_bound, or None if the method proves no bound."""
        return None if self.lower_bound is None else relative_gap(self.cost, self.lower_bound)

    @property
    def saving_share(self) -> float | None:
        """The share of the largest possible saving that the schedule is proven to reach."""
        if self.lower_bound is None or (self.extended and self.costs.saving <= 0):
            return None
        possible = self.costs.uncached - self.lower_bound
        return self.costs.saving / possible if possible > max(self.costs.saving, 0) else 1.0

    @property
    def waits(self) -> Any:
        """A Series of how many requests waited 0 slots, 1 slot and so on. See `Deadlines`."""
        import pandas as pd

        requests = np.array([self.instance.requests])
        if self._shown:
            answers = self._shown.answers
            requests = np.bincount(answers.wait, answers.requests, minlength=1)
        return pd.Series(requests, dtype=float, name="requests").rename_axis("wait")

    @property
    def history(self) -> DataFrame:
        """The course of the solve, with columns phase, time, cost, bound and columns."""
        import pandas as pd

        return pd.DataFrame(self.steps, columns=list(Step._fields)).astype({"bound": float})

    @property
    def iterations(self) -> DataFrame:
        """A DataFrame with a row for each solve of the master (8).

        Its columns are phase, time, value, bound and columns. It is empty for methods other than
        "cga".
        """
        import pandas as pd

        table = pd.DataFrame(self._iterations, columns=list(Iteration._fields))
        return table.astype({"time": float, "value": float, "bound": float, "columns": int})

    @cached_property
    def columns(self) -> "tuple[Column, ...]":
        """The master's columns as Algorithm 2 left them, before any rounding.

        It is empty for methods other than "cga".
        """
        return tuple(costed(self.instance, self._completed.content, self._completed.copies))

    @property
    def weights(self) -> Floats:
        """The weight of each of the `columns`. Those of one content add up to 1.

        It is empty for methods other than "cga".
        """
        return np.array(self._completed.weight)

    @cached_property
    def _completed(self) -> Mixture:
        mixture = self._mixture
        return mixture.completed(self.instance.contents) if mixture else Mixture([], [], [])

    def __repr__(self) -> str:
        bound = self.lower_bound
        proof = "" if bound is None else f", bound {_short(bound)}, gap {self.gap:.4%}"
        how = f"{self.method}, extended" if self.extended else self.method
        how += f", maximum {_short(self.objective)}" if self._maximised else ""
        return f"Result({how}: cost {_short(self.cost)}{proof}, {self.status})"


def _short(cost: float) -> str:
    return f"{cost:,.0f}" if abs(cost) >= 1e6 else f"{cost:,.7g}"
