"""Turning the fields that a reader finds into records."""

from collections import defaultdict
from collections.abc import Hashable
from dataclasses import dataclass, field
from functools import partial
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from uecp_pyomo.runtime import Flags, Floats, InputError, Ints
from uecp_pyomo.traces.account import SHOWN, Account
from uecp_pyomo.traces.batches.batch import Batch
from uecp_pyomo.traces.batches.selection import Selection, fault, verdicts
from uecp_pyomo.traces.cache_status import CacheStatus, judge_cache
from uecp_pyomo.traces.columns.layout import Layout
from uecp_pyomo.traces.columns.samples import Sample
from uecp_pyomo.traces.ids import Ids
from uecp_pyomo.traces.read_options import GROUP, Options
from uecp_pyomo.traces.records import CHANGE, SIZELESS, Records
from uecp_pyomo.traces.sizes import IN_RANGE, are_totals, measure, read_range
from uecp_pyomo.traces.values.choose_dates import Clock, settle_times, time_column
from uecp_pyomo.traces.values.numbers import read_number, read_size, read_size_if_known
from uecp_pyomo.traces.values.pending import Column, Example, settle_numbers

_TYPES = {
    "line": np.int32,
    "content": np.int32,
    GROUP: np.int32,
    "status": np.int8,
    "cache": np.int8,
    "traits": np.uint8,
}
_MOST_REPEATS = 20  # On average. Beyond this and a million in all, repeats stay counts.


class Revision(NamedTuple):
    """Rows that choose other roles than a file's first did, and what to say if it is a pipe."""

    sample: Sample
    refusal: str


@dataclass
class Shared:
    """What the files of one trace have in common."""

    ids: Ids = field(default_factory=Ids)
    bytes_read: int = 0
    revisions: dict[Hashable, Revision] = field(default_factory=dict)


