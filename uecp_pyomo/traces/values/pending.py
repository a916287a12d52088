"""A column of values whose meaning is settled only when the whole file has been seen.

"03/04/2024" and "1.500" each have two readings. A column keeps both, until a value such as
"13/04/2024" or "0.5" rules one out.
"""

from collections import Counter
from collections.abc import Callable, Sequence
from itertools import count
from typing import NamedTuple

import numpy as np

from uecp_pyomo.runtime import Floats, Ints
from uecp_pyomo.traces.account import SHOWN


class Example(NamedTuple):
    line: int
    text: str
    readings: Floats


def factorise(values: Sequence[str]) -> tuple[list[str], Ints]:
    """The distinct values, and where each value stands among them."""
    position = dict(zip(dict.fromkeys(values), count()))
    return list(position), np.fromiter(map(position.__getitem__, values), np.int32, len(values))


class Column:
    """Collects values, and parses each distinct one into one or more pairs of readings."""

    def __init__(self, parse: Callable[[str], tuple[float, ...]]) -> None:
        self.examples: list[Example] = []  # The first few values of every kind.
        self._parse = parse
        self._kinds: Counter[int] = Counter()
        self._parts: list[tuple[Floats, Ints]] = []

    def add(self, values: Sequence[str], lines: Ints) -> None:
        texts, codes = factorise(values)
        table = np.array(list(map(self._parse, texts)))
        self._parts.append((table, codes))
        traits = np.hstack((np.isnan(table), abs(table[:, 0::2] - table[:, 1::2]) > 0))
        kinds = traits @ (1 << np.arange(traits.shape[1]))
        for kind in np.unique(kinds):
            if self._kinds[kind] < SHOWN:
                for k in np.flatnonzero(kinds[codes] == kind)[:SHOWN]:
                    self.examples.append(Example(int(lines[k]), values[k], table[codes[k]].copy()))
                    self._kinds[kind] += 1

    def fill(self, value: float, length: int) -> None:
        """Stand in for a column of numbers that some records lack."""
        self._parts.append((np.full((1, 2), value), np.broadcast_to(np.int32(0), length)))

    def reading(self, index: int) -> Floats:
        """Every value under one reading."""
        return np.concatenate([table[:, index][codes] for table, codes in self._parts])

    def either(self, pair: int) -> Floats:
        """Every value under whichever reading of a pair it has."""
        parts = ((np.fmax(t[:, 2 * pair], t[:, 2 * pair + 1]), codes) for t, codes in self._parts)
        return np.concatenate([values[codes] for values, codes in parts])

    def doubt(self, pair: int) -> Example | None:
        """The first value whose two readings differ."""
        differ = (e for e in self.examples if abs(np.diff(e.readings)[2 * pair]) > 0)
        return min(differ, key=lambda example: example.line, default=None)

    def proven(self, pair: int) -> set[int]:
        """Which readings of a pair (0, 1) are the only ones that some value has."""
        possible = (~np.isnan(e.readings[2 * pair : 2 * pair + 2]) for e in self.examples)
        return {int(flags.argmax()) for flags in possible if flags.sum() == 1}
