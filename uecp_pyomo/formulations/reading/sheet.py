"""From Pyomo expressions to the arrays of an `Extension`."""

from typing import Any, NamedTuple

import numpy as np
from pyomo.repn import generate_standard_repn

from uecp_pyomo.formulations.reading import sums
from uecp_pyomo.formulations.reading.linear import sides_of
from uecp_pyomo.problem import Instance
from uecp_pyomo.problem.extension import (
    COST,
    NOISE,
    Component,
    Extension,
    Terms,
    Variables,
    Weights,
    member_name,
    variable_units,
)
from uecp_pyomo.runtime import Flags, Floats, InputError, Ints, offsets, ranges, totals

DOWNLOAD, UPDATE, AGE = range(3)  # The columns of the costs (1), (3) and (2) come first.
_SUMS = (sums.download_terms, sums.update_terms, sums.age_terms)


class Columns(NamedTuple):
    """Every variable that an expression may hold: the three costs, the user's own, the states."""

    members: list[Any]
    own_names: list[Component]
    own_bounds: Floats  # A lower and an upper one for each.
    own_whole: Flags
    states: Ints  # The content, slot and age of each.


class _Entries(NamedTuple):
    row: Ints
    column: Ints
    factor: Floats

    def where(self, which: Flags) -> "_Entries":
        return _Entries._make(part[which] for part in self)


class Sheet:
    """Linear expressions and their bounds, as they are read. The first is the cost."""

    def __init__(self, cost: Any) -> None:
        self.constraints: list[Component] = []
        self.variables: list[Any] = []  # Of each term.
        self._factors: list[float] = []
        self._lengths: list[int] = []
        self._constants: list[float] = []
        self._bounds: list[tuple[float, float]] = [(-np.inf, np.inf)]
        self._read(cost)

    def add(self, name: str, index: Any, row: Any) -> None:
        """Add a constraint."""
        lower, body, upper = sides_of(row)
        self._name_next(name, index, lower, upper)
        self._read(body)

    def add_fixing(self, name: str, index: Any, member: Any, value: float) -> None:
        """Add a row that holds a binary at this value."""
        self._name_next(name, index, *((1, None) if value else (None, 0)))
        self._append([member], [1.0], 0.0)

    def _name_next(self, name: str, index: Any, lower: Any, upper: Any) -> None:
        if not self.constraints or self.constraints[-1].name != name:
            self.constraints.append(Component(name, []))
        self.constraints[-1].indices.append(index)
        self._bounds.append(
            (-np.inf if lower is None else lower, np.inf if upper is None else upper)
        )

    def _read(self, expression: Any) -> None:
        terms = generate_standard_repn(expression, quadratic=False)
        if not terms.is_linear():
            raise InputError(
                f"extend: {self._name(len(self._lengths))} is not linear: it has "
                f"{str(terms.nonlinear_expr)[:80]}. State it with linear constraints and variables "
                "of your own."
            )
        self._append(terms.linear_vars, terms.linear_coefs, terms.constant)

    def _append(self, variables: Any, factors: Any, constant: float) -> None:
        self.variables += variables
        self._factors += factors
        self._lengths.append(len(factors))
        self._constants.append(constant)

    def extension(
        self, instance: Instance, columns: Columns, *, stated: int, maximised: bool
    ) -> Extension:
        """The components after the first ``stated`` are fixings."""
        lower, upper = np.array(self._bounds, dtype=np.float64).T
        # Each bound of a constraint gives one row of the form "at most". The cost stays first.
        above, below = np.flatnonzero(upper != np.inf), np.flatnonzero(lower != -np.inf)
        source = np.concatenate(([COST], above, below))
        sign = np.repeat([-1.0 if maximised else 1.0, 1.0, -1.0], [1, len(above), len(below)])
        side = np.concatenate(([0], upper[above], -lower[below]))
        constant = sign * np.array(self._constants, dtype=np.float64)[source]
        entries = self._entries(columns, source, sign)
        self._refuse(source[~np.isfinite(side + constant)], "holds a NaN or an infinite number")

        multiples = np.zeros((len(source), len(_SUMS)))
        of_sums = entries.where(entries.column < len(_SUMS))
        multiples[of_sums.row, of_sums.column] = of_sums.factor
        weights = _take_weights(multiples[COST])
        constant += multiples[:, DOWNLOAD] * instance.uncached_cost
        terms = Terms.merged(_state_terms(entries, columns), *_written_out(instance, multiples))
        variables = _own_variables(entries, columns)
        limit = side - constant
        limit[COST] = 0
        return Extension(
            instance=instance,
            weights=weights,
            constant=float(constant[COST]),
            maximised=maximised,
            terms=terms,
            variables=variables,
            variable_unit=variable_units(terms, variables, limit),
            limit=limit,
            leeway=_leeway(terms, variables, abs(side) + abs(constant)),
            source=source - 1,
            sign=sign,
            constraints=self.constraints,
            stated=stated,
            variable_names=columns.own_names,
        )

    def _entries(self, columns: Columns, source: Ints, sign: Floats) -> _Entries:
        lengths = np.array(self._lengths)
        term = ranges(offsets(lengths)[source], lengths[source])
        row = np.repeat(np.arange(len(source)), lengths[source])
        number = {id(member): k for k, member in enumerate(columns.members)}
        column = np.array([number.get(id(v), -1) for v in self.variables], dtype=np.int64)[term]
        factor = np.array(self._factors, dtype=np.float64)[term] * sign[row]
        self._refuse(source[row[column < 0]], "holds a variable of another model, or a deleted one")
        self._refuse(source[row[~np.isfinite(factor)]], "holds a NaN or an infinite number")
        return _Entries(row, column, factor).where(factor != 0)

    def _name(self, number: int) -> str:
        return member_name([Component("the cost", [None]), *self.constraints], number)

    def _refuse(self, faulty: Ints, fault: str) -> None:
        if len(faulty):
            raise InputError(f"extend: {self._name(faulty[0])} {fault}.")


