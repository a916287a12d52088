"""How large an extension's numbers are, and how far its rows reach."""

import numpy as np

from uecp_pyomo.problem.extension.tables import Terms, Variables
from uecp_pyomo.runtime import Floats, Ints

_ROUNDS = 3  # In each, a unit passes on through one more row.


def variable_units(terms: Terms, own: Variables, limit: Floats) -> Floats:
    """An ordinary value of each variable. A whole one counts in ones.

    A continuous one is about as large as its bounds, and as the other terms in its rows. Medians
    keep a big M, or a tiny number, from setting the scale.
    """
    rows, count = len(limit), len(own.cost)
    units = np.where(own.whole, 1.0, np.nan)
    if own.whole.all():
        return units
    wanted = np.isin(terms.row, own.row)
    of_states = _medians(terms.row[wanted], abs(terms.factor[wanted]), rows)
    every_row, every_variable = np.arange(rows), np.arange(count)
    for _ in range(_ROUNDS):
        # A row with states has them as its witness. Its limit may hold the big M.
        witnesses = np.where(np.isnan(of_states), abs(limit), of_states)
        of_variables = _medians(own.row, abs(own.factor) * units[own.column], rows)
        row_size = _medians(np.tile(every_row, 2), np.append(witnesses, of_variables), rows)
        found = _medians(
            np.concatenate((own.column, every_variable, every_variable)),
            abs(np.concatenate((row_size[own.row] / own.factor, own.lower, own.upper))),
            count,
        )
        units = np.where(own.whole, 1.0, found)
    return np.nan_to_num(units, nan=1.0)


def largest(groups: Ints, values: Floats, length: int) -> Floats:
    """The largest magnitude in each group, or 0."""
    found = np.zeros(length)
    np.maximum.at(found, groups, np.abs(values))
    return found


def _medians(groups: Ints, values: Floats, length: int) -> Floats:
    """The lower median of each group's finite values above 0, or NaN."""
    useful = np.isfinite(values) & (values > 0)
    groups, values = groups[useful], values[useful]
    counts = np.bincount(groups, minlength=length)
    middle = np.cumsum(counts) - counts + (counts - 1) // 2
    ordered = np.append(values[np.lexsort((values, groups))], np.nan)
    return np.asarray(ordered[np.where(counts > 0, middle, -1)])


def spread(row: Ints, values: Ints, rows: int) -> Floats:
    """Each row's largest value less its smallest."""
    low = np.full(rows, np.inf)
    high = np.full(rows, -np.inf)
    np.minimum.at(low, row, values.astype(np.float64))
    np.maximum.at(high, row, values.astype(np.float64))
    return np.asarray(high - low)
