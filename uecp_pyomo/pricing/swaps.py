"""Swaps: the smallest self-contained changes that take a part of another schedule into ours."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from uecp_pyomo.pricing.copies import Copies, Usage
from uecp_pyomo.runtime import Floats, Ints, offsets, ranges, totals
from uecp_pyomo.runtime.compiled import borrowed, inlined, kernel

_MOST_SLOTS = 2_000_000  # Over all swaps.
_NEVER = 1 << 62


class Differences(NamedTuple):
    """Each drops a run of our copies and takes a run of theirs, of one content in a few slots."""

    content: Ints
    low: Ints  # The first of those slots,
    high: Ints  # and the last.
    first_dropped: Ints
    dropped: Ints
    first_taken: Ints
    taken: Ints
    fingerprint: Ints

    def where(self, which: Ints) -> "Differences":
        return Differences._make(column[which] for column in self)


class Needs(NamedTuple):
    """Entries ``edges[k]:edges[k + 1]`` say that swap k takes ``change`` more of ``row``."""

    edges: Ints
    row: Ints
    change: Floats

    @property
    def owner(self) -> Ints:
        """The swap of each entry."""
        return np.repeat(np.arange(len(self.edges) - 1), np.diff(self.edges))


@dataclass(frozen=True)
class Swaps:
    """Differences between schedules, with what each gains and what it needs."""

    ours: Copies
    theirs: Copies
    parts: Differences
    gain: Floats
    needs: Needs

    def __len__(self) -> int:
        return len(self.gain)

    def where(self, which: Ints) -> "Swaps":
        lengths = np.diff(self.needs.edges)[which]
        entries = ranges(self.needs.edges[which], lengths)
        needs = Needs(offsets(lengths), self.needs.row[entries], self.needs.change[entries])
        return replace(self, parts=self.parts.where(which), gain=self.gain[which], needs=needs)

    def net(self, prices: Floats) -> Floats:
        """Each swap's gain, less what it pays at the prices."""
        needs = self.needs
        return self.gain - totals(needs.owner, needs.change * prices[needs.row], len(self))

    def dropped(self) -> Copies:
        """The copies that each swap drops, with the swap's number in place of the content."""
        return _by_swap(self.ours, self.parts.first_dropped, self.parts.dropped)

    def taken(self) -> Copies:
        """The same for those that it takes."""
        return _by_swap(self.theirs, self.parts.first_taken, self.parts.taken)

    def applied(self) -> Copies:
        """Our schedule after all of these swaps, which must not overlap."""
        kept = np.ones(len(self.ours.content), dtype=bool)
        kept[ranges(self.parts.first_dropped, self.parts.dropped)] = False
        taken = ranges(self.parts.first_taken, self.parts.taken)
        return Copies.joined(self.ours.where(kept), self.theirs.where(taken))


def _by_swap(copies: Copies, first: Ints, counts: Ints) -> Copies:
    swap = np.repeat(np.arange(len(counts)), counts)
    return copies.where(ranges(first, counts))._replace(content=swap)


def find_swaps(
    ours: Copies,
    others: Sequence[Copies],
    usage: Callable[[Copies], Usage],
    watched: Ints,
    margin: int = 0,
) -> Swaps:
    """The distinct swaps that the other schedules offer.

    ``watched`` is as in `Catalogue`. Swaps of one content stay more than ``margin`` slots apart.
    """
    ours, theirs = Copies.end_to_end(ours), Copies.end_to_end(*others)
    edges = offsets(np.array([len(other.content) for other in others]))
    parts = _distinct_differences(ours, theirs, edges, margin)
    spans = watched[np.minimum(parts.high + 1, len(watched) - 1)] - watched[parts.low]
    if spans.sum() > _MOST_SLOTS:  # On a long horizon, keep the shortest.
        shortest = np.argsort(spans, kind="stable")
        parts = parts.where(shortest[np.cumsum(spans[shortest]) <= _MOST_SLOTS])

    # List the copies that each swap drops and then those that it takes, swap by swap.
    firsts = np.column_stack((parts.first_dropped, parts.first_taken + len(ours.content))).ravel()
    counts = np.column_stack((parts.dropped, parts.taken)).ravel()
    used = usage(Copies.end_to_end(ours, theirs).where(ranges(firsts, counts)))
    swap, is_taken = np.divmod(np.repeat(np.arange(len(counts)), counts), 2)
    sign = 2.0 * is_taken - 1
    gain = totals(swap, sign * used.gain, len(parts.low))
    edges = offsets(np.bincount(swap[used.copy], minlength=len(gain)))
    needs = Needs(edges, used.row.astype(np.int64), sign[used.copy] * used.amount)
    kept = _net_changes(needs, np.zeros(used.row.max(initial=0) + 1))
    return Swaps(ours, theirs, parts, gain, Needs(edges, needs.row[:kept], needs.change[:kept]))


