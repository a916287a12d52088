"""JSON Lines from nginx, Caddy, Cloudflare and others, or one JSON array of such records."""

import json
import re
from collections.abc import Iterator
from dataclasses import replace
from typing import Any

from uecp_pyomo.problem.errors import InputError
from uecp_pyomo.traces.collector import Collector
from uecp_pyomo.traces.formats.lines import share_parsed
from uecp_pyomo.traces.layout import Layout, choose_layout
from uecp_pyomo.traces.numbers import spell
from uecp_pyomo.traces.text import Text

Record = dict[str, Any]
Path = tuple[str, ...]

# Numbers stay text, like those of every other format.
_DECODER = json.JSONDecoder(parse_int=str, parse_float=lambda x: spell(float(x)), strict=False)
_DEEPEST, _BATCH = 5, 10_000


def score(text: Text) -> float:
    return 1.0 if _is_array(text) else share_parsed(text, _parse)


def read(text: Text, sink: Collector) -> None:
    layout: Layout | None = None
    for numbers, records in batches(text):
        if not layout:
            paths = paths_in(records[:: len(records) // 1000 + 1])
            sample = [cells(record, paths) for record in records[:1000]]
            found = choose_layout([".".join(path) for path in paths], sample, sink)
            used = [paths[column] for column in (*found.columns.values(), *found.slots)]
            if found.slots:
                raise InputError(f"{text.source.name}: no key holds the time. Give --time-column.")
            layout = replace(found, columns={role: k for k, role in enumerate(found.columns)})
        sink.add(numbers, layout.fields([cells(record, used) for record in records]))


def batches(text: Text) -> Iterator[tuple[list[int], list[Record]]]:
    """The records with their line numbers. All other lines are accounted for."""
    blocks = _array_blocks(text) if _is_array(text) else text.blocks()
    for first, lines in blocks:
        numbers, records = [], []
        for number, line in enumerate(lines, first):
            if record := line if isinstance(line, dict) else _parse(str(line)):
                numbers.append(number)
                records.append(record)
            else:
                text.account.skip(number, str(line), "is not a JSON object")
        if records:
            yield numbers, records


def paths_in(records: list[Record]) -> list[Path]:
    """The keys that lead to a value in any of the records."""
    return list(dict.fromkeys(path for record in records for path in _paths(record, ())))


def cells(record: Record, paths: list[Path]) -> list[str]:
    row = []
    for path in paths:
        value: Any = record
        for key in path:
            value = value.get(key) if isinstance(value, dict) else None
        row.append(value if isinstance(value, str) else "")
    return row


def _paths(record: Record, prefix: Path) -> Iterator[Path]:
    for key, value in record.items():
        if isinstance(value, dict) and len(prefix) < _DEEPEST:
            yield from _paths(value, (*prefix, key))
        elif isinstance(value, str):
            yield (*prefix, key)


def _parse(line: str) -> Record | None:
    line = line.strip().removesuffix(",")
    try:
        return _DECODER.decode(line) if line.startswith("{") else None
    except (ValueError, RecursionError):
        return None


def _is_array(text: Text) -> bool:
    return bool(re.match(r"\s*\[\s*(\{|\]\s*$)", "".join(line[:99] for line in text.sample[:2])))


def _array_blocks(text: Text) -> Iterator[tuple[int, list[Any]]]:
    document = "\n".join(line for _, lines in text.blocks() for line in lines)
    try:
        items = _DECODER.decode(document)
    except (ValueError, RecursionError) as error:
        raise InputError(f"{text.source.name} is not valid JSON: {error}. Mend it.") from None
    text.account.unit, text.account.lines = "record", len(items)
    for begin in range(0, len(items), _BATCH):
        yield begin + 1, items[begin : begin + _BATCH]
