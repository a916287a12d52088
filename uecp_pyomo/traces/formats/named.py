"""What the formats have in common whose every record names its own fields.

Records may differ in their keys. Those that have the same keys, among all that could play a role,
are of one shape, and each shape gets a layout of its own. So a key counts wherever in the file it
first stands, and a key that is renamed keeps its role.
"""

from collections import defaultdict, deque
from collections.abc import Callable, Sequence
from functools import partial
from itertools import chain, filterfalse
from typing import Any, NamedTuple

import numpy as np

from uecp_pyomo.runtime import InputError, Ints
from uecp_pyomo.traces.batches.batch import Rows
from uecp_pyomo.traces.batches.paths import Part, Scanned, read_parts, text_part
from uecp_pyomo.traces.collector import Collector
from uecp_pyomo.traces.columns.headings import (
    find_column,
    flagged_names,
    is_aside,
    named_columns,
    no_such_column,
    usual_columns,
    with_names,
)
from uecp_pyomo.traces.columns.layout import Layout
from uecp_pyomo.traces.columns.record_shapes import Flat, Shape, settle_shapes
from uecp_pyomo.traces.columns.reservoir import evenly
from uecp_pyomo.traces.columns.roles import are_hits_and_misses, are_operations
from uecp_pyomo.traces.columns.samples import Row, Sample
from uecp_pyomo.traces.columns.times import may_be_the_time
from uecp_pyomo.traces.formats.lines import parsed
from uecp_pyomo.traces.read_options import GROUP, NO_COLUMN
from uecp_pyomo.traces.streams.text import Block, Text

Record = dict[str, Any]
Parsed = tuple[str, Record]  # A line, and its record.
Parse = Callable[[str], Record | None]

_DEEPEST = 5
_ENOUGH_ROWS = 20  # To judge a shape's keys by its own records alone.
_FIRST_ROWS = 200  # To choose the layout that a shape is first read by.
_RECENT = 200  # Lines that tell a scan what to expect.
_RENEWED = 25  # Of those, with each block.


class Number(str):
    """A number that was not in quotes. It stays text, like those of every other format."""

    __slots__ = ()


_TEXTS = frozenset((str, Number))


class Plan(NamedTuple):
    """What a scan is to read from a block: each key of ``names`` in the column of its position.

    Null says that a record lacks the key. Of the keys that are not ``used``, nothing else matters.
    Those that are ``spelled`` must not be read as numbers. A line is to be left out if it has a key
    that is neither among the names nor ``ignored``.
    """

    names: list[str]
    used: set[str]
    spelled: set[str]
    ignored: list[str]


Scan = Callable[[Block, list[Parsed], Plan], Scanned]


