"""Swaps: the smallest self-contained changes that take a part of another schedule into ours."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from uecp_pyomo.pricing.catalogue import Catalogue, Copies
from uecp_pyomo.pricing.gains import gains
from uecp_pyomo.runtime import Floats, Ints, offsets, ranges, totals
from uecp_pyomo.runtime.compiled import borrowed, kernel

# The fields of a swap. It drops a run of our copies and takes a run of theirs, all of one content
# and within slots LOW to HIGH.
CONTENT, LOW, HIGH, THEIRS, TAKEN, _OURS, _DROPPED, _HASH = range(8)
_MOST_SLOTS = 2_000_000  # Over all swaps.


@dataclass(frozen=True)
class Swaps:
    """A table of swaps, with what each gains and what it needs.

    Entries ``edges[k]:edges[k + 1]`` say that swap k takes ``change`` more of limit ``row``. Rows
    run through time: row 2t is the space in watched slot t, and row 2t + 1 its downloads.
    """

    ours: Copies
    theirs: Copies
    table: Ints
    gain: Floats
    edges: Ints
    row: Ints
    change: Floats

    def __len__(self) -> int:
        return len(self.gain)

    def where(self, which: Ints) -> "Swaps":
        lengths = np.diff(self.edges)[which]
        entries = ranges(self.edges[which], lengths)
        needs = offsets(lengths), self.row[entries], self.change[entries]
        return Swaps(self.ours, self.theirs, self.table[which], self.gain[which], *needs)

    @property
    def owner(self) -> Ints:
        """The swap of each entry."""
        return np.repeat(np.arange(len(self)), np.diff(self.edges))

    def net(self, prices: Floats) -> Floats:
        """Each swap's gain, less what it pays at the prices."""
        return self.gain - totals(self.owner, self.change * prices.T.ravel()[self.row], len(self))

    def applied(self) -> Copies:
        """Our schedule after all of these swaps, which must not overlap."""
        kept = np.ones(len(self.ours.content), dtype=bool)
        kept[ranges(self.table[:, _OURS], self.table[:, _DROPPED])] = False
        taken = ranges(self.table[:, THEIRS], self.table[:, TAKEN])
        return Copies.joined(self.ours.where(kept), self.theirs.where(taken))


def find_swaps(catalogue: Catalogue, ours: Copies, others: Sequence[Copies]) -> Swaps:
    """The distinct swaps that the other schedules offer and that change the use of a limit."""
    theirs, table, gain = differences(catalogue, ours, others)
    room = int(2 * _spans(catalogue, table).sum())
    needs = _needs(catalogue, np.array(ours, dtype=np.int32), theirs, table, room)
    swaps = Swaps(ours, Copies(*theirs), table, gain, *needs)
    return swaps.where(np.flatnonzero(np.diff(swaps.edges)))


def differences(
    catalogue: Catalogue, ours: Copies, others: Sequence[Copies]
) -> tuple[Ints, Ints, Floats]:
    """The others' copies end to end, the table of distinct swaps, and what each gains."""
    mine = np.array(ours, dtype=np.int32)
    theirs = np.concatenate([np.array(other, dtype=np.int32) for other in others], axis=1)
    table = _differences(mine, theirs, np.cumsum([len(other.content) for other in others]))
    table = table[np.unique(table[:, _HASH], return_index=True)[1]]
    spans = _spans(catalogue, table)
    if spans.sum() > _MOST_SLOTS:  # On a long horizon, keep the shortest.
        shortest = np.argsort(spans, kind="stable")
        table = table[shortest[np.cumsum(spans[shortest]) <= _MOST_SLOTS]]

    def gain_of(copies: Ints, first: Ints, count: Ints) -> Floats:
        each = gains(catalogue, Copies(*copies[:, ranges(first, count)]))
        return totals(np.repeat(np.arange(len(table)), count), each, len(table))

    gain = gain_of(theirs, table[:, THEIRS], table[:, TAKEN])
    gain -= gain_of(mine, table[:, _OURS], table[:, _DROPPED])
    return theirs, table, gain


def _spans(catalogue: Catalogue, table: Ints) -> Ints:
    return np.asarray(catalogue.watched[table[:, HIGH] + 1] - catalogue.watched[table[:, LOW]])


@kernel
def _differences(ours: Ints, theirs: Ints, ends: Ints) -> Ints:
    """Merge each other schedule with ours, and group the copies that differ and overlap."""
    table, found = np.zeros((1024, 8), dtype=np.int64), 0
    j, never = 0, 1 << 62
    for end in ends:
        i, reach = 0, -1
        while i < ours.shape[1] or j < end:
            a = (ours[0, i] << 32) + max(ours[1, i], 0) if i < ours.shape[1] else never
            b = (theirs[0, j] << 32) + max(theirs[1, j], 0) if j < end else never
            if a == b and ours[1, i] == theirs[1, j] and ours[2, i] == theirs[2, j]:
                i, j = i + 1, j + 1
                continue
            side, k = (ours, i) if a <= b else (theirs, j)
            content, start, last = side[0, k], side[1, k], side[2, k]
            if min(a, b) > reach:
                if found == len(table):
                    table = np.concatenate((table, np.zeros(table.shape, dtype=np.int64)))
                table[found, CONTENT] = table[found, _HASH] = content
                table[found, LOW], table[found, THEIRS], table[found, _OURS] = max(start, 0), j, i
                found += 1
            swap = table[found - 1]
            swap[HIGH] = max(swap[HIGH], last)
            swap[_DROPPED if a <= b else TAKEN] += 1
            swap[_HASH] = (swap[_HASH] * 0x2545F4914F6CDD1D + start) * 0x369DEA0F31A53F85 + last
            reach = (content << 32) + swap[HIGH]
            i, j = i + (a <= b), j + (a > b)
    return table[:found]


@kernel
def _needs(
    catalogue: Catalogue, ours: Ints, theirs: Ints, table: Ints, room: int
) -> tuple[Ints, Ints, Floats]:
    """The edges, rows and changes of `Swaps`."""
    catalogue = borrowed(catalogue)
    edges, use = np.zeros(len(table) + 1, dtype=np.int64), np.zeros(catalogue.limits.size)
    rows, changes, found = np.empty(room, dtype=np.int64), np.empty(room), 0
    watched = catalogue.watched
    for k in range(len(table)):
        swap = table[k]
        for copies, first, count, sign in (
            (theirs, THEIRS, TAKEN, 1),
            (ours, _OURS, _DROPPED, -1),
        ):
            for c in range(swap[first], swap[first] + swap[count]):
                for t in range(watched[max(copies[1, c], 0)], watched[copies[2, c] + 1]):
                    use[2 * t] += sign
                if catalogue.limited and copies[1, c] >= 0:
                    use[2 * copies[1, c] + 1] += sign
        for row in range(2 * watched[swap[LOW]], 2 * watched[swap[HIGH] + 1]):
            if use[row]:
                rows[found], changes[found] = row, use[row] * catalogue.size[swap[CONTENT]]
                use[row], found = 0.0, found + 1
        edges[k + 1] = found
    return edges, rows[:found], changes[:found]
