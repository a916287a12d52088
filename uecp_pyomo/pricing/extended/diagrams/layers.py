"""Growing the diagrams slot by slot, all of them at once."""

from collections.abc import Iterator
from typing import Any, NamedTuple

import numpy as np

from uecp_pyomo.pricing.extended.diagrams.rows import PrivateRows
from uecp_pyomo.pricing.extended.diagrams.table import ACTIONS, FETCH, KEEP
from uecp_pyomo.pricing.extended.system import NONE
from uecp_pyomo.problem import Instance
from uecp_pyomo.problem.ageing import last_allowed
from uecp_pyomo.problem.extension import STORED, Terms
from uecp_pyomo.runtime import Flags, Floats, Ints, totals

_SETTLED = -np.inf  # In place of a row's sum, once nothing that follows can change its cost.
_MOST_SUMS = 1e7  # Of the nodes of one slot.


class TooLarge(Exception):
    """The diagrams would take more time or memory than they are worth."""


class Layer(NamedTuple):
    """The nodes of one slot in order of diagram and start, and the arcs that lead to them."""

    diagram: Ints
    start: Ints
    child: Ints  # The nodes of the slot before × actions: a node of this slot, or −1.
    cost: Floats  # The same.


class _OpenRows(NamedTuple):
    """The rows that span one slot, as tables of diagrams × places. Spare places are harmless."""

    earlier: Ints  # The row's place in the slot before, or −1 if it begins here.
    ends: Floats  # 1 if this is its last slot.
    low: Floats  # The least and the most that the later slots can add.
    high: Floats
    fixed: Floats
    weight: Floats
    knee: Floats
    most: Floats
    ages: Ints  # Those that have terms, in order.
    added: Floats  # Diagrams × (those ages, any other age, no copy) × places.


def layers(instance: Instance, contents: Ints, rows: PrivateRows) -> Iterator[Layer]:
    """The roots, and then a layer for each slot. The terms' contents count within ``contents``."""
    initial_age = instance.initial_ages[contents]
    start = np.where(initial_age >= 0, -1 - initial_age, NONE)
    no_arcs = np.zeros((0, len(ACTIONS)), dtype=np.int64)
    layer = Layer(np.arange(len(contents)), start, no_arcs, no_arcs.astype(np.float64))
    sums = np.zeros((len(contents), 0))
    yield layer
    for t, open_rows in enumerate(_open_rows(rows, len(contents), instance.slots)):
        if len(layer.start) * open_rows.ends.shape[1] > _MOST_SUMS:
            raise TooLarge
        held = np.flatnonzero(layer.start != NONE)
        lasting = last_allowed(instance, contents[layer.diagram[held]], layer.start[held]) >= t
        layer, sums = _next_layer(layer, sums, held[lasting], t, open_rows)
        yield layer


def _next_layer(
    before: Layer, sums: Floats, can_keep: Ints, t: int, rows: _OpenRows
) -> tuple[Layer, Floats]:
    """Take each action at each node. Arcs that lead to the same copy and sums share their node."""
    possible = np.ones((len(before.start), len(ACTIONS)), dtype=bool)
    possible[:, KEEP] = False
    possible[can_keep, KEEP] = True
    parent, action = np.nonzero(possible)
    diagram = before.diagram[parent]
    start = np.select([action == KEEP, action == FETCH], [before.start[parent], t], NONE)

    carried = np.take_along_axis(np.pad(sums, ((0, 0), (0, 1))), rows.earlier[before.diagram], 1)
    sums = carried[parent] + rows.added[diagram, _kind_of_state(rows.ages, t, start)]
    allowed = (sums + rows.low[diagram] <= rows.most[diagram]).all(axis=1)
    knee, ends = rows.knee[diagram], rows.ends[diagram]
    paid = rows.weight[diagram] * np.maximum(sums - knee, 0)
    cost = np.zeros(possible.shape)
    cost[parent, action] = (ends * paid).sum(axis=1) + (rows.ends * rows.fixed).sum(axis=1)[diagram]
    sums[(ends > 0) | (sums + rows.high[diagram] <= knee)] = _SETTLED

    arcs = np.flatnonzero(allowed)
    order, is_new = _side_by_side((diagram[arcs] << 33) + start[arcs], sums[arcs])
    arcs = arcs[order]
    child = np.full(possible.shape, -1, dtype=np.int32)
    child[parent[arcs], action[arcs]] = np.cumsum(is_new) - 1
    nodes = arcs[is_new]
    return Layer(diagram[nodes], start[nodes], child, cost), sums[nodes]


