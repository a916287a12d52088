"""Queues of contents for the LRU kernel, as circular doubly linked lists.

Row f of ``links`` holds content f's neighbours. Each queue has a further row as its anchor, which
lies behind its back and before its front. A row in no queue is its own neighbour.
"""

import numpy as np

from uecp_pyomo.problem.arrays import Ints
from uecp_pyomo.problem.compiled import inlined

_BEFORE, _AFTER = 0, 1


def empty_queues(rows: int) -> Ints:
    return np.repeat(np.arange(rows, dtype=np.int32), 2).reshape(rows, 2)


@inlined
def front(links: Ints, anchor: int) -> int:
    """The content that has waited longest; the anchor itself if there is none."""
    return links[anchor, _AFTER]  # type: ignore[no-any-return]


@inlined
def leave(links: Ints, f: int) -> None:
    before, after = links[f, _BEFORE], links[f, _AFTER]
    links[before, _AFTER], links[after, _BEFORE] = after, before
    links[f, _BEFORE] = links[f, _AFTER] = f


@inlined
def to_back(links: Ints, anchor: int, f: int) -> None:
    """Move a content from wherever it is to the back of a queue."""
    leave(links, f)
    last = links[anchor, _BEFORE]
    links[f, _BEFORE], links[f, _AFTER] = last, anchor
    links[last, _AFTER] = links[anchor, _BEFORE] = f
