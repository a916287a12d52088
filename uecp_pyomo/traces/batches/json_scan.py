"""Splitting a block of JSON lines into columns, with Polars. Importing this module imports it.

Polars passes over the keys that it is not asked for. So a line is only taken if it is shown to have
no key but those that Python has seen, and values that Python would spell in the same way. Lines
that differ from the sample's usual one only in their values are cut at their quotes. The others are
matched against a pattern of the known keys. The wanted keys are then searched for, which is quicker
than parsing. Only where that could find another key is the line parsed.
"""

import json
import re
from collections import Counter
from collections.abc import Collection, Mapping, Sequence
from typing import Any

import polars as pl

from uecp_pyomo.traces.batches.json_patterns import BARE, VALUES, Keys, Path, Wanted, spelled
from uecp_pyomo.traces.batches.scans import attempt, kept, lines_of
from uecp_pyomo.traces.streams.text import Block, occurrences

Record = dict[str, Any]

_DEEPEST = 20
_DEEPEST_SEARCHED = 3
_TYPES = {str: pl.String, float: pl.Float64, list: pl.List(pl.String), object: pl.String}
# What stands between two quotes, if that is a value without quotes.
_AROUND_BARE = re.compile(r"(\s*:\s*)(?:-?\d[\d.eE+-]*|true|false)([\s,}]*)", re.ASCII)


def json_lines(
    block: Block,
    sample: Sequence[tuple[str, Record]],
    wanted: Mapping[str, Wanted],
    ignored: Sequence[str],
) -> pl.DataFrame:
    """The wanted keys, by their dotted names. ``sample`` holds some lines with their records."""
    shapes = [tuple(_paths(record)) for _, record in sample]
    paths = Counter(path for shape in shapes for path in shape)
    named = {name: path for path in paths if (name := ".".join(path)) in wanted}
    columns = {
        path: wanted[name]
        for name, path in named.items()
        if not any(path[:k] in named.values() for k in range(len(path)))
    }
    if not columns:
        return pl.DataFrame()
    usual, count = Counter(shapes).most_common(1)[0]
    tables = []
    if count > len(sample) / 2:
        alike = (line for (line, _), shape in zip(sample, shapes, strict=True) if shape == usual)
        model = min(alike, key=lambda line: "\\" in line)
        if (table := attempt(lambda: _like_model(block, model, columns, wanted))) is not None:
            tables.append(table)
    if tables and len(tables[0]) == len(block.numbers):
        return tables[0]
    lines = _without(lines_of(block), tables[0]) if tables else lines_of(block)
    keys = Keys(paths, columns, ignored)
    if _can_search(keys):
        tables.append(_searched(_with_known_keys(lines, keys, strict=True), keys))
        lines = _without(lines, tables[-1])
    if len(lines):
        lines = _with_known_keys(lines, keys, strict=False)
    if len(lines):
        whole = len(lines) == len(block.numbers)
        data = block.data if whole else lines["line"].str.join("\n").item().encode()
        if (table := attempt(lambda: _parsed(data, columns))) is not None:
            tables.append(table.with_columns(lines["row"]))
    return pl.concat(tables, how="diagonal") if tables else pl.DataFrame()


def _without(lines: pl.DataFrame, taken: pl.DataFrame) -> pl.DataFrame:
    if len(taken) == len(lines):
        return lines.clear()
    return lines.filter(~pl.col("row").is_in(taken["row"].implode()))


def _with_known_keys(lines: pl.DataFrame, keys: Keys, strict: bool) -> pl.DataFrame:
    """The lines that match the keys' pattern, in order, and with their rare keys renamed."""
    pattern = f"^{keys.pattern((), strict)} *$"
    valid = lines["line"].str.contains(pattern)
    if valid.all() or not keys.stand_ins:
        return kept(lines, valid)
    renamed = lines.filter(~valid).with_columns(pl.col("line").str.replace_many(keys.stand_ins))
    renamed = kept(renamed, renamed["line"].str.contains(pattern))
    return pl.concat([lines.filter(valid), renamed]).sort("row")


def _paths(record: Record, prefix: Path = ()) -> list[Path]:
    paths = []
    for key, value in record.items():
        if isinstance(value, dict) and value and len(prefix) < _DEEPEST:
            paths += _paths(value, (*prefix, key))
        else:
            paths.append((*prefix, key))
    return paths


def _like_model(
    block: Block, model: str, columns: Mapping[Path, Wanted], wanted: Collection[str]
) -> pl.DataFrame:
    """The lines that differ from the model only in their values, and have no escapes."""
    pieces = model.split('"')
    values = _value_pieces(model)
    if any(".".join(path) in wanted and path not in columns for path in values.values()):
        raise pl.exceptions.ShapeError("two keys have one name")
    checks = []
    found = {}
    for k, piece in enumerate(pieces):
        cells = pl.col(str(k))
        if k not in values:
            checks.append(cells == piece)
            continue
        column, kind = columns.get(values[k], Wanted("", object))
        if bare := k % 2 == 0 and _AROUND_BARE.fullmatch(piece):
            before, after = bare.groups()
            value = BARE.get(kind, "$.")  # A list is never bare.
            checks.append(cells.str.contains(f"^{re.escape(before)}(?:{value}){re.escape(after)}$"))
            cells = cells.str.slice(len(before)).str.strip_suffix(after)
        elif kind is float:
            raise pl.exceptions.SchemaError("the model has a string for a number")
        if column:
            found[column] = (
                cells.cast(pl.Float64, strict=False) if kind is float else cells.fill_null("")
            )
    table = pl.scan_csv(
        block.data,
        has_header=False,
        separator='"',
        quote_char=None,
        schema=dict.fromkeys(map(str, range(len(pieces))), pl.String),
        truncate_ragged_lines=True,
    )
    fitting = table.select(fits=pl.all_horizontal(checks).fill_null(False), **found).collect()
    if len(fitting) != len(block.numbers):
        raise pl.exceptions.ShapeError("some lines were passed over")
    fits = fitting["fits"]
    quotes = len(pieces) - 1
    if not fits.all() or b"\\" in block.data or occurrences(block.data, '"') != quotes * len(fits):
        fits &= pl.Series((block.counts('"') == quotes) & (block.counts("\\") == 0))
    return kept(fitting.drop("fits").with_row_index("row"), fits).rechunk()


