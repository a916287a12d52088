"""What the formats have in common whose every record names its own fields."""

from collections.abc import Callable, Iterator, Sequence
from functools import partial
from typing import Any

from uecp_pyomo.runtime import InputError
from uecp_pyomo.traces.batches.batch import Rows
from uecp_pyomo.traces.batches.paths import Scanned, read_parts, text_part
from uecp_pyomo.traces.collector import Collector
from uecp_pyomo.traces.columns.shapes import choose_layout
from uecp_pyomo.traces.formats.lines import parsed
from uecp_pyomo.traces.read_options import GROUP
from uecp_pyomo.traces.streams.text import Block, Text

Record = dict[str, Any]
Path = tuple[str, ...]
Keys = dict[int, tuple[Path, type]]  # For each column that is used: where, and what it holds.

_DEEPEST = 5


class Number(str):
    """A number that was not in quotes. It stays text, like those of every other format."""

    __slots__ = ()


class Fields:
    """The roles of the keys, as a sample of the records shows them."""

    def __init__(self, sample: Sequence[Record], sink: Collector) -> None:
        paths, self._sink = paths_in(sample), sink
        rows = [cells(record, paths) for record in sample]
        layout = choose_layout([".".join(path) for path in paths], rows, sink)
        if layout.slots:
            raise InputError(f"{sink.account.name}: no key holds the time. Give --time-column.")
        spelled = (*layout.sources("id"), layout.columns.get(GROUP))  # These must not be rounded.
        self.layout = layout.packed()
        self.keys: Keys = {}
        for k, column in enumerate(layout.used):
            kinds = {type(_value(record, paths[column])) for record in sample} - {type(None)}
            numeric = kinds == {Number} and column not in spelled
            self.keys[k] = paths[column], float if numeric else list if list in kinds else str

    def add(self, numbers: Sequence[int], records: Sequence[Record]) -> None:
        paths = [path for path, _ in self.keys.values()]
        self._sink.add(Rows(numbers, [cells(record, paths) for record in records]), self.layout)


def read_named(
    text: Text,
    sink: Collector,
    parse: Callable[[str], Record | None],
    scan: Callable[[Keys, Block], Scanned],
    reason: str,
) -> None:
    """Read one record from each line."""
    if not (sample := list(filter(None, map(parse, text.sample)))):
        for block in text.blocks():
            parsed(text, block.numbers, block.lines(), lambda line: None, reason)
        return
    fields = Fields(sample, sink)

    def slow(numbers: list[int], lines: list[str]) -> None:
        fields.add(*parsed(text, numbers, lines, parse, reason))

    fast = partial(scan, fields.keys)
    read_parts((text_part(block, fields.layout, fast, slow) for block in text.blocks()), sink)


def paths_in(records: Sequence[Record]) -> list[Path]:
    """The keys that lead to a value in any of the records."""
    return list(dict.fromkeys(path for record in records for path in _paths(record, ())))


def cells(record: Record, paths: list[Path]) -> list[str]:
    return [
        value
        if isinstance(value := record.get(path[0]), str) and len(path) == 1
        else _text(_value(record, path)) or ""
        for path in paths
    ]


def _value(record: Record, path: Path) -> Any:
    value: Any = record
    for key in path:
        value = value.get(key) if isinstance(value, dict) else None
    return value


def _text(value: Any) -> str | None:
    if isinstance(value, list) and len(value) == 1:  # As headers are often logged.
        value = value[0]
    return value if isinstance(value, str) else None


def _paths(record: Record, prefix: Path) -> Iterator[Path]:
    for key, value in record.items():
        if isinstance(value, dict) and len(prefix) < _DEEPEST:
            yield from _paths(value, (*prefix, key))
        elif _text(value) is not None:
            yield (*prefix, key)
