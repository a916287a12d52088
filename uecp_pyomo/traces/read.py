"""Reading logs and tables into a `Trace`."""

import os
from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import replace
from datetime import tzinfo
from functools import partial, reduce
from typing import Any, TypeVar

from uecp_pyomo.problem import parse_size
from uecp_pyomo.problem.labels import is_pandas
from uecp_pyomo.runtime import DataFrame, InputError
from uecp_pyomo.runtime.garbage import sweeping_only_new_objects
from uecp_pyomo.traces.account import Account, Unrecognised
from uecp_pyomo.traces.assemble import assemble
from uecp_pyomo.traces.changes import Changes, listed_changes
from uecp_pyomo.traces.collector import Collector, Shared
from uecp_pyomo.traces.formats import detect, known_format, reader
from uecp_pyomo.traces.formats.frame import read_frames
from uecp_pyomo.traces.read_options import (
    GROUP,
    NO_COLUMN,
    ONE_COLUMN,
    Options,
    parse_delimiter,
    parse_where,
)
from uecp_pyomo.traces.records import Records
from uecp_pyomo.traces.streams.archives import files_in, members
from uecp_pyomo.traces.streams.source import File, Source, looks_saved, open_source
from uecp_pyomo.traces.streams.text import Text
from uecp_pyomo.traces.trace import Trace
from uecp_pyomo.traces.values.dates import Moment, parse_window, parse_zone

T = TypeVar("T")


