"""Method ``exact``: ``auto``'s schedule, then a proof from the reduced interval formulation."""

from uecp_pyomo.methods.auto.proof import Task, prove
from uecp_pyomo.methods.auto.stages import search_well
from uecp_pyomo.methods.auto.state import State
from uecp_pyomo.methods.search import Search
from uecp_pyomo.problem.model_size import most_copies


def exact(search: Search) -> None:
    state = State(search)
    search_well(state)
    most = most_copies()
    # If the whole proof does not fit in memory, a part of it still raises the bound.
    for share in (1.0, 0.1, 0.01, 0.001):
        if prove(state, most, Task(search.options.gap, share=share)):
            return
