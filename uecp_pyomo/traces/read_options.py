"""What the caller can say about the files, checked once."""

import codecs
import re
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field
from datetime import UTC, tzinfo
from typing import Any, NamedTuple

from uecp_pyomo.runtime import InputError

ROLES = ("time", "id", "size", "count", "status", "method", "host", "cache")
GROUP = "group"  # The role of the column that a trace is split by.
TIME_UNITS = {"s": 1.0, "ms": 1e-3, "us": 1e-6, "ns": 1e-9}
DATE_ORDERS = ("day-first", "month-first")
TIME_FORMATS = (*DATE_ORDERS, *TIME_UNITS, "filetime", "ticks", "excel", "slots")
NO_COLUMN = "none"
ONE_COLUMN = "list of ids"  # What a table of one column is called in its account.
_DELIMITERS = {"tab": "\t", "\\t": "\t", "space": " ", "comma": ",", "semicolon": ";"}
_CONDITION = re.compile(r"([^=]+?)(!?)=(.*)", re.DOTALL)


class Condition(NamedTuple):
    """A row is kept if its cell is one of the ``values``; if ``negated``, none of them."""

    column: str
    values: tuple[str, ...]
    negated: bool

    @property
    def role(self) -> str:
        """The role that is meant, if no column has this name."""
        return "id" if self.column.lower() in ("url", "uri") else self.column

    def keeps(self, cell: str) -> bool:
        return any(_fits(cell.strip(), value) for value in self.values) != self.negated

    def __str__(self) -> str:
        return f"{self.column}{'!=' if self.negated else '='}{' or '.join(self.values)}"


def _fits(cell: str, value: str) -> bool:
    # JSON, pandas and spreadsheets each spell these in their own way.
    if value.lower() in ("true", "false"):
        return cell.lower() == value.lower()
    return bool(re.fullmatch(".*".join(map(re.escape, value.split("*"))), cell, re.DOTALL))


def parse_where(given: str | Iterable[str] | Mapping[str, Any] | None) -> tuple[Condition, ...]:
    """One condition for each column and sign, with all the values that were given for it."""
    if isinstance(given, Mapping):
        given = [
            f"{column}={value}"
            for column, values in given.items()
            for value in (values if isinstance(values, list | tuple | set) else [values])
        ]
    values: dict[tuple[str, bool], list[str]] = {}
    for text in [given] if isinstance(given, str) else given or ():
        match = _CONDITION.fullmatch(str(text))
        if not match or not match[1].strip(" !") or match[3].startswith("="):
            raise InputError(
                f"--where: {text!r} is no condition. Write COLUMN=VALUE or COLUMN!=VALUE."
            )
        values.setdefault((match[1].strip(), bool(match[2])), []).append(match[3].strip())
    return tuple(Condition(name, tuple(each), negated) for (name, negated), each in values.items())


def column_flag(role: str) -> str:
    return "--split-by" if role == GROUP else f"--{role}-column"


def parse_delimiter(name: str | None) -> str | None:
    delimiter = name if name is None else _DELIMITERS.get(str(name).lower(), str(name))
    if delimiter is not None and (len(delimiter) != 1 or delimiter in '"\r\n\0'):
        raise InputError(f"--delimiter: {name!r} cannot split. Give one character, tab or space.")
    return delimiter


@dataclass(frozen=True)
class Options:
    """The arguments of `read_trace` that readers need. ``columns`` maps a role to a name."""

    format: str | None = None
    log_format: str | None = None
    delimiter: str | None = None
    columns: dict[str, str] = field(default_factory=dict)
    where: tuple[Condition, ...] = ()
    time_format: str | None = None
    zone: tzinfo = UTC
    decimal: str | None = None
    encoding: str | None = None
    sheet: str | None = None
    drop_query: bool = False
    writes_as_changes: bool = False
    strict: bool = False
    max_line: float = 16e6
    of_changes: bool = False  # Whether the file is the table of changes beside a log.

    @property
    def time_pattern(self) -> str | None:
        return self.time_format if "%" in str(self.time_format) else None

    @property
    def chosen(self) -> dict[str, str]:
        """The columns that are named, rather than switched off."""
        return {role: name for role, name in self.columns.items() if name.lower() != NO_COLUMN}

    @property
    def conditions(self) -> dict[str, Condition]:
        """Each under the role that its column has in a layout."""
        return {f"where {k}": condition for k, condition in enumerate(self.where)}

    def __post_init__(self) -> None:
        if self.log_format is not None and (self.format or self.delimiter):
            other = "--format" if self.format else "--delimiter"
            raise InputError(f"--log-format says all about a line. Leave out {other}.")
        if self.delimiter and self.format not in (None, "csv"):
            raise InputError(f"--delimiter is for tables, not for {self.format}. Leave one out.")
        if self.time_format not in (None, *TIME_FORMATS) and not self.time_pattern:
            raise InputError(
                f"--time-format: {self.time_format!r} is unknown. Choose from "
                f"{', '.join(TIME_FORMATS)}, or give a pattern such as '%d.%m.%Y %H:%M'."
            )
        if self.decimal not in (None, ".", ","):
            raise InputError(f"--decimal: {self.decimal!r} is no decimal mark. Give '.' or ','.")
        try:
            codecs.getincrementaldecoder(self.encoding or "utf-8")
            "".encode(self.encoding or "utf-8")  # Refuses codecs that are not for text.
        except (LookupError, UnicodeError):
            raise InputError(
                f"--encoding: {self.encoding!r} is unknown. Give one such as utf-8 or cp1252."
            ) from None