class Collector:
    """Takes one file's fields in batches, which may come in any order.

    A reader may set what its format says of the values: ``time_unit`` for times that are plain
    numbers; ``grouping``, the likely thousands mark;
    ``totals``, if sizes are sums over a row's count; and ``repeats``, if a count is of single
    requests that follow one another.
    """

    def __init__(self, options: Options, account: Account, shared: Shared) -> None:
        self.options = options
        self.account = account
        self.shared = shared
        self.time_unit: str | None = None
        self.grouping = ""
        self.totals = False
        self.repeats = False
        # Buffers that grow in place leave no gaps in memory, as a list of arrays would.
        self._parts: defaultdict[str, bytearray] = defaultdict(bytearray)
        self._groups: dict[str, int] = {}
        # For each role that is a size: stretches of records, each with the bytes in its unit.
        self._units: defaultdict[str, list[tuple[slice, float | None]]] = defaultdict(list)
        self._withdrawn: list[tuple[Ints, str]] = []
        self._has_times = False
        self._selection = Selection(options, account)
        self._columns = {
            "time": time_column(options),
            "size": Column(read_size, 0),
            "object size": Column(read_size_if_known, 0),
            "count": Column(read_number, 1),
            "range": Column(read_range, pairs=2),
            **{role: Column(read_number) for role in ("range start", "range end", "body length")},
        }

    def scratch(self, options: Options | None = None) -> "Collector":
        """Another collector for the same file, for choices that may not stand."""
        options = options or self.options
        account = Account(self.account.name, options=options)
        account.format = self.account.format
        return Collector(options, account, self.shared)

    def add(self, batch: Batch, layout: Layout) -> None:
        if not len(batch.lines):
            return
        if self.account.lines >= 2**31:
            raise InputError(f"{self.account.name} has over 2 billion lines. Split it into files.")
        counted, change, status = self._selection.judge(batch, layout)
        if not counted.any():
            return
        if not counted.all():
            batch = batch.take(counted)
            change = change[counted]
            status = status[counted]
        self._has_times |= "time" in layout.columns
        sized = layout.columns.keys() & {"size", "object size"}
        found = {
            "line": batch.lines,
            "content": batch.codes("id", layout.sources("id"), partial(self._contents, layout)),
            "status": status,
            "cache": verdicts(batch, layout, "cache", judge_cache, CacheStatus.UNKNOWN),
            "traits": np.where(change, CHANGE, 0 if sized else SIZELESS),
        }
        if GROUP in layout.columns:
            found[GROUP] = batch.codes(GROUP, layout.sources(GROUP), self._group_numbers)
        for name, values in found.items():
            self._parts[name] += values.astype(_TYPES[name]).data
        for role, column in self._columns.items():
            if role in layout.columns:
                self._add_values(role, batch, layout)
            elif role == "time":  # Only the order of the requests is known.
                codes = column.code(["0"]).repeat(len(status))
                column.add(codes, batch.lines.astype(float), batch.lines, str)
            column.length += len(status)

    def withdraw(self, lines: Ints, reason: str) -> None:
        """Take back the records of lines that turned out to be no requests."""
        self._withdrawn.append((lines, reason))

    def finish(self) -> Records:
        """Settle what the values mean, and reject the lines whose values mean nothing."""
        self.account.check()
        self._selection.close()
        if not self._parts:
            return Records.none(self.account)
        examples = {role: column.examples for role, column in self._columns.items()}
        records, unreadable = self._settle()
        for lines, reason in self._withdrawn:
            withdrawn = np.isin(records.line, lines)
            faults = [(line, reason) for line in np.sort(records.line[withdrawn])[:SHOWN].tolist()]
            self.account.reject(records.remove(withdrawn), faults)
            if records.count is not None and (records.count == 1).all():
                records.count = None
        for role, bad in unreadable.items():
            self._reject(records, role, np.isin(records.line, bad), examples.get(role, []))
        self.account.check()
        if (records.line[1:] < records.line[:-1]).any():
            records.keep(np.argsort(records.line, kind="stable"))
        self._apply_counts(records)
        return records

    def _contents(self, layout: Layout, texts: list[str]) -> Ints:
        hosts, urls = layout.names(texts, self.options.drop_query)
        if any(url.endswith("?") for url in urls if "://" in url):
            self.account.note(
                "some URLs end at the question mark: Squid cuts queries unless strip_query_terms "
                "is off. Contents that differ only in their query may be merged."
            )
        return self.shared.ids.number(hosts, urls)

    def _group_numbers(self, texts: list[str]) -> Ints:
        return np.array([self._groups.setdefault(t.strip(), len(self._groups)) for t in texts])

    def _add_values(self, role: str, batch: Batch, layout: Layout) -> None:
        column = self._columns[role]
        sources = layout.sources(role)
        stretch = slice(column.length, column.length + len(batch.lines))
        self._units[role].append((stretch, layout.units.get(role)))
        spelled = layout.time if role == "time" else str

        def coder(texts: list[str]) -> Ints:
            return column.code(list(map(spelled, texts)))

        if role == "range" or (role == "time" and self.options.time_pattern):
            codes = batch.codes(role, sources, coder)
            amounts = None
        else:
            codes, amounts = batch.values(role, sources, coder)
        column.add(codes, amounts, batch.lines, lambda k: spelled(batch.text(sources, k)))

    def _settle(self) -> tuple[Records, dict[str, Ints]]:
        """The records, and for each role the lines on which it has no value."""
        time, clock = self._times()
        line = self._stored("line")
        content = self._stored("content")
        records = Records(self.account, clock, line, time, content, self._stored("traits"))
        if (cache := self._stored("cache")).any():
            records.cache = cache
        if GROUP in self._parts:
            records.group = np.array(list(self._groups), dtype=object)[self._stored(GROUP)]
        values = self._numbers()
        reads = ~records.having(CHANGE)
        unreadable = {"id": line[content < 0], "time": line[np.isnan(time)]} | {
            role: line[np.isnan(values[role]) & (reads | (role == "count"))]
            for role in ("size", "object size", "count")
            if role in values
        }
        records.count = values.pop("count", None)
        measure(records, self._stored("status"), values)
        return records, {role: lines for role, lines in unreadable.items() if len(lines)}

    def _times(self) -> tuple[Floats, Clock]:
        column = self._columns.pop("time")
        if self._has_times or self.options.time_format:
            return settle_times(column, self.options, self.account, self.time_unit, self.grouping)
        self.account.note(
            "there are no times, so each line counts as one second. Give slots of so many "
            "requests, as in --slot 1000req."
        )
        return column.either(0), "seconds"

    def _stored(self, name: str) -> NDArray[Any]:
        return np.frombuffer(self._parts.pop(name), _TYPES[name])

    def _numbers(self) -> dict[str, Floats]:
        """The values of all roles that were given, but for the time."""
        values: dict[str, Floats] = {}
        while self._columns:
            role = next(iter(self._columns))
            column = self._columns.pop(role)
            if role == "range" and column.examples:
                values |= {name: column.reading(k) for k, name in enumerate(IN_RANGE)}
            elif column.examples:
                # Bytes are whole. A bare "size" is in bytes, unless its mark is the file's decimal.
                unit = self._units[role][0][1]
                whole = role != "count" and (unit == 1 or (unit is None and not self.grouping))
                numbers = settle_numbers(column, self.options, self.account, self.grouping, whole)
                for stretch, unit in self._units[role]:
                    numbers[stretch] *= unit or 1
                values[role] = numbers
        return values

    def _reject(self, records: Records, role: str, bad: Flags, examples: list[Example]) -> None:
        # In a wide table one line has many values: show one with no reading, if there is one.
        ranked = sorted(examples, key=lambda example: np.isnan(example.readings).sum())
        texts = {example.line: example.text for example in ranked}
        lines = np.unique(records.line[bad])[:SHOWN].tolist()
        faults = [(line, fault(role, texts.get(line), self.account)) for line in lines]
        self.account.reject(records.remove(bad), faults)

    def _apply_counts(self, records: Records) -> None:
        if records.count is None:
            return
        records.leave_out(records.count == 0, "no requests")
        size = records.size
        count = records.count
        few = count.sum() <= max(_MOST_REPEATS * len(count), 1e6)
        if self.repeats and few and not (count % 1).any():
            records.count = None
            records.keep(np.repeat(np.arange(len(count)), count.astype(np.int64)))
        elif size is not None and self.totals:
            records.size = np.ceil(size / count)
        elif size is not None and are_totals(records.content, size, count):
            records.size = np.ceil(size / count)
            self.account.note(
                "the sizes rise and fall with the counts, so each was taken for the total of its "
                "row, and divided by the count."
            )
