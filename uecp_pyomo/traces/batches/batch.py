"""What the collector may ask of a batch of records, and the batch that plain Python gives."""

from collections.abc import Callable, Mapping, Sequence
from itertools import compress, count
from operator import itemgetter
from typing import Protocol

import numpy as np

from uecp_pyomo.runtime import Flags, Floats, Ints

JOIN = "\x1f"  # Between the cells of a role that has several columns.

Columns = tuple[int, ...]
Coder = Callable[[list[str]], Ints]  # A whole number for each distinct text.


class Batch(Protocol):
    """Records with their line numbers. A role's text is its columns' cells, joined."""

    lines: Ints

    def take(self, wanted: Flags) -> "Batch": ...

    def text(self, columns: Columns, record: int) -> str: ...

    def codes(self, role: str, columns: Columns, coder: Coder) -> Ints:
        """What the coder makes of each record's text."""

    def values(self, role: str, columns: Columns, coder: Coder) -> tuple[Ints, Floats | None]:
        """Like `codes`, but a number or a time may be split into a simpler text and an amount.

        "4000" is "0" plus 4000, and "09:02:17" is "09:02:00" plus 17. Few texts are then distinct.
        """


class Rows:
    """A batch of rows of text."""

    def __init__(
        self, lines: Sequence[int] | Ints, rows: Sequence[Sequence[str] | Mapping[int, str]]
    ) -> None:
        self.lines: Ints = np.asarray(lines, dtype=np.int64)
        self._rows = rows

    def take(self, wanted: Flags) -> "Rows":
        return Rows(self.lines[wanted], list(compress(self._rows, wanted.tolist())))

    def text(self, columns: Columns, record: int) -> str:
        return JOIN.join(self._rows[record][column] for column in columns)

    def codes(self, role: str, columns: Columns, coder: Coder) -> Ints:
        cells = map(itemgetter(*columns), self._rows)
        texts, codes = factorise(list(map(JOIN.join, cells) if len(columns) > 1 else cells))
        return coder(texts)[codes]

    def values(self, role: str, columns: Columns, coder: Coder) -> tuple[Ints, None]:
        return self.codes(role, columns, coder), None


def factorise(values: Sequence[str]) -> tuple[list[str], Ints]:
    """The distinct values, and where each value stands among them."""
    position = dict(zip(dict.fromkeys(values), count()))
    return list(position), np.fromiter(map(position.__getitem__, values), np.int32, len(values))
