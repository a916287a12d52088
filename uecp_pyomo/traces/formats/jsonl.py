"""JSON Lines from nginx, Caddy, Cloudflare and others, or a JSON document of such records."""

import json
import re
from collections.abc import Iterable, Iterator, Sequence
from itertools import islice
from typing import Any, cast

from uecp_pyomo.runtime import InputError
from uecp_pyomo.traces.batches.paths import Scanned
from uecp_pyomo.traces.collector import Collector
from uecp_pyomo.traces.columns.headings import find_column, usual_columns
from uecp_pyomo.traces.columns.record_shapes import Flat
from uecp_pyomo.traces.columns.reservoir import evenly
from uecp_pyomo.traces.formats.lines import parsed
from uecp_pyomo.traces.formats.named import (
    Fields,
    Number,
    Parsed,
    Plan,
    Record,
    flattened,
    read_named,
)
from uecp_pyomo.traces.read_options import NO_COLUMN, Options
from uecp_pyomo.traces.streams.text import Block, Text
from uecp_pyomo.traces.values.numbers import spell

_BATCH = 10_000
_EXAMPLES = 50
_VALUE = re.compile(r"[^\s,]")
_ARRAY_OF_OBJECTS = re.compile(r"\[\s*\{")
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
    if not _is_document(text) and not _has_batches(text):
        read_named(text, sink, _parse, _scan, _NO_OBJECT)
        return
    fields = Fields(sink, _parse)
    for numbers, records in batches(text):
        fields.add(numbers, records)
    fields.close()


def batches(text: Text) -> Iterator[tuple[list[int], list[Flat]]]:
    """The records with their numbers. All other lines are accounted for."""
    if _is_document(text):
        parts = _numbered(text, _values_in_document(text))
    elif _has_batches(text):
        lines = (line for block in text.blocks() for line in block.lines() if line.strip())
        parts = _numbered(text, (_parse(line) or line for line in lines))
    else:
        parts = ((block.numbers, block.lines()) for block in text.blocks())
    for numbers, items in parts:
        kept, records = parsed(text, numbers, items, _object, _NO_OBJECT)
        yield kept, list(map(flattened, records))


def _scan(block: Block, sample: list[Parsed], plan: Plan) -> Scanned:
    from uecp_pyomo.traces.batches.json_patterns import Wanted
    from uecp_pyomo.traces.batches.json_scan import json_lines

    # Lines whose values are of other kinds than these are left to Python.
    examples = evenly([record for _, record in sample], _EXAMPLES)
    flats = list(map(flattened, examples))
    in_lists = {name for record in examples for name in _names_of_lists(record)}

    def kind(name: str) -> type:
        if name not in plan.used:
            return object
        if name in in_lists:
            return list
        kinds = {type(flat[name]) for flat in flats if name in flat}
        return float if kinds == {Number} and name not in plan.spelled else str

    wanted = {name: Wanted(str(k), kind(name)) for k, name in enumerate(plan.names)}
    return json_lines(block, sample, wanted, plan.ignored)


def _names_of_lists(record: Record, prefix: str = "") -> Iterator[str]:
    for key, value in record.items():
        if isinstance(value, list):
            yield prefix + key
        elif isinstance(value, dict) and len(prefix) < 200:
            yield from _names_of_lists(value, f"{prefix}{key}.")


def _parse(line: str) -> Record | None:
    line = line.strip().removesuffix(",")
    if not line.startswith("{"):
        return None
    try:
        record, end = _DECODER.raw_decode(line)
    except (ValueError, RecursionError):
        return None
    return None if line[end:].strip(" \t") else cast(Record, record)


def _object(item: Any) -> Record | None:
    return item if isinstance(item, dict) else _parse(str(item))


def _is_document(text: Text) -> bool:
    """Whether records and lines differ: in an array, or in objects spread over lines."""
    start = "".join(line[:200] for line in text.sample[:2])
    if re.match(r"\s*\[\s*(\{|\]\s*$)", start):
        return True
    first = text.sample[0].strip() if text.sample else ""
    if len(text.sample) == 1 and (record := _parse(first)):
        return _listed(record, text.options) is not None
    return bool(re.match(r'\s*\{\s*"', start) and re.fullmatch(r'\{|\{\s*"\w+"\s*:\s*\[', first))


def _has_batches(text: Text) -> bool:
    """Whether a line holds many records, as a queue or an API delivers them."""
    records = (_parse(line) for line in text.sample if _ARRAY_OF_OBJECTS.search(line))
    return any(_is_batch(record, text.options) for record in records)


def _is_batch(value: Any, options: Options) -> bool:
    listed = _listed(value, options) if isinstance(value, dict) else None
    return bool(listed and _names_requests(listed[0], options))


def _values_in_document(text: Text) -> list[Any]:
    document = b"".join(block.data for block in text.blocks()).decode()
    values = []
    end = 0
    try:
        while begin := _VALUE.search(document, end):
            value, end = _DECODER.raw_decode(document, begin.start())
            values.append(value)
    except (ValueError, RecursionError) as error:
        raise InputError(f"{text.source.name} is not valid JSON: {error}. Mend it.") from None
    return values


def _numbered(text: Text, values: Iterable[Any]) -> Iterator[tuple[Sequence[int], list[Any]]]:
    """The values, or the records that each of them lists. The account then counts records."""

    def items(values: Iterable[Any], depth: int) -> Iterator[Any]:
        for value in values:
            listed = _listed(value, text.options) if depth < 2 else None
            if listed is None:
                yield value
            elif isinstance(value, list) and listed and _is_batch(listed[0], text.options):
                yield from items(listed, depth + 1)
            else:
                yield from listed

    text.account.unit = "record"
    every = items(values, 0)
    done = 0
    while some := list(islice(every, _BATCH)):
        yield range(done + 1, done + len(some) + 1), some
        done += len(some)
    text.account.lines = done


def _names_requests(record: Record, options: Options) -> bool:
    names = list(flattened(record))
    usual = usual_columns(names)

    def has(role: str) -> bool:
        given = options.chosen.get(role, "").partition(",")[0]
        return find_column(names, given) is not None if given else bool(usual[role])

    return has("id") and (has("time") or options.columns.get("time") == NO_COLUMN)


def _listed(value: Any, options: Options) -> list[Any] | None:
    """The records in an array, or in an object's only array of objects, as an API wraps them."""
    if not isinstance(value, dict):
        return value if isinstance(value, list) else None
    arrays = [v for v in value.values() if isinstance(v, list) and v and isinstance(v[0], dict)]
    if len(arrays) != 1:
        return None
    # A request may have an array of its own, such as of headers.
    is_request = _names_requests(value, options) and not _names_requests(arrays[0][0], options)
    return None if is_request else arrays[0]
