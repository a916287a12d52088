"""The two paths through a file: Polars takes the plain records, and Python the rest.

Both end in the same parsers, so a file gives the same result by either. Polars is loaded only when
there is enough to read to pay for that.
"""

from collections import defaultdict, deque
from collections.abc import Callable, Iterable, Sequence
from contextlib import ExitStack
from functools import partial
from typing import TYPE_CHECKING, Any, NamedTuple, TypeAlias

import numpy as np

from uecp_pyomo.runtime.forks import polars_would_hang
from uecp_pyomo.traces.collector import Collector
from uecp_pyomo.traces.columns.layout import Layout
from uecp_pyomo.traces.streams.text import Block

if TYPE_CHECKING:
    from concurrent.futures import Future

    import polars as pl

# The position "row" of each record that was split, and the cells under their columns' numbers.
Scanned: TypeAlias = "pl.DataFrame"
Scan = Callable[[Block], Scanned]
Arrange = Callable[[Scanned], list[tuple[Scanned, Layout]]]

FAST_FROM = 4e6  # Bytes, over all files. A part must hold a hundredth of that itself.
_AT_ONCE = 5000  # Lines in Python. More would only keep the garbage collector busy.
_WORTH_A_RETRY = 1000  # Lines. Python reads fewer in about the time of a sample and a scan.
_AHEAD = 2  # Parts that are split on other threads while one is collected.


class Part(NamedTuple):
    """Some lines of a file.

    ``fast`` splits the plain ones, on another thread. ``arrange`` then pairs those with their
    layouts, in the file's order, and may drop any. ``slow`` reads the rest, by their positions, or
    accounts for them. If ``fast`` goes by a sample, ``retry`` gives the part anew, to be split only
    at the positions that were left, and by a sample of those.
    """

    numbers: range
    size: int
    fast: Callable[[], Scanned] | None
    arrange: Arrange
    slow: Callable[[Sequence[int]], None]
    retry: "Callable[[Sequence[int]], Part] | None" = None


def all_in(layout: Layout) -> Arrange:
    """For a part whose records all have one layout."""
    return lambda table: [(table, layout)]


def left_by(tables: Iterable[Scanned], lines: int) -> Sequence[int]:
    """The positions of the lines that are in none of the tables."""
    rows = [table["row"].to_numpy() for table in tables]
    if not rows:
        return range(lines)
    if sum(map(len, rows)) == lines:
        return ()
    return list(np.delete(np.arange(lines), np.concatenate(rows)).tolist())


def text_part(
    block: Block, scan: Scan | None, arrange: Arrange, read: Callable[[list[int], list[str]], None]
) -> Part:
    """A block of text, where ``read`` takes lines with their numbers."""

    def slow(positions: Sequence[int]) -> None:
        lines = block.at(positions)
        for begin in range(0, len(lines), _AT_ONCE):
            some = slice(begin, begin + _AT_ONCE)
            read([block.first + k for k in positions[some]], lines[some])

    return Part(block.numbers, len(block.data), scan and partial(scan, block), arrange, slow)


def read_parts(parts: Iterable[Part], sink: Collector) -> None:
    waiting: deque[tuple[Part, Future[Scanned | None] | None]] = deque()
    memos: defaultdict[object, dict[object, Any]] = defaultdict(dict)
    with ExitStack() as stack:
        pool = None
        for part in parts:
            sink.shared.bytes_read += part.size
            future = None
            large = sink.shared.bytes_read >= FAST_FROM and part.size >= FAST_FROM / 100
            if part.fast and large and not polars_would_hang():
                from concurrent.futures import ThreadPoolExecutor

                from uecp_pyomo.traces.batches.scans import attempt

                pool = pool or stack.enter_context(ThreadPoolExecutor(_AHEAD))
                future = pool.submit(attempt, part.fast)
            waiting.append((part, future))
            if len(waiting) > _AHEAD:
                _collect(*waiting.popleft(), memos, sink)
        while waiting:
            _collect(*waiting.popleft(), memos, sink)


def _collect(
    part: Part,
    future: "Future[Scanned | None] | None",
    memos: dict[object, dict[object, Any]],
    sink: Collector,
) -> None:
    taken = _add(part, future.result() if future else None, memos, sink)
    rest = left_by(taken, len(part.numbers))
    while future and part.retry and len(rest) >= _WORTH_A_RETRY:
        from uecp_pyomo.traces.batches.scans import attempt

        before = len(rest)
        again = part.retry(rest)
        taken += _add(again, again.fast and attempt(again.fast), memos, sink)
        rest = left_by(taken, len(part.numbers))
        if len(rest) > 0.8 * before:
            break
    if rest:
        part.slow(rest)
    sink.account.check()


def _add(
    part: Part, table: "Scanned | None", memos: dict[object, dict[object, Any]], sink: Collector
) -> list[Scanned]:
    """Collect the records that were split. Gives the tables of those that were taken."""
    if table is None or not len(table):
        return []
    from uecp_pyomo.traces.batches.columnar import Columnar

    arranged = part.arrange(table)
    for cells, layout in arranged:
        lines = cells["row"].to_numpy().astype(np.int64) + part.numbers[0]
        sink.add(Columnar(lines, cells, memos[layout.spelling]), layout)
    return [cells for cells, _ in arranged]
