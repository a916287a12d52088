"""JSON Lines from nginx, Caddy, Cloudflare and others, or a JSON document of such records."""

import json
import re
from collections.abc import Iterator, Sequence
from typing import Any

from uecp_pyomo.runtime import InputError
from uecp_pyomo.traces.batches.paths import Scanned
from uecp_pyomo.traces.collector import Collector
from uecp_pyomo.traces.formats.lines import parsed
from uecp_pyomo.traces.formats.named import Fields, Keys, Number, Record, read_named
from uecp_pyomo.traces.streams.text import Block, Text
from uecp_pyomo.traces.values.numbers import spell

_BATCH = 10_000
_VALUE = re.compile(r"[^\s,]")
_NO_OBJECT = "is not a JSON object"


def _record(pairs: list[tuple[str, Any]]) -> Record:
    """Of two values with the same key, the first counts, as it does in Polars."""
    record = dict(pairs)
    return record if len(record) == len(pairs) else record | dict(reversed(pairs))


_DECODER = json.JSONDecoder(
    parse_int=Number,
    parse_float=lambda text: Number(spell(float(text))),
    object_pairs_hook=_record,
    strict=False,
)


def score(text: Text) -> float:
    lines = text.glimpse
    return 1.0 if _is_document(text) else sum(bool(_parse(line)) for line in lines) / len(lines)


def read(text: Text, sink: Collector) -> None:
    if not _is_document(text):
        read_named(text, sink, _parse, _scan, _NO_OBJECT)
        return
    fields = None
    for numbers, records in batches(text):
        fields = fields or Fields(records[:: len(records) // 1000 + 1], sink)
        fields.add(numbers, records)


def batches(text: Text) -> Iterator[tuple[list[int], list[Record]]]:
    """The records with their line numbers. All other lines are accounted for."""
    if _is_document(text):
        found = (parsed(text, *some, _object, _NO_OBJECT) for some in _document_parts(text))
    else:
        found = (parsed(text, b.numbers, b.lines(), _parse, _NO_OBJECT) for b in text.blocks())
    return (batch for batch in found if batch[1])


def _scan(keys: Keys, block: Block) -> Scanned:
    from uecp_pyomo.traces.batches.scans import json_lines

    return json_lines(block, keys)


def _parse(line: str) -> Record | None:
    line = line.strip().removesuffix(",")
    try:
        return _DECODER.decode(line) if line.startswith("{") else None
    except (ValueError, RecursionError):
        return None


def _object(item: Any) -> Record | None:
    return item if isinstance(item, dict) else _parse(str(item))


def _is_document(text: Text) -> bool:
    """Whether records and lines differ: in an array, or in objects spread over lines."""
    start = "".join(line[:200] for line in text.sample[:2])
    if re.match(r"\s*\[\s*(\{|\]\s*$)", start):
        return True
    first = text.sample[0].strip() if text.sample else ""
    if len(text.sample) == 1 and (record := _parse(first)):
        return _listed(record) is not None
    return bool(re.match(r'\s*\{\s*"', start) and re.fullmatch(r'\{|\{\s*"\w+"\s*:\s*\[', first))


def _document_parts(text: Text) -> Iterator[tuple[Sequence[int], list[Any]]]:
    document = b"".join(block.data for block in text.blocks()).decode()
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
        yield range(1, len(items) + 1)[first : first + _BATCH], items[first : first + _BATCH]


def _listed(value: Any) -> list[Any] | None:
    """The records in an array, or in an object's only array of objects, as an API wraps them."""
    if not isinstance(value, dict):
        return value if isinstance(value, list) else None
    arrays = [v for v in value.values() if isinstance(v, list) and v and isinstance(v[0], dict)]
    return arrays[0] if len(arrays) == 1 else None
