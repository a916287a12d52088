"""Swaps under private rows. Such a row needs no room: what it costs goes into the swap's gain."""

from dataclasses import replace

import numpy as np

from uecp_pyomo.methods.relaxation.rows import RowScales
from uecp_pyomo.pricing.extended.diagrams.path import private_costs
from uecp_pyomo.pricing.extended.system import NONE, System, fill_starts, starts_of
from uecp_pyomo.pricing.swaps import Needs, Swaps
from uecp_pyomo.runtime import offsets, totals


def with_diagram_costs(swaps: Swaps, system: System) -> Swaps:
    """For the rows that diagrams keep. A swap that breaks one is left out."""
    contents = swaps.parts.content
    before = starts_of(system, swaps.ours)[contents]
    after = before.copy()
    taken = swaps.taken()
    fill_starts(after, swaps.dropped(), NONE)
    fill_starts(after, taken, taken.start)
    cost_before = private_costs(system.diagrams, contents, before)
    cost_after = private_costs(system.diagrams, contents, after)
    possible = np.flatnonzero(np.isfinite(cost_before + cost_after))
    swaps = swaps.where(possible)
    return replace(swaps, gain=swaps.gain + cost_before[possible] - cost_after[possible])


def with_slack_costs(swaps: Swaps, system: System, scales: RowScales) -> Swaps:
    """For the private rows that have prices, and a variable that takes up any change."""
    needs, slack = swaps.needs, scales.slack
    private = scales.private_slack[needs.row + 1]
    row, owner = needs.row[private] + 1, needs.owner[private]
    before = (system.limit - system.use_of(swaps.ours))[row]
    after = before - needs.change[private]
    added = np.minimum(slack.most[row], after) - np.minimum(slack.most[row], before)
    gain = swaps.gain - totals(owner, slack.rate[row] * added, len(swaps))
    broken = after < slack.least[row] - 1e-9 * scales.unit[row]
    possible = totals(owner, broken, len(swaps)) == 0
    # The beam search wants each swap to have an entry, so the first stays, with no change.
    kept = ~private
    kept[needs.edges[:-1][np.diff(needs.edges) > 0]] = True
    edges = offsets(np.bincount(needs.owner[kept], minlength=len(swaps)))
    needs = Needs(edges, needs.row[kept], (needs.change * ~private)[kept])
    return replace(swaps, gain=gain, needs=needs).where(np.flatnonzero(possible))