def _side_by_side(state: Ints, sums: Floats) -> tuple[Ints, Flags]:
    """An order by state that puts equal sums together, and in that order, where either changes.

    The order comes from a mix of the sums. If two mixes agree by chance, a node is only doubled.
    """
    weights = np.sqrt(np.arange(sums.shape[1]) + np.e)
    mix = (np.where(sums == _SETTLED, np.pi, sums) * weights).sum(axis=1)
    order = np.lexsort((mix, state))
    state, sums = state[order], sums[order]
    changes = np.ones(len(order), dtype=bool)
    changes[1:] = (state[1:] != state[:-1]) | (sums[1:] != sums[:-1]).any(axis=1)
    return order, changes


def _kind_of_state(ages: Ints, t: int, start: Ints) -> Ints:
    """Where each state stands in `_OpenRows.added`."""
    place = np.searchsorted(ages, t - start)
    has_terms = np.append(ages, STORED)[place] == t - start
    return np.select([start == NONE, has_terms], [len(ages) + 1, place], len(ages))


def _open_rows(rows: PrivateRows, diagrams: int, slots: int) -> Iterator[_OpenRows]:
    terms = rows.terms.where(np.argsort(rows.terms.slot, kind="stable"))
    edges = np.searchsorted(terms.slot, np.arange(slots + 1))
    by_slot = [terms.where(np.arange(edges[t], edges[t + 1])) for t in range(slots)]
    count = len(rows.most)
    diagram, last = np.zeros((2, count), dtype=np.int64)
    diagram[terms.row] = terms.content
    first = np.full(count, slots)
    low, high = np.zeros((2, count))
    for t, here in enumerate(by_slot):
        first[here.row] = np.minimum(first[here.row], t)
        last[here.row] = t
        row, least, most = _extremes(here)
        low[row] += least
        high[row] += most

    in_order = np.argsort(diagram, kind="stable")
    place = np.full(count, -1)
    for t, here in enumerate(by_slot):
        row, least, most = _extremes(here)
        low[row] -= least
        high[row] -= most
        spanning = in_order[((first <= t) & (t <= last))[in_order]]
        earlier = place[spanning]
        owner = diagram[spanning]
        place[spanning] = np.arange(len(spanning)) - np.searchsorted(owner, owner)
        shape = diagrams, place[spanning].max(initial=0) + 1
        where = owner, place[spanning]
        ages, added = _added(here, place, shape)
        yield _OpenRows(
            earlier=_table(shape, where, earlier, -1),
            ends=_table(shape, where, last[spanning] == t, 0.0),
            low=_table(shape, where, low[spanning], 0.0),
            high=_table(shape, where, high[spanning], 0.0),
            fixed=_table(shape, where, rows.fixed[spanning], 0.0),
            weight=_table(shape, where, rows.weight[spanning], 0.0),
            knee=_table(shape, where, rows.knee[spanning], np.inf),
            most=_table(shape, where, rows.most[spanning], np.inf),
            ages=ages,
            added=added,
        )


def _table(shape: tuple[int, int], where: tuple[Ints, Ints], values: Any, spare: float) -> Any:
    table = np.full(shape, spare)
    table[where] = values
    return table


def _extremes(terms: Terms) -> tuple[Ints, Floats, Floats]:
    """The rows of one slot's terms, and the least and the most that the slot can add to each."""
    rows, row = np.unique(terms.row, return_inverse=True)
    on_stored = terms.age == STORED
    stored = totals(row, terms.factor * on_stored, len(rows))
    least, most = np.zeros((2, len(rows)))
    np.minimum.at(least, row, terms.factor * ~on_stored)
    np.maximum.at(most, row, terms.factor * ~on_stored)
    return rows, np.minimum(stored + least, 0), np.maximum(stored + most, 0)


def _added(terms: Terms, place: Ints, shape: tuple[int, int]) -> tuple[Ints, Floats]:
    """The ages that one slot's terms are on, and what each state adds to each row."""
    stored, aged = terms.where(terms.age == STORED), terms.where(terms.age != STORED)
    ages, kind = np.unique(aged.age, return_inverse=True)
    diagrams, places = shape
    if diagrams * len(ages) * places > 4 * _MOST_SUMS:
        raise TooLarge
    added = np.zeros((diagrams, len(ages) + 2, places))
    added[aged.content, kind, place[aged.row]] = aged.factor
    added[stored.content, :-1, place[stored.row]] += stored.factor[:, np.newaxis]
    return ages, added
