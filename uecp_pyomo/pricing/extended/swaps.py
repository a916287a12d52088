"""Swaps whose needs are those of any rows, for the same beam search."""

from collections.abc import Sequence

import numpy as np

from uecp_pyomo.pricing.catalogue import Copies
from uecp_pyomo.pricing.extended.path import counts
from uecp_pyomo.pricing.extended.system import BANNED, NONE, System
from uecp_pyomo.pricing.swaps import CONTENT, HIGH, LOW, TAKEN, THEIRS, Swaps, differences
from uecp_pyomo.problem.extension import COST
from uecp_pyomo.runtime import Floats, Ints, offsets, totals
from uecp_pyomo.runtime.compiled import borrowed, kernel


def find_swaps(
    system: System, starts: Ints, ours: Copies, others: Sequence[Copies]
) -> tuple[Swaps, Ints]:
    """The swaps, with the rows that they touch numbered through time; and which rows those are."""
    theirs, table, gain = differences(system.catalogue, ours, others)
    swap, row, slot, change = _changes(system, starts, theirs, table)
    gain -= totals(swap, change * (row == COST), len(table))
    rows, number = np.unique(row, return_inverse=True)
    order = np.argsort(totals(number, slot, len(rows)) / np.bincount(number), kind="stable")
    keys, where = np.unique(swap * len(rows) + np.argsort(order)[number], return_inverse=True)
    change = totals(where, change * (row != COST), len(keys))
    swap, number = np.divmod(keys[change != 0], max(len(rows), 1))
    edges = offsets(np.bincount(swap, minlength=len(table)))
    swaps = Swaps(ours, Copies(*theirs), table, gain, edges, number, change[change != 0])
    return swaps.where(np.flatnonzero(np.diff(edges))), rows[order]


@kernel
def _changes(
    system: System, starts: Ints, theirs: Ints, table: Ints
) -> tuple[Ints, Ints, Ints, Floats]:
    """The swap, the row, the slot and the change of each term that a swap turns on or off."""
    system = borrowed(system)
    first, slots, new = system.first, starts.shape[1], np.empty(starts.shape[1], dtype=np.int64)
    cells = table[:, CONTENT] * slots
    most = (first[cells + table[:, HIGH] + 1] - first[cells + table[:, LOW]]).sum()
    places, changes, found = np.empty((3, most), dtype=np.int64), np.empty(most), 0
    for j in range(len(table)):
        f, low, high = table[j, CONTENT], table[j, LOW], table[j, HIGH]
        new[low : high + 1] = NONE
        for c in range(table[j, THEIRS], table[j, THEIRS] + table[j, TAKEN]):
            new[max(theirs[1, c], 0) : theirs[2, c] + 1] = theirs[1, c]
        for t in range(low, high + 1):
            for k in range(first[f * slots + t], first[f * slots + t + 1]):
                turn = int(counts(system.age[k], t, new[t])) - int(
                    counts(system.age[k], t, starts[f, t])
                )
                if turn and system.row[k] != BANNED:
                    places[0, found], places[1, found], places[2, found] = j, system.row[k], t
                    changes[found], found = turn * system.factor[k], found + 1
    return places[0, :found], places[1, :found], places[2, :found], changes[:found]
