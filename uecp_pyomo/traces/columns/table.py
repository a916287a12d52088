"""Rows of text, from any kind of table, to records."""

import re
from collections.abc import Callable, Sequence

import numpy as np

from uecp_pyomo.runtime import InputError
from uecp_pyomo.traces.account import HEADER
from uecp_pyomo.traces.batches.batch import Rows
from uecp_pyomo.traces.batches.paths import Scanned, left_by
from uecp_pyomo.traces.collector import Collector
from uecp_pyomo.traces.columns.guesses import suggested_flags
from uecp_pyomo.traces.columns.header import (
    find_header,
    may_follow,
    supposed_header,
    trimmed,
    without_mark,
)
from uecp_pyomo.traces.columns.headings import listed, numbered, plain, usual_columns, with_names
from uecp_pyomo.traces.columns.layout import Layout
from uecp_pyomo.traces.columns.samples import Row, Sample, is_like, kinds_in
from uecp_pyomo.traces.columns.survey import Survey
from uecp_pyomo.traces.read_options import Options
from uecp_pyomo.traces.values.numbers import MISSING

Numbered = tuple[Sequence[int], Sequence[Row]]  # Line numbers, and their rows.
RowsAt = Callable[[Sequence[int]], Sequence[Row]]  # The rows of a part, by their positions.

SAMPLE_ROWS = 1000
BLANKS = " \t\xa0"
_TOTALS = {"total", "totals", "grandtotal", "sum", "subtotal"}
# A number or a date has this, and a column's name has not. Polars can match it too.
_VALUE = r"^[^0-9A-Za-z]*[0-9]|[0-9][ ,:/-]+[0-9]"
_has_value = re.compile(_VALUE).search


