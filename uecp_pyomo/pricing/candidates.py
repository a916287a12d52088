"""The copies with a small reduced cost: those on some path that is nearly the best."""

from itertools import pairwise
from typing import NamedTuple

import numpy as np

from uecp_pyomo.pricing import path
from uecp_pyomo.pricing.catalogue import DOWNLOAD, SPACE, Catalogue
from uecp_pyomo.pricing.copies import Copies
from uecp_pyomo.pricing.extended import path as charged_path
from uecp_pyomo.pricing.extended.charges import charge_on, charge_prices
from uecp_pyomo.pricing.extended.diagrams import path as diagram
from uecp_pyomo.pricing.extended.diagrams.table import Diagrams
from uecp_pyomo.pricing.extended.system import BANNED, System
from uecp_pyomo.pricing.pricer import blocks
from uecp_pyomo.problem.cost_model import expired, penalty, trip, version
from uecp_pyomo.problem.extension import STORED
from uecp_pyomo.runtime import Flags, Floats, totals
from uecp_pyomo.runtime.compiled import borrowed, inlined, kernel
from uecp_pyomo.runtime.threads import each


class _Question(NamedTuple):
    """Prices, and for each content which of its copies are dominated by others."""

    allowed: float  # The largest reduced cost to list.
    paid: Floats  # The running sum of the prices of space; or a system's price for each row.
    download_prices: Floats
    unrewarded: Flags  # Its copies must gain, and end at a request.
    punctual: Flags  # They must also start at one.
    fresher_is_better: Flags  # No row tells its older copies apart.
    refreshes_freely: Flags  # Nor is there a limit on its downloads.


class _Sums(NamedTuple):
    """By the stop at which the copy in hand would end."""

    gain: Floats
    net: Floats  # Its gain less its charges.
    after: Floats  # The best value of the stops from there on, with any copies.
    saved: Floats  # What a refresh there has saved so far.
    charges: Floats  # A system's, by term.
    nodes: diagram.Values  # In place of all these, for a content with a diagram.


def candidates(
    catalogue: Catalogue, prices: Floats, allowed: float, most: int, system: System | None = None
) -> Copies | None:
    """The copies whose reduced cost is at most ``allowed``; None if there are more than ``most``.

    A copy's reduced cost is how far the best path through it falls short of the best path. Copies
    are left out if others are as good in every respect. ``prices`` are the system's, if any.
    """
    question = _question(catalogue, prices, float(allowed), system)
    spans = list(pairwise(blocks(catalogue, catalogue.limited or system is not None).tolist()))
    counts: list[int] = []  # Shared by the threads, to cut short a list that will not be used.

    def work(block: int) -> Copies:
        room = max(most + 1 - sum(counts), 0)
        listed = Copies(*np.empty((3, room), dtype=np.int32))
        terms = np.zeros(system.longest if system else 0)
        nodes = diagram.values_for(system.diagrams if system else Diagrams.none(0))
        sums = _Sums._make((*np.zeros((4, catalogue.slots + 2)), terms, nodes))
        scratch = path.workspace(catalogue.slots), sums
        counts.append(count := _list(catalogue, system, question, spans[block], listed, *scratch))
        return listed.where(np.arange(count))

    found = each(work, len(spans))
    return Copies.joined(*found) if sum(counts) <= most else None


def _question(
    catalogue: Catalogue, prices: Floats, allowed: float, system: System | None
) -> _Question:
    yes = np.ones(catalogue.contents, dtype=bool)
    if system is None:  # Its stops are already the only slots in which a copy should start.
        paid = np.append(0, np.cumsum(prices[SPACE]))
        downloads = prices[DOWNLOAD].copy()
        return _Question(allowed, paid, downloads, yes, ~yes, yes, yes & (not catalogue.limited))
    rewards = (system.factor < 0) & (system.row != BANNED)
    unrewarded = (totals(system.content, rewards, len(yes)) == 0) & ~system.must.any(axis=1)
    ageless = totals(system.content, system.age != STORED, len(yes)) == 0
    punctual = unrewarded & ageless & (not catalogue.cost_model.surcharge.any())
    return _Question(allowed, prices, prices, unrewarded, punctual, system.orderly, ageless)


