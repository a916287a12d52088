"""An extended instance as the kernels see it. The instance's own limits are rows like any other."""

from typing import NamedTuple

import numpy as np

from uecp_pyomo.pricing.catalogue import Catalogue, presolve
from uecp_pyomo.pricing.copies import Copies
from uecp_pyomo.pricing.extended.diagrams.table import Diagrams
from uecp_pyomo.problem.extension import COST, ROUNDING, STORED, Extension, Terms, Variables
from uecp_pyomo.runtime import Flags, Floats, InputError, Ints, offsets, ranges, totals
from uecp_pyomo.runtime.memory import memory_available

BANNED = -1  # In place of a row: the state is not allowed.
NONE = np.iinfo(np.int32).max  # In a table of starts, contents × slots: no copy is held.
_BYTES_PER_TERM = 150  # At the peak of a solve.


class System(NamedTuple):
    """The terms of content f in slot t are ``first[f·T + t]`` onwards, by row and then by age.

    Row 0 is the added cost, and the last rows are the capacity and any download limit by slot.
    """

    catalogue: Catalogue  # With the costs weighted as in the objective.
    must: Flags  # Contents × slots: where the content has to be held.
    barred: Flags  # The same: where it may not be.
    first: Ints
    row: Ints
    content: Ints
    slot: Ints
    age: Ints
    factor: Floats
    orderly: Flags  # No term is on an age above 0, so a fresher copy is never worse.
    longest: int  # The most terms that one content has.
    limit: Floats
    own: Variables  # With their entries sorted by variable.
    diagrams: Diagrams  # For the rows that paths keep themselves. Those have no terms here.

    def terms_of(self, copies: Copies) -> tuple[Ints, Ints]:
        """Pairs of a copy and a term that counts while it is held, in order of copy."""
        cell = copies.content.astype(np.int64) * self.catalogue.slots
        begin, end = self.first[cell + copies.first], self.first[cell + copies.end + 1]
        copy, term = np.repeat(np.arange(len(cell)), end - begin), ranges(begin, end - begin)
        age = self.age[term]
        counts = (age == STORED) | (age == self.slot[term] - copies.start[copy])
        counts &= self.row[term] != BANNED
        return copy[counts], term[counts]

    def use_of(self, copies: Copies) -> Floats:
        """What these copies take of each row."""
        _, term = self.terms_of(copies)
        return totals(self.row[term], self.factor[term], len(self.limit))

    def use_of_variables(self, values: Floats) -> Floats:
        own = self.own
        return totals(own.row, own.factor * values[own.column], len(self.limit))

    def knapsack_rows(self) -> Flags:
        """The rows in which states only take room, and which hold no variable of the user's."""
        other = np.zeros(len(self.limit), dtype=bool)
        other[self.row[(self.factor < 0) & (self.row != BANNED)]] = True
        other[self.own.row] = True
        other[COST] = True
        return ~other


def system_of(
    extension: Extension, banned: Flags | None = None, diagrams: Diagrams | None = None
) -> System:
    """Presolve keeps the contents with terms or a diagram, since a row may need or reward them.

    The states of the extension's ``banned`` terms are not allowed. The ``diagrams`` are those of
    the instance's contents.
    """
    diagrams = diagrams or Diagrams.none(extension.instance.contents)
    named = np.union1d(extension.terms.content, np.flatnonzero(diagrams.nodes))
    catalogue = _weighted(extension, presolve(extension.instance, named))
    contents, slots = catalogue.contents, catalogue.slots
    kinds = 1 + catalogue.limited
    if (needed := contents * slots * kinds * _BYTES_PER_TERM) > memory_available():
        raise InputError(
            f"An extension visits all {contents:,} contents in all {slots:,} slots, which would "
            f"take about {needed / 1e9:,.0f} GB. Use longer slots, or a shorter window."
        )
    terms = extension.terms._replace(
        content=np.searchsorted(catalogue.row, extension.terms.content)
    )
    is_fixing = extension.component[terms.row] >= extension.stated
    fixings = terms.where(is_fixing)
    must = np.zeros((contents, slots), dtype=bool)
    must[fixings.content[fixings.factor < 0], fixings.slot[fixings.factor < 0]] = True
    terms = Terms.joined(
        terms.where(~is_fixing),
        _bans(fixings, catalogue),
        terms.where(np.arange(0) if banned is None else banned).in_row(BANNED, times=1),
        *_limit_terms(catalogue, first_row=extension.rows),
    )
    cell = terms.content * slots + terms.slot
    terms = terms.where(np.lexsort((terms.age, terms.row, cell)))
    own = extension.variables
    by_variable = np.argsort(own.column, kind="stable")
    limit = np.where(extension.component < extension.stated, extension.limit, 0)
    return System(
        catalogue=catalogue,
        must=must,
        barred=np.zeros_like(must),
        first=offsets(np.bincount(cell, minlength=must.size)),
        row=terms.row.astype(np.int32),
        content=terms.content.astype(np.int32),
        slot=terms.slot.astype(np.int32),
        age=terms.age.astype(np.int32),
        factor=terms.factor,
        orderly=totals(terms.content, terms.age > 0, contents) == 0,
        longest=int(np.bincount(terms.content).max(initial=0)),
        diagrams=diagrams._replace(of_content=diagrams.of_content[catalogue.row]),
        limit=np.append(limit, catalogue.limits[:kinds]),
        own=own._replace(
            row=own.row[by_variable],
            column=own.column[by_variable],
            factor=own.factor[by_variable],
        ),
    )


