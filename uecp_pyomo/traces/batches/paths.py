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

from uecp_pyomo.traces.collector import Collector
from uecp_pyomo.traces.columns.layout import Layout
from uecp_pyomo.traces.streams.text import Block

if TYPE_CHECKING:
    from concurrent.futures import Future

    import polars as pl

# The position "row" of each record that was split, and the cells under their columns' numbers.
Scanned: TypeAlias = "pl.DataFrame"
Scan = Callable[[Block], Scanned]

FAST_FROM = 4e6  # Bytes, over all files. A part must hold a hundredth of that itself.
_AT_ONCE = 5000  # Lines in Python. More would only keep the garbage collector busy.
_AHEAD = 2  # Parts that are split on other threads while one is collected.


class Part(NamedTuple):
    """Some lines of a file. ``slow`` reads those at the positions given, or accounts for them."""

    numbers: range
    size: int
    layout: Layout
    fast: Callable[[], Scanned] | None
    slow: Callable[[Sequence[int]], None]


def text_part(
    block: Block, layout: Layout, scan: Scan | None, read: Callable[[list[int], list[str]], None]
) -> Part:
    """A block of text, where ``read`` takes lines with their numbers."""

    def slow(positions: Sequence[int]) -> None:
        if len(positions) == len(block.numbers):
            lines = block.lines()
        else:
            ends = np.flatnonzero(np.frombuffer(b"\n" + block.data, np.uint8) == ord("\n"))
            lines = [block.data[ends[k] : ends[k + 1] - 1].decode() for k in positions]
        for begin in range(0, len(lines), _AT_ONCE):
            some = slice(begin, begin + _AT_ONCE)
            read([block.numbers[k] for k in positions[some]], lines[some])

    return Part(block.numbers, len(block.data), layout, scan and partial(scan, block), slow)


def read_parts(parts: Iterable[Part], sink: Collector) -> None:
    waiting: deque[tuple[Part, Future[Scanned | None] | None]] = deque()
    memos: defaultdict[Layout, dict[object, Any]] = defaultdict(dict)
    with ExitStack() as stack:
        pool = None
        for part in parts:
            sink.shared.bytes_read += part.size
            future = None
            if part.fast and sink.shared.bytes_read >= FAST_FROM and part.size >= FAST_FROM / 100:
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
    memos: dict[Layout, dict[object, Any]],
    sink: Collector,
) -> None:
    rest: Sequence[int] = range(len(part.numbers))
    if future and (frame := future.result()) is not None and len(frame):
        from uecp_pyomo.traces.batches.columnar import Columnar

        rows = frame["row"].to_numpy().astype(np.int64)
        sink.add(Columnar(rows + part.numbers[0], frame, memos[part.layout]), part.layout)
        rest = np.delete(np.arange(len(rest)), rows).tolist() if len(rows) < len(rest) else ()
    if rest:
        part.slow(rest)
    sink.account.check()
