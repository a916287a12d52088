"""The diagrams of all contents, as the kernels see them."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from uecp_pyomo.runtime import Floats, Ints

DROP, KEEP, FETCH = ACTIONS = range(3)  # In the next slot: hold no copy, the same, or a fresh one.
ROOT = 0  # No arc leads to a diagram's root,
FORBIDDEN = ROOT  # so as a child it means that there is no such arc.
NO_DIAGRAM = -1


class Diagrams(NamedTuple):
    """Diagram d has the nodes from ``first_node[d]`` and the states from ``first_state[d]`` on.

    Both are in order of slot, and are numbered from 0 within their diagram. The number after its
    last node stands for the end of the horizon. Contents with the same rows share a diagram.
    """

    of_content: Ints
    first_node: Ints
    first_state: Ints
    state: NDArray[np.uint32]  # By node.
    child: NDArray[np.uint32]  # Nodes × actions.
    cost: Floats  # Nodes × actions: what the rows that end there add to the objective.
    slot: Ints  # By state,
    start: Ints  # with the start of the copy that is held, or NONE.

    @staticmethod
    def none(contents: int) -> "Diagrams":
        return Diagrams(
            of_content=np.full(contents, NO_DIAGRAM),
            first_node=np.zeros(1, dtype=np.int64),
            first_state=np.zeros(1, dtype=np.int64),
            state=np.zeros(0, dtype=np.uint32),
            child=np.zeros((0, len(ACTIONS)), dtype=np.uint32),
            cost=np.zeros((0, len(ACTIONS))),
            slot=np.zeros(0, dtype=np.int32),
            start=np.zeros(0, dtype=np.int32),
        )

    @property
    def nodes(self) -> Ints:
        """By content: how many its diagram has."""
        return np.append(np.diff(self.first_node), 0)[self.of_content]