class Section:
    """The rows under one header."""

    def __init__(self, header: Row, rows: Sequence[Row], sink: Collector, options: Options) -> None:
        self._sink = sink
        self.as_written = trimmed(header)
        self.header = without_mark(self.as_written, rows)
        width = max(map(len, rows), default=len(self.header))
        by_number = options.chosen.get("id", "").replace(",", "").isdecimal()
        if width < len(self.header) and by_number:
            self.header = numbered(width)
            sink.account.note("the header has more fields than the rows, and was not used.")
        full = [row for row in rows if len(row) >= len(self.header)]
        certain = {"id": [0]} if _are_only_ids(self.header, options) else None
        self._survey = Survey(Sample(self.header, full or rows), sink, options, certain)
        self.layout = self._survey.layout
        self._key = self.layout.columns["id"]
        numeric = (self.layout.columns.get(role) for role in ("time", "size", "count"))
        self._numeric = next((k for k in numeric if k is not None and not self.layout.slots), None)
        self._names = {name.strip(BLANKS) for name in self.header if not name.isdecimal()}
        self._least = max(self.layout.used) + 1
        self._kinds = kinds_in(full, len(self.header))
        if width < len(self.header) and not self.layout.slots:
            self._check_narrow(rows, width)

    def is_ended_by(self, row: Row) -> bool:
        """Whether a row may be another header than this one."""
        if len(row) == len(self.header) and self._is_plain(row):
            return False
        timed = "time" in self.layout.columns
        return trimmed(row) != self.as_written and may_follow(self.as_written, row, timed)

    def has_only_values(self, rows: Sequence[Row]) -> bool:
        """A quick proof that no row is a header: in one column, each begins with a digit."""
        if self._numeric is None or set(map(len, rows)) != {len(self.header)}:
            return False
        cells = [row[self._numeric] for row in rows]
        return "0" <= min(cells) <= max(cells) < ":"

    def is_like_its_rows(self, row: Row) -> bool:
        filled = len(trimmed(row)) >= self._least and row[self._key].strip()
        return bool(filled) and any(map(_has_value, row)) and is_like(row, self._kinds)

    def plain_rows(self, table: Scanned) -> Scanned:
        """Of the cells that Polars split, the rows that are surely neither headers nor empty."""
        from uecp_pyomo.traces.batches.scans import data_rows, with_values

        if self._numeric is None:
            return data_rows(table, self._key, self._names, BLANKS)
        return with_values(data_rows(table, self._key, (), BLANKS), self._numeric, _VALUE)

    def add(self, numbers: Sequence[int], rows: Sequence[Row]) -> None:
        """Take the rows that line up with the header, and account for the others."""
        account = self._sink.account
        width = len(self.header)
        # Where the names are all numbers, as supposed ones are, a row like them is data.
        first = self.as_written[0] if self._names else None
        kept_numbers = []
        kept = []
        for number, row in zip(numbers, rows, strict=True):
            if row and row[0] == first and trimmed(row) == self.as_written:
                account.leave_out(HEADER)
            elif (
                (len(row) == width or self._lines_up(row))
                and not row[0].startswith("# ")
                and (row[self._key].strip(BLANKS) or trimmed(row))
            ):
                kept_numbers.append(number)
                kept.append(row)
            else:
                fields = "1 field" if len(row) == 1 else f"{len(row)} fields"
                reason = f"has {fields}, but the header has {width}"
                account.skip(number, ",".join(trimmed(row)), reason)
        self._survey.rows.offer(kept_numbers, lambda positions: [kept[k] for k in positions])
        if self.layout.slots:
            self._add_wide(kept_numbers, kept)
        else:
            self._sink.add(Rows(kept_numbers, kept), self.layout)

    def survey(self, table: Scanned, first: int, rows_at: RowsAt) -> None:
        """Consider the rows that Polars split, in a part that begins on line ``first``."""
        positions = table["row"].to_numpy().astype(np.int64)
        self._survey.rows.offer(positions + first, lambda some: rows_at(positions[some].tolist()))

    def close(self) -> None:
        self._survey.close()

    def _is_plain(self, row: Row) -> bool:
        """Whether a full row is surely no header. `plain_rows` must decide alike."""
        if self._numeric is None:
            return row[self._key].strip(BLANKS) not in self._names
        return bool(_has_value(row[self._numeric]))

    def _lines_up(self, row: Row) -> bool:
        """A cell too many or too few shifts those after it, unless it is an empty last one."""
        if len(row) > len(self.header):
            return len(trimmed(row)) <= len(self.header)
        return len(row) >= self._least and is_like(row, self._kinds)

    def _check_narrow(self, rows: Sequence[Row], width: int) -> None:
        """No row is as wide as the header. That is harmless if only the last cells are left off."""
        account = self._sink.account
        cause = f"the header has {len(self.header)} fields, but the rows have {width}"
        flags = suggested_flags(Sample(numbered(width), rows), account) or account.flag("id")
        remedy = f"mend the header, or choose columns by their numbers, as with {flags}."
        lacking = usual_columns(self.header[width:])
        if self.header[0].startswith("#") or lacking["id"] or self._least > width:
            raise InputError(f"{account.name}: {cause}. To say which is which, {remedy}")
        account.note(
            f"{cause}, so they were taken to lack {listed(self.header[width:])}. If not, {remedy}"
        )

    def _add_wide(self, numbers: Sequence[int], rows: Sequence[Row]) -> None:
        """Give the collector one record for each cell that holds a count."""
        layout = self.layout
        used = layout.used
        first = min(layout.slots)
        lines = []
        records = []
        for number, row in zip(numbers, rows, strict=True):
            if plain(row[self._key]) in _TOTALS:
                self._sink.account.leave_out("totals row")
                continue
            own = {column: row[column] for column in used}
            for column, time in layout.slots.items():
                count = row[column].strip() if column < len(row) else ""
                count = "0" if count in MISSING else count
                if count != "0" or column == first:  # One cell keeps the line on record.
                    lines.append(number)
                    records.append(own | {-1: time, -2: count})
        long = Layout(
            layout.columns | {"time": -1, "count": -2}, layout.more_ids, units=layout.units
        )
        self._sink.add(Rows(lines, records), long)


def _are_only_ids(header: Row, options: Options) -> bool:
    """A single column holds ids, unless its name says that it holds something else."""
    if len(header) != 1 or options.of_changes:
        return False
    usual = usual_columns(header)
    return bool(usual["id"]) or not any(usual.values())


