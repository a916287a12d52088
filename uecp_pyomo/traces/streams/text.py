"""Text to numbered lines, in blocks."""

import io
import re
from collections.abc import Iterator
from functools import cached_property
from itertools import chain, islice

from uecp_pyomo.runtime import InputError
from uecp_pyomo.traces.account import Account
from uecp_pyomo.traces.read_options import Options
from uecp_pyomo.traces.streams.encoding import decode
from uecp_pyomo.traces.streams.source import Source

Block = tuple[int, list[str]]  # The number of the first line, and the lines.

_SAMPLE = 1000
# A spreadsheet that holds each line in one cell saves it so.
_WRAPPED = re.compile(r'\s*"((?:[^"]++|"")*+)"[,;\s]*')
_WRAPPED_JSON = re.compile(r'\s*"(\{.*\})"\s*')  # Its inner quotes may be left as they were.


class Text:
    """What a reader is given: the source, and its lines if it turns out to be text."""

    def __init__(self, source: Source, options: Options, account: Account) -> None:
        self.source, self.options, self.account = source, options, account
        self.keeps_returns = False  # If so, a carriage return ends no line.

    @cached_property
    def sample(self) -> list[str]:
        """Lines that are not blank, spread over the beginning of the file."""
        lines = [line for _, block in self._opened[0] for line in block if line.strip()]
        later = lines[_SAMPLE :: len(lines) // _SAMPLE + 1]
        return [_unwrapped(line) if self._wrapped else line for line in lines[:_SAMPLE] + later]

    def blocks(self) -> Iterator[Block]:
        """All lines, once."""
        for first, lines in chain(*self._opened):
            self.account.lines = first + len(lines) - 1
            yield first, list(map(_unwrapped, lines)) if self._wrapped else lines

    @cached_property
    def _opened(self) -> tuple[list[Block], Iterator[Block]]:
        rest = self._split()
        return list(islice(rest, 2)), rest

    @cached_property
    def _wrapped(self) -> bool:
        lines = [line for _, block in self._opened[0] for line in block[:_SAMPLE] if line.strip()]
        return sum(_unwrapped(line) != line for line in lines) > len(lines) / 2

    def _split(self) -> Iterator[Block]:
        newlines = io.IncrementalNewlineDecoder(None, translate=not self.keeps_returns)
        first, rest, limit = 1, "", self.options.max_line
        for chunk in decode(self.source, self.options.encoding, self.account.note):
            text = rest + newlines.decode(chunk)
            lines = text.split("\n")
            if len(text) > limit and max(map(len, lines)) > limit:
                number = first + next(k for k, line in enumerate(lines) if len(line) > limit)
                raise InputError(
                    f"{self.source.name}, line {number:,} is longer than the limit of "
                    f"{limit:,.0f} characters. If the file is a log, raise --max-line."
                )
            rest = lines.pop()
            if lines:
                yield first, lines
                first += len(lines)
        if rest:
            yield first, [rest]


def _unwrapped(line: str) -> str:
    if match := _WRAPPED.fullmatch(line):
        return match[1].replace('""', '"')
    match = _WRAPPED_JSON.fullmatch(line)
    return match[1] if match else line
