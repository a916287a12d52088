"""Printing. Text from a file can never act on the terminal: it is escaped, and is not markup."""

import re
import sys
from collections.abc import Iterable, Iterator, Sequence
from contextlib import contextmanager, redirect_stdout
from typing import IO, Any

# Control characters, and those that reorder or hide text.
_UNSAFE = re.compile(
    "[\x00-\x09\x0b-\x1f\x7f-\x9f\u061c\u200b\u200e\u200f\u2028-\u202e\u2066-\u2069\ud800-\udfff]"
)

_results: list[IO[str]] = []


def printable(text: str) -> str:
    """The text on one line, with whatever a terminal would obey written as an escape."""
    return _escaped(text).replace("\n", "\\n")


def say(text: str = "") -> None:
    """Print to standard output."""
    _write(_results[-1] if _results else sys.stdout, text)


@contextmanager
def only_results_on_stdout() -> Iterator[None]:
    """Send whatever else is printed, by a solver or by a user's code, to standard error."""
    _results.append(sys.stdout)
    try:
        with redirect_stdout(sys.stderr):
            yield
    finally:
        _results.pop()


def note(text: str) -> None:
    """Print to standard error."""
    _write(sys.stderr, text)


def say_json(value: Any) -> None:
    """Print one JSON object. It may hold arrays, times and DataFrames."""
    from uecp_pyomo.files.tables import to_json

    say(to_json(value, indent=2))


def say_table(rows: Iterable[Sequence[str]], align: str, indent: str = "") -> None:
    """Print rows in columns. ``align`` has one "<" or ">" for each."""
    cells = [[printable(cell) for cell in row] for row in rows]
    widths = [max(len(row[k]) for row in cells) for k in range(len(align))] if cells else []
    for row in cells:
        padded = (f"{cell:{a}{width}}" for cell, a, width in zip(row, align, widths, strict=True))
        say(indent + "  ".join(padded).rstrip())


def _escaped(text: str) -> str:
    return _UNSAFE.sub(lambda match: ascii(match[0])[1:-1], text)


def _write(stream: IO[str], text: str) -> None:
    encoding = getattr(stream, "encoding", None) or "utf-8"
    text = _escaped(text).encode(encoding, "backslashreplace").decode(encoding)
    print(text, file=stream, flush=True)