class Table:
    """Requests or counts, in one export or in several that were joined, each with its header.

    With no ``header``, the first is looked for among the first ``rows``. ``titles`` is the number
    of rows up to that header and with it. They are accounted for, and are not to be added.
    """

    def __init__(self, rows: Sequence[Row], sink: Collector, header: Row | None = None) -> None:
        self._sink = sink
        self.titles = 0
        above: Sequence[Row] = []
        if header is None and (position := find_header(rows, sink.options)) is not None:
            self.titles = position + 1
            above = rows[:position]
            header = rows[position]
            rows = rows[self.titles :]
        if header is None:
            header = supposed_header(_filled(rows), sink)
        self._first = Section(header, _first_export(header, rows), sink, sink.options)
        for number, row in enumerate(above, 1):
            if self._first.is_like_its_rows(row):  # Perhaps the end of another export.
                sink.account.skip(number, ",".join(row), "stands above the header")
            else:
                sink.account.leave_out(HEADER)
        sink.account.leave_out(HEADER, self.titles - len(above))
        self._later: dict[tuple[str, ...], Section] = {}
        self.section = self._first
        # What may be a header, until the next row shows whether it is.
        self._doubtful: tuple[int, Row] | None = None

    def arrange(
        self, section: Section, numbers: range, rows_at: RowsAt, cells: Scanned
    ) -> list[tuple[Scanned, Layout]]:
        """Take the cells that Polars split by a section's header, if that holds for all lines."""
        if section is not self.section or self._doubtful:
            return []
        if any(map(section.is_ended_by, rows_at(left_by([cells], len(numbers))))):
            return []
        section.survey(cells, numbers[0], rows_at)
        return [(cells, section.layout)]

    def add(self, numbers: Sequence[int], rows: Sequence[Row]) -> None:
        """Take the next rows, in the file's order."""
        if not self._doubtful and self.section.has_only_values(rows):
            self.section.add(numbers, rows)
            return
        begin = 0
        for k, row in enumerate(rows):
            if self._doubtful and trimmed(row):
                self._decide(*self._doubtful, rows[k : k + SAMPLE_ROWS])
            if self.section.is_ended_by(row):
                self.section.add(numbers[begin:k], rows[begin:k])
                self._doubtful = numbers[k], row
                begin = k + 1
        self.section.add(numbers[begin:], rows[begin:])

    def close(self) -> None:
        """After the last row."""
        if self._doubtful:
            self._sink.account.leave_out(HEADER)
        for section in (self._first, *self._later.values()):
            section.close()

    def _decide(self, number: int, row: Row, below: Sequence[Row]) -> None:
        """Begin a new section, if the row below has as many fields as the supposed header."""
        account = self._sink.account
        self._doubtful = None
        names = tuple(trimmed(row))
        rows = _first_export(row, below)
        if rows and not len(trimmed(rows[0])) <= len(without_mark(names, rows)) <= len(rows[0]):
            account.skip(number, ",".join(names), "is neither a header nor a row")
            return
        account.leave_out(HEADER)
        if list(names) == list(self._first.as_written):
            self.section = self._first
            return
        if names not in self._later and rows:
            options = with_names(self._sink.options, self._first.header, names)
            try:
                self._later[names] = Section(row, rows, self._sink, options)
            except InputError as error:
                raise InputError(
                    f"{account.place(number)} has a new header, which does not fit. Read the two "
                    f"parts as two files, or give both the same names. {error}"
                ) from None
            columns = listed(self._later[names].header)
            account.note(f"the columns change at {account.unit} {number:,}, to {columns}.")
        self.section = self._later.get(names, self.section)


def _filled(rows: Sequence[Row]) -> list[Row]:
    return [row for row in rows if trimmed(row) and not row[0].startswith("# ")]


def _first_export(header: Row, rows: Sequence[Row]) -> list[Row]:
    """The rows that hold data, up to another header."""
    found = []
    for row in _filled(rows):
        if not any(map(_has_value, row)) or row[0] == header[0]:
            if trimmed(row) == trimmed(header) and not all(map(str.isdecimal, header)):
                continue
            if may_follow(header, row, timed=True):
                break
        found.append(row)
    return found
