"""One input as a stream of bytes: opened, decompressed, and held within its limit."""

import io
import os
import re
import sys
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager
from itertools import chain
from typing import IO, Any

from uecp_pyomo.problem import parse_size
from uecp_pyomo.runtime import InputError
from uecp_pyomo.traces.streams.compression import CHUNK, compression_of, decompress

File = str | os.PathLike[str] | IO[bytes] | IO[str]

_MAX_SIZE = 100e9
# Logs shrink 5 to 50 times. An archive far beyond that is refused long before _MAX_SIZE.
_MAX_RATIO = 500
_RATIO_FROM = 64e6
_METERED = 1 << 14
_MOST_LAYERS = 3
_MARK = re.compile(rb'"format"\s*:\s*"uecp-|"demand"\s*:\s*[\[{]|"age_penalty"\s*:')


class Source:
    """An open input. ``head`` is its beginning, and `chunks` gives all of it, once."""

    def __init__(
        self,
        name: str,
        stream: IO[Any],
        max_size: str | float | None = None,
        failures: tuple[type[Exception], ...] = (OSError, UnicodeError),
    ) -> None:
        self.name = name
        self.compression: str | None = None
        self.consumed = 0
        self._in_members = 0
        self.on_progress: Callable[[], None] = lambda: None
        self._stream = stream
        self._start = _position(stream)
        self._failures = failures
        self._archives: list[Source] = []  # Those that it lies in.
        self._max_size = None if max_size is None else parse_size(max_size, "--max-size", 0)
        chunks = self._limited(self._raw(stream))
        self.head = next(chunks, b"")
        for _ in range(_MOST_LAYERS):
            if kind := compression_of(self.head):
                self.compression = kind
                chunks = self._limited(self._unpacked(chain([self.head], chunks), kind))
                self.head = next(chunks, b"")
        self._rest = chunks

    def chunks(self) -> Iterator[bytes]:
        for chunk in chain([self.head], self._rest):
            for archive in self._archives[:1]:  # The limits hold for all its members together.
                archive._in_members += len(chunk)
                archive.check_size(archive._in_members, archive.consumed)
                archive.on_progress()
            yield chunk

    def member(
        self, name: str, stream: IO[bytes], kind: str, failures: tuple[type[Exception], ...]
    ) -> "Source":
        """A file within this archive."""
        member = Source(f"{self.name}/{name}", stream, self._max_size, failures)
        member.compression = member.compression or self.compression or kind
        member._archives = [*self._archives, self]
        return member

    def rewound(self) -> IO[bytes] | None:
        """The file itself, if it is these very bytes and can be read in any order."""
        is_file = type(self._stream) in (io.BufferedReader, io.BytesIO) and not self.compression
        return self._stream if is_file and self._stream.seekable() else None

    def restarted(self) -> "Source | None":
        """The same input from its beginning; None if it is a pipe."""
        if self._start is None:
            return None
        self._stream.seek(self._start)
        return Source(self.name, self._stream, self._max_size, self._failures)

    def read(self) -> bytes:
        return b"".join(self.chunks())

    def check_size(self, size: int, packed: int | None = None) -> None:
        """Refuse this many bytes of data, unpacked from that many, if they are too many."""
        limit = _MAX_SIZE if self._max_size is None else self._max_size
        if self._max_size is None and packed is not None:
            limit = min(limit, max(_RATIO_FROM, _MAX_RATIO * packed))
        if size > limit:
            origin = "" if packed is None else f", unpacked from {packed:,} bytes"
            raise InputError(
                f"{self.name} holds more than the limit of {limit:,.0f} bytes of data{origin}. "
                "If that is as it should be, raise --max-size."
            )

    def _unpacked(self, chunks: Iterator[bytes], kind: str) -> Iterator[bytes]:
        """Decompress. Data that expands too well waits, so that none of it is parsed in vain."""
        packed = 0
        waiting = bytearray()

        def metered() -> Iterator[bytes]:
            nonlocal packed
            for chunk in chunks:
                for begin in range(0, len(chunk), _METERED):
                    part = chunk[begin : begin + _METERED]
                    packed += len(part)
                    yield part

        for piece in decompress(metered(), kind, self.name):
            waiting += piece
            self.check_size(len(waiting), packed)
            if len(waiting) <= _MAX_RATIO * packed or len(waiting) > _RATIO_FROM:
                yield bytes(waiting)
                packed = 0
                waiting.clear()
        yield bytes(waiting)

    def _raw(self, stream: IO[Any]) -> Iterator[bytes]:
        try:
            while data := stream.read(CHUNK):
                self.consumed += len(data)
                yield data.encode(errors="backslashreplace") if isinstance(data, str) else data
                self.on_progress()
        except InputError:
            raise
        except self._failures as error:
            raise InputError(
                f"{self.name} cannot be read ({error}). If it is truncated, copy it again."
            ) from None

    def _limited(self, pieces: Iterator[bytes]) -> Iterator[bytes]:
        """The same bytes in chunks of a useful size, as long as they stay within the limit."""
        size = 0
        chunk = bytearray()
        for piece in pieces:
            size += len(piece)
            self.check_size(size)
            if len(piece) == CHUNK and not chunk:  # The usual case needs no copy.
                yield piece
                continue
            chunk += piece
            while len(chunk) >= CHUNK:
                yield bytes(chunk[:CHUNK])
                del chunk[:CHUNK]
        yield bytes(chunk)


@contextmanager
def open_source(file: File | Source, max_size: str | float | None = None) -> Iterator[Source]:
    """Open a path, "-" for standard input, or an open file."""
    with ExitStack() as stack:
        if isinstance(file, Source):
            yield file
        elif str(file) == "-":
            yield Source("standard input", sys.stdin.buffer, max_size)
        elif isinstance(file, str | os.PathLike):
            yield Source(os.fspath(file), stack.enter_context(_open(file)), max_size)
        elif hasattr(file, "read"):
            yield Source(str(getattr(file, "name", "the stream")), file, max_size)
        else:
            raise InputError(
                f"Cannot read a {type(file).__name__}. Give a path, an open file or a DataFrame."
            )


def _position(stream: IO[Any]) -> int | None:
    try:
        return stream.tell() if stream.seekable() else None
    except (AttributeError, OSError, ValueError):
        return None


def _open(path: str | os.PathLike[str]) -> IO[bytes]:
    name = os.fspath(path)
    if os.path.isdir(name):
        raise InputError(f"{name} is a folder. Name its files, as in {os.path.join(name, '*')}")
    try:
        return open(name, "rb")
    except FileNotFoundError:
        raise InputError(f"{name}: no such file. Check the path.") from None
    except (OSError, ValueError) as error:
        raise InputError(f"{name} cannot be read: {getattr(error, 'strerror', error)}.") from None


def looks_saved(head: bytes) -> bool:
    """Whether a file that begins so is a saved instance or result, rather than a log."""
    start = head[: 1 << 16].replace(b"\0", b"").lstrip(b"\xef\xbb\xbf\xff\xfe \t\r\n")
    return start.startswith(b"{") and bool(_MARK.search(start))
