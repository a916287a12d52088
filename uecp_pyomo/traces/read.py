"""Reading logs and tables into a `Trace`."""

import os
from collections.abc import Callable, Iterable
from datetime import tzinfo
from functools import partial
from typing import Any

from uecp_pyomo.problem import parse_size
from uecp_pyomo.problem.labels import is_pandas
from uecp_pyomo.runtime import DataFrame, InputError
from uecp_pyomo.traces.account import Account
from uecp_pyomo.traces.assemble import assemble
from uecp_pyomo.traces.collector import Collector
from uecp_pyomo.traces.formats import NAMED_COLUMNS, detect, known_format, reader
from uecp_pyomo.traces.formats.frame import read_frames
from uecp_pyomo.traces.read_options import GROUP, ROLES, Options, column_flag
from uecp_pyomo.traces.records import Records
from uecp_pyomo.traces.streams.source import File, Source, looks_saved, open_source
from uecp_pyomo.traces.streams.text import Text
from uecp_pyomo.traces.trace import Trace
from uecp_pyomo.traces.values.dates import Moment, parse_window, parse_zone


def read_trace(
    *files: "File | Source | DataFrame | Iterable[File | Source | DataFrame]",
    format: str | None = None,
    time_column: str | None = None,
    id_column: str | None = None,
    size_column: str | None = None,
    count_column: str | None = None,
    status_column: str | None = None,
    method_column: str | None = None,
    split_by: str | None = None,
    time_format: str | None = None,
    timezone: str | tzinfo = "UTC",
    since: Moment | None = None,
    until: Moment | None = None,
    decimal: str | None = None,
    encoding: str | None = None,
    sheet: str | None = None,
    drop_query: bool = False,
    strict: bool = False,
    max_line: str | float = "16MB",
    max_size: str | float | None = None,
    progress: Callable[[int], None] | None = None,
) -> Trace:
    """Read access logs, research traces, or tables of requests or counts.

    Only GET requests with status 200, 206 or 304 count. Messages name each argument by its flag
    on the command line: ``--id-column`` is ``id_column``.

    Parameters
    ----------
    *files
        Paths, "-" for standard input, open files or DataFrames, or lists of them. They may be
        compressed, and in different formats.
    format
        "common", "w3c", "squid", "jsonl", "csv", "excel", "parquet", "webcachesim",
        "oracle-general" or "wikimedia". By default it is recognised.
    time_column, id_column, size_column, count_column, status_column, method_column
        A column's name, or its number from 1, or "none" to do without.
    split_by
        A column that says which cache each line is for. See `Trace.split`.
    time_format
        "day-first" or "month-first" for dates such as 03/04/2024; "s", "ms", "us", "ns",
        "excel" or "slots" for plain numbers; or a `strptime` pattern.
    timezone
        The zone of times that state none, such as "Europe/Stockholm" or "+01:00".
    since, until
        Count only requests with ``since <= time < until``.
    decimal, encoding, sheet
        The decimal mark ("." or ","), the text encoding, and the sheet of a workbook.
    drop_query
        Cut URLs at the "?".
    strict
        Refuse a file with an unreadable line, instead of skipping and counting it.
    max_line, max_size
        The longest line, and the most data in one file after decompression. The latter is 100 GB
        by default, or 500 times the size of an archive.
    progress
        Called with the number of bytes read so far, before decompression.

    Raises
    ------
    InputError
        If nothing can be read, or the meaning of a value is ambiguous.
    """
    names = (time_column, id_column, size_column, count_column, status_column, method_column)
    columns = dict(zip(ROLES, names, strict=True)) | {GROUP: split_by}
    options = Options(
        format=None if format is None else known_format(format),
        columns={role: str(name) for role, name in columns.items() if name is not None},
        time_format=time_format,
        zone=parse_zone(timezone),
        decimal=decimal,
        encoding=encoding,
        sheet=sheet,
        drop_query=drop_query,
        strict=strict,
        max_line=parse_size(max_line, "--max-line", 0),
    )
    parse_window(since, until, options.zone)  # A slip here should not cost a long read.
    ids: dict[str, int] = {}
    parts, done = [], 0
    for file in _each(files):
        if is_pandas(file):
            parts.append(_read_frame(file, options, ids))
            continue
        with open_source(file, max_size) as source:
            if progress:
                source.on_progress = partial(_report, progress, done, source)
            parts.append(_read_source(source, options, ids))
            source.on_progress()
            done += source.consumed
    dated = all(part.clock == "utc" for part in parts)
    return assemble(parts, list(ids), parse_window(since, until, options.zone, dated))


def _report(progress: Callable[[int], None], done: int, source: Source) -> None:
    progress(done + source.consumed)


def _each(files: Iterable[Any]) -> list[Any]:
    single = (str, bytes, os.PathLike)
    each = []
    for item in files:
        one = isinstance(item, single) or is_pandas(item) or hasattr(item, "read")
        each += [item] if one or not isinstance(item, Iterable) else list(item)
    if not each:
        raise InputError("There is nothing to read. Give a path, an open file or a DataFrame.")
    return each


def _read_frame(frame: Any, options: Options, ids: dict[str, int]) -> Records:
    sink = Collector(options, Account("DataFrame", strict=options.strict), ids)
    sink.account.format = "DataFrame"
    read_frames([frame.to_frame() if frame.ndim == 1 else frame], sink)
    return sink.finish()


def _read_source(source: Source, options: Options, ids: dict[str, int]) -> Records:
    if not options.format and looks_saved(source.head):
        raise InputError(
            f"{source.name} is a saved instance or result, not a log. Give it alone to "
            "`uecp solve`, or open it with uecp_pyomo.load."
        )
    account = Account(source.name, source.compression, options.strict)
    text, sink = Text(source, options, account), Collector(options, account, ids)
    name = options.format or detect(text)
    if name and options.columns and name not in NAMED_COLUMNS:
        raise InputError(
            f"{source.name} is in the {name} format, whose fields are fixed: it has no named "
            f"columns. Leave out {column_flag(next(iter(options.columns)))}, or give --format csv."
        )
    if name:
        account.format = name
        reader(name).read(text, sink)
    else:
        for first, lines in text.blocks():
            for number, line in enumerate(lines, first):
                account.skip(number, line, "follows too many blank lines (give --format)")
    return sink.finish()
