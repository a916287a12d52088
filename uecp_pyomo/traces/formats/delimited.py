"""CSV and its relatives: fields split by commas, semicolons, tabs, bars or spaces."""

import csv
from collections.abc import Iterator
from itertools import chain

from uecp_pyomo.traces.collector import Collector
from uecp_pyomo.traces.columns.roles import Row
from uecp_pyomo.traces.columns.table import Batch, header_score, read_table
from uecp_pyomo.traces.streams.text import Text

_DELIMITERS = "\t,;| "
# Spreadsheets separate with semicolons exactly where the comma is the decimal mark.
_GROUPING = {",": ",", ";": "."}
_LONGEST_RECORD = 50  # Lines. An unclosed quote must not swallow the rest of the file.


def score(text: Text) -> float:
    delimiter, (named, even) = _best_delimiter(text)
    if named >= 2 and even >= 0.3:
        return 0.5 if delimiter == " " else 0.9
    # Other formats also hold commas and spaces, so this is a last resort.
    return 1e-6 * (even >= 0.6 and (delimiter != " " or bool(named or text.options.columns)))


def read(text: Text, sink: Collector) -> None:
    delimiter = _best_delimiter(text)[0]
    sink.grouping = _GROUPING.get(delimiter, "")
    text.account.format = "tsv" if delimiter == "\t" else "csv"
    read_table(batches(text, delimiter), sink)


def batches(text: Text, delimiter: str | None = None) -> Iterator[Batch]:
    """The rows with their line numbers."""
    delimiter = delimiter or _best_delimiter(text)[0]
    waiting: list[str] = []
    for first, block in chain(text.blocks(), [(0, [])]):
        lines, start = waiting + block, (first or text.account.lines + 1) - len(waiting)
        if (rows := _one_row_a_line(lines, delimiter)) is not None:
            waiting = []
            yield range(start, start + len(rows)), rows
            continue
        numbers, rows, done = [], [], 0
        # A quoted field may run on into the next block.
        while done < len(lines) - _LONGEST_RECORD * bool(block):
            row, length = _record(lines[done : done + _LONGEST_RECORD], delimiter)
            text.account.leave_out("rest of a quoted field", length - 1)
            numbers.append(start + done)
            rows.append(row)
            done += length
        waiting = lines[done:]
        if rows:
            yield numbers, rows


def _best_delimiter(text: Text) -> tuple[str, tuple[int, float]]:
    # The limit is the process's, and far too low for URLs: only ever raise it.
    csv.field_size_limit(max(csv.field_size_limit(), int(min(text.options.max_line, 2**31 - 1))))
    merits = {delimiter: _merit(text, delimiter) for delimiter in _DELIMITERS}

    def rank(delimiter: str) -> tuple[bool, bool, float]:
        named, even = merits[delimiter]
        return named >= 2 and even >= 0.3, delimiter != " " and even >= 0.3, named + even

    best = max(merits, key=rank)
    return best, merits[best]


def _merit(text: Text, delimiter: str) -> tuple[int, float]:
    """How many roles the best header names, and the share of rows that line up."""
    rows = [_record([line[: 1 << 16]], delimiter)[0] for line in text.sample[:200]]
    widths = [len(row) for row in rows]
    scores = [header_score(row, text.options) for row in rows[:50]]
    if (named := max(scores, default=0)) >= 2:
        widths = widths[scores.index(named) :]
        return named, sum(1 < width <= widths[0] + 1 for width in widths) / len(widths)
    usual = max(set(widths) - {1}, key=widths.count, default=0)
    return named, widths.count(usual) / max(len(widths), 1)


def _one_row_a_line(lines: list[str], delimiter: str) -> list[Row] | None:
    if delimiter == " ":
        lines = [line.strip() for line in lines]
    try:
        rows: list[Row] = list(
            csv.reader(lines, delimiter=delimiter, skipinitialspace=True, strict=True)
        )
    except csv.Error:
        return None
    return rows if len(rows) == len(lines) else None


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
