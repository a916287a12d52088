"""pandas DataFrames."""

from collections.abc import Iterable, Iterator, Sequence
from functools import partial
from itertools import chain
from typing import TYPE_CHECKING, Any

import numpy as np

from uecp_pyomo.traces.batches.paths import Part, Scanned, read_parts
from uecp_pyomo.traces.collector import Collector
from uecp_pyomo.traces.columns.samples import Row
from uecp_pyomo.traces.columns.table import SAMPLE_ROWS, Section, Table
from uecp_pyomo.traces.values.numbers import cell_text

if TYPE_CHECKING:
    import pandas as pd
    import polars as pl

ROWS_IN_BATCH = 250_000
_CELLS_AS_TEXT = 500_000
_BYTES_IN_CELL = 20


def read_frames(frames: Iterable["pd.DataFrame"], sink: Collector) -> None:
    """Read DataFrames with the same columns as one table."""
    sink.account.unit = "row"
    tables = map(_with_index, frames)
    if (first := next(tables, None)) is not None:
        header = [cell_text(name) for name in first.columns]
        table = Table(rows_of(first.iloc[:SAMPLE_ROWS]), sink, header)
        read_parts(_parts(chain([first], tables), table, sink), sink)
        table.close()


def rows_of(frame: "pd.DataFrame") -> list[Row]:
    return list(zip(*(_texts(column) for _, column in frame.items()), strict=True))


def _parts(frames: Iterable["pd.DataFrame"], table: Table, sink: Collector) -> Iterator[Part]:
    def slow(frame: "pd.DataFrame", first: int, positions: Sequence[int]) -> None:
        step = _CELLS_AS_TEXT // frame.shape[1] + 1
        for begin in range(0, len(positions), step):
            some = np.asarray(positions[begin : begin + step])
            table.add((first + some).tolist(), rows_of(frame.iloc[some]))

    def rows_at(frame: "pd.DataFrame", positions: Sequence[int]) -> list[Row]:
        return rows_of(frame.iloc[list(positions)])

    for whole in frames:
        for begin in range(0, len(whole), ROWS_IN_BATCH):
            frame = whole.iloc[begin : begin + ROWS_IN_BATCH]
            first = sink.account.lines + 1
            sink.account.lines += len(frame)
            section = table.section
            numbers = range(first, first + len(frame))
            yield Part(
                numbers=numbers,
                size=frame.size * _BYTES_IN_CELL,
                fast=None if section.layout.slots else partial(_scan, frame, section, sink),
                arrange=partial(table.arrange, section, numbers, partial(rows_at, frame)),
                slow=partial(slow, frame, first),
            )


def _scan(frame: "pd.DataFrame", section: Section, sink: Collector) -> Scanned:
    import polars as pl

    layout = section.layout
    columns = {str(k): _column(frame.iloc[:, k]) for k in {0, *layout.used}}
    # Only a time that stands alone is read as one. Any other is spelled as the rows have it.
    alone = "date" not in layout.columns and not sink.options.time_pattern
    for role, k in (*layout.columns.items(), *(("id", k) for k in layout.more_ids)):
        if frame.dtypes.iloc[k].kind == "M" and not (role == "time" and alone):
            columns[str(k)] = pl.Series(_texts(frame.iloc[:, k]), dtype=pl.String)
    return section.plain_rows(pl.DataFrame(columns).with_row_index("row"))


def _column(column: "pd.Series[Any]") -> "pl.Series":
    import pandas as pd
    import polars as pl

    kind = column.dtype.kind
    if kind == "M":
        times, aware = _times(column)
        return pl.Series(times).dt.replace_time_zone("UTC" if aware else None)
    if kind == "f":
        return pl.Series(column.to_numpy(np.float64, na_value=np.nan), nan_to_null=True)
    if kind in "iu" and not column.hasnans:
        return pl.Series(column.to_numpy(np.int64 if kind == "i" else np.uint64))
    if isinstance(column.dtype, pd.CategoricalDtype):
        used = column.cat.remove_unused_categories()
        names = [*_texts(used.cat.categories.to_series()), ""]  # The code -1 is for none.
        return pl.Series(names, dtype=pl.String).gather(used.cat.codes.to_numpy(np.int64))
    if isinstance(column.array, pd.arrays.ArrowStringArray):
        return pl.Series(column.array.__arrow_array__()).fill_null("")
    only_text = kind == "O" and pd.api.types.infer_dtype(column.to_numpy(), False) == "string"
    return pl.Series(column.tolist() if only_text else _texts(column), dtype=pl.String)


def _with_index(frame: "pd.DataFrame") -> "pd.DataFrame":
    """Make columns of an index that says something."""
    index = frame.index
    if any(name is not None for name in index.names):
        return frame.reset_index(allow_duplicates=True)
    if index.dtype.kind in "iu" or index.nlevels > 1:
        return frame
    name = "time" if index.dtype.kind == "M" else ""
    return frame.rename_axis(name).reset_index(allow_duplicates=True)


def _times(column: "pd.Series[Any]") -> tuple[Any, bool]:
    """In microseconds, and whether they are known to be UTC."""
    aware = column.dt.tz is not None
    return (column.dt.tz_convert(None) if aware else column).to_numpy("datetime64[us]"), aware


def _texts(column: "pd.Series[Any]") -> list[str]:
    if column.dtype.kind == "M":
        times, aware = _times(column)
        whole = (times == times.astype("datetime64[s]")) | np.isnat(times)
        texts = np.datetime_as_string(times, "s" if whole.all() else "us")
        return ["" if text == "NaT" else f"{text}Z" if aware else text for text in texts.tolist()]
    if column.dtype.kind == "m":
        column = column.dt.total_seconds()
    return list(map(cell_text, column.astype(object).where(column.notna(), None).tolist()))
