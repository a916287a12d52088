"""Turning the fields that a reader finds into records."""

import sys
from collections.abc import Mapping, Sequence
from itertools import compress

import numpy as np

from uecp_pyomo.runtime import Flags, Floats, Ints
from uecp_pyomo.traces.account import SHOWN, Account, quoted
from uecp_pyomo.traces.http import COUNTED, LEFT_OUT, RULES, UNREADABLE, content_id
from uecp_pyomo.traces.read_options import GROUP, Options
from uecp_pyomo.traces.records import Records
from uecp_pyomo.traces.values.choose_dates import settle_times, time_column
from uecp_pyomo.traces.values.choose_numbers import are_totals, settle_numbers
from uecp_pyomo.traces.values.numbers import read_number, read_size
from uecp_pyomo.traces.values.pending import Column, factorise

Fields = Mapping[str, Sequence[str]]

_REMEDIES = {
    "time": "is not a time (see --time-column, --time-format and --timezone)",
    "size": "is not a number of bytes, 0 or more (see --size-column)",
    "count": "is not a number, 0 or more (see --count-column)",
    "method": "is not a method (see --method-column)",
    "status": "is not an HTTP status (see --status-column)",
}


class Collector:
    """Takes one file's fields in batches. ``ids`` numbers the contents of all files.

    A reader may set what its format says of the values: ``time_unit`` for times that are plain
    numbers, ``size_unit`` in bytes, and ``grouping``, the likely thousands mark.
    """

    def __init__(self, options: Options, account: Account, ids: dict[str, int]) -> None:
        self.options, self.account = options, account
        self.time_unit: str | None = None
        self.size_unit: float | None = None
        self.grouping = ""
        self._ids = ids
        self._lines: list[Ints] = []
        self._contents: list[Ints] = []
        self._groups: list[str] = []
        self._given: set[str] = set()
        self._columns = {
            "time": time_column(options),
            "size": Column(read_size),
            "count": Column(read_number),
        }

    def add(self, numbers: Sequence[int], fields: Fields) -> None:
        """Take records: their line numbers, and the text for "id" and each other role."""
        lines = np.array(numbers, dtype=np.int64)
        if "time" not in fields:  # Only the order of the requests is known.
            fields = {**fields, "time": list(map(str, numbers))}
        counted = self._counted(lines, fields)
        if not counted.any():
            return
        if not counted.all():
            lines, flags = lines[counted], counted.tolist()
            fields = {r: list(compress(v, flags)) for r, v in fields.items() if r not in RULES}
        self._given.update(fields)
        self._lines.append(lines)
        self._contents.append(self._number(fields["id"]))
        self._groups += (sys.intern(name.strip()) for name in fields.get(GROUP, ()))
        for role, column in self._columns.items():
            if role in fields:
                column.add(fields[role], lines)
            else:
                column.fill(float(role == "count"), len(lines))

    def finish(self) -> Records:
        """Settle what the values mean, and reject the lines whose values mean nothing."""
        if not self._lines:
            none = np.zeros(0, dtype=np.int64)
            return Records(self.account, none, np.zeros(0), none, None, None, "utc")
        time, clock = settle_times(
            self._columns["time"], self.options, self.account, self.time_unit, self.grouping
        )
        # Bytes are whole. A bare "size" is taken for bytes, unless its mark is the file's decimal.
        in_bytes = self.size_unit == 1 or (self.size_unit is None and not self.grouping)
        size, count = self._numbers("size", in_bytes), self._numbers("count", False)
        if size is not None:
            size *= self.size_unit or 1
        line, content = np.concatenate(self._lines), np.concatenate(self._contents)
        group = np.array(self._groups, dtype=object) if self._groups else None
        records = Records(self.account, line, time, content, size, count, clock, group)
        self._reject(records, "id", content < 0)
        for role in self._columns:
            if (values := getattr(records, role)) is not None:
                self._reject(records, role, np.isnan(values))
        if records.count is not None:
            records.leave_out(records.count == 0, "no requests")
            self._divide_totals(records)
        return records

    def _divide_totals(self, records: Records) -> None:
        size, count = records.size, records.count
        if size is not None and count is not None and are_totals(records.content, size, count):
            records.size = np.ceil(size / count)
            self.account.note(
                "the sizes rise and fall with the counts, so each was taken for the total of its "
                "row, and divided by the count."
            )

    def _counted(self, lines: Ints, fields: Fields) -> Flags:
        counted = np.ones(len(lines), dtype=bool)
        for role, (judge, rule) in RULES.items():
            if role in fields and len(lines):
                texts, codes = factorise(fields[role])
                verdicts = np.array([judge(text) for text in texts])[codes]
                self.account.leave_out(rule, (counted & (verdicts == LEFT_OUT)).sum())
                bad = np.flatnonzero(counted & (verdicts == UNREADABLE))
                faults = [(int(lines[k]), _fault(role, fields[role][k])) for k in bad[:SHOWN]]
                self.account.reject(len(bad), faults)
                counted &= verdicts == COUNTED
        return counted

    def _number(self, names: Sequence[str]) -> Ints:
        texts, codes = factorise(names)
        ids, drop_query = self._ids, self.options.drop_query
        cleaned = (content_id(text, drop_query) for text in texts)
        rows = [ids.setdefault(name, len(ids)) if name else -1 for name in cleaned]
        return np.array(rows, dtype=np.int32)[codes]

    def _numbers(self, role: str, whole: bool) -> Floats | None:
        if role not in self._given:
            return None
        return settle_numbers(self._columns[role], self.options, self.account, self.grouping, whole)

    def _reject(self, records: Records, role: str, bad: Flags) -> None:
        if not bad.any():
            return
        lines = np.unique(records.line[bad])
        examples = self._columns[role].examples if role in self._columns else []
        # In a wide table one line has many values: show one with no reading, if there is one.
        ranked = sorted(examples, key=lambda example: np.isnan(example.readings).sum())
        texts = {example.line: example.text for example in ranked}
        faults = [(line, _fault(role, texts.get(line))) for line in lines[:SHOWN].tolist()]
        self.account.reject(records.remove(np.isin(records.line, lines)), faults)


def _fault(role: str, text: str | None) -> str:
    if role == "id":
        return "the content id is empty"
    return f"{role} {'' if text is None else quoted(text) + ' '}{_REMEDIES[role]}"
