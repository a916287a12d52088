"""Decompression, recognised by a file's first bytes and never by its name."""

import bz2
import gzip
import io
import lzma
import re
import zlib
from collections.abc import Callable, Iterator
from typing import Any

from uecp_pyomo.runtime import InputError, require

CHUNK = 1 << 20
_MAGIC = {
    "gzip": rb"\x1f\x8b\x08",
    "bzip2": rb"BZh[1-9](1AY&SY|\x17rE8P)",
    "xz": rb"\xfd7zXZ\x00",
    "zstd": rb"\x28\xb5\x2f\xfd|[\x50-\x5f]\x2a\x4d\x18",
}
_OPENERS: dict[str, Callable[..., Any]] = {"gzip": gzip.open, "bzip2": bz2.open, "xz": lzma.open}
# zstd has no bound on one step's output but this: at most 128 kB for every 4 bytes fed.
_ZSTD_STEP = 1024


def compression_of(head: bytes) -> str | None:
    return next((kind for kind, magic in _MAGIC.items() if re.match(magic, head)), None)


def decompress(chunks: Iterator[bytes], kind: str, name: str) -> Iterator[bytes]:
    try:
        if kind == "zstd":
            yield from _zstd(chunks, name)
        else:
            with _OPENERS[kind](Stream(chunks)) as stream:
                yield from iter(lambda: stream.read(CHUNK), b"")
    except EOFError:
        raise InputError(
            f"{name}: the {kind} archive is truncated. Copy or download it again; to use the "
            f"part that is there, decompress it with `{kind} -dc` and read the output."
        ) from None
    except (OSError, zlib.error, lzma.LZMAError) as error:
        raise InputError(
            f"{name}: the {kind} archive is damaged ({error}). Copy or download it again."
        ) from None


def _zstd(chunks: Iterator[bytes], name: str) -> Iterator[bytes]:
    # The library's own stream reader ends quietly where a frame is cut short.
    zstandard = require("zstandard", "zstd", f"{name}: reading zstd")
    frame = None
    for chunk in chunks:
        for begin in range(0, len(chunk), _ZSTD_STEP):
            data = chunk[begin : begin + _ZSTD_STEP]
            while data:
                frame = frame or zstandard.ZstdDecompressor(max_window_size=2**31).decompressobj()
                try:
                    yield frame.decompress(data)
                except zstandard.ZstdError as error:
                    raise OSError(error) from None
                data, frame = (frame.unused_data, None) if frame.eof else (b"", frame)
    if frame:
        raise EOFError


class Stream(io.RawIOBase):
    """Chunks as a file to read from."""

    def __init__(self, chunks: Iterator[bytes]) -> None:
        self._chunks, self._rest = filter(None, chunks), memoryview(b"")

    def readable(self) -> bool:
        return True

    def readinto(self, buffer: Any) -> int:
        rest = self._rest or memoryview(next(self._chunks, b""))
        length = min(len(buffer), len(rest))
        buffer[:length], self._rest = rest[:length], rest[length:]
        return length
