"""The relaxation under an extension. Its kernels visit every slot of every content.

Kernels have one more row than a `Relaxation`: the added cost, which comes first, at the price 1.
"""

from dataclasses import replace
from functools import cached_property
from itertools import pairwise

import numpy as np

from uecp_pyomo.methods import settings
from uecp_pyomo.methods.relaxation.base import (
    Attempt,
    Relaxation,
    Solution,
    Split,
    Sweeps,
    Variable,
)
from uecp_pyomo.methods.relaxation.extended_split import ExtendedSplit, lumpy_terms
from uecp_pyomo.methods.relaxation.extended_swaps import with_diagram_costs, with_slack_costs
from uecp_pyomo.methods.relaxation.extended_sweeps import Draft, ExtendedSweeps
from uecp_pyomo.methods.relaxation.infeasibility import refute
from uecp_pyomo.methods.relaxation.rows import RowScales
from uecp_pyomo.methods.search import Search
from uecp_pyomo.pricing.candidates import candidates
from uecp_pyomo.pricing.copies import Copies, Usage
from uecp_pyomo.pricing.extended.diagrams.building import keep_rows, tying_rows
from uecp_pyomo.pricing.extended.diagrams.path import private_costs
from uecp_pyomo.pricing.extended.path import best_paths
from uecp_pyomo.pricing.extended.system import (
    BANNED,
    System,
    copies_in,
    lagrangian,
    oversized,
    starts_of,
    system_of,
)
from uecp_pyomo.pricing.gains import gains
from uecp_pyomo.pricing.swaps import Swaps
from uecp_pyomo.problem.extension import COST, Extension, infeasible
from uecp_pyomo.runtime import Flags, Floats, Ints, totals


