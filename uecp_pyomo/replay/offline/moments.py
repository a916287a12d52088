"""The moments at which a cache must fit its capacity, and each content's requests among them.

There is one moment at the start of each slot, and one after each request. A copy that serves a
request takes space in every moment from its download up to, but not including, that request's.
"""

from typing import Any, NamedTuple

import numpy as np

from uecp_pyomo.pricing.tariff import Tariff
from uecp_pyomo.problem import Instance
from uecp_pyomo.replay.requests import Requests
from uecp_pyomo.replay.tally import PASSED, Rules
from uecp_pyomo.runtime import Flags, Floats, Ints, offsets
from uecp_pyomo.runtime.compiled import borrowed, kernel

TICKS = 1 << 30  # Prices see time on a scale of so many, on which moments differ in width.
ROUNDING = 2e-12  # `evaluate` lets sizes that are not whole pass a limit by half of this share.
_WIDEST, _NARROWEST = 50, 0.2  # What a request adds to a moment's width, in mean sizes.
_FOCUS = 0.7  # The share of the ticks that goes by rent.


class Chains(NamedTuple):
    """The requests by content. Those of row f are ``first[f]:first[f + 1]``."""

    first: Ints
    moment: Ints
    tick: Ints  # Each one's moment on the scale of ``ticks``.
    slot: Ints
    share: Floats  # Empty if all are whole.
    initial: Ints  # By row: the slot of the copy held at the outset, which is below 0; else 0.
    opens: Ints  # The first moment of each slot, and then the number of moments.
    ticks: Ints  # Where each moment begins on the scale of prices, and then where the last ends.
    capacity: Floats  # Rounded up: a content is shut out only where it surely does not fit.
    tariff: Tariff


class Run(NamedTuple):
    """What a cache does, for each request in the order of time."""

    ages: Ints  # Of the copy that is held for it, or PASSED.
    since: Ints  # The moment from which that copy has waited for it; its own if none has.
    fetched: Flags  # Whether it is the first that a download serves.


def generous(limit: Floats) -> Floats:
    return limit + ROUNDING * limit.max()  # type: ignore[no-any-return]


def idle_run(requests: Requests) -> Run:
    """The run that holds nothing."""
    slot = np.repeat(np.arange(1, len(requests.first), dtype=np.int32), np.diff(requests.first))
    moment: Any = slot + np.arange(len(slot), dtype=np.int32)
    return Run(np.full(len(slot), PASSED, np.int32), moment, np.zeros(len(slot), bool))


def chains_of(instance: Instance, requests: Requests, rules: Rules) -> Chains:
    counts = np.bincount(requests.content, minlength=instance.contents)
    # The first rows get a download limit first: those with many hits, or hard to fit in later.
    order = np.argsort(-counts * np.sqrt(rules.sizes), kind="stable")[: np.count_nonzero(counts)]
    first, places = offsets(counts[order]), np.zeros(instance.contents, np.int64)
    places[order] = first[:-1]
    moment, slot = _by_content(requests, places)
    share = requests.share[moment - slot - 1] if len(requests.share) else np.zeros(0)
    initial = -1 - instance.initial_ages[order].astype(np.int64)
    opens, tariff = requests.first + np.arange(instance.slots + 1), rules.tariff.subset(order)
    ticks = _ticks(rules.sizes[requests.content], opens)
    by_request = moment, ticks[moment], slot, share
    return Chains(first, *by_request, initial, opens, ticks, generous(rules.capacity), tariff)


def _ticks(sizes: Floats, opens: Ints) -> Ints:
    """Moments beside a request for a large content are wide, and so get prices of their own."""
    weights = np.insert(sizes, opens[:-1] - np.arange(len(opens) - 1), 0)
    weights = np.minimum(weights, _WIDEST * weights.mean())
    edges = np.append(
        0, np.cumsum(weights + np.append(weights[1:], 0) + _NARROWEST * weights.mean())
    )
    return np.asarray(np.round(edges * (TICKS / edges[-1])), np.int32)


def refocused(chains: Chains, rents: Floats, blocks: int) -> tuple[Chains, Floats]:
    """Widen the moments in which rent is high. Gives these rents too, for so many new blocks."""
    edges = np.linspace(0, TICKS, len(rents))
    moved = (1 - _FOCUS) * edges + _FOCUS * TICKS * rents / rents[-1]
    ticks = np.interp(chains.ticks, edges, moved).round().astype(np.int32)
    rents = np.interp(np.linspace(0, TICKS, blocks + 1), moved, rents)
    return chains._replace(tick=ticks[chains.moment], ticks=ticks), rents


@kernel
def _by_content(requests: Requests, places: Ints) -> tuple[Ints, Ints]:
    """Each request's moment and slot. ``places`` is where each content's next one goes."""
    requests, count = borrowed(requests), len(requests.content)
    moment, slot = np.empty(count, np.int32), np.empty(count, np.int32)
    for t in range(len(requests.first) - 1):
        for k in range(requests.first[t], requests.first[t + 1]):
            f = requests.content[k]
            moment[places[f]], slot[places[f]] = k + t + 1, t
            places[f] += 1
    return moment, slot
