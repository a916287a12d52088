"""Rows of text, from any kind of table, to records."""

from collections.abc import Sequence

from uecp_pyomo.runtime import InputError
from uecp_pyomo.traces.account import HEADER
from uecp_pyomo.traces.batches.batch import Rows
from uecp_pyomo.traces.collector import Collector
from uecp_pyomo.traces.columns.header import (
    find_header,
    supposed_header,
    trimmed,
    without_mark,
)
from uecp_pyomo.traces.columns.headings import listed, plain, usual_columns
from uecp_pyomo.traces.columns.layout import Layout
from uecp_pyomo.traces.columns.samples import Row, is_like, kinds_in
from uecp_pyomo.traces.columns.shapes import choose_layout, numbered
from uecp_pyomo.traces.values.numbers import MISSING

Numbered = tuple[Sequence[int], Sequence[Row]]  # Line numbers, and their rows.

SAMPLE_ROWS = 1000
BLANKS = " \t\xa0"
_TOTALS = {"total", "totals", "grandtotal", "sum", "subtotal"}


class Table:
    """Requests or counts. With no ``header``, it is looked for among the first ``rows``.

    ``titles`` is the number of rows up to the header and with it. They are not to be added.
    """

    def __init__(self, rows: Sequence[Row], sink: Collector, header: Row | None = None) -> None:
        self._sink, self.titles = sink, 0
        if header is None and (position := find_header(rows, sink.options)) is not None:
            self.titles = position + 1
            header, rows = rows[position], rows[self.titles :]
        rows = [row for row in rows if trimmed(row) and not row[0].startswith("# ")]
        self._as_written = trimmed(supposed_header(rows, sink) if header is None else header)
        self.header = without_mark(self._as_written, rows)
        width = max(map(len, rows), default=len(self.header))
        by_number = sink.options.chosen.get("id", "").replace(",", "").isdecimal()
        if width < len(self.header) and by_number:
            self.header = numbered(width)
            sink.account.note("the header has more fields than the rows, and was not used.")
        full = [row for row in rows if len(row) >= len(self.header)]
        self.layout = choose_layout(self.header, full or rows, sink)
        self._least = max(self.layout.used) + 1
        self._kinds = kinds_in(full, len(self.header))
        if width < len(self.header) and not self.layout.slots:
            self._check_narrow(width)

    def add(self, numbers: Sequence[int], rows: Sequence[Row]) -> None:
        """Take the rows that line up with the header, and account for the others."""
        account, width, key = self._sink.account, len(self.header), self.layout.columns["id"]
        kept_numbers, kept, first = [], [], self._as_written[0]
        for number, row in zip(numbers, rows, strict=True):
            if row and row[0] == first and trimmed(row) == self._as_written:
                account.leave_out(HEADER)
            elif (
                (len(row) == width or self._lines_up(row))
                and not row[0].startswith("# ")
                and (row[key].strip(BLANKS) or trimmed(row))
            ):
                kept_numbers.append(number)
                kept.append(row)
            else:
                fields = "1 field" if len(row) == 1 else f"{len(row)} fields"
                reason = f"has {fields}, but the header has {width}"
                account.skip(number, ",".join(trimmed(row)), reason)
        if self.layout.slots:
            self._add_wide(kept_numbers, kept)
        else:
            self._sink.add(Rows(kept_numbers, kept), self.layout)

    def _lines_up(self, row: Row) -> bool:
        """A cell too many or too few shifts those after it, unless it is an empty last one."""
        if len(row) > len(self.header):
            return len(trimmed(row)) <= len(self.header)
        return len(row) >= self._least and is_like(row, self._kinds)

    def _check_narrow(self, width: int) -> None:
        """No row is as wide as the header. That is harmless if only the last cells are left off."""
        account = self._sink.account
        cause = f"the header has {len(self.header)} fields, but the rows have {width}"
        remedy = (
            "mend the header, or choose columns by number, as in --time-column 1 --id-column 2 "
            "--size-column 3."
        )
        lacking = usual_columns(self.header[width:])
        if self.header[0].startswith("#") or lacking["id"] or self._least > width:
            raise InputError(f"{account.name}: {cause}. To say which is which, {remedy}")
        account.note(
            f"{cause}, so they were taken to lack {listed(self.header[width:])}. If not, {remedy}"
        )

    def _add_wide(self, numbers: Sequence[int], rows: Sequence[Row]) -> None:
        """Give the collector one record for each cell that holds a count."""
        columns, slots, used = self.layout.columns, self.layout.slots, self.layout.used
        lines, records, first = [], [], min(slots)
        for number, row in zip(numbers, rows, strict=True):
            if plain(row[columns["id"]]) in _TOTALS:
                self._sink.account.leave_out("totals row")
                continue
            own = {column: row[column] for column in used}
            for column, time in slots.items():
                count = row[column].strip() if column < len(row) else ""
                count = "0" if count in MISSING else count
                if count != "0" or column == first:  # One cell keeps the line on record.
                    lines.append(number)
                    records.append(own | {-1: time, -2: count})
        long = Layout(columns | {"time": -1, "count": -2}, self.layout.more_ids)
        self._sink.add(Rows(lines, records), long)