class Fields:
    """Takes a file's records, and finds the roles of their keys as they come."""

    def __init__(self, sink: Collector, parse: Parse) -> None:
        self._parse = parse
        self._sink = sink
        self._options = sink.options
        self._known: dict[str, None] = {}  # All keys so far, in the order in which they came.
        self._telling: set[str] = set()  # Those of them that could play a role.
        self._shapes: dict[frozenset[str], Shape] = {}
        self._packed: dict[object, Layout] = {}

    def learn(self, records: Sequence[Flat]) -> dict[Shape, list[int]]:
        """Meet the keys and shapes of some records. Gives the positions of each shape's."""
        self._meet_keys(records)
        by_keys = defaultdict(list)
        for k, keys in enumerate(map(frozenset(self._telling).intersection, records)):
            by_keys[keys].append(k)
        positions = {self._shape_with(keys): some for keys, some in by_keys.items()}
        for shape, some in positions.items():
            if shape.evidence < _ENOUGH_ROWS:
                shape.records += _picked(records, evenly(some, _FIRST_ROWS))
        for shape in positions:
            # A layout that few records spoke for is chosen again when there are many more.
            if shape.evidence < _ENOUGH_ROWS and len(shape.records) > 2 * shape.evidence:
                self._choose_layout(shape)
        return positions

    def add(self, numbers: Sequence[int], records: Sequence[Flat]) -> None:
        for shape, positions in self.learn(records).items():
            lines = np.take(numbers, positions)
            own = _picked(records, positions)
            shape.take(lines, partial(_picked, own))
            if shape.layout:
                rows = _rows(own, shape.used)
                self._sink.add(Rows(lines, rows), self._packed_layout(shape, shape.layout))

    def plan(self) -> Plan:
        used: set[str] = set()
        spelled: set[str] = set()
        for shape in self._shapes.values():
            if layout := shape.layout:
                roles = (GROUP, *self._options.conditions)
                texts = [layout.columns[role] for role in roles if role in layout.columns]
                used.update(shape.used)
                spelled.update(shape.header[k] for k in (*layout.sources("id"), *texts))
        names = list(dict.fromkeys([*sorted(self._telling), *sorted(used)]))
        ignored = list(filterfalse(set(names).__contains__, self._known))
        return Plan(names, used, spelled, ignored)

    def arrange(self, plan: Plan, block: Block, table: Scanned) -> list[tuple[Scanned, Layout]]:
        """The scanned records by shape, but for those of a shape that the plan did not foresee."""
        from uecp_pyomo.traces.batches.scans import by_presence, in_order, joined

        columns = {name: str(k) for k, name in enumerate(plan.names) if str(k) in table.columns}
        telling = {column: name for name, column in columns.items() if name in self._telling}
        arranged = defaultdict(list)
        for present, rows in by_presence(table, list(telling)):
            shape = self._shapes.get(frozenset(telling[column] for column in present))
            if shape and shape.layout and plan.used.issuperset(shape.used):
                positions = rows["row"].to_numpy().astype(np.int64)
                shape.take(positions + block.first, partial(_lines_at, block, positions))
                cells = in_order(rows, [columns.get(name) for name in shape.used])
                arranged[self._packed_layout(shape, shape.layout)].append(cells)
        return [(joined(tables), layout) for layout, tables in arranged.items()]

    def close(self) -> None:
        """After the last record: settle which shapes are requests, and tell how they were read."""
        if not (shapes := [shape for shape in self._shapes.values() if shape.count]):
            return
        self.check_flags()
        for shape in shapes:
            shape.records = list(map(self._record, shape.survey.items))
        for shape in shapes:
            self._choose_layout(shape)
        settle_shapes(shapes, self._sink)

    def check_flags(self) -> None:
        """Refuse a flag that names a key which no record has."""
        known = list(self._known)
        account = self._sink.account
        named_columns(known, self._options, account)
        roles = {role for shape in self._shapes.values() for role in shape.columns}
        for condition in self._options.where:
            if condition.role not in roles and find_column(known, condition.column) is None:
                raise no_such_column("--where", condition.column, known, account)

    def _meet_keys(self, records: Sequence[Flat]) -> None:
        known = set(self._known)
        if all(map(known.issuperset, records)):
            return
        values = defaultdict(list)
        for record in records:
            for name in filterfalse(known.__contains__, record):
                values[name].append((record[name],))
        self._known |= dict.fromkeys(values)
        if not known:
            self._options = with_names(self._options, list(values), list(values))
        for name in values:
            if self._may_play_a_role(Sample([name], values[name])):
                self._telling.add(name)

    def _may_play_a_role(self, key: Sample) -> bool:
        """Each such key may double the number of shapes, so keys about other things are not."""
        (name,) = key.header
        if any(find_column([name], flag) is not None for flag in flagged_names(self._options)):
            return True
        if roles := [role for role, columns in usual_columns([name]).items() if columns]:
            return not all(is_aside(name, role) for role in roles)
        return are_operations(key, 0) or are_hits_and_misses(key, 0) or may_be_the_time(key, 0)

    def _shape_with(self, keys: frozenset[str]) -> Shape:
        if keys not in self._shapes:
            scratch = self._sink.scratch(self._options)
            self._shapes[keys] = Shape((self._sink.account.name, keys), scratch)
        return self._shapes[keys]

    def _record(self, item: Flat | str) -> Flat:
        return flattened(self._parse(item) or {}) if isinstance(item, str) else item

    def _choose_layout(self, shape: Shape) -> None:
        names = set(chain.from_iterable(shape.records))
        header = [name for name in self._known if name in names]
        for name in flagged_names(self._options):
            if name.lower() != NO_COLUMN and find_column(header, name) is None:
                header.append(name)  # Its cells are empty.
        others = [other for other in self._shapes.values() if other.records and other is not shape]
        borrowed = []
        if others and len(shape.records) < _ENOUGH_ROWS:
            nearest = max(others, key=lambda other: len(names & other.records[0].keys()))
            borrowed = nearest.records[:_ENOUGH_ROWS]
        shape.choose_layout(header, borrowed)

    def _packed_layout(self, shape: Shape, layout: Layout) -> Layout:
        """Shapes that differ only in keys that are not used share one layout, and so its memos."""
        packed = layout.packed()
        roles = tuple(sorted(packed.columns.items()))
        key = (*shape.used, roles, packed.request_line, packed.is_web)
        return self._packed.setdefault(key, packed)


