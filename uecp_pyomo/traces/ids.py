"""Which content a request is for: a host and a URL."""

import re
import unicodedata
from collections.abc import Iterable
from functools import lru_cache

import numpy as np

from uecp_pyomo.runtime import Flags, Ints

Name = tuple[str, str]  # A host, or "" if none is logged, and a URL.

_ABSOLUTE = re.compile(r"([A-Za-z]+://)([^/?#|]*)(.*)", re.DOTALL)


class Ids:
    """Numbers the contents of all files. How they are spelled is settled at the end."""

    def __init__(self) -> None:
        self._numbers: dict[Name, int] = {}

    def __len__(self) -> int:
        return len(self._numbers)

    def number(self, names: Iterable[Name]) -> Ints:
        """Each name's number; -1 if its URL is empty."""
        known = self._numbers
        numbers = [known.setdefault(name, len(known)) if name[1] else -1 for name in names]
        return np.array(numbers, dtype=np.int32)

    def spelled(self, requested: Flags) -> list[str]:
        """Each number's id. It includes the host if the requests are for more than one."""
        asked = [name for name, flag in zip(self._numbers, requested.tolist(), strict=True) if flag]
        hosts = {host for host, _ in asked} - {""}
        in_urls = {match[2] for _, url in asked if "://" in url and (match := _ABSOLUTE.match(url))}
        implied = {"", *hosts} if len(hosts) == 1 else {""}
        ids = [url if host in implied else _on_host(host, url) for host, url in self._numbers]
        return list(map(_with_plain_host, ids)) if len(in_urls) > 1 else ids


def plain_url(text: str, drop_query: bool) -> str:
    """The URL as we keep it: with one spelling for each accented letter."""
    text = text.strip()
    if drop_query:
        text = text.partition("?")[0] or text
    if text.isascii():
        return text
    return unicodedata.normalize("NFC", text).encode(errors="backslashreplace").decode()


@lru_cache(maxsize=4096)
def plain_host(text: str) -> str:
    """In lower case, and with no default port. A dash or an underscore stands for none."""
    host = re.sub(r"\.?(:80|:443)?$", "", plain_url(text, False).lower(), count=1)
    return "" if host in ("-", "_") else host


def _on_host(host: str, url: str) -> str:
    if match := _ABSOLUTE.match(url):  # As HTTP/2 is often logged. It names its host itself.
        host, url = plain_host(match[2]), match[3]
    return host + url if url.startswith("/") else f"{host}/{url}"


def _with_plain_host(url: str) -> str:
    match = _ABSOLUTE.match(url)
    return match[1].lower() + plain_host(match[2]) + match[3] if match else url
