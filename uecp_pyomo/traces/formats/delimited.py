"""CSV and its relatives: fields split by commas, semicolons, tabs, bars or spaces."""

import csv
from collections import Counter
from collections.abc import Iterator, Sequence
from contextlib import suppress
from functools import partial
from itertools import chain
from typing import NamedTuple

import numpy as np

from uecp_pyomo.traces.account import Account, Unrecognised
from uecp_pyomo.traces.batches.paths import Part, Scanned, read_parts, text_part
from uecp_pyomo.traces.collector import Collector
from uecp_pyomo.traces.columns.header import find_header, header_score
from uecp_pyomo.traces.columns.headings import usual_columns
from uecp_pyomo.traces.columns.samples import Row, kind_of
from uecp_pyomo.traces.columns.table import BLANKS, SAMPLE_ROWS, Numbered, Table
from uecp_pyomo.traces.formats.unnamed import not_recognised, suggested_format
from uecp_pyomo.traces.read_options import GROUP, ONE_COLUMN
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
    if _is_one_column(text):
        return 1e-6 * _are_ids(text)
    delimiter, (named, even, _) = _best_delimiter(text)
    if named >= 2 and even >= 0.3:
        return 0.5 if delimiter == " " else 0.9
    # Other formats also hold commas and spaces, so this is a last resort.
    numbered = text.options.chosen.keys() - {GROUP}
    return 1e-6 * (even >= 0.6 and (delimiter != " " or bool(named or numbered)))


def read(text: Text, sink: Collector) -> None:
    one_column = _is_one_column(text)
    delimiter = "\t" if one_column else _best_delimiter(text)[0]
    sink.grouping = _GROUPING.get(delimiter, "")
    text.account.format = ONE_COLUMN if one_column else "tsv" if delimiter == "\t" else "csv"
    blocks = _one_line_a_record(text, delimiter)
    opened = []
    lines: list[str] = []
    while len(lines) < SAMPLE_ROWS and (block := next(blocks, None)):
        opened.append(block)
        lines += block.head(SAMPLE_ROWS)
    rows = _rows([line.removeprefix(_BREAK) for line in lines], delimiter)
    try:
        table = Table(rows, sink)
    except Unrecognised:
        if _is_a_log(text, rows):
            raise not_recognised(text) from None
        raise
    opened = [block.after(max(table.titles + 1 - block.first, 0)) for block in opened]

    def slow(numbers: list[int], lines: list[str]) -> None:
        table.add(*_numbered(numbers, lines, delimiter, text.account))

    def part(block: Block) -> Part:
        """Polars splits the block ahead of time, by the header that holds so far."""
        section = table.section

        def fast(block: Block) -> Scanned:
            from uecp_pyomo.traces.batches import scans

            used = {0, *section.layout.used}
            return section.plain_rows(scans.delimited(block, delimiter, len(section.header), used))

        def rows_at(positions: Sequence[int]) -> Sequence[Row]:
            return _rows(block.at(positions), delimiter)

        arrange = partial(table.arrange, section, block.numbers, rows_at)
        return text_part(block, None if section.layout.slots else fast, arrange, slow)

    read_parts((part(block) for block in chain(opened, blocks) if block.numbers), sink)
    table.close()


def _is_a_log(text: Text, rows: Sequence[Row]) -> bool:
    """Whether what has no header is a server's log with spaces between its fields."""
    if text.options.chosen or text.options.delimiter or "\t" in "".join(text.sample[:1]):
        return False
    return find_header(rows, text.options) is None and bool(suggested_format(text.sample))


def _is_one_column(text: Text) -> bool:
    """Whether each line is a single word. Some URLs hold commas, but not most."""
    lines = [line.strip() for line in text.glimpse if not line.startswith("#")]
    if text.options.delimiter or not lines:
        return False
    if any(sum(mark in line for line in lines) >= 0.6 * len(lines) for mark in ",;|"):
        return False
    spaced = sum(len(line.split(None, 1)) > 1 for line in lines)
    likeliest = max(",;|", key=lines[0].count)
    return spaced <= len(lines) / 10 and _merit(text, likeliest).named < 2


def _are_ids(text: Text) -> bool:
    """Whether a single column is a trace, rather than some other list."""
    lines = [line.strip() for line in text.sample]
    if "id" in text.options.chosen or (len(lines) > 1 and any(usual_columns(lines[:1]).values())):
        return True
    kinds = Counter(map(kind_of, lines[:200]))
    if any(line.startswith(("{", "<")) for line in lines[:50]) or kinds["date"] > kinds.total() / 2:
        return False
    return len(set(lines)) < len(lines) or (len(lines) >= 20 and kinds["text"] <= 1)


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
    waiting = Block(0, b"")
    for block in text.blocks():
        if waiting.numbers:
            block = Block(waiting.first, waiting.data + block.data)
        done, waiting = _joined(block, delimiter, len(block.numbers) - _LONGEST_RECORD)
        if done.numbers:
            yield done
    if waiting.numbers:
        yield _joined(waiting, delimiter, len(waiting.numbers))[0]


def _joined(block: Block, delimiter: str, limit: int) -> tuple[Block, Block]:
    """Join the records that begin before ``limit``. A later one may run on, and so must wait."""
    if not (starts := _with_open_quote(block)):
        return block, Block(0, b"")
    lines = block.lines()
    end = 0  # Of the last record that was joined.
    cut = len(block.numbers)
    for start in starts:
        if start >= max(end, limit):
            cut = start
            break
        if start >= end:
            end = start + _record(lines[start : start + _LONGEST_RECORD], delimiter)[1]
            lines[start:end] = [_BREAK.join(lines[start:end])] + [_BREAK] * (end - start - 1)
    return Block.of(block.first, lines[:cut]), Block.of(block.first + cut, lines[cut:])


def _with_open_quote(block: Block) -> list[int]:
    """The positions of the lines with an odd number of quotes."""
    return list(np.flatnonzero(block.counts('"') % 2).tolist()) if b'"' in block.data else []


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
    lines = [line[: 1 << 16] for line in text.sample[:200]]
    if not any(delimiter in line for line in lines):
        return _Merit(0, 0, 0)
    rows = [_record([line], delimiter)[0] for line in lines]
    widths = [len(row) for row in rows]
    scores = [header_score(row, text.options) for row in rows[:50]]
    named = max(scores, default=0)
    if named >= 2:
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
