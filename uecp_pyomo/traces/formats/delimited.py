"""CSV and its relatives: fields split by commas, semicolons, tabs, bars or spaces."""

import csv
from collections.abc import Iterator, Sequence
from contextlib import suppress
from itertools import chain
from typing import NamedTuple

import numpy as np

from uecp_pyomo.traces.account import HEADER, Account
from uecp_pyomo.traces.batches.paths import Scanned, read_parts, text_part
from uecp_pyomo.traces.collector import Collector
from uecp_pyomo.traces.columns.header import header_score
from uecp_pyomo.traces.columns.samples import Row
from uecp_pyomo.traces.columns.table import BLANKS, SAMPLE_ROWS, Numbered, Table
from uecp_pyomo.traces.streams.text import Block, Text

_DELIMITERS = "\t,;| "
# Spreadsheets separate with semicolons exactly where the comma is the decimal mark.
_GROUPING = {",": ",", ";": "."}
_LONGEST_RECORD = 50  # Lines. An unclosed quote must not swallow the rest of the file.
# Stands for a line break within quotes, and for each line that was moved up. Text never holds it.
_BREAK = "\ufeff"


class _Merit(NamedTuple):
    named: int  # How many roles the best header names.
    even: float  # The share of the rows that line up.
    width: int  # Of most rows, where no header decides.


def score(text: Text) -> float:
    delimiter, (named, even, _) = _best_delimiter(text)
    if named >= 2 and even >= 0.3:
        return 0.5 if delimiter == " " else 0.9
    # Other formats also hold commas and spaces, so this is a last resort.
    return 1e-6 * (even >= 0.6 and (delimiter != " " or bool(named or text.options.columns)))


def read(text: Text, sink: Collector) -> None:
    delimiter = _best_delimiter(text)[0]
    sink.grouping = _GROUPING.get(delimiter, "")
    text.account.format = "tsv" if delimiter == "\t" else "csv"
    blocks, opened = _one_line_a_record(text, delimiter), []
    lines: list[str] = []
    while len(lines) < SAMPLE_ROWS and (block := next(blocks, None)):
        opened.append(block)
        lines += block.head(SAMPLE_ROWS)
    table = Table(_rows([line.removeprefix(_BREAK) for line in lines], delimiter), sink)
    text.account.leave_out(HEADER, table.titles)
    opened = [block.after(max(table.titles + 1 - block.numbers[0], 0)) for block in opened]
    layout, key = table.layout, table.layout.columns["id"]

    def slow(numbers: list[int], lines: list[str]) -> None:
        table.add(*_numbered(numbers, lines, delimiter, text.account))

    def fast(block: Block) -> Scanned:
        from uecp_pyomo.traces.batches import scans

        cells = scans.delimited(block, delimiter, len(table.header), {0, *layout.used})
        return scans.data_rows(cells, key, table.header[key], BLANKS)

    scan = None if layout.slots or len(table.header) < 2 else fast
    parts = (text_part(b, layout, scan, slow) for b in chain(opened, blocks) if b.numbers)
    read_parts(parts, sink)


def batches(text: Text) -> Iterator[Numbered]:
    """The rows with their line numbers."""
    delimiter = _best_delimiter(text)[0]
    for block in _one_line_a_record(text, delimiter):
        yield _numbered(block.numbers, block.lines(), delimiter, text.account)


def _numbered(numbers: Sequence[int], lines: list[str], mark: str, account: Account) -> Numbered:
    if moved := lines.count(_BREAK):
        account.leave_out("rest of a quoted field", moved)
        numbers = [number for number, line in zip(numbers, lines, strict=True) if line != _BREAK]
        lines = [line for line in lines if line != _BREAK]
    return numbers, _rows(lines, mark)


