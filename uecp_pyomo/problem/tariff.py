"""The cost of a copy, as every kernel and heuristic sees it. `evaluate` is the check on this.

A copy costs one trip. Each request that it serves saves one trip, and pays for its staleness.
Both functions take numbers or arrays, and `pricing.tariff` compiles them for the kernels.
"""

from typing import Any, NamedTuple

from uecp_pyomo.problem.instance import Instance
from uecp_pyomo.runtime import Floats, Ints


class Tariff(NamedTuple):
    """What `trip` and `staleness` need to know of each content."""

    trips: Floats
    ageing: Floats  # λ · age_scale
    penalty: Floats  # By age: one shared row, or one row per content.

    def subset(self, contents: Ints) -> "Tariff":
        penalty = self.penalty[contents] if len(self.penalty) > 1 else self.penalty
        return Tariff(self.trips[contents], self.ageing[contents], penalty)

    def times(self, factors: Floats | float) -> "Tariff":
        return Tariff(self.trips * factors, self.ageing * factors, self.penalty)


def margin(instance: Instance) -> float:
    """d = c_s − c_b: what a hit saves on a unit of data, and so the natural unit of prices."""
    return instance.server_cost - instance.cache_cost


def tariff_of(instance: Instance) -> Tariff:
    ageing = instance.age_weight * instance.age_scale
    return Tariff(instance.sizes * margin(instance), ageing, instance.penalties.copy())


def trip(tariff: Tariff, f: Any, t: Any) -> Any:
    """l_f·d: how much more a miss or a download of content f costs in slot t than a hit."""
    return tariff.trips[f]


def staleness(tariff: Tariff, f: Any, t: Any, start: Any) -> Any:
    """λ·p_f(t − start): what a request in slot t pays for the copy from slot ``start``."""
    return tariff.ageing[f] * tariff.penalty[f if len(tariff.penalty) > 1 else 0, t - start]