def _picked(records: Sequence[Flat], positions: list[int]) -> list[Flat]:
    return [records[k] for k in positions]


def _lines_at(block: Block, rows: Ints, positions: list[int]) -> list[str]:
    return block.at(rows[positions].tolist())


def _rows(records: list[Flat], names: list[str]) -> list[Row]:
    columns = ([record.get(name, "") for record in records] for name in names)
    return list(zip(*columns, strict=True))


def read_named(text: Text, sink: Collector, parse: Parse, scan: Scan, reason: str) -> None:
    """Read one record from each line."""
    fields = Fields(sink, parse)
    recent: deque[Parsed] = deque(maxlen=_RECENT)

    def flat(line: str) -> Flat | None:
        """At once, since nested records that pile up keep the garbage collector busy."""
        record = parse(line)
        return None if record is None else flattened(record)

    def slow(numbers: list[int], lines: list[str]) -> None:
        fields.add(*parsed(text, numbers, lines, flat, reason))

    def learnt(lines: list[str]) -> list[Parsed]:
        sample = [(line, record) for line in lines if (record := parse(line)) is not None]
        fields.learn([flattened(record) for _, record in sample])
        return sample

    def part_by(sample: list[Parsed], block: Block, fast: Scan) -> Part:
        plan = fields.plan()
        split = (lambda block: fast(block, sample, plan)) if sample else None
        return text_part(block, split, partial(fields.arrange, plan, block), slow)

    def retry(block: Block, positions: Sequence[int]) -> Part:
        from uecp_pyomo.traces.batches.scans import moved

        rest = Block.of(0, block.at(positions))
        return part_by(
            learnt(rest.spread()),
            block,
            lambda _, sample, plan: moved(scan(rest, sample, plan), positions),
        )

    def part(block: Block) -> Part:
        recent.extend(learnt(block.spread(_RENEWED) if recent else block.spread()))
        return part_by(list(recent), block, scan)._replace(retry=partial(retry, block))

    try:
        read_parts(map(part, text.blocks()), sink)
    except InputError:
        if sink.options.strict:  # A slip in a flag makes every line unreadable.
            fields.check_flags()
        raise
    fields.close()


def flattened(record: Record) -> Flat:
    """A key whose value is null is left out. A value that is no single text is empty."""
    if _TEXTS.issuperset(map(type, record.values())):
        return record
    flat: Flat = {}
    _flatten(record, "", _DEEPEST, flat)
    return flat


def _flatten(record: Record, prefix: str, depth: int, flat: Flat) -> None:
    for key, value in record.items():
        if isinstance(value, str):
            flat[prefix + key] = value
        elif isinstance(value, list):  # Headers are often logged as lists of one.
            flat[prefix + key] = value[0] if len(value) == 1 and isinstance(value[0], str) else ""
        elif isinstance(value, dict) and depth:
            _flatten(value, f"{prefix}{key}.", depth - 1, flat)
        elif value is not None:
            flat[prefix + key] = str(value).lower() if isinstance(value, bool) else ""
