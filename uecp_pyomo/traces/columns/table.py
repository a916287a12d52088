"""Rows of text, from any kind of table, to records."""

from collections.abc import Iterator, Sequence
from itertools import chain

from uecp_pyomo.runtime import InputError
from uecp_pyomo.traces.account import HEADER
from uecp_pyomo.traces.collector import Collector
from uecp_pyomo.traces.columns.headings import find_column, plain, usual_columns
from uecp_pyomo.traces.columns.roles import Row, is_time
from uecp_pyomo.traces.columns.shapes import Layout, choose_layout, slot_columns
from uecp_pyomo.traces.read_options import GROUP, Options
from uecp_pyomo.traces.values.numbers import MISSING

Batch = tuple[Sequence[int], Sequence[Row]]  # Line numbers, and their rows.

_TITLE_ROWS, _SAMPLE_ROWS = 50, 250
_TOTALS = {"total", "totals", "grandtotal", "sum", "subtotal"}


def header_score(row: Row, options: Options) -> int:
    """How many roles a row would name, if it were the header."""
    if len(row) < 2:
        return 0
    row = row[:1000]
    usual = usual_columns(row)
    named = (name for name in options.columns.values() if not name.isdecimal())
    found = {k for role in ("time", "id", "size", "count", "status") for k in usual[role][:1]}
    found |= {k for name in named if (k := find_column(row, name)) is not None}
    return len(found) + (not usual["time"] and len(slot_columns(row)) > (not found))


def find_header(rows: Sequence[Row], options: Options) -> int | None:
    """The position of the header, which titles and notes may precede."""
    scores = [header_score(row, options) for row in rows[:_TITLE_ROWS]]
    if max(scores, default=0) >= 2:
        return scores.index(max(scores))
    # No usual names: the first full row is the header, unless it looks like data.
    filled = [sum(bool(cell.strip()) for cell in row) for row in rows[:_TITLE_ROWS]]
    if max(filled, default=0) < 2:
        return None
    first = next(k for k, cells in enumerate(filled) if cells >= max(2, max(filled) - 1))
    corner = not rows[first][0].strip() and scores[first]
    return first if corner or not any(map(is_time, rows[first])) else None


def read_table(batches: Iterator[Batch], sink: Collector, header: Row | None = None) -> None:
    """Read requests or counts. With no ``header``, it is looked for among the first rows."""
    numbers, rows = _first_rows(batches)
    if header is None:
        position = find_header(rows, sink.options)
        if position is not None:
            sink.account.leave_out(HEADER, position + 1)
            header, numbers, rows = rows[position], numbers[position + 1 :], rows[position + 1 :]
            if list(header[:1]) == ["#"] and all(len(row) < len(header) for row in rows[:20]):
                header = header[1:]  # A comment mark, not the name of a column.
        else:
            header = _supposed_header(rows, sink)
    header = _trimmed(header)
    layout = choose_layout(header, rows, sink)
    for batch in chain([(numbers, rows)], batches):
        numbers, rows = _data_rows(*batch, header, layout, sink)
        if layout.slots:
            _add_wide(numbers, rows, layout, sink)
        else:
            sink.add(numbers, layout.fields(rows))


def _first_rows(batches: Iterator[Batch]) -> Batch:
    """Enough rows to judge the columns by, even where long lines make the batches short."""
    numbers: list[int] = []
    rows: list[Row] = []
    while len(rows) < _SAMPLE_ROWS and (batch := next(batches, None)):
        numbers += batch[0]
        rows += batch[1]
    return numbers, rows


def _supposed_header(rows: Sequence[Row], sink: Collector) -> Row:
    widths = [len(_trimmed(row)) for row in rows[:200] if any(row)]
    width = max(set(widths), key=widths.count, default=0)
    if sink.options.columns.keys() - {GROUP}:
        return [str(number) for number in range(1, width + 1)]
    if width in (2, 3) and sum(is_time(row[0]) for row in rows[:200] if row) > len(widths) / 2:
        header = ["time", "id", "size"][:width]
        sink.account.note(f"there is no header, so the columns were read as {', '.join(header)}.")
        return header
    raise InputError(
        f"{sink.account.name}: the table has no header that names its columns. Add one, or "
        "choose columns by number, as in --time-column 1 --id-column 2 --size-column 3."
    )


def _trimmed(row: Row) -> Row:
    """The row without the empty cells at its end."""
    return row[: next((k + 1 for k in reversed(range(len(row))) if row[k].strip()), 0)]


def _data_rows(
    numbers: Sequence[int], rows: Sequence[Row], header: Row, layout: Layout, sink: Collector
) -> Batch:
    """The rows that line up with the header. The others are accounted for."""
    kept_numbers, kept = [], []
    least, most, key = layout.width, len(header), layout.columns["id"]
    for number, row in zip(numbers, rows, strict=True):
        # An unquoted separator in a value shifts the cells after it, so the row is too long.
        fits = least <= len(row) and (len(row) <= most or len(_trimmed(row)) <= most)
        if fits and row[key] == header[key] and list(row[:most]) == list(header):
            sink.account.leave_out(HEADER)
        elif fits and not row[0].startswith("# ") and (row[key].strip() or _trimmed(row)):
            kept_numbers.append(number)
            kept.append(row)
        else:
            reason = f"has {len(row)} field{'s' * (len(row) != 1)}, but the header has {most}"
            sink.account.skip(number, ",".join(_trimmed(row)), reason)
    return kept_numbers, kept


def _add_wide(numbers: Sequence[int], rows: Sequence[Row], layout: Layout, sink: Collector) -> None:
    """Give the collector one record for each cell that holds a count."""
    cells: list[tuple[int, Row, str, str]] = []
    first = min(layout.slots)
    for number, row in zip(numbers, rows, strict=True):
        if plain(row[layout.columns["id"]]) in _TOTALS:
            sink.account.leave_out("totals row")
            continue
        for column, time in layout.slots.items():
            count = row[column].strip() if column < len(row) else ""
            count = "0" if count in MISSING else count
            if count != "0" or column == first:  # One cell keeps the line on record.
                cells.append((number, row, time, count))
    if cells:
        lines, owners, times, counts = zip(*cells, strict=True)
        sink.add(lines, layout.fields(owners) | {"time": times, "count": counts})
