"""Text to numbered lines, in blocks."""

import re
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from functools import cached_property
from itertools import chain, islice

import numpy as np

from uecp_pyomo.runtime import Flags, InputError, Ints
from uecp_pyomo.traces.account import Account
from uecp_pyomo.traces.read_options import Options
from uecp_pyomo.traces.streams.encoding import as_utf8
from uecp_pyomo.traces.streams.source import Source

Unwrap = Callable[[str], str]

BLOCK = 16 << 20
_SAMPLED_BYTES = 2 << 20
_SAMPLE = 1000  # Lines from the very beginning, and as many again from the sampled bytes.
_SPREAD = 200  # Lines of a block, or of the sample, that are enough to show what is usual.
_MOST_SURVEYED = 10_000
_IN_CACHE = 1 << 18  # Bytes to compare at a time, so that the result stays in the CPU's cache.
# A spreadsheet that holds each line in one cell saves it so.
_QUOTED = re.compile(r'\s*"((?:[^"]++|"")*+)"[,;\s]*')
_QUOTED_JSON = re.compile(r'\s*"(\{.*\})"\s*')  # Its inner quotes may be left as they were.


@dataclass(frozen=True)
class Block:
    """Whole lines as UTF-8, each with its line feed, and the number of the first."""

    first: int
    data: bytes

    @classmethod
    def of(cls, first: int, lines: list[str]) -> "Block":
        return cls(first, "\n".join([*lines, ""]).encode(errors="backslashreplace"))

    @property
    def numbers(self) -> range:
        return range(self.first, self.first + len(self._starts) - 1)

    def lines(self) -> list[str]:
        return self.data.decode().split("\n")[:-1]

    def head(self, count: int) -> list[str]:
        """The first lines, without the work of decoding the rest."""
        return [line.decode() for line in self.data.split(b"\n", count)[:-1]]

    def spread(self, count: int = _SPREAD) -> list[str]:
        """About so many lines, from the first to the last, without decoding the rest."""
        if len(self.numbers) <= count:
            return self.lines()
        places = np.linspace(0, len(self.data) - 1, count).astype(int).tolist()
        starts = sorted({self.data.rfind(b"\n", 0, place) + 1 for place in places})
        return [self.data[start : self.data.index(b"\n", start)].decode() for start in starts]

    def at(self, positions: Sequence[int]) -> list[str]:
        """The lines at these positions."""
        if positions == range(len(self.numbers)):
            return self.lines()
        if not positions:
            return []
        starts = self._starts[positions].tolist()
        ends = (self._starts[1:][positions] - 1).tolist()
        return [self.data[start:end].decode() for start, end in zip(starts, ends, strict=True)]

    def counts(self, character: str) -> Ints:
        """How often a character of ASCII stands on each line."""
        return np.diff(np.searchsorted(self._places(character, np.flatnonzero), self._starts))

    def after(self, count: int) -> "Block":
        count = min(count, len(self.numbers))
        return Block(self.first + count, self.data[self._starts[count] :]) if count else self

    @cached_property
    def _starts(self) -> Ints:
        """Where each line begins, and where the next block would."""
        return np.append(0, self._places("\n", _sparse_places) + 1)

    def _places(self, character: str, find: Callable[[Flags], Ints]) -> Ints:
        pieces = _matches(self.data, character)
        return np.concatenate([begin + find(flags) for begin, flags in pieces])


