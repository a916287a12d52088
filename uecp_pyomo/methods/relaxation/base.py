"""What the stages of a method need of a relaxation, and the best of what they find."""

from abc import ABC, abstractmethod
from collections.abc import Iterable
from typing import NamedTuple

import numpy as np

from uecp_pyomo.methods import settings
from uecp_pyomo.methods.search import Search
from uecp_pyomo.pricing.catalogue import Catalogue, to_copies, to_schedule
from uecp_pyomo.pricing.copies import Copies, Usage
from uecp_pyomo.pricing.knapsack import Knapsacks
from uecp_pyomo.pricing.swaps import Swaps, find_swaps
from uecp_pyomo.problem import Schedule
from uecp_pyomo.runtime import Flags, Floats, Ints


class Solution(NamedTuple):
    """The optimum of the relaxation at some prices."""

    values: Floats  # Each content's gain, less what it pays.
    copies: Copies
    excess: Floats  # Of each row over its limit: a subgradient.
    bound: float  # L(π)


class Attempt(NamedTuple):
    """A schedule. It costs ∞ if it breaks a row, but may still lend its parts to others."""

    cost: float
    copies: Copies


class Variable(NamedTuple):
    bounds: list[float]  # Finite ones.
    cost: float
    rows: Ints
    factors: Floats


class Sweeps(ABC):
    """A draft schedule and its prices, under an augmented Lagrangian.

    In a sweep, each content in turn takes its best path while the others stay as they are. With e a
    row's excess, one more unit of the row costs max(0, π + ρ·e). After the sweep,

        π ← max(0, π + step·ρ·e).

    Seeing the excess breaks the ties that prices alone cannot. As ρ grows, the largest contents
    stop moving first, and the small ones settle into the room that is left.
    """

    prices: Floats

    @abstractmethod
    def run(self, penalties: Iterable[float], dual_step: float, *, hasty: bool = False) -> None:
        """One sweep at each ρ. If ``hasty``, a content that has not moved may get a single turn."""

    @abstractmethod
    def repair(self, sweeps: int, discounts: Iterable[float] = settings.Repair.discounts) -> Copies:
        """Remove the excess by ever higher exact penalties, then fill the room that is left."""


class Split(ABC):
    """The relaxation with a multiplier for each item of some knapsack rows, in place of its price.

    An item is a content in a row, or several small ones. Multipliers are for a unit of size.
    """

    knapsacks: Knapsacks
    row_price: Floats  # By item: the price of its row.
    usual_price: Floats | float  # Of such a row.
    least: Floats  # By item: no useful multiplier lies outside these.
    most: Floats
    single: Flags  # By item: whether it is one content.
    prohibitive: Floats | float  # A multiplier that no content would pay.

    @abstractmethod
    def choose(self, multipliers: Floats) -> tuple[float, Floats]:
        """Let the contents take their best paths.

        Returns the bound but for what the knapsacks earn, and the share taken of each item.
        """

    @abstractmethod
    def copies(self) -> Copies:
        """Those of the last choice."""


