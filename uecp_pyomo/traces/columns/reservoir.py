"""An even sample of a stream of lines."""

from collections.abc import Callable, Sequence
from typing import Generic, TypeVar

import numpy as np
from numpy.typing import NDArray

from uecp_pyomo.runtime import Ints

T = TypeVar("T")

_GOLDEN_RATIO = np.uint32(0x9E3779B9)  # Its fraction, times 2³².


class Reservoir(Generic[T]):
    """Keeps the items whose line numbers have the lowest Fibonacci hashes.

    So the sample does not depend on how a file is cut into batches, and it does not fall in step
    with lines that alternate. ``population`` is the number of lines that were offered.
    """

    def __init__(self, size: int) -> None:
        self.population = 0
        self._size = size
        self._items: dict[int, T] = {}  # By line number.
        self._limit = 2**32 - 1  # No higher hash can get in.

    @property
    def items(self) -> list[T]:
        """In the file's order."""
        return [self._items[number] for number in sorted(self._items)]

    def offer(
        self, numbers: Sequence[int] | Ints, items_at: Callable[[list[int]], Sequence[T]]
    ) -> None:
        """Consider some lines. ``items_at`` is asked only for the positions that are kept."""
        lines = np.asarray(numbers, dtype=np.int64)
        self.population += len(lines)
        positions = np.flatnonzero(_hashes(lines) <= self._limit)
        if len(self._items) + len(positions) > self._size:
            held = np.fromiter(self._items, np.int64)
            hashes = _hashes(np.append(held, lines[positions]))
            self._limit = int(np.partition(hashes, self._size - 1)[self._size - 1])
            for number in held[_hashes(held) > self._limit].tolist():
                del self._items[number]
            positions = positions[_hashes(lines[positions]) <= self._limit]
        if len(positions):
            items = items_at(positions.tolist())
            self._items.update(zip(lines[positions].tolist(), items, strict=True))


def evenly(items: Sequence[T], count: int) -> list[T]:
    """At most so many of the items, in their order."""
    reservoir: Reservoir[T] = Reservoir(count)
    reservoir.offer(np.arange(len(items)), lambda positions: [items[k] for k in positions])
    return reservoir.items


def _hashes(numbers: Ints) -> NDArray[np.uint32]:
    return numbers.astype(np.uint32) * _GOLDEN_RATIO