class Text:
    """What a reader is given: the source, and its lines if it turns out to be text."""

    def __init__(self, source: Source, options: Options, account: Account) -> None:
        self.source = source
        self.options = options
        self.account = account
        self.verbatim = False  # If so, carriage returns and NULs are characters like any other.
        self.survey: list[str] = []  # Lines from all over what `blocks` has given so far.
        self._wrappers: list[Unwrap] = []

    @cached_property
    def sample(self) -> list[str]:
        """Lines that are not blank, spread over the beginning of the file."""
        return list(map(_unquoted, self._bare_sample)) if self._is_quoted else self._bare_sample

    @property
    def glimpse(self) -> list[str]:
        """Enough of the sample to tell the format. An odd step, as two kinds may alternate."""
        return self.sample[:: len(self.sample) // _SPREAD | 1]

    def unwrap(self, wrappers: list[Unwrap], sample: list[str]) -> None:
        """Take these wrappers off every line. ``sample`` is what they leave of the sample."""
        self._wrappers = wrappers
        self.sample = sample

    def blocks(self) -> Iterator[Block]:
        """All lines, once."""
        wrappers = [_unquoted, *self._wrappers] if self._is_quoted else self._wrappers
        for block in chain(*self._opened):
            self.account.lines = block.numbers[-1]
            if wrappers:
                lines = block.lines()
                for unwrap in wrappers:
                    lines = list(map(unwrap, lines))
                block = Block.of(block.first, lines)
            if len(self.survey) > _MOST_SURVEYED:
                del self.survey[::2]
            self.survey += block.spread(_SPREAD if self.survey else _SAMPLE)
            yield block

    @cached_property
    def _opened(self) -> tuple[list[Block], Iterator[Block]]:
        rest = self._split()
        return list(islice(rest, 1)), rest

    @cached_property
    def _bare_sample(self) -> list[str]:
        data = b"".join(block.data for block in self._opened[0])
        start = data[: data.find(b"\n", _SAMPLED_BYTES) + 1 or None].decode()
        lines = [line for line in start.split("\n") if line.strip()]
        return lines[:_SAMPLE] + lines[_SAMPLE :: len(lines) // _SAMPLE + 1]

    @cached_property
    def _is_quoted(self) -> bool:
        lines = self._bare_sample[:_SAMPLE]
        return sum(_unquoted(line) != line for line in lines) > len(lines) / 2

    def _split(self) -> Iterator[Block]:
        chunks = as_utf8(self.source, self.options.encoding, self.account.note)
        if not self.verbatim:
            chunks = _without_padding(_with_line_feeds(chunks))
        first = 1
        parts: list[bytes | memoryview] = []
        unended = b""
        for chunk in chunks:
            if len(unended) + len(chunk) > self.options.max_line:
                self._check_lengths(unended + chunk, first, parts)
            if end := chunk.rfind(b"\n") + 1:
                parts += unended, memoryview(chunk)[:end]
                unended = b""
            unended += chunk[end:]
            if sum(map(len, parts)) >= BLOCK:
                block = Block(first, b"".join(parts))
                parts = []
                yield block
                first = block.numbers.stop
        if unended:
            parts += unended, b"\n"
        if parts:
            yield Block(first, b"".join(parts))

    def _check_lengths(self, data: bytes, first: int, before: list[bytes | memoryview]) -> None:
        limit = self.options.max_line
        for position, line in enumerate(data.split(b"\n")):
            if len(line) > limit and len(line.decode()) > limit:
                number = Block(first, b"".join(before)).numbers.stop + position
                raise InputError(
                    f"{self.source.name}, line {number:,} is longer than the limit of "
                    f"{limit:,.0f} characters. If the file is a log, raise --max-line."
                )


def occurrences(data: bytes, character: str) -> int:
    """Like `bytes.count`, but faster, and other threads may run meanwhile."""
    return sum(int(np.count_nonzero(flags)) for _, flags in _matches(data, character))


def _matches(data: bytes, character: str) -> Iterator[tuple[int, Flags]]:
    """Piece by piece: where the piece begins, and which of its bytes are the character."""
    codes = np.frombuffer(data, np.uint8)
    for begin in range(0, len(codes) + 1, _IN_CACHE):
        yield begin, codes[begin : begin + _IN_CACHE] == ord(character)


def _sparse_places(flags: Flags) -> Ints:
    """Like `np.flatnonzero`, but faster if few flags are set, as it passes over eight at a time."""
    if len(flags) % 8:
        return np.flatnonzero(flags)
    words = flags.view(np.uint64)
    some = np.flatnonzero(words != 0)
    within = np.flatnonzero(words[some].view(bool))
    places: Ints = some[within >> 3] * 8 + (within & 7)
    return places


def _with_line_feeds(chunks: Iterator[bytes]) -> Iterator[bytes]:
    after_return = False
    for chunk in filter(None, chunks):
        rest = chunk.removeprefix(b"\n") if after_return else chunk
        after_return = chunk.endswith(b"\r")
        yield rest.replace(b"\r\n", b"\n").replace(b"\r", b"\n") if b"\r" in rest else rest


def _without_padding(chunks: Iterator[bytes]) -> Iterator[bytes]:
    """Without the NULs that rotation or a crash leaves. A run of them ends a line that was cut."""
    last = b"\n"  # The byte before the chunk, and any NULs after that byte.
    for chunk in filter(None, chunks):
        if len(last) == 1 and b"\0" not in chunk:
            last = chunk[-1:]
            yield chunk
            continue
        data = re.sub(rb"\0\0+", b"\0\0", last + chunk)
        text = data.rstrip(b"\0")
        last = data[len(text) - 1 :]
        yield re.sub(rb"(?<=\n)\0+|\0+(?=\n)", b"", text).replace(b"\0\0", b"\n")[1:]


def _unquoted(line: str) -> str:
    if match := _QUOTED.fullmatch(line):
        return match[1].replace('""', '"')
    match = _QUOTED_JSON.fullmatch(line)
    return match[1] if match else line