class ExtendedRelaxation(Relaxation):
    """At the best prices this is the LP relaxation, so those are the shadow prices.

    A ``strong`` one goes further. Its paths keep the private rows themselves, so that those have no
    prices, and they avoid the states that alone would break a row.
    """

    def __init__(self, search: Search, extension: Extension, *, strong: bool = False) -> None:
        self.strong = strong
        self._reports_prices = not strong or only_hidden_rows_tie(extension)
        self.swap_margin = _swap_margin(extension)
        if strong:
            self._kept, diagrams, idle_cost = keep_rows(extension, search.check_time)
            priced = extension.without(self._kept)
            self.extension = replace(priced, constant=priced.constant + idle_cost)
            system = system_of(self.extension, oversized(self.extension), diagrams)
        else:
            self._kept = np.zeros(extension.rows, dtype=bool)
            self.extension = extension
            system = system_of(extension)
        self._priced_variables = extension.variables_outside(self._kept)
        self.system = system
        self.scales = RowScales(self.extension, system)
        self.catalogue = self.unabridged = system.catalogue
        self.uncached = self.extension.uncached
        self.added_rows = self.extension.rows - 1
        self.limit = system.limit[1:]
        self.row_size = np.maximum(np.abs(system.limit), self.scales.unit)[1:]
        self.row_time = _mean_slots(system)[1:]
        self.work = len(system.row) + len(system.own.row) + 1
        self.work += int(system.diagrams.nodes.sum()) // settings.Kinds.nodes_per_work
        super().__init__(search)

    def solve(self, prices: Floats, fixed: Ints | None = None) -> Solution:
        system = self.system
        if fixed is not None:
            system = system._replace(must=system.must | (fixed == 1), barred=fixed == 0)
        prices = np.append(1, prices)
        values, starts, use = best_paths(system, prices)
        if fixed is None and np.isinf(values).any():
            content = self.catalogue.row[values.argmin()]
            rules = "the rows on" if self.strong else "what is fixed of stored and aged for"
            raise infeasible([f"{rules} content {content}"])
        rest, own_values = lagrangian(system, prices)
        error = 1e-15 * np.abs(values[np.isfinite(values)]).sum()
        bound = self.uncached + rest - values.sum() - error
        use += system.use_of_variables(np.clip(own_values, *self.scales.bounds))
        return Solution(values, copies_in(starts), use[1:] - self.limit, float(bound))

    def price_unit(self) -> Floats:
        return 2 * self.scales.typical(np.append(1, self.prices))[1:]

    def price_box(self, centre: Floats, radius: float) -> Floats:
        """A box keeps the master stable, and lets it pass a row that its columns cannot keep."""
        reach = radius * (centre + self.scales.typical(np.append(1, centre))[1:])
        return np.stack((np.maximum(centre - reach, 0), centre + reach))

    def solver_units(self) -> tuple[Floats, float]:
        unit = self.scales.unit[1:]
        return unit, float(np.median(self.scales.natural[1:] * unit))

    def variable_rows(self) -> Ints:
        return np.diff(self.scales.edges)

    def variable_columns(self) -> list[Variable]:
        own, scales = self.system.own, self.scales
        entries = [slice(*pair) for pair in pairwise(scales.edges.tolist())]
        return [
            Variable(scales.bounds[:, j].tolist(), own.cost[j], own.row[some] - 1, own.factor[some])
            for j, some in enumerate(entries)
        ]

    def trips(self) -> Floats:
        return self.scales.trips

    def refute(self, prices: Floats) -> None:
        if not self.search.found:
            refute(self.extension, self.system, self.scales, np.append(1, prices))

    def _reported(self, prices: Floats) -> Floats | None:
        if not self._reports_prices:
            return None
        kept = np.flatnonzero(self._kept)
        return np.insert(np.append(1, prices), kept - np.arange(len(kept)), 0)

    def strengthened(self) -> Relaxation | None:
        if self.strong or not (tying_rows(self.extension).any() or oversized(self.extension).any()):
            return None
        return ExtendedRelaxation(self.search, self.extension, strong=True)

    def sweeps(
        self, copies: Copies, prices: Floats, rng: np.random.Generator, *, exploring: bool = False
    ) -> Sweeps:
        draft = Draft(copies, 0, prices, fallback=None)
        if self.search.found:
            draft = draft._replace(values=self._best_values(), fallback=self.best.copies)
        return ExtendedSweeps(
            self.search, self.system, self.scales, draft, rng, exploring=exploring
        )

    def _best_values(self) -> Floats:
        return self.search.best.values[self._priced_variables]

    def first_sweeps(self) -> Sweeps:
        return self.sweeps(self.price(self.prices).copies, self.prices, self.rng)

    def _attempt(self, copies: Copies) -> Attempt:
        found = self.search.assess(self.schedule(copies))
        if found.costs.feasible and found.costs.total < self.search.cost:
            self.search.offer(found.schedule, found.values)
        return Attempt(found.costs.total if found.costs.feasible else np.inf, copies)

    def usage(self, copies: Copies) -> Usage:
        copy, term = self.system.terms_of(copies)
        row, amount = self.system.row[term], self.system.factor[term]
        added = totals(copy, amount * (row == COST), len(copies.content))
        real = row != COST
        return Usage(gains(self.catalogue, copies) - added, copy[real], row[real] - 1, amount[real])

    @cached_property
    def tied(self) -> Flags:
        return self.system.diagrams.nodes > 0

    def private_costs(self, copies: Copies) -> Floats:
        contents = np.arange(self.catalogue.contents)
        return private_costs(self.system.diagrams, contents, starts_of(self.system, copies))

    def room(self) -> Floats:
        use = self.system.use_of(self.best.copies)
        use += self.system.use_of_variables(self._best_values())
        return np.maximum(self.limit - use[1:], 0)

    def swaps(self, others: list[Copies]) -> Swaps:
        swaps = super().swaps(others)
        if self.tied.any():
            swaps = with_diagram_costs(swaps, self.system)
        if self.scales.private_slack.any():
            swaps = with_slack_costs(swaps, self.system, self.scales)
        return swaps

    def neighbours(self, rng: np.random.Generator) -> Flags:
        """The contents of a few rows, drawn by their worth."""
        system = self.system
        worth = np.concatenate(([0], self.prices * self.scales.unit[1:], [0]))  # The last: bans.
        worth[:-1][self.scales.private_slack] = 0
        rank = np.full(len(worth), np.inf)
        np.divide(rng.exponential(size=len(worth)), worth, out=rank, where=worth > 0)
        soonest = np.minimum.reduceat(rank[system.row], system.first[: -1 : self.catalogue.slots])
        return np.asarray(soonest <= np.sort(soonest)[: settings.Recombination.neighbours][-1])

    def candidates(self, allowed: float, most: int) -> Copies | None:
        return candidates(self.catalogue, np.append(1, self.prices), allowed, most, self.system)

    @cached_property
    def lumps(self) -> Flags:
        contents = self.system.content[lumpy_terms(self.system)]
        return np.bincount(contents, minlength=self.catalogue.contents) > 0

    def split(self) -> Split:
        return ExtendedSplit(self.system, self.scales, np.append(1, self.prices), self.uncached)


def only_hidden_rows_tie(extension: Extension) -> bool:
    """Whether paths could keep some rows themselves, and nobody is shown those rows' prices."""
    components = np.unique(extension.component[tying_rows(extension)]).tolist()
    names = {extension.constraints[k].name for k in components}
    return bool(names) and names <= extension.hidden


def _swap_margin(extension: Extension) -> int:
    """Changes that one short private row can see both of must be made together."""
    span = extension.spans[extension.private]
    return int(span[span <= settings.Recombination.short_row].max(initial=1)) - 1


def _mean_slots(system: System) -> Floats:
    """For each row, the mean slot of its terms."""
    real = system.row != BANNED
    terms = np.bincount(system.row[real], minlength=len(system.limit))
    return totals(system.row[real], system.slot[real], len(terms)) / np.maximum(terms, 1)
