"""pandas DataFrames."""

from collections.abc import Iterable, Iterator
from datetime import date, time
from itertools import chain
from typing import TYPE_CHECKING, Any

import numpy as np

from uecp_pyomo.traces.account import Account
from uecp_pyomo.traces.collector import Collector
from uecp_pyomo.traces.columns.table import Batch, read_table
from uecp_pyomo.traces.values.numbers import spell

if TYPE_CHECKING:
    import pandas as pd

CELLS_IN_BATCH = 500_000


def read_frames(frames: Iterable["pd.DataFrame"], sink: Collector) -> None:
    """Read DataFrames with the same columns as one table."""
    tables = map(_with_index, frames)
    if (first := next(tables, None)) is not None:
        header = [cell_text(name) for name in first.columns]
        read_table(batches(chain([first], tables), sink.account), sink, header)


def batches(frames: Iterable["pd.DataFrame"], account: Account) -> Iterator[Batch]:
    account.unit = "row"
    for frame in frames:
        step = CELLS_IN_BATCH // (frame.shape[1] + 1) + 1
        for begin in range(0, len(frame), step):
            part, first = frame.iloc[begin : begin + step], account.lines + 1
            account.lines += len(part)
            columns = [_texts(column) for _, column in part.items()]
            yield range(first, account.lines + 1), list(zip(*columns, strict=True))


def _with_index(frame: "pd.DataFrame") -> "pd.DataFrame":
    """Make columns of an index that says something."""
    index = frame.index
    if any(name is not None for name in index.names):
        return frame.reset_index(allow_duplicates=True)
    if index.dtype.kind in "iu" or index.nlevels > 1:
        return frame
    name = "time" if index.dtype.kind == "M" else ""
    return frame.rename_axis(name).reset_index(allow_duplicates=True)


def _texts(column: "pd.Series[Any]") -> list[str]:
    if column.dtype.kind == "M":
        aware = column.dt.tz is not None
        times = (column.dt.tz_convert(None) if aware else column).to_numpy("datetime64[us]")
        whole = (times == times.astype("datetime64[s]")) | np.isnat(times)
        texts = np.datetime_as_string(times, "s" if whole.all() else "us")
        return [f"{text}Z" if aware else text for text in texts.tolist()]
    if column.dtype.kind == "m":
        column = column.dt.total_seconds()
    return list(map(cell_text, column.astype(object).where(column.notna(), None).tolist()))


def cell_text(value: Any) -> str:
    if isinstance(value, str):
        return value
    if value is None:
        return ""
    if isinstance(value, float):
        return spell(float(value)) if value == value else ""
    if isinstance(value, date | time):
        return value.isoformat()
    if isinstance(value, bytes):
        return value.decode(errors="backslashreplace")
    return str(value)
