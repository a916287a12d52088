"""Best responses: each content in turn takes its best path, given what the others hold."""

import numpy as np

from uecp_pyomo.pricing import path
from uecp_pyomo.pricing.catalogue import DOWNLOAD, SPACE, Catalogue, Copies
from uecp_pyomo.pricing.tariff import trip
from uecp_pyomo.runtime import Flags, Floats, Ints, ranges
from uecp_pyomo.runtime.compiled import borrowed, inlined, summing
from uecp_pyomo.runtime.threads import each

_CROWD, _GROUPS = 200_000, 8  # Beyond this many stops, a pass is shared among threads.
_STRIDE = 128  # Slots charged between looks at whether going on is any use.
_LIMIT, _FREE_UP_TO, _STIFFNESS = range(3)
_TINY = 2e-3  # Of the limit.


class Draft:
    """A schedule in the making, which may break the limits. Its copies change in place."""

    def __init__(self, catalogue: Catalogue, copies: Copies | None = None) -> None:
        self.catalogue = catalogue
        # A useful copy serves a request, so a content needs no more places than it has cells.
        self.spans = np.empty((len(catalogue.slot), 2), dtype=np.int32)
        self.held = np.zeros(catalogue.contents, dtype=np.int64)
        self.moved = np.zeros(catalogue.contents, dtype=bool)  # Who has ever changed.
        self.use = np.zeros_like(catalogue.limits)
        if copies is not None:
            found = np.bincount(copies.content, minlength=catalogue.contents)
            self.held = np.minimum(found, np.diff(catalogue.first))
            if (self.held < found).any():
                copies = copies.where(ranges(np.cumsum(found) - found, self.held))
            places = self._places()
            self.spans[places, 0], self.spans[places, 1] = copies.start, copies.end
            self.use = catalogue.use(copies)

    def _places(self) -> Ints:
        return ranges(self.catalogue.first[:-1], self.held)

    def copies(self) -> Copies:
        start, end = self.spans.take(self._places(), axis=0).T
        return Copies(np.repeat(np.arange(self.catalogue.contents), self.held), start, end)

    @property
    def feasible(self) -> bool:
        return bool((self.use <= self.catalogue.limits).all())

    def respond(self, order: Ints, prices: Floats, stiffness: Floats, excess: float) -> None:
        """Let these contents respond, in order.

        A unit of a limit costs ``max(0, price + stiffness × (use − limit))``, and ``excess`` more
        beyond the limit. With an infinite ``excess`` nothing is added that does not fit.
        """
        catalogue, state = self.catalogue, (self.spans, self.held, self.moved)
        if len(order) * catalogue.stops > _CROWD * catalogue.contents:
            # Contents too small to matter alone respond in groups, each with a share of the room.
            tiny = catalogue.size[order] < _TINY * catalogue.limits.max(axis=1).min()
            listed = np.zeros(catalogue.contents, dtype=bool)
            listed[order[tiny]] = True  # In the catalogue's order, which suits the memory.
            groups, order = np.array_split(np.flatnonzero(listed), _GROUPS), order[~tiny]
            seen = catalogue.limits + (self.use - catalogue.limits) / _GROUPS
            seen = np.ceil(seen) if (self.use == np.floor(self.use)).all() else seen
            shared = self._terms(prices, stiffness * _GROUPS)

            def work(k: int) -> Floats:
                use = seen.copy()
                _respond(catalogue, groups[k], shared, excess, *state, use)
                return use - seen

            self.use += np.sum(each(work, _GROUPS), axis=0)
        _respond(catalogue, order, self._terms(prices, stiffness), excess, *state, self.use)

    def _terms(self, prices: Floats, stiffness: Floats) -> Floats:
        limits = self.catalogue.limits
        stiffness = np.maximum(stiffness, 1e-9 * self.catalogue.margin / (limits.max() or 1))
        return np.stack((limits, limits - prices / stiffness, stiffness))

    def evict(self, order: Ints, prices: Floats, stiffness: Floats) -> None:
        """Become feasible: the contents, which must be all, give way in this order."""
        state = self.spans, self.held, self.moved, self.use
        for part in np.array_split(order, 1 + self.catalogue.stops // _CROWD):
            if not self.feasible:
                _respond(self.catalogue, part, self._terms(prices, stiffness), np.inf, *state)


def fit(catalogue: Catalogue, copies: Copies | None = None) -> Copies:
    """Evict until the copies obey the limits, then fill what is left, the best savers first."""
    order = np.argsort(catalogue.density(), kind="stable")
    draft, free = Draft(catalogue, copies), np.zeros_like(catalogue.limits)
    draft.evict(order, free, free)
    draft.respond(order[::-1].copy(), free, free, np.inf)
    return draft.copies()


@inlined
def _charge(
    size: float, use: Floats, terms: Floats, row: int, begin: int, end: int, excess: float
) -> float:
    """The cost of taking ``size`` more of a limit in slots begin to end − 1.

    It is written without branches, and indexed without signs, so that it is vectorised.
    """
    cost = beyond = 0.0
    for t in range(np.uint64(begin), np.uint64(end)):
        top = use[row, t] + size - terms[_FREE_UP_TO, row, t]
        priced = min(max(top, 0.0), size)
        cost += terms[_STIFFNESS, row, t] * priced * (top - priced / 2)
        beyond += min(max(use[row, t] + size - terms[_LIMIT, row, t], 0.0), size)
    return cost + excess * beyond if beyond > 0 else cost


@inlined
def _take(catalogue: Catalogue, use: Floats, size: float, start: int, end: int) -> None:
    watched = catalogue.watched
    for t in range(np.uint64(watched[max(start, 0)]), np.uint64(watched[end + 1])):
        use[SPACE, t] += size
    if catalogue.limited and start >= 0:
        use[DOWNLOAD, start] += size


@summing
def _respond(
    catalogue: Catalogue,
    order: Ints,
    terms: Floats,
    excess: float,
    spans: Ints,
    held: Ints,
    moved: Flags,
    use: Floats,
) -> None:
    catalogue = borrowed(catalogue)
    (real, whole), watched = path.workspace(catalogue), catalogue.watched
    for f in order:
        size, first = catalogue.size[f], catalogue.first[f]
        for k in range(first, first + held[f]):
            _take(catalogue, use, -size, spans[k, 0], spans[k, 1])
        stops = path.list_stops(catalogue, f, catalogue.limited, real, whole)
        reached = 0 if catalogue.initial_start[f] < 0 else watched[whole[0, path.SLOT]]
        for j in range(stops):
            t, carry = whole[j, path.SLOT], 0.0
            slot = watched[t]
            while reached < slot and carry < np.inf:
                until = min(reached + _STRIDE, slot)
                carry, reached = (
                    carry + _charge(size, use, terms, SPACE, reached, until, excess),
                    until,
                )
                if carry > trip(catalogue.tariff, f, t):  # Fetching again is cheaper.
                    carry = np.inf
            real[j, path.CARRY], reached = carry, watched[t + 1]
            real[j, path.HOLD] = _charge(size, use, terms, SPACE, slot, reached, excess)
            if catalogue.limited:
                real[j, path.FETCH] = _charge(size, use, terms, DOWNLOAD, slot, reached, excess)
        _, copies = path.best_path(catalogue, f, stops, real, whole)
        same = copies == held[f]
        held[f] = copies
        for k in range(copies):
            start, end = whole[copies - 1 - k, path.START], whole[copies - 1 - k, path.END]
            same = same and spans[first + k, 0] == start and spans[first + k, 1] == end
            spans[first + k, 0], spans[first + k, 1] = start, end
            _take(catalogue, use, size, start, end)
        moved[f] |= not same
