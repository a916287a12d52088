"""The scales of an extended problem's rows and prices. Row 0 is the cost here, as in a `System`."""

import numpy as np

from uecp_pyomo.methods import settings
from uecp_pyomo.pricing.extended.response import Slack
from uecp_pyomo.pricing.extended.system import BANNED, System
from uecp_pyomo.problem.costs import mean_trips
from uecp_pyomo.problem.extension import COST, Extension
from uecp_pyomo.problem.extension.units import spread
from uecp_pyomo.runtime import Flags, Floats, offsets, totals

_FAR = 10  # Times all terms together: it stands in for a variable's infinite bound.


class RowScales:
    """What the stages measure an extension's rows by.

    Attributes
    ----------
    family
        The rows of one constraint, or of one limit, have prices of about one size.
    unit
        The size of a large term in each row.
    trips, natural
        What a trip to the server is worth for each content, in the objective's units; and the
        prices at which each row charges its contents about that much.
    edges, bounds
        Where each variable's entries begin; and its bounds, with a stand-in for infinity.
    follows, slack
        The variables that are alone in one row, and so follow each move; and what they add to it.
    private_slack
        The rows of one content, with such a variable that gains from any room left in them.
    has_shared
        The rows that hold a variable which shares some row with another.
    small_first
        The contents in order of size.
    block
        By row: the step of such a variable, if it is whole and larger than any term. Or else 0.
    """

    def __init__(self, extension: Extension, system: System) -> None:
        catalogue, own = system.catalogue, system.own
        kind_of_limit = np.arange(len(system.limit) - extension.rows) // catalogue.slots
        self.family = np.append(extension.component, len(extension.constraints) + kind_of_limit) + 1
        largest = catalogue.size.max() if catalogue.contents else 1
        self.unit = np.append(extension.row_unit, np.full(len(kind_of_limit), largest))
        instance = extension.instance
        weight = extension.weights.serving or extension.cost_scale / (instance.uncached_cost or 1)
        self.trips = weight * mean_trips(instance)[catalogue.row]
        self.natural = _natural_prices(system, self.trips, self.unit, extension.cost_scale)
        self.edges = offsets(np.bincount(own.column, minlength=len(own.cost)))
        far = _FAR * (len(system.row) + len(own.row) + 1) * extension.variable_unit
        given = np.stack((own.lower, own.upper))
        self.bounds = np.where(np.isinf(given), np.clip(0, *given) + np.stack((-far, far)), given)
        self.follows = (np.diff(self.edges) == 1) & ~extension.shared
        self.slack = _slack(system, self.bounds, self.follows)
        real = system.row != BANNED
        one_content = spread(system.row[real], system.content[real], len(self.unit)) == 0
        self.private_slack = one_content & (self.slack.rate < 0)
        self.has_shared = totals(own.row, extension.shared[own.column], len(self.unit)) > 0
        self.small_first = np.argsort(catalogue.size, kind="stable")
        in_blocks = (self.follows & own.whole)[own.column] & (abs(own.factor) > self.unit[own.row])
        self.block = totals(own.row, in_blocks * abs(own.factor), len(self.unit))

    def by_family(self, values: Floats) -> Floats:
        """For each row, the sum over its family."""
        return np.asarray(totals(self.family, values, self.family.max() + 1)[self.family])

    def typical(self, prices: Floats) -> Floats:
        """The size of a price that is not zero, for each row."""
        shares = prices / self.natural
        total = self.by_family(shares)
        usual = np.full(len(prices), settings.Sweeps.first_price)
        np.divide(self.by_family(shares**2), total, out=usual, where=total > 0)
        return np.asarray(np.maximum(usual, settings.Sweeps.least_price) * self.natural)


def _slack(system: System, bounds: Floats, follows: Flags) -> Slack:
    own = system.own
    entries = follows[own.column]
    row, column, factor = own.row[entries], own.column[entries], own.factor[entries]
    slack = Slack(*np.zeros((3, len(system.limit))))
    slack.least[row], slack.most[row] = np.sort(factor * bounds[:, column], axis=0)
    slack.rate[row] = own.cost[column] / factor
    return slack


def _natural_prices(system: System, trips: Floats, unit: Floats, cost_scale: float) -> Floats:
    real = system.row != BANNED
    worth = totals(system.row[real], trips[system.content[real]], len(unit))
    size = totals(system.row[real], np.abs(system.factor[real]), len(unit))
    prices = (trips.mean() if len(trips) else cost_scale) / unit
    np.divide(worth, size, out=prices, where=size > 0)
    prices[COST] = 1
    return np.asarray(prices)
