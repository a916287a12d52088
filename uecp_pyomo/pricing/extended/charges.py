"""What a content pays in each state. ``charges`` has an entry for each of its terms."""

import numpy as np

from uecp_pyomo.pricing.extended.system import BANNED, NONE, System
from uecp_pyomo.pricing.path import Stops, Workspace, list_stops
from uecp_pyomo.problem.cost_model import staleness, trip
from uecp_pyomo.problem.extension import STORED
from uecp_pyomo.runtime import Floats
from uecp_pyomo.runtime.compiled import inlined, wide


@inlined
def counts(age: int, t: int, start: int) -> bool:
    """Whether a term on this age counts in slot t, with the copy from ``start``."""
    return start != NONE and (age == STORED or age == t - start)


@inlined
def charge_prices(system: System, f: int, prices: Floats, charges: Floats) -> None:
    slots = system.must.shape[1]
    base = system.first[f * slots]
    for k in range(base, system.first[(f + 1) * slots]):
        row = system.row[k]
        charges[k - base] = np.inf if row == BANNED else system.factor[k] * prices[row]


@inlined
def charge_on(system: System, f: int, t: int, age: int, charges: Floats) -> float:
    """What content f pays in slot t for this age, or for being STORED."""
    cell = f * system.must.shape[1]
    total = 0.0
    for k in range(system.first[cell + t], system.first[cell + t + 1]):
        if system.age[k] == age:
            total += charges[k - system.first[cell]]
    return total


@inlined
def describe_stops(system: System, f: int, charges: Floats, work: Workspace) -> None:
    """Make every slot a stop, with the charges for holding and for fetching."""
    stops = work.stops
    slots = list_stops(system.catalogue, f, True, stops)
    for t in range(slots):
        stops.hold[t] = np.inf if system.barred[f, t] else 0.0
        stops.fetch[t] = 0.0
        stops.must[t] = system.must[f, t]
        stops.aged[t] = False
    base = system.first[f * slots]
    for k in range(base, system.first[(f + 1) * slots]):
        if system.age[k] == STORED:
            stops.hold[system.slot[k]] += charges[k - base]
        elif system.age[k] == 0:
            stops.fetch[system.slot[k]] += charges[k - base]
        else:
            stops.aged[system.slot[k]] = True


@inlined
def slot_gain(system: System, f: int, t: int, start: int, stops: Stops) -> float:
    """What holding the copy from slot ``start`` saves in slot t, less its download if that is t."""
    if start == NONE:
        return -np.inf if stops.must[t] else 0.0
    cost_model = system.catalogue.cost_model
    saving = trip(cost_model, f, t)
    gain = 0.0
    if stops.requests[t]:
        gain = stops.requests[t] * (saving - staleness(cost_model, f, t, wide(start)))
    return float(gain - saving if start == t else gain)