@kernel
def _list(
    catalogue: Catalogue,
    system: System | None,
    question: _Question,
    span: tuple[int, int],
    listed: Copies,
    work: path.Workspace,
    sums: _Sums,
) -> int:
    """List the copies of a span of contents, until the list is full. Returns how many.

    Going backwards, ``after[j]`` is the best value of stops j onwards, so a copy over stops j to e
    has the reduced cost ``best − (before[j] + its gain less charges + after[e + 1])``.
    """
    catalogue, question, work, sums = borrowed((catalogue, question, work, sums))
    stops = work.stops
    found = 0
    for f in range(span[0], span[1]):
        if system is None:
            count = path.list_stops(catalogue, f, catalogue.limited, stops)
            path.charge_prices(catalogue, f, question.paid, question.download_prices, stops, count)
            best = path.best_path(catalogue, f, count, work)[0]
        else:
            count = len(catalogue.cheaper)
            charge_prices(borrowed(system), f, question.paid, sums.charges)
            if diagram.has_diagram(borrowed(system), f):
                best = diagram.best_value(borrowed(system), f, sums.charges, work, sums.nodes)
                least = best - question.allowed
                found = diagram.list_copies(system.diagrams, f, least, sums.nodes, listed, found)
                continue
            best = charged_path.best_path(borrowed(system), f, sums.charges, work)[0]
        sums.after[count] = 0.0
        # Stop −1 stands for the copy held at the outset.
        for j in range(count - 1, -2 if catalogue.initial_start[f] < 0 else -1, -1):
            first = max(j, 0)
            start = stops.slot[j] if j >= 0 else catalogue.initial_start[f]
            copy = _Copy(f, start, first)
            last = _value_ends(catalogue, system, question, copy, count, work, sums)
            through = -np.inf
            for e in range(first, last):
                through = max(through, sums.net[e] + sums.after[e + 1])
            needed = best - work.path.before[first] - question.allowed
            early = question.punctual[f] and j >= 0 and not stops.requests[first]
            if through >= needed and through > -np.inf and not early:
                if question.refreshes_freely[f]:
                    last = _refresh_pays(catalogue, copy, last, stops, sums.saved)
                for e in range(first, last):
                    value = sums.net[e] + sums.after[e + 1]
                    useful = sums.gain[e] > 0 and stops.requests[e] > 0
                    if (
                        value >= needed
                        and value > -np.inf
                        and (useful or not question.unrewarded[f])
                    ):
                        if found == len(listed.content):
                            return found
                        listed.content[found] = f
                        listed.start[found], listed.end[found] = start, stops.slot[e]
                        found += 1
            sums.after[first] = max(
                -np.inf if stops.must[first] else sums.after[first + 1], through
            )
    return found


class _Copy(NamedTuple):
    content: int
    start: int
    first_stop: int


@inlined
def _value_ends(
    catalogue: Catalogue,
    system: System | None,
    question: _Question,
    copy: _Copy,
    count: int,
    work: path.Workspace,
    sums: _Sums,
) -> int:
    """Value a copy for each end, until it falls too far behind a fresh one. Returns that stop."""
    cost_model = catalogue.cost_model
    stops, before = work.stops, work.path.before
    f, start, first = copy
    gain = -trip(cost_model, f, start) if start >= 0 else 0.0
    charges = stops.fetch[first] - stops.carry[first] if start >= 0 else 0.0
    has = version(cost_model, f, start)
    for e in range(first, count):
        t = stops.slot[e]
        missed = stops.version[e] - has
        if expired(cost_model, f, t - start, missed):
            return e
        saving = trip(cost_model, f, t)
        gain += stops.requests[e] * (saving - penalty(cost_model, f, missed))
        charges += stops.carry[e] + stops.hold[e]
        if system is not None and t > start:
            charges += charge_on(borrowed(system), f, t, t - start, sums.charges)
        fresh = before[e] + (stops.requests[e] - 1) * saving - stops.hold[e] - stops.fetch[e]
        behind = before[first] + gain - charges < fresh - question.allowed
        if behind and t > start and question.fresher_is_better[f]:
            return e
        sums.gain[e], sums.net[e] = gain, gain - charges
    return count


@inlined
def _refresh_pays(
    catalogue: Catalogue, copy: _Copy, last: int, stops: path.Stops, saved: Floats
) -> int:
    """The first stop by which a refresh on the way has paid for itself, at no cost in space."""
    cost_model = catalogue.cost_model
    f, start, first = copy
    if cost_model.ageing[f] == 0:
        return last
    has = version(cost_model, f, start)
    for e in range(first, last):
        current = stops.version[e]
        paid = penalty(cost_model, f, current - has)
        saved[e] = 0.0
        for k in range(first, e + 1 if paid else first):
            saved[k] += stops.requests[e] * (
                paid - penalty(cost_model, f, current - stops.version[k])
            )
            if saved[k] > trip(cost_model, f, stops.slot[k]) * (1 + 1e-9):
                return e
    return last
