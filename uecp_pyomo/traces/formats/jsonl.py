"""JSON Lines from nginx, Caddy, Cloudflare and others, or a JSON document of such records."""

import json
import re
from collections.abc import Iterator
from dataclasses import replace
from typing import Any

from uecp_pyomo.runtime import InputError
from uecp_pyomo.traces.collector import Collector
from uecp_pyomo.traces.columns.shapes import Layout, choose_layout
from uecp_pyomo.traces.formats.lines import share_parsed
from uecp_pyomo.traces.streams.text import Text
from uecp_pyomo.traces.values.numbers import spell

Record = dict[str, Any]
Path = tuple[str, ...]

# Numbers stay text, like those of every other format.
_DECODER = json.JSONDecoder(parse_int=str, parse_float=lambda x: spell(float(x)), strict=False)
_DEEPEST, _BATCH = 5, 10_000
_VALUE = re.compile(r"[^\s,]")


def score(text: Text) -> float:
    return 1.0 if _is_document(text) else share_parsed(text, _parse)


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
    blocks = _document_blocks(text) if _is_document(text) else text.blocks()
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


def _is_document(text: Text) -> bool:
    """Whether records and lines differ: in an array, or in objects spread over lines."""
    start = "".join(line[:200] for line in text.sample[:2])
    if re.match(r"\s*\[\s*(\{|\]\s*$)", start):
        return True
    first = text.sample[0].strip() if text.sample else ""
    if len(text.sample) == 1 and (record := _parse(first)):
        return _listed(record) is not None
    return bool(re.match(r'\s*\{\s*"', start) and re.fullmatch(r'\{|\{\s*"\w+"\s*:\s*\[', first))


def _document_blocks(text: Text) -> Iterator[tuple[int, list[Any]]]:
    document = "\n".join(line for _, lines in text.blocks() for line in lines)
    values, end = [], 0
    try:
        while begin := _VALUE.search(document, end):
            value, end = _DECODER.raw_decode(document, begin.start())
            values.append(value)
    except (ValueError, RecursionError) as error:
        raise InputError(f"{text.source.name} is not valid JSON: {error}. Mend it.") from None
    items = values
    if len(values) == 1 and (listed := _listed(values[0])) is not None:
        items = listed
    text.account.unit, text.account.lines = "record", len(items)
    for first in range(0, len(items), _BATCH):
        yield first + 1, items[first : first + _BATCH]


def _listed(value: Any) -> list[Any] | None:
    """The records in an array, or in an object's only array of objects, as an API wraps them."""
    if not isinstance(value, dict):
        return value if isinstance(value, list) else None
    arrays = [v for v in value.values() if isinstance(v, list) and v and isinstance(v[0], dict)]
    return arrays[0] if len(arrays) == 1 else None
