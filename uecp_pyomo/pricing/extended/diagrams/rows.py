"""An extension's private rows, each as a cost of the sum of its terms."""

from typing import NamedTuple

import numpy as np

from uecp_pyomo.problem.costs import server_costs, trips
from uecp_pyomo.problem.extension import Activity, Extension, Terms
from uecp_pyomo.runtime import Flags, Floats, Ints, totals


class PrivateRows(NamedTuple):
    """A row whose terms sum to a costs ``fixed + weight·max(0, a − knee)``, and needs a <= most.

    That is what its variable costs at its best. A whole variable counts as continuous here, which
    can only lower a bound.
    """

    terms: Terms  # With the rows numbered from 0.
    fixed: Floats
    weight: Floats
    knee: Floats
    most: Floats

    def of(self, contents: Ints) -> "PrivateRows":
        """The rows of these contents."""
        terms = self.terms.where(np.isin(self.terms.content, contents))
        rows, row = np.unique(terms.row, return_inverse=True)
        return PrivateRows(
            terms._replace(row=row),
            self.fixed[rows],
            self.weight[rows],
            self.knee[rows],
            self.most[rows],
        )


def private_rows(extension: Extension, which: Flags) -> PrivateRows:
    """These rows, which must be private, with their variables eliminated."""
    terms, own, rows = extension.terms, extension.variables, extension.rows
    own_entry = which[own.row]
    row, column, factor = own.row[own_entry], own.column[own_entry], own.factor[own_entry]
    # The variable adds from ``low`` to ``high`` to its row, and costs ``rate`` for each unit.
    low, high, rate = np.zeros((3, rows))
    low[row], high[row] = np.sort(factor * np.stack((own.lower, own.upper))[:, column], axis=0)
    rate[row] = own.cost[column] / factor
    least_sum = totals(terms.row, np.minimum(terms.factor, 0), rows)
    high = np.minimum(high, extension.limit - least_sum)

    # We allow more than `evaluate` does, so that no schedule that it accepts is left out.
    loosest = np.zeros(len(own.cost))
    loosest[column] = np.nan_to_num(low[row], neginf=0) / factor
    largest = Activity(np.zeros(rows), totals(terms.row, abs(terms.factor), rows))
    most = extension.limit - low + 2 * extension.tolerances(largest, loosest)

    wants_room = rate < 0
    cheapest = np.select([wants_room, rate > 0], [high, low], 0)
    chosen = terms.where(which[terms.row])
    return PrivateRows(
        terms=chosen._replace(row=(np.cumsum(which) - 1)[chosen.row]),
        fixed=(rate * cheapest)[which],
        weight=np.maximum(-rate, 0)[which],
        knee=np.where(wants_room, np.minimum(extension.limit - high, most), most)[which],
        most=most[which],
    )


def idle_rows(extension: Extension, kept: Flags) -> tuple[Flags, float]:
    """The kept rows of contents that cannot repay one download, and their cost with no copies.

    Most contents of a real log are of that kind. Any other row on a content might need it.
    """
    instance, terms = extension.instance, extension.terms
    rows = private_rows(extension, kept)
    content = np.zeros(len(rows.most), dtype=np.int64)
    content[rows.terms.row] = rows.terms.content
    avoidable = rows.weight * np.maximum(-rows.knee, 0)
    server = server_costs(instance)
    cheapest = trips(instance, slice(None), server.argmin())
    dearest = trips(instance, slice(None), server.argmax())
    plain_gain = instance.demand.per_content() * dearest - cheapest
    best_gain = extension.weights.serving * plain_gain + totals(content, avoidable, len(cheapest))
    idle = (plain_gain <= 0) & (best_gain <= 0) & (instance.initial_ages < 0)
    idle[content[rows.most < 0]] = False
    idle[terms.content[~kept[terms.row]]] = False
    found = kept.copy()
    found[kept] = idle[content]
    return found, float((rows.fixed + avoidable) @ idle[content])