def _take_weights(multiples: Floats) -> Weights:
    """Move into weights what the kernels can take of the costs. The rest is left to write out."""
    serving = max(float(multiples[DOWNLOAD]), 0.0)
    ageing = max(float(multiples[AGE]), 0.0)
    multiples[[DOWNLOAD, UPDATE]] -= serving
    multiples[AGE] -= ageing
    return Weights(serving, ageing)


def _written_out(instance: Instance, multiples: Floats) -> list[Terms]:
    parts = []
    for write, of_this in zip(_SUMS, multiples.T, strict=True):
        if of_this.any():
            terms = write(instance)
            parts += [terms.in_row(int(row), of_this[row]) for row in np.flatnonzero(of_this)]
    return parts


def _state_terms(entries: _Entries, columns: Columns) -> Terms:
    first = len(_SUMS) + len(columns.own_whole)
    row, column, factor = entries.where(entries.column >= first)
    content, slot, age = columns.states[column - first].T
    return Terms(row, content, slot, age, factor)


def _own_variables(entries: _Entries, columns: Columns) -> Variables:
    count = len(columns.own_whole)
    own = entries._replace(column=entries.column - len(_SUMS))
    own = own.where((own.column >= 0) & (own.column < count))
    costs, in_rows = own.where(own.row == COST), own.where(own.row != COST)
    lower, upper = columns.own_bounds.T
    cost = totals(costs.column, costs.factor, count)
    return Variables(lower, upper, columns.own_whole, cost, *in_rows)


def _leeway(terms: Terms, own: Variables, sides: Floats) -> Floats:
    """The noise allowed in each limit. A continuous variable would only move to use it up."""
    smallest = np.full(len(sides), np.inf)
    np.minimum.at(smallest, terms.row, abs(terms.factor))
    np.minimum.at(smallest, own.row, abs(own.factor) * own.whole[own.column])
    smallest[COST] = 0
    return np.asarray(NOISE * np.minimum(np.where(np.isinf(smallest), sides, smallest), 1))
