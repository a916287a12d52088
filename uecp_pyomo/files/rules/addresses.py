"""From a log's ids to what a cache is asked for: the bytes of a URL, perhaps after a host."""

import re
from collections import Counter
from typing import NamedTuple

import numpy as np

from uecp_pyomo.runtime import Ints
from uecp_pyomo.traces.trace import Trace

# nginx reads no word above 4,096 bytes. All spellings of one address, capitals aside, share a word.
LONGEST, _WORD = 2000, 4000
_LIFETIME_BYTES = 12
_DOLLAR_BYTES = 14  # nginx can only spell it as a variable.

_HOST = r"(?P<host>[\w.-]+|\[[0-9a-f:.]+\])(?P<port>:\d+)?"
_WHOLE = re.compile(rf"https?://{_HOST}(?P<path>[/?].*)?", re.ASCII | re.DOTALL | re.IGNORECASE)
_ON_HOST = re.compile(rf"{_HOST}(?P<joint>\|)?(?P<path>/.*)", re.ASCII | re.DOTALL | re.IGNORECASE)
_OTHER_SCHEME = re.compile(r"[A-Za-z]+://")
_LOG_ESCAPE = re.compile(rb'\\(?:x([0-9A-Fa-f]{2})|(["\\]))')
_SENDABLE = re.compile(rb"[^\x00-\x20\x7f]+")


class Addresses(NamedTuple):
    """The addresses that can be written. Several ids may share one, as http and https do.

    ``own`` is each content's place in ``names``, and ``on_any_host`` that of its bare path, which a
    cache looks for next. Both are ``len(names)`` where there is none.
    """

    names: list[bytes]
    own: Ints
    on_any_host: Ints
    guessed: int  # The ids that were no URLs, and were given a leading slash.


def addresses_of(trace: Trace) -> Addresses:
    places: dict[bytes, int] = {}
    used: Counter[bytes] = Counter()
    own, paths, guessed = np.full(trace.contents, -1), [b""] * trace.contents, 0
    for f in _in_order_of_arrival(trace).tolist():
        host, path = _split(trace.content_ids[f], trace._hosts)
        if not path.startswith("/"):
            path, guessed = f"/{path}" * (not _OTHER_SCHEME.match(path)), guessed + 1
        paths[f] = _as_sent(path)
        name = host.lower().removesuffix(".").encode() + paths[f]
        if name not in places and len(name) <= LONGEST and _SENDABLE.fullmatch(name):
            used[name.lower()] += _bytes_in_nginx(name)
            if used[name.lower()] <= _WORD:
                places[name] = len(places)
        own[f] = places.get(name, -1)
    bare = np.array([places.get(path, len(places)) for path in paths], dtype=np.int64)
    return Addresses(list(places), np.where(own < 0, len(places), own), bare, guessed)


def _in_order_of_arrival(trace: Trace) -> Ints:
    """So that no later request bears on whether a content can be written."""
    first = np.full(trace.contents, len(trace.content))
    np.minimum.at(first, trace.content, np.arange(len(trace.content)))
    return np.argsort(first, kind="stable")[: np.count_nonzero(first < len(trace.content))]


def _split(name: str, hosts: frozenset[str]) -> tuple[str, str]:
    """The host, if any, and the rest. Ports are left off: a log may show that of the origin."""
    if match := _WHOLE.fullmatch(name):
        return match["host"], "/" + (match["path"] or "").removeprefix("/")
    match = _ON_HOST.fullmatch(name)
    if match and (
        match["port"] or match["joint"] or "." in match["host"] or match["host"] in hosts
    ):
        return match["host"], match["path"]
    return "", name


def _as_sent(path: str) -> bytes:
    r"""Undo a server's escapes: nginx logs a quote as \x22, and Apache as \"."""
    logged = path.encode(errors="backslashreplace")
    return _LOG_ESCAPE.sub(lambda match: match[2] or bytes.fromhex(match[1].decode()), logged)


def _bytes_in_nginx(name: bytes) -> int:
    escapes = name.count(b'"') + name.count(b"\\") + _DOLLAR_BYTES * name.count(b"$")
    return len(name) + escapes + _LIFETIME_BYTES
