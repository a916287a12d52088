"""Splitting a block of lines into columns, with Polars. Importing this module imports it.

Each scan leaves out the lines that it might split otherwise than the format's own parser does.
"""

import re
from collections.abc import Callable, Collection, Sequence

import polars as pl

from uecp_pyomo.traces.streams.text import Block, occurrences


def attempt(scan: Callable[[], pl.DataFrame]) -> pl.DataFrame | None:
    """The scan's result; None if Polars refuses the data, which Python then reads instead."""
    try:
        return scan()
    except (pl.exceptions.PolarsError, OSError, UnicodeError):
        return None


def matching(rest: pl.DataFrame, patterns: Sequence[str]) -> pl.DataFrame:
    """The groups c0, c1 and so on of the first pattern that each line matches."""
    found: list[pl.DataFrame] = []
    for pattern in patterns:
        groups = rest["line"].str.extract_groups(pattern).struct.unnest()
        cells = groups.rename(lambda name: name[1:]).with_columns(rest["row"])
        if not any(column.has_nulls() for column in cells):
            return pl.concat([*found, cells], how="diagonal")
        matched = groups.select(pl.any_horizontal(pl.all().is_not_null())).to_series()
        found.append(kept(cells, matched).fill_null(""))
        rest = rest.filter(~matched)
    return pl.concat(found, how="diagonal")


def late_cells(lines: pl.Series, pattern: str, reach: int) -> pl.Series:
    """The pattern's group in the last ``reach`` characters of each line, or else in all of it."""
    cells = _group_at_end(lines.str.tail(reach), pattern)
    if len(lacking := cells.is_null().arg_true()):
        cells = cells.scatter(lacking, _group_at_end(lines.gather(lacking), pattern))
    return cells.fill_null("")


def _group_at_end(texts: pl.Series, pattern: str) -> pl.Series:
    """Finding a group takes longer than finding a match, so it is done once for each match."""
    matches = texts.str.extract(re.sub(r"\(\?P<\w+>", "(?:", pattern), 0)
    distinct = matches.unique()
    return matches.replace_strict(distinct, distinct.str.extract(pattern), return_dtype=pl.String)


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
    between = " +" if delimiter == " " else mark
    bare = r'[^ \t"]+' if delimiter == " " else f'[^{mark}"]*'
    used = f'"[^"\ufeff]*"|{bare}'
    unused = f'(?:"[^"]*")+|{bare}'
    if not quoting:
        used = unused = f"[^{mark}]*"
    cells = (f"(?P<c{k}>{used})" if k in wanted else f"(?:{unused})" for k in range(width))
    table = matching(lines_of(block), [f"^{between.join(cells)}$"])
    return unquoted(table) if quoting else table


def unquoted(table: pl.DataFrame) -> pl.DataFrame:
    return table.with_columns(pl.col(pl.String).str.strip_chars('"'))


def data_rows(table: pl.DataFrame, key: int, names: Collection[str], blanks: str) -> pl.DataFrame:
    """Without what may be a comment, an empty row, or a header with one of these names."""
    first = table["0"]
    ids = table[str(key)]
    doubtful = ids.is_null()
    if ids.dtype == pl.String:
        ids = ids.str.strip_chars(blanks)
        for name in {"", *names}:
            doubtful |= ids == name
    if first.dtype == pl.String:
        doubtful |= first.str.strip_chars_start(blanks).str.starts_with("#")
    return kept(table, ~doubtful)


def with_values(table: pl.DataFrame, column: int, pattern: str) -> pl.DataFrame:
    """The rows whose cell in a column begins with a digit, or else holds the pattern."""
    cells = table[str(column)]
    if cells.dtype != pl.String or "0" <= str(cells.min()) <= str(cells.max()) < ":":
        return table
    return kept(table, cells.str.contains(pattern))


def by_presence(table: pl.DataFrame, columns: list[str]) -> list[tuple[list[str], pl.DataFrame]]:
    """The rows in groups, each with those of the columns that are not null in it."""
    varying = [column for column in columns if 0 < table[column].null_count() < len(table)]
    groups = [table]
    if varying:
        nulls = (pl.col(column).is_null().alias(f"no {column}") for column in varying)
        groups = [rows for _, rows in table.group_by(nulls, maintain_order=True)]
    return [
        ([column for column in columns if not rows[column].has_nulls()], rows) for rows in groups
    ]


def in_order(table: pl.DataFrame, columns: Sequence[str | None]) -> pl.DataFrame:
    """These columns, numbered from 0. None stands for one of empty cells."""
    cells = (table[name] if name else pl.repeat("", len(table), eager=True) for name in columns)
    return pl.DataFrame({"row": table["row"]} | {str(k): filled(c) for k, c in enumerate(cells)})


def filled(cells: pl.Series) -> pl.Series:
    """With empty texts for nulls. Even an idle query would wait for the scans of other blocks."""
    return cells.fill_null("") if cells.dtype == pl.String and cells.has_nulls() else cells


def moved(table: pl.DataFrame, positions: Sequence[int]) -> pl.DataFrame:
    """The scan of some lines, with their positions among all."""
    if table.is_empty():
        return table
    return table.with_columns(row=pl.Series(positions, dtype=pl.UInt32).gather(table["row"]))


def joined(tables: list[pl.DataFrame]) -> pl.DataFrame:
    return pl.concat(tables, rechunk=len(tables) > 1)


def lines_of(block: Block) -> pl.DataFrame:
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


def kept(table: pl.DataFrame, wanted: pl.Series) -> pl.DataFrame:
    return table if wanted.all() else table.filter(wanted)
