"""Splitting a block of lines into columns, with Polars. Importing this module imports it.

Each scan leaves out the lines that it might split otherwise than the format's own parser does.
"""

import re
from collections.abc import Callable, Collection, Mapping, Sequence
from functools import reduce
from operator import or_
from typing import Any

import polars as pl

from uecp_pyomo.traces.streams.text import Block, occurrences

Path = tuple[str, ...]

# What Polars makes of a JSON value that is no string or integer, where it expects a string.
_NO_STRING = r"^(?:[\[{]|(?:true|false|-?[0-9]{1,3}\.[0-9]{3}|-?[0-9.]+e[+-]?[0-9]+)$)"


def attempt(scan: Callable[[], pl.DataFrame]) -> pl.DataFrame | None:
    """The scan's result; None if Polars refuses the data, which Python then reads instead."""
    try:
        return scan()
    except (pl.exceptions.PolarsError, OSError, UnicodeError):
        return None


def matching(block: Block, patterns: Sequence[str]) -> pl.DataFrame:
    """The groups c0, c1 and so on of the first pattern that each line matches."""
    rest = _lines(block)
    found: list[pl.DataFrame] = []
    for pattern in patterns:
        groups = rest["line"].str.extract_groups(pattern).struct.unnest()
        cells = groups.rename(lambda name: name[1:]).with_columns(rest["row"])
        if not any(column.has_nulls() for column in cells):
            return pl.concat([*found, cells], how="diagonal")
        matched = groups.select(pl.any_horizontal(pl.all().is_not_null())).to_series()
        found.append(_kept(cells, matched).fill_null(""))
        rest = rest.filter(~matched)
    return pl.concat(found, how="diagonal")


def delimited(
    block: Block, delimiter: str, width: int, wanted: Collection[int], quoting: bool = True
) -> pl.DataFrame:
    """The lines that have exactly ``width`` cells."""
    if (
        delimiter.isascii()
        and delimiter != " "
        and not (quoting and b'"' in block.data)
        and occurrences(block.data, delimiter) == len(block.numbers) * (width - 1)
        and (table := attempt(lambda: _even_table(block, delimiter, width))) is not None
    ):
        return table.select(map(str, wanted)).fill_null("").with_row_index("row")
    mark = re.escape(delimiter)
    bare, between = (r'[^ \t"]+', " +") if delimiter == " " else (f'[^{mark}"]*', mark)
    used, unused = f'"[^"\ufeff]*"|{bare}', f'(?:"[^"]*")+|{bare}'
    if not quoting:
        used = unused = f"[^{mark}]*"
    cells = (f"(?P<c{k}>{used})" if k in wanted else f"(?:{unused})" for k in range(width))
    table = matching(block, [f"^{between.join(cells)}$"])
    return unquoted(table) if quoting else table


def unquoted(table: pl.DataFrame) -> pl.DataFrame:
    return table.with_columns(pl.col(pl.String).str.strip_chars('"'))


def data_rows(table: pl.DataFrame, key: int, heading: str, blanks: str) -> pl.DataFrame:
    """Without what may be a comment, an empty row, or the header again."""
    first, name = table["0"], table[str(key)]
    doubtful = name.is_null()
    if name.dtype == pl.String:
        name = name.str.strip_chars(blanks)
        doubtful |= (name == "") | (name == heading.strip(blanks))
    if first.dtype == pl.String:
        doubtful |= first.str.strip_chars_start(blanks).str.starts_with("#")
    return _kept(table, ~doubtful)


def json_lines(block: Block, keys: Mapping[int, tuple[Path, type]]) -> pl.DataFrame:
    """The value at each path, which is expected to be a str, a float or a list of one str."""
    schema = _schema(list(keys.values()))
    table = attempt(lambda: pl.read_ndjson(block.data, schema=schema).with_row_index("row"))
    if table is None or len(table) != len(block.numbers):
        lines = _lines(block).filter(pl.col("line").str.contains(r"^\{.*\}$"))
        data = lines["line"].str.join("\n").item().encode()
        table = pl.read_ndjson(data, schema=schema).with_columns(lines["row"])
    escapes = b"\\" in block.data  # Half of a surrogate pair is read as a NUL.
    cells, doubts = {"row": table["row"]}, []
    for column, (path, kind) in keys.items():
        values = table[path[0]]
        for key in path[1:]:
            values = values.struct.field(key)
        if kind is list:
            doubts.append(values.list.len().fill_null(1) != 1)
            values = values.list.first()
        if kind is not float:
            values = values.fill_null("") if values.has_nulls() else values
            if escapes or not _surely_strings(str(values.min()), str(values.max())):
                doubts.append(values.str.contains(_NO_STRING + (r"|\x00" if escapes else "")))
        cells[str(column)] = values
    return _kept(pl.DataFrame(cells), ~reduce(or_, doubts)) if doubts else pl.DataFrame(cells)


def _surely_strings(least: str, most: str) -> bool:
    """Whether all that sorts between these is a path, a word in capitals, or begins with a year."""
    in_a_range = any(low <= least and most < high for low, high in (("/", "0"), ("A", "[")))
    return in_a_range or (least[:4] == most[:4] and least[:4].isdecimal())


def _schema(keys: list[tuple[Path, type]]) -> dict[str, Any]:
    leaves = {str: pl.String, float: pl.Float64, list: pl.List(pl.String)}
    schema: dict[str, Any] = {}
    for path, kind in keys:
        inner = [(other[1:], leaf) for other, leaf in keys if other[0] == path[0] and other[1:]]
        schema[path[0]] = pl.Struct(_schema(inner)) if inner else leaves[kind]
    return schema


def _lines(block: Block) -> pl.DataFrame:
    return pl.read_lines(block.data, name="line").with_row_index("row")


def _even_table(block: Block, delimiter: str, width: int) -> pl.DataFrame:
    """A row that is too long is an error. So, given the right total, none is too short."""
    schema = {str(column): pl.String for column in range(width)}
    table = pl.read_csv(
        block.data, has_header=False, separator=delimiter, quote_char=None, schema=schema
    )
    if len(table) != len(block.numbers) or table[str(width - 1)].null_count():
        raise pl.exceptions.ShapeError("a row may be short")
    return table


def _kept(table: pl.DataFrame, wanted: pl.Series) -> pl.DataFrame:
    return table if wanted.all() else table.filter(wanted)