def read_trace(
    *files: "File | Source | DataFrame | Iterable[File | Source | DataFrame]",
    format: str | None = None,
    log_format: str | None = None,
    delimiter: str | None = None,
    time_column: str | None = None,
    id_column: str | Sequence[str] | None = None,
    size_column: str | None = None,
    count_column: str | None = None,
    status_column: str | None = None,
    method_column: str | None = None,
    host_column: str | None = None,
    cache_column: str | None = None,
    split_by: str | None = None,
    where: str | Iterable[str] | Mapping[str, Any] | None = None,
    time_format: str | None = None,
    timezone: str | tzinfo = "UTC",
    since: Moment | None = None,
    until: Moment | None = None,
    changes: "File | DataFrame | None" = None,
    changes_time_column: str | None = None,
    changes_id_column: str | None = None,
    writes_as_changes: bool = False,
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

    Only reads count: GET requests with status 200, 206 or 304. A partial response counts as its
    share of the content. Messages name each argument by its flag on the command line:
    ``--id-column`` is ``id_column``.

    Parameters
    ----------
    *files
        Paths, "-" for standard input, open files or DataFrames, or lists of them. They may be
        compressed, folders or archives, and in different formats.
    format
        Such as "common", "w3c", "jsonl", "csv" or "parquet". By default it is recognised.
    log_format
        The server's own line: nginx's ``log_format`` or Apache's ``LogFormat``.
    delimiter
        The character between a table's fields.
    time_column, id_column, size_column, count_column, status_column, method_column, host_column
        A column's name, or its number from 1, or "none" to do without. The id may have several,
        in a list or with commas between them.
    cache_column
        Likewise, the column that says whether the cache had a hit or a miss, or was passed by.
    split_by
        A column that says which cache each line is for. See `Trace.split`.
    where
        Keep only the rows that meet every condition, such as "pop=ARN" or ["pop!=SHIELD", ...], or
        ``{"pop": ["ARN", "CPH"]}``. Of several values for one column, any will do. ``*`` stands for
        any text.
    time_format
        "day-first" or "month-first" for dates such as 03/04/2024; "s", "ms", "us", "ns",
        "filetime", "ticks", "excel" or "slots" for plain numbers; or a `strptime` pattern.
    timezone
        The zone of times that state none, such as "Europe/Stockholm" or "+01:00".
    since, until
        Count only requests with ``since <= time < until``.
    changes
        A table of time and content, with a row for each change at the server. Its account is the
        last of the trace's ``readings``. Writes in a storage or key-value trace are changes too.
    changes_time_column, changes_id_column
        The columns of that table, if they are not found by their names.
    writes_as_changes
        Also take a web log's successful PURGE, BAN, PUT, PATCH, DELETE and POST for changes.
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

    Returns
    -------
    Trace
        The requests in order of time, with an account of each file in ``readings``.

    Raises
    ------
    InputError
        If nothing can be read, or the meaning of a value is ambiguous.
    """
    if isinstance(id_column, list | tuple):
        id_column = ",".join(map(str, id_column))
    columns = {
        "time": time_column,
        "id": id_column,
        "size": size_column,
        "count": count_column,
        "status": status_column,
        "method": method_column,
        "host": host_column,
        "cache": cache_column,
        GROUP: split_by,
    }
    of_changes = _given({"time": changes_time_column, "id": changes_id_column})
    if of_changes and changes is None:
        raise InputError(f"--changes-{min(of_changes)}-column needs a table. Give --changes too.")
    options = Options(
        format=None if format is None else known_format(format),
        log_format=log_format,
        delimiter=parse_delimiter(delimiter),
        columns=_given(columns),
        where=parse_where(where),
        time_format=time_format,
        zone=parse_zone(timezone),
        decimal=decimal,
        encoding=encoding,
        sheet=sheet,
        drop_query=drop_query,
        writes_as_changes=writes_as_changes,
        strict=strict,
        max_line=parse_size(max_line, "--max-line", 0),
    )
    parse_window(since, until, options.zone)  # A slip here should not cost a long read.
    reading = _Reading(options, max_size, progress)
    with sweeping_only_new_objects():
        parts = [part for file in _each(files) for part in reading.of(file)]
    dated = all(part.clock == "utc" for part in parts)
    trace = assemble(parts, reading.shared.ids, parse_window(since, until, options.zone, dated))
    hosts = reading.shared.ids.hosts
    trace = replace(trace, _zone=options.zone, _drop_query=options.drop_query, _hosts=hosts)
    if changes is None:
        return trace
    try:
        return _with_changes(trace, changes, _for_changes(options, of_changes), reading.shared)
    except InputError as error:
        raise InputError(
            f"--changes: {error} It needs the columns time and content, with the log's ids."
        ) from None


def _given(columns: Mapping[str, object]) -> dict[str, str]:
    return {role: str(name) for role, name in columns.items() if name is not None}


def _for_changes(log: Options, columns: dict[str, str]) -> Options:
    """The log's flags for times and text hold for its table of changes too."""
    if columns.get("time", "").lower() == NO_COLUMN:
        raise InputError("a change must have a time, so --changes-time-column cannot be none.")
    return Options(
        columns=dict.fromkeys(("size", "status", "method", "cache"), NO_COLUMN) | columns,
        time_format=log.time_format,
        zone=log.zone,
        encoding=log.encoding,
        drop_query=log.drop_query,
        strict=log.strict,
        of_changes=True,
    )


def _with_changes(trace: Trace, file: Any, options: Options, log: Shared) -> Trace:
    """If the table cannot be read by the log's --time-format and --encoding, it is without them."""
    try:
        reading = _Reading(options, None, None)
        parts = reading.of(file)
        rows, names = reading.shared.ids.rows_in(log.ids, trace.content_ids)
        found, accounts = zip(*(listed_changes(p, rows, names, trace) for p in parts), strict=True)
    except InputError:
        plain = replace(options, time_format=None, encoding=None)
        if options == plain or not isinstance(file, str | os.PathLike) or file == "-":
            raise
        return _with_changes(trace, file, plain, log)
    changes = reduce(Changes.joined, found, trace._changes)
    return replace(trace, readings=trace.readings + accounts, _changes=changes, _knows_changes=True)


def _each(files: Iterable[Any]) -> list[Any]:
    single = (str, bytes, os.PathLike)
    each = []
    for item in files:
        one = isinstance(item, single) or is_pandas(item) or hasattr(item, "read")
        each += [item] if one or not isinstance(item, Iterable) else list(item)
    if not each:
        raise InputError("There is nothing to read. Give a path, an open file or a DataFrame.")
    return each


def _not_read(name: str, compression: str | None, reason: str) -> Records:
    account = Account(name, compression)
    account.format = "unknown"
    account.refusal = reason
    account.note(f"it was not read. {reason}")
    return Records.none(account)


def _unless_a_list(part: Records) -> Records:
    """Among logs, a list of ids is something else, such as a site map."""
    if part.account.format != ONE_COLUMN:
        return part
    name = part.account.name
    return _not_read(name, None, f"{name} is a list with no times, unlike the others.")


class _Reading:
    """Reads one input after another."""

    def __init__(
        self, options: Options, max_size: str | float | None, progress: Callable[[int], None] | None
    ) -> None:
        self.shared = Shared()
        self._options = options
        self._max_size = max_size
        self._progress = progress
        self._done = 0  # The bytes of the files that have been read.

    def of(self, given: Any) -> list[Records]:
        """The records of each file. Among logs in a folder or an archive, others are only noted."""
        if is_pandas(given):
            return self._settled(given, self._frame, lambda: given)
        parts = [part for file in files_in(given) for part in self._opened(file)]
        if any(len(part.line) and part.account.format != ONE_COLUMN for part in parts):
            parts = [_unless_a_list(part) for part in parts]
        refusals = [part.account.refusal for part in parts if part.account.refusal]
        if refusals and (self._options.strict or not any(len(part.line) for part in parts)):
            raise InputError(refusals[0])
        return parts

    def _opened(self, file: File | Source) -> list[Records]:
        with open_source(file, self._max_size) as source:
            parts = self._settled(source, self._members, source.restarted)
            self._done += source.consumed
        return parts

    def _settled(
        self, given: T, read: Callable[[T], list[Records]], again: Callable[[], T | None]
    ) -> list[Records]:
        """Read once more if the whole of an input gives other roles than its first rows did."""
        revisions = self.shared.revisions
        revisions.clear()
        contents = len(self.shared.ids)
        try:
            parts = read(given)
            if not revisions:
                return parts
            del parts
        except InputError:
            if not revisions:  # Otherwise the wrong roles may be the cause.
                raise
        if (restarted := again()) is None:
            raise InputError(next(iter(revisions.values())).refusal)
        self.shared.ids.keep_first(contents)
        return read(restarted)

    def _members(self, source: Source) -> list[Records]:
        source.on_progress = partial(self._report, source)
        parts = []
        for member in members(source):
            try:
                parts.append(self._file(member))
            except Unrecognised as error:
                parts.append(_not_read(member.name, member.compression, str(error)))
        source.on_progress()
        return parts

    def _report(self, source: Source) -> None:
        if self._progress:
            self._progress(self._done + source.consumed)

    def _frame(self, frame: Any) -> list[Records]:
        options = self._options
        sink = Collector(options, Account("DataFrame", options=options), self.shared)
        sink.account.format = "DataFrame"
        read_frames([frame.to_frame() if frame.ndim == 1 else frame], sink)
        return [sink.finish()]

    def _file(self, source: Source) -> Records:
        options = self._options
        if not options.format and looks_saved(source.head):
            raise Unrecognised(
                f"{source.name} is a saved instance or result, not a log. Give it alone to "
                "`uecp solve`, or open it with uecp_pyomo.load."
            )
        account = Account(source.name, source.compression, options)
        text = Text(source, options, account)
        sink = Collector(options, account, self.shared)
        if name := detect(text):
            account.format = name
            reader(name).read(text, sink)
        else:
            for block in text.blocks():
                for number, line in zip(block.numbers, block.lines(), strict=True):
                    account.skip(number, line, "follows too many blank lines")
        return sink.finish()