class Relaxation(ABC):
    """The problem with a price π >= 0 on each row, which leaves a shortest path for each content.

        L(π) = the cost with no cache − Σ_f (f's best gain, less what it pays) − Σ_r π_r·limit_r

    is below the cost of every schedule. The rows are an extension's, then the capacity by slot,
    and then any download limit by slot.
    """

    catalogue: Catalogue
    unabridged: Catalogue  # The same with the limits of every slot, if some have no row.
    uncached: float  # The objective with no cache.
    limit: Floats  # By row.
    row_size: Floats  # By row: the unit of its excess.
    row_time: Floats  # By row: the slot that it is about.
    work: int  # Of one pass over all contents.
    added_rows = 0
    strong = False  # Whether it is stronger than the LP relaxation.
    swap_margin = 0  # Slots within which two changes to one content are a single swap.

    def __init__(self, search: Search) -> None:
        self.search = search
        self.rng = np.random.default_rng(search.options.seed)
        self.prices = np.zeros_like(self.limit)  # The best so far,
        self.bound = -np.inf  # and the bound that they prove.
        self.elite: list[Attempt] = []  # The best first.
        self.adopt()

    # The bound.

    @abstractmethod
    def solve(self, prices: Floats, fixed: Ints | None = None) -> Solution:
        """Every content's best path. ``fixed`` is a table of x_tf, as for `pricer.price`."""

    def price(self, prices: Floats) -> Solution:
        """Solve at these prices, and keep them if they prove more than any before."""
        self.search.check_time()
        solution = self.solve(prices)
        if solution.bound > self.bound:
            self.prices, self.bound = prices, solution.bound
            self.search.prove(solution.bound, self._reported(prices))
        return solution

    @abstractmethod
    def price_unit(self) -> Floats:
        """By row: the scale on which its price is to be moved."""

    @abstractmethod
    def price_box(self, centre: Floats, radius: float) -> Floats:
        """The least and the most that a master may make of each price."""

    @abstractmethod
    def solver_units(self) -> tuple[Floats, float]:
        """A unit for each row and one of cost, in which a master suits a solver."""

    def variable_rows(self) -> Ints:
        """For each of the user's own variables, how many rows it is in."""
        return np.zeros(0, dtype=np.int64)

    def variable_columns(self) -> list[Variable]:
        """The user's own variables, for a master."""
        return []

    def trips(self) -> Floats:
        """About what one trip to the server is worth, for each content."""
        return np.asarray(self.catalogue.size * self.catalogue.margin)

    def strengthened(self) -> "Relaxation | None":
        """One with a higher bound than the LP's, whose paths keep some rows themselves; if any."""
        return None

    def guess(self) -> Floats | None:
        """The caller's guess at the prices."""
        return None

    def refute(self, prices: Floats) -> None:  # noqa: B027
        """Raise if these prices prove that there is no schedule."""

    @abstractmethod
    def _reported(self, prices: Floats) -> Floats | None:
        """The prices as the search keeps them."""

    # Schedules.

    @abstractmethod
    def sweeps(
        self, copies: Copies, prices: Floats, rng: np.random.Generator, *, exploring: bool = False
    ) -> Sweeps:
        """Sweeps from this draft. If ``exploring``, they may vary their own rules at random."""

    @abstractmethod
    def first_sweeps(self) -> Sweeps:
        """Sweeps from no prices, whose only use is their prices. They may be over a sample."""

    def mended(self, copies: Copies) -> Copies:
        """A schedule near these copies that obeys the rows, if one is found."""
        return self.sweeps(copies, self.prices, self.rng).repair(0)

    def offer(self, copies: Copies) -> None:
        """Pass a schedule on to the search, and keep it for recombination if it is good."""
        attempt = self._attempt(copies)
        if not any(attempt.cost == known.cost < np.inf for known in self.elite):
            ranked = sorted([attempt, *self.elite], key=lambda known: known.cost)
            self.elite = ranked[: settings.Rounds.elite]

    def adopt(self) -> None:
        """Take in the search's schedule, if a solver or another relaxation has improved it."""
        search = self.search
        if self.elite and not search.cost < self.best.cost - 1e-12 * search.scale:
            return
        copies = to_copies(search.instance, self.catalogue, search.schedule)
        self.elite = [Attempt(search.cost, copies), *self.elite][: settings.Rounds.elite]

    @abstractmethod
    def _attempt(self, copies: Copies) -> Attempt:
        """Cost a schedule, and let the search have it if it may be the best."""

    def schedule(self, copies: Copies) -> Schedule:
        return to_schedule(self.search.instance, self.catalogue, copies)

    @property
    def best(self) -> Attempt:
        return self.elite[0]

    @property
    def distance(self) -> float:
        """How far the best schedule is from the best Lagrangian bound."""
        return max(self.best.cost - self.bound, 0.0)

    # Copies and rows.

    @abstractmethod
    def usage(self, copies: Copies) -> Usage:
        """What each copy gains, and takes of each row."""

    @property
    def tied(self) -> Flags:
        """The contents whose paths keep private rows, so that their copies' gains do not add up."""
        return np.zeros(self.catalogue.contents, dtype=bool)

    def private_costs(self, copies: Copies) -> Floats:
        """What those rows cost each content, with these copies."""
        return np.zeros(self.catalogue.contents)

    @abstractmethod
    def room(self) -> Floats:
        """What the best schedule leaves of each row."""

    def swaps(self, others: list[Copies]) -> Swaps:
        """The parts of other schedules that the best one could take."""
        watched = self.catalogue.watched
        return find_swaps(self.best.copies, others, self.usage, watched, self.swap_margin)

    def neighbours(self, rng: np.random.Generator) -> Flags:
        """Some contents that can trade room with each other."""
        return np.ones(self.catalogue.contents, dtype=bool)

    @abstractmethod
    def candidates(self, allowed: float, most: int) -> Copies | None:
        """The copies of at most this reduced cost at the best prices; None if there are more."""

    # Lumps.

    @property
    def large(self) -> bool:
        return self.work > settings.Kinds.large

    @property
    def lumpy(self) -> bool:
        return bool(self.lumps.any())

    @property
    @abstractmethod
    def lumps(self) -> Flags:
        """The contents that take so much of some limit that choosing them decides the cost."""

    @abstractmethod
    def split(self) -> Split: ...
