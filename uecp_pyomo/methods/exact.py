"""Method ``exact``: ``auto``'s schedule, then a proof from the reduced interval formulation."""

from uecp_pyomo.methods.auto.proof import Task, prove
from uecp_pyomo.methods.auto.stages import search_well
from uecp_pyomo.methods.auto.state import State
from uecp_pyomo.methods.search import Search
from uecp_pyomo.problem.model_size import interval_bytes
from uecp_pyomo.runtime.memory import memory_allowed


def exact(search: Search) -> None:
    state = State(search)
    search_well(state)
    most_copies = int(memory_allowed() / interval_bytes(1, 10))
    # If the whole proof does not fit in memory, a part of it still raises the bound.
    for share in (1.0, 0.1, 0.01, 0.001):
        if prove(state, most_copies, Task(search.options.gap, share=share)):
            return