def _one_line_a_record(text: Text, delimiter: str) -> Iterator[Block]:
    """The blocks, with each record that spans lines moved onto its first."""
    waiting = Block(range(0), b"")
    for block in text.blocks():
        if waiting.numbers:
            block = Block(range(waiting.numbers[0], block.numbers.stop), waiting.data + block.data)
        done, waiting = _joined(block, delimiter, len(block.numbers) - _LONGEST_RECORD)
        if done.numbers:
            yield done
    if waiting.numbers:
        yield _joined(waiting, delimiter, len(waiting.numbers))[0]


def _joined(block: Block, delimiter: str, limit: int) -> tuple[Block, Block]:
    """Join the records that begin before ``limit``. A later one may run on, and so must wait."""
    if not (starts := _with_open_quote(block.data)):
        return block, Block(range(0), b"")
    lines, end, cut = block.lines(), 0, len(block.numbers)
    for start in starts:
        if start >= max(end, limit):
            cut = start
            break
        if start >= end:
            end = start + _record(lines[start : start + _LONGEST_RECORD], delimiter)[1]
            lines[start:end] = [_BREAK.join(lines[start:end])] + [_BREAK] * (end - start - 1)
    first = block.numbers[0]
    return Block.of(first, lines[:cut]), Block.of(first + cut, lines[cut:])


def _with_open_quote(data: bytes) -> list[int]:
    """The positions of the lines with an odd number of quotes."""
    if b'"' not in data:
        return []
    codes = np.frombuffer(data, np.uint8)
    quotes, ends = (np.flatnonzero(codes == ord(character)) for character in '"\n')
    return list(np.flatnonzero(np.diff(np.searchsorted(quotes, ends), prepend=0) % 2).tolist())


def _best_delimiter(text: Text) -> tuple[str, _Merit]:
    # The limit is the process's, and far too low for URLs: only ever raise it.
    csv.field_size_limit(max(csv.field_size_limit(), int(min(text.options.max_line, 2**31 - 1))))
    merits = {mark: _merit(text, mark) for mark in text.options.delimiter or _DELIMITERS}

    def rank(delimiter: str) -> tuple[bool, bool, float, int]:
        named, even, width = merits[delimiter]
        return named >= 2 and even >= 0.3, delimiter != " " and even >= 0.3, named + even, width

    best = max(merits, key=rank)
    return best, merits[best]


def _merit(text: Text, delimiter: str) -> _Merit:
    rows = [_record([line[: 1 << 16]], delimiter)[0] for line in text.sample[:200]]
    widths = [len(row) for row in rows]
    scores = [header_score(row, text.options) for row in rows[:50]]
    if (named := max(scores, default=0)) >= 2:
        widths = widths[scores.index(named) :]
        return _Merit(named, sum(1 < width <= widths[0] + 1 for width in widths) / len(widths), 0)
    usual = max(set(widths) - {1}, key=widths.count, default=0)
    return _Merit(named, widths.count(usual) / max(len(widths), 1), usual)


def _rows(lines: list[str], delimiter: str) -> Sequence[Row]:
    """A row for each line."""
    lines = [(line.strip(BLANKS) if delimiter == " " else line) for line in lines]
    lines = [line.replace(_BREAK, "\n") for line in lines]
    with suppress(csv.Error):
        rows = list(csv.reader(lines, delimiter=delimiter, skipinitialspace=True, strict=True))
        if len(rows) == len(lines):
            return rows
    return [_record([line], delimiter)[0] for line in lines]


def _record(lines: list[str], delimiter: str) -> tuple[Row, int]:
    """The record that begins on the first line, and how many lines it takes."""
    ended = (f"{line}\n" for line in lines)
    reader = csv.reader(ended, delimiter=delimiter, skipinitialspace=True, strict=True)
    try:
        return next(reader), reader.line_num
    except csv.Error:
        if lines[0].count('"') % 2 or "\r" in lines[0][:-1]:  # A stray one is part of its value.
            return lines[0].split(delimiter), 1
        return next(csv.reader(lines[:1], delimiter=delimiter, skipinitialspace=True)), 1
