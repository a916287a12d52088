"""Method ``exact``: ``auto``'s schedule, then a proof from the reduced interval formulation."""

from uecp_pyomo.methods.auto import search_well, warm_up
from uecp_pyomo.methods.reduction import Task, prove
from uecp_pyomo.methods.search import Search
from uecp_pyomo.methods.size import interval_bytes, memory_allowed
from uecp_pyomo.methods.workbench import Workbench

__all__ = ["exact", "warm_up"]


def exact(search: Search) -> None:
    bench = Workbench(search)
    search_well(bench)
    most_copies = int(memory_allowed() / interval_bytes(1, 10))
    # If the whole proof does not fit in memory, a part of it still raises the bound.
    for share in (1.0, 0.1, 0.01, 0.001):
        if prove(bench, most_copies, Task(search.options.gap, share=share)):
            return