def _weighted(extension: Extension, catalogue: Catalogue) -> Catalogue:
    serving, ageing = extension.weights
    cost_model = catalogue.cost_model.times(serving)
    cost_model = cost_model._replace(ageing=ageing * extension.instance.age_scale[catalogue.row])
    return catalogue._replace(cost_model=cost_model)


def _limit_terms(catalogue: Catalogue, first_row: int) -> list[Terms]:
    content, slot = np.divmod(np.arange(catalogue.contents * catalogue.slots), catalogue.slots)
    ages = (STORED, 0) if catalogue.limited else (STORED,)
    return [
        Terms.of(content, slot, age=age, factor=catalogue.size[content])._replace(
            row=first_row + kind * catalogue.slots + slot
        )
        for kind, age in enumerate(ages)
    ]


def _bans(fixings: Terms, catalogue: Catalogue) -> Terms:
    """The states that are fixed to 0, and the rivals of the ages that are fixed to 1."""
    required = fixings.where((fixings.factor < 0) & (fixings.age != STORED))
    # The ages of a slot are those from 0 to the slot, and the initial copy's.
    rivals = required.where(np.repeat(np.arange(len(required.age)), required.slot + 2))
    age = ranges(np.zeros_like(required.slot), required.slot + 2)
    age = np.where(age > rivals.slot, rivals.slot - catalogue.initial_start[rivals.content], age)
    rivals = rivals._replace(age=age).where(age != rivals.age)
    return Terms.joined(fixings.where(fixings.factor > 0), rivals).in_row(BANNED, times=1)


def oversized(extension: Extension) -> Flags:
    """The terms that alone take more than their row has. A price would let in a part of each."""
    terms, rows = extension.terms, extension.rows
    can_give = totals(terms.row, terms.factor < 0, rows) > 0
    can_give[extension.variables.row] = True
    room = extension.limit[terms.row]
    packed = ~can_give[terms.row] & (terms.row != COST) & (room > 0)
    return np.asarray(packed & (terms.factor > room * (1 + 2 * ROUNDING)))


def copies_in(starts: Ints) -> Copies:
    padded = np.pad(starts, ((0, 0), (0, 1)), constant_values=NONE)
    content, end = np.nonzero((starts != NONE) & (starts != padded[:, 1:]))
    return Copies(content, starts[content, end], end)


def starts_of(system: System, copies: Copies) -> Ints:
    starts: Ints = np.full(system.must.shape, NONE, dtype=np.int32)
    fill_starts(starts, copies, copies.start)
    return starts


def fill_starts(starts: Ints, copies: Copies, values: Ints | int) -> None:
    """Write a value for each copy into the slots that it spans, in its content's row."""
    lengths = copies.end + 1 - copies.first
    cells = ranges(copies.content.astype(np.int64) * starts.shape[1] + copies.first, lengths)
    starts.flat[cells] = np.repeat(np.broadcast_to(values, lengths.shape), lengths)


def lagrangian(system: System, prices: Floats) -> tuple[float, Floats]:
    """What the limits and the user's variables add to a bound, and those variables' best values."""
    own = system.own
    paid = own.factor * prices[own.row]
    slope = prices[COST] * own.cost + totals(own.column, paid, len(own.cost))
    values = np.where(slope > 0, own.lower, own.upper)
    # With no bound in sight, a slope within an LP solver's precision counts as level.
    level = np.abs(slope) <= 1e-7 * totals(own.column, np.abs(paid), len(own.cost))
    values = np.where(level & np.isinf(values), np.clip(0, own.lower, own.upper), values)
    parts = np.append(slope * values, -prices * system.limit)
    return float(parts.sum() - 1e-15 * np.abs(parts).sum()), values
