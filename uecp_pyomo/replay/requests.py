"""A trace's individual requests, lined up with an instance's contents and slots."""

from typing import NamedTuple

import numpy as np

from uecp_pyomo.problem import Demand, Instance, check_instance
from uecp_pyomo.runtime import InputError, Ints, offsets, totals
from uecp_pyomo.traces.trace import Trace, check_trace


class Requests(NamedTuple):
    """Contents in the order requested. Those of slot t are ``first[t]:first[t + 1]``."""

    content: Ints
    first: Ints

    def between(self, begin: int, end: int) -> "Requests":
        """The requests of the slots from ``begin`` up to ``end``, counted from 0 again."""
        first = self.first[begin : end + 1]
        return Requests(self.content[first[0] : first[-1]], first - first[0])


def requests_of(instance: Instance, trace: Trace | None) -> Requests | None:
    """The requests that the instance counts; None if there are only counts."""
    check_instance(instance)
    check_trace(trace)
    if trace is None or not trace.individual:
        return None
    demand = instance.demand
    # Requests are in time order, so each slot's count says where it ends, however it was cut.
    per_slot = totals(demand.slot, demand.count, instance.slots).astype(np.int64)
    if per_slot.sum() == len(trace.content) and trace.contents == instance.contents:
        slot = np.repeat(np.arange(instance.slots), per_slot)
        if Demand.from_cells(trace.content, slot, 1, demand.shape) == demand:
            return Requests(trace.content.astype(np.int32), offsets(per_slot))
    raise InputError(
        f"{instance!r} does not count the requests of {trace!r}. "
        "Make the instance with this trace's to_instance()."
    )
