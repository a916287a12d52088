"""A column of values whose meaning is settled only when the whole file has been seen.

"03/04/2024" and "1.500" each have two readings. A column keeps both, until a value such as
"13/04/2024" or "0.5" rules one out.
"""

from array import array
from collections.abc import Callable
from itertools import chain
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from uecp_pyomo.runtime import Floats, InputError, Ints
from uecp_pyomo.traces.account import SHOWN, Account, quoted
from uecp_pyomo.traces.read_options import Options


class Example(NamedTuple):
    line: int
    text: str
    readings: Floats


class Column:
    """Parses each distinct text into ``pairs`` pairs of readings, and notes which record has which.

    A value is a reading of its text plus an amount. Records that were given none have ``default``.
    """

    def __init__(
        self, parse: Callable[[str], tuple[float, ...]], default: float = np.nan, pairs: int = 1
    ) -> None:
        self.length = 0
        self._parse = parse
        self._default = default
        self._width = 2 * pairs
        self._readings = array("d")
        self._kinds = bytearray()
        self._examples: dict[int, list[Example]] = {}
        self._parts: list[tuple[int, Ints, NDArray[Any] | None]] = []

    @property
    def examples(self) -> list[Example]:
        """The first few values of every kind."""
        found = (example for examples in self._examples.values() for example in examples)
        return sorted(found, key=lambda example: example.line)

    def code(self, texts: list[str]) -> Ints:
        """Parse texts, and give the codes by which `add` knows them."""
        readings = chain.from_iterable(map(self._parse, texts))
        table = np.fromiter(readings, float).reshape(-1, self._width)
        traits = np.hstack((np.isnan(table), abs(table[:, 0::2] - table[:, 1::2]) > 0))
        self._readings.frombytes(table.tobytes())
        self._kinds += np.packbits(traits, axis=1).tobytes()
        return np.arange(len(self._kinds) - len(texts), len(self._kinds), dtype=np.int32)

    def add(
        self, codes: Ints, amounts: Floats | None, lines: Ints, text: Callable[[int], str]
    ) -> None:
        """Give values to the records from ``length`` on. ``text`` tells how one was written."""
        self._parts.append((self.length, _compact(codes), _compact(amounts)))
        kinds = np.frombuffer(self._kinds, np.uint8).take(codes)
        for kind in np.flatnonzero(np.bincount(kinds)).tolist():
            examples = self._examples.setdefault(kind, [])
            if len(examples) == SHOWN and examples[-1].line < lines.min():
                continue
            records = np.flatnonzero(kinds == kind)
            for k in records[np.argsort(lines[records], kind="stable")[:SHOWN]].tolist():
                readings = self._table()[codes[k]] + (0 if amounts is None else amounts[k])
                examples.append(Example(int(lines[k]), text(k).strip(), readings))
            examples[:] = sorted(examples, key=lambda example: example.line)[:SHOWN]

    def reading(self, index: int) -> Floats:
        """Every value under one reading."""
        return self._values(self._table()[:, index])

    def either(self, pair: int) -> Floats:
        """Every value under whichever reading of a pair it has."""
        return self._values(np.fmax(*self._table()[:, 2 * pair : 2 * pair + 2].T))

    def has(self, pair: int) -> bool:
        """Whether any value has a reading in a pair."""
        return any(not np.isnan(e.readings[2 * pair : 2 * pair + 2]).all() for e in self.examples)

    def doubt(self, pair: int) -> Example | None:
        """The first value whose two readings differ."""
        return next((e for e in self.examples if abs(np.diff(e.readings)[2 * pair]) > 0), None)

    def proven(self, pair: int) -> set[int]:
        """Which readings of a pair (0, 1) are the only ones that some value has."""
        possible = (~np.isnan(e.readings[2 * pair : 2 * pair + 2]) for e in self.examples)
        return {int(flags.argmax()) for flags in possible if flags.sum() == 1}

    def _table(self) -> Floats:
        return np.frombuffer(self._readings).reshape(-1, self._width)

    def _values(self, by_code: Floats) -> Floats:
        values = np.full(self.length, self._default, dtype=float)
        for begin, codes, amounts in self._parts:
            values[begin : begin + len(codes)] = by_code[codes] + (
                0 if amounts is None else amounts
            )
        return values


def settle_numbers(
    column: Column, options: Options, account: Account, grouping: str = "", whole: bool = False
) -> Floats:
    """The values of a column of numbers.

    ``grouping`` is the thousands mark that the file's separator suggests, and ``whole`` says
    that the values cannot be fractions.
    """
    if options.decimal:
        return column.reading(".,".index(options.decimal))
    if not (doubt := column.doubt(0)):
        return column.either(0)
    point, comma = doubt.readings[:2]
    grouped = int(comma > point)
    proven = column.proven(0)
    if len(proven) == 1:
        choice = proven.pop()
    elif not proven and (
        ",."[grouped] == grouping or (whole and (column.reading(1 - grouped) % 1 > 0).any())
    ):
        choice = grouped
    else:
        raise InputError(
            f"{account.place(doubt.line)}: {quoted(doubt.text)} is ambiguous. "
            f"Give --decimal . to read it as {point:g}, or --decimal , to read it as {comma:g}."
        )
    if choice or doubt.readings[choice] > min(point, comma):
        account.note(
            f"{quoted(doubt.text)} was read as {doubt.readings[choice]:g}. "
            f"If that is wrong, give --decimal {',.'[choice]}"
        )
    return column.reading(choice)


def _compact(values: Any) -> Any:
    """The same numbers in as little memory as will hold them."""
    if values is None:
        return None
    least = values.min()
    most = values.max()
    if least == most:
        return np.broadcast_to(least, len(values))
    if not 0 <= least <= most < 2**32:
        return values
    small = values.astype(np.min_scalar_type(int(most)))
    return small if (small == values).all() else values
