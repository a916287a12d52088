"""One log of many caches, split into a trace for each."""

from collections.abc import Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from uecp_pyomo.problem.arrays import Ints, offsets
from uecp_pyomo.problem.errors import InputError
from uecp_pyomo.traces.formats import NAMED_COLUMNS
from uecp_pyomo.traces.read import read_trace
from uecp_pyomo.traces.trace import _PER_RECORD, Trace

UNNAMED = "(none)"


def split_trace(
    trace: Trace, files: Sequence[str], column: str, reading: dict[str, Any]
) -> dict[str, Trace]:
    """The trace read from these files, by the value in a column. Each is as if read on its own."""
    for file in trace.readings:
        if file.format not in NAMED_COLUMNS:
            raise InputError(
                f"--split-by: {file.name} is in the {file.format} format, which has no named "
                "columns. Give one file for each cache instead."
            )
    # The column is read as if it held the ids, and joined to the requests by file and line.
    try:
        labels = read_trace(files, **reading | {"id_column": column, "drop_query": True})
    except InputError as error:
        raise InputError(str(error).replace("--id-column", "--split-by")) from None
    lines, first = np.unique(labels._origin, return_index=True)
    at = np.searchsorted(lines, trace._origin).clip(max=len(lines) - 1)
    group = np.where(lines[at] == trace._origin, labels.content[first][at], labels.contents)
    order, ends = np.argsort(group, kind="stable"), offsets(np.bincount(group))
    parts = zip((*labels.content_ids, UNNAMED), np.split(order, ends[1:-1]), strict=False)
    return {name: _part(trace, kept) for name, kept in parts if trace.logged_size[kept].any()}


def _part(trace: Trace, records: Ints) -> Trace:
    rows, content = np.unique(trace.content[records], return_inverse=True)
    sizes = np.zeros(len(rows))
    np.maximum.at(sizes, content, trace.logged_size[records])
    records, rows = records[sizes[content] > 0], rows[sizes > 0]
    fields: dict[str, Any] = {name: getattr(trace, name)[records] for name in _PER_RECORD}
    fields["content"] = np.searchsorted(rows, fields["content"]).astype(np.int32)
    ids = tuple(trace.content_ids[row] for row in rows)
    return replace(trace, **fields, content_ids=ids, sizes=sizes[sizes > 0])
