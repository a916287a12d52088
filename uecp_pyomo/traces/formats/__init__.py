"""One reader for each format.

A reader is a module with two functions. ``score(text)`` says, from 0 to 1, how much of the
file's beginning it recognises. ``read(text, sink)`` gives every record to ``sink.add``, and
accounts for every other line in ``text.account``.
"""

from importlib import import_module
from typing import Protocol, cast

from uecp_pyomo.runtime import InputError
from uecp_pyomo.traces.account import quoted
from uecp_pyomo.traces.collector import Collector
from uecp_pyomo.traces.streams.text import Text

# A format's name and its module. Of two that score the same, the earlier wins.
_BINARY = {"parquet": "parquet", "excel": "excel", "oracle-general": "oracle"}
_TEXT = {
    "w3c": "w3c",
    "jsonl": "jsonl",
    "common": "common",
    "squid": "squid",
    "wikimedia": "wikimedia",
    "webcachesim": "webcachesim",
    "csv": "delimited",
}
_ALIASES = {
    "combined": "common",
    "clf": "common",
    "iis": "w3c",
    "cloudfront": "w3c",
    "json": "jsonl",
    "tsv": "csv",
    "xlsx": "excel",
    "oraclegeneral": "oracle-general",
}
FORMATS = (*_TEXT, *_BINARY)
NAMED_COLUMNS = ("w3c", "jsonl", "csv", "parquet", "excel")


class Reader(Protocol):
    def score(self, text: Text) -> float: ...

    def read(self, text: Text, sink: Collector) -> None: ...


def reader(name: str) -> Reader:
    return cast(Reader, import_module(f"{__name__}.{(_BINARY | _TEXT)[name]}"))


def known_format(name: str) -> str:
    found = _ALIASES.get(str(name).lower(), str(name).lower())
    if found not in FORMATS:
        raise InputError(f"--format: {name!r} is unknown. Choose from {', '.join(FORMATS)}.")
    return found


def detect(text: Text) -> str | None:
    """The format of a file, or None if it is empty."""
    name, head = text.source.name, text.source.head
    for binary in _BINARY:
        if reader(binary).score(text):
            return binary
    if head.startswith(b"PK\x03\x04") or head[257:262] == b"ustar":
        raise InputError(f"{name} is a zip or tar archive. Unpack it, and name the files in it.")
    if not text.sample:
        return None
    scores = {candidate: reader(candidate).score(text) for candidate in _TEXT}
    best = max(scores, key=scores.__getitem__)
    if not scores[best]:
        raise InputError(
            f"{name}: the format is not recognised; it begins {quoted(text.sample[0])}. "
            f"If it is one of {', '.join(FORMATS)}, give --format."
        )
    return best
