"""From an extension to the diagrams of as many private rows as are worth it."""

from collections.abc import Callable
from itertools import pairwise
from typing import Any, NamedTuple

import numpy as np

from uecp_pyomo.pricing.extended.diagrams.layers import Layer, TooLarge, layers
from uecp_pyomo.pricing.extended.diagrams.rows import PrivateRows, idle_rows, private_rows
from uecp_pyomo.pricing.extended.diagrams.table import (
    ACTIONS,
    DROP,
    FORBIDDEN,
    NO_DIAGRAM,
    Diagrams,
)
from uecp_pyomo.problem import Instance
from uecp_pyomo.problem.ageing import max_ages
from uecp_pyomo.problem.extension import Extension
from uecp_pyomo.runtime import Flags, Ints, offsets
from uecp_pyomo.runtime.memory import memory_allowed

_MOST_NODES = 4e7  # In all diagrams.
_BYTES_PER_NODE = 120  # While they are built.
_MOST_VISITS = 1e8  # Nodes in one pass over all contents.
_MOST_PER_STATE = 32  # Nodes, on average. With more, the sums are too varied to merge.


def tying_rows(extension: Extension, longest: float = np.inf) -> Flags:
    """The private rows that tie 2 to ``longest`` slots, and the others of their constraints."""
    span = extension.spans
    private = extension.private & (span <= longest)
    return private & np.isin(extension.component, extension.component[private & (span > 1)])


class Kept(NamedTuple):
    """What becomes of an extension's private rows."""

    rows: Flags  # These need no prices.
    diagrams: Diagrams  # Of the instance's contents.
    idle_cost: float  # Of the rows of contents that are never worth holding, and have no diagram.


def keep_rows(extension: Extension, check: Callable[[], None]) -> Kept:
    """Build the diagrams. While they are too large, leave out the rows that span the most slots.

    ``check`` is called often, and may raise to give up.
    """
    kept = tying_rows(extension)
    while kept.any():
        idle, idle_cost = idle_rows(extension, kept)
        try:
            diagrams = _build(extension.instance, private_rows(extension, kept & ~idle), check)
        except TooLarge:
            kept = tying_rows(extension, longest=extension.spans[kept].max() // 2)
        else:
            return Kept(kept, diagrams, idle_cost)
    return Kept(kept, Diagrams.none(extension.instance.contents), 0.0)


def _build(instance: Instance, rows: PrivateRows, check: Callable[[], None]) -> Diagrams:
    if not len(rows.most):
        return Diagrams.none(instance.contents)
    of_content = _alike(instance, rows)
    tied = np.flatnonzero(of_content != NO_DIAGRAM)
    _, first, sharers = np.unique(of_content[tied], return_index=True, return_counts=True)
    models = tied[first]  # One content for each diagram.
    rows = rows.of(models)
    rows = rows._replace(terms=rows.terms._replace(content=of_content[rows.terms.content]))

    # Whatever the rows, there is about one node for each age in each slot.
    ages = np.minimum(max_ages(instance)[models], instance.slots / 2) + 2
    _check_size(ages.sum() * instance.slots, ages @ sharers * instance.slots)
    grown: list[Layer] = []
    nodes = visits = 0
    for layer in layers(instance, models, rows):
        check()
        grown.append(layer)
        nodes += len(layer.start)
        visits += sharers[layer.diagram].sum()
        _check_size(nodes, visits)
        if len(layer.start) > _MOST_PER_STATE * len(models) * len(grown):
            raise TooLarge
    return _joined(grown, of_content)


def _check_size(nodes: float, visits: float) -> None:
    most_nodes = min(_MOST_NODES, memory_allowed() / _BYTES_PER_NODE)
    if nodes > most_nodes or visits > _MOST_VISITS:
        raise TooLarge


def _alike(instance: Instance, rows: PrivateRows) -> Ints:
    """A number for each content with rows. It is the same where the rows and the ages are."""
    terms = rows.terms
    order = np.lexsort((terms.age, terms.slot, terms.row, terms.content))
    row, content, slot, age, factor = terms.where(order)
    begins = np.diff(row, prepend=-1) != 0
    tariff = [part[row] for part in (rows.fixed, rows.weight, rows.knee, rows.most)]
    described = np.column_stack((begins, slot, age, factor, *tariff))
    contents, first = np.unique(content, return_index=True)
    oldest = max_ages(instance)
    own_expiry = instance.max_missed is not None and instance.changes is not None
    numbers: dict[tuple[object, ...], int] = {}
    of_content = np.full(instance.contents, NO_DIAGRAM)
    for f, (begin, end) in zip(contents.tolist(), pairwise([*first, len(row)]), strict=True):
        ageing = instance.initial_ages[f], oldest[f], f if own_expiry else None
        of_content[f] = numbers.setdefault((described[begin:end].tobytes(), ageing), len(numbers))
    return of_content


def _joined(grown: list[Layer], of_content: Ints) -> Diagrams:
    """The layers as one table, diagram by diagram, without the nodes that lead nowhere."""
    useful = _leading_to_the_end(grown)
    sizes = np.zeros(len(grown[0].diagram), dtype=np.int64)
    numbers = []  # Of each layer's nodes, within their diagrams.
    for layer, flags in zip(grown, useful, strict=True):
        diagram = layer.diagram[flags]
        number = np.full(len(flags) + 1, FORBIDDEN, dtype=np.uint32)  # The last is for −1.
        rank = np.arange(len(diagram)) - np.searchsorted(diagram, diagram)
        number[:-1][flags] = sizes[diagram] + rank
        numbers.append(number)
        sizes += np.bincount(diagram, minlength=len(sizes))

    first_node = offsets(sizes)
    child = np.full((first_node[-1], len(ACTIONS)), FORBIDDEN, dtype=np.uint32)
    cost = np.zeros(child.shape)
    slot, start = np.zeros((2, len(child)), dtype=np.int32)
    for k, (layer, flags) in enumerate(zip(grown, useful, strict=True)):
        nodes = first_node[layer.diagram[flags]] + numbers[k][:-1][flags]
        slot[nodes] = k - 1
        start[nodes] = layer.start[flags]
        if k + 1 < len(grown):
            child[nodes] = numbers[k + 1][grown[k + 1].child[flags]]
            cost[nodes] = grown[k + 1].cost[flags]
        else:
            child[nodes, DROP] = sizes[layer.diagram[flags]]

    new_state = np.ones(len(slot), dtype=bool)
    new_state[1:] = (slot[1:] != slot[:-1]) | (start[1:] != start[:-1])
    new_state[first_node[:-1]] = True
    state = np.cumsum(new_state) - 1
    first_state = np.append(state, state[-1] + 1)[first_node]
    return Diagrams(
        of_content=of_content,
        first_node=first_node,
        first_state=first_state,
        state=(state - np.repeat(first_state[:-1], sizes)).astype(np.uint32),
        child=child,
        cost=cost,
        slot=slot[new_state],
        start=start[new_state],
    )


def _leading_to_the_end(grown: list[Layer]) -> list[Flags]:
    """For each layer, the nodes from which some path keeps all rows. The roots always stay."""
    useful: list[Any] = [np.ones(len(grown[-1].start), dtype=bool)]
    for layer in reversed(grown[1:]):
        useful.append(np.append(useful[-1], False)[layer.child].any(axis=1))
    useful[-1][:] = True
    return useful[::-1]