def _distinct_differences(ours: Copies, theirs: Copies, edges: Ints, margin: int) -> Differences:
    """``edges`` says where each of the other schedules begins among their copies."""
    room = (len(edges) - 1) * len(ours.content) + len(theirs.content)
    parts = Differences(*np.empty((len(Differences._fields), room), dtype=np.int64))
    count = _differences(ours, theirs, edges, margin, parts)
    return parts.where(np.unique(parts.fingerprint[:count], return_index=True)[1])


@kernel
def _differences(ours: Copies, theirs: Copies, edges: Ints, margin: int, parts: Differences) -> int:
    """Compare each other schedule with ours. Returns the number of differences."""
    ours, theirs, parts = borrowed((ours, theirs, parts))
    count = 0
    for other in range(len(edges) - 1):
        count = _merge(ours, theirs, (edges[other], edges[other + 1]), margin, parts, count)
    return count


@inlined
def _merge(
    ours: Copies, theirs: Copies, span: tuple[int, int], margin: int, parts: Differences, count: int
) -> int:
    """Merge two schedules, and add each group of copies that differ and overlap to the parts."""
    i, j = 0, span[0]
    swap = count - 1
    reach = -1  # Of that swap, as a `_place`.
    while i < len(ours.content) or j < span[1]:
        here, there = _place(ours, i, len(ours.content)), _place(theirs, j, span[1])
        if here == there and ours.start[i] == theirs.start[j] and ours.end[i] == theirs.end[j]:
            i, j = i + 1, j + 1
            continue
        side, k = (ours, i) if here <= there else (theirs, j)
        content, start, end = np.int64(side.content[k]), side.start[k], side.end[k]
        if min(here, there) > reach:
            swap += 1
            parts.content[swap] = parts.fingerprint[swap] = content
            parts.low[swap] = parts.high[swap] = max(start, 0)
            parts.first_dropped[swap], parts.first_taken[swap] = i, j
            parts.dropped[swap] = parts.taken[swap] = 0
        parts.high[swap] = max(parts.high[swap], end + margin)
        mixed = parts.fingerprint[swap] * 0x2545F4914F6CDD1D + start
        parts.fingerprint[swap] = mixed * 0x369DEA0F31A53F85 + end
        reach = (content << 32) + parts.high[swap]
        if here <= there:
            parts.dropped[swap] += 1
            i += 1
        else:
            parts.taken[swap] += 1
            j += 1
    return swap + 1


@inlined
def _place(copies: Copies, k: int, end: int) -> int:
    """A number that orders copies by content, and then by their first slot."""
    if k == end:
        return _NEVER
    return int((np.int64(copies.content[k]) << 32) + max(copies.start[k], 0))


@kernel
def _net_changes(needs: Needs, sums: Floats) -> int:
    """Add up each swap's entries by row, in place, and drop the zeros. Counts what is left."""
    kept = begin = 0
    for swap in range(1, len(needs.edges)):
        end = needs.edges[swap]
        for entry in range(begin, end):
            sums[needs.row[entry]] += needs.change[entry]
        for entry in range(begin, end):
            row = needs.row[entry]
            if sums[row]:
                needs.row[kept], needs.change[kept] = row, sums[row]
                sums[row] = 0.0
                kept += 1
        needs.edges[swap] = kept
        begin = end
    return kept