def _value_pieces(line: str) -> dict[int, Path]:
    """Of the pieces between a line's quotes, those that hold a value, each with its key.

    Each value is replaced by its piece's number, and the line is then parsed.
    """
    pieces = line.split('"')
    for k in range(1, len(pieces) - 1, 2):
        if not pieces[k + 1].lstrip().startswith(":"):
            pieces[k] = str(k)
    for k in range(0, len(pieces), 2):
        if bare := _AROUND_BARE.fullmatch(pieces[k]):
            pieces[k] = f'{bare[1]}"{k}"{bare[2]}'
    try:
        record = json.loads('"'.join(pieces), object_pairs_hook=_unique)
        marks = {path: _mark(record, path) for path in _paths(record)}
    except (ValueError, RecursionError):
        marks = {}
    if "\\" in line or not marks:
        raise pl.exceptions.ShapeError("the model is not plain")
    return {int(mark): path for path, mark in marks.items() if mark is not None}


def _unique(pairs: list[tuple[str, Any]]) -> Record:
    if len(record := dict(pairs)) < len(pairs):
        raise ValueError("a key stands twice")
    return record


def _mark(value: Any, path: Path) -> str | None:
    for key in path:
        value = value[key]
    if isinstance(value, list) and len(value) == 1 and isinstance(value[0], str):
        value = value[0]
    if value is not None and not (isinstance(value, str) and value.isdecimal()):
        raise ValueError("a value is neither plain nor null")
    return value


def _can_search(keys: Keys) -> bool:
    """Each wanted key must be the only one of its name, in the line or in such an object."""

    def is_found(path: Path) -> bool:
        return keys.is_unique(path, ()) or (len(path) > 1 and keys.is_unique(path, path[:-1]))

    return (
        max(map(len, keys.paths)) <= _DEEPEST_SEARCHED
        and all(keys.is_unique(parent, ()) for parent in keys.parents)
        and all(map(is_found, keys.columns))
    )


def _searched(lines: pl.DataFrame, keys: Keys) -> pl.DataFrame:
    """The columns of lines that match the strict pattern."""
    # Of two objects with one key the first counts, but a search would look into both.
    once = [pl.col("line").str.count_matches(_member(path[-1], "")) < 2 for path in keys.parents]
    values = {column: _value_at(path, keys) for path, (column, _) in keys.columns.items()}
    table = lines.select_seq("row", valid=pl.all_horizontal(True, *once), **values)
    table = kept(table.drop("valid"), table["valid"])
    return table.with_columns(_as_text(cells) for cells in table if cells.dtype == pl.String)


def _value_at(path: Path, keys: Keys) -> pl.Expr:
    """A number, or else a value as it is spelled in JSON."""
    kind = keys.columns[path].kind
    texts = pl.col("line")
    if not keys.is_unique(path, ()):
        texts = _value_of(texts, path[-2], keys.pattern(path[:-1], strict=False))
    values = _value_of(texts, path[-1], f"{VALUES.get(kind, '[^n ]')}|null")
    if kind is float:
        return values.cast(pl.Float64, strict=False)
    return values.str.strip_chars("[ ]") if kind is list else values


def _value_of(texts: pl.Expr, key: str, value: str) -> pl.Expr:
    members = texts.str.extract(_member(key, value), 0)
    return members.str.strip_prefix(spelled(key)).str.strip_chars_start(": ")


def _member(key: str, value: str) -> str:
    return f"{re.escape(spelled(key))} *: *(?:{value})"


def _as_text(values: pl.Series) -> pl.Series:
    texts = values.str.strip_chars('"')
    if len(escaped := values.str.contains("\\", literal=True).arg_true()):
        texts = texts.scatter(escaped, values.gather(escaped).str.json_decode(pl.String))
    nulls = (values == "null").arg_true()
    return texts.scatter(nulls, None) if len(nulls) else texts


def _parsed(data: bytes, columns: Mapping[Path, Wanted]) -> pl.DataFrame:
    table = pl.read_ndjson(data, schema=_schema([(path, w.kind) for path, w in columns.items()]))
    found = {}
    for path, (column, kind) in columns.items():
        values = table[path[0]]
        for key in path[1:]:
            values = values.struct.field(key)
        found[column] = values.list.first() if kind is list else values
    return pl.DataFrame(found)


def _schema(keys: list[tuple[Path, type]]) -> dict[str, Any]:
    schema: dict[str, Any] = {}
    for path, kind in keys:
        inner = [(other[1:], leaf) for other, leaf in keys if other[0] == path[0] and other[1:]]
        schema[path[0]] = pl.Struct(_schema(inner)) if inner else _TYPES[kind]
    return schema
