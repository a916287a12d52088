"""Which content a request is for: a host and a URL."""

import re
import unicodedata
from collections import defaultdict
from collections.abc import Iterable
from functools import lru_cache
from itertools import compress

import numpy as np

from uecp_pyomo.runtime import Flags, Ints

_ABSOLUTE = re.compile(r"([A-Za-z]+://)([^/?#|]*)(.*)", re.DOTALL)


class Ids:
    """Numbers the contents of all files. How they are spelled is settled at the end."""

    def __init__(self) -> None:
        self._hosts: list[str] = []  # Of each number; "" if none is logged.
        self._urls: list[str] = []
        self._numbers: defaultdict[str, dict[str, int]] = defaultdict(lambda: {"": -1})

    def __len__(self) -> int:
        return len(self._urls)

    @property
    def hosts(self) -> frozenset[str]:
        return frozenset(self._hosts) - {""}

    def number(self, hosts: list[str], urls: list[str]) -> Ints:
        """The number of each URL on its host; -1 if it is empty."""
        numbers = []
        by_host = self._numbers
        following = len(self._urls)
        for host, url in zip(hosts, urls, strict=True):
            number = by_host[host].setdefault(url, following)
            numbers.append(number)
            if number == following:
                self._hosts.append(host)
                self._urls.append(url)
                following += 1
        return np.array(numbers, dtype=np.int32)

    def keep_first(self, count: int) -> None:
        """Forget all later numbers."""
        while len(self._urls) > count:
            host = self._hosts.pop()
            del self._numbers[host][self._urls.pop()]

    def spelled(self, requested: Flags) -> list[str]:
        """Each number's id. It includes the host if the requests are for more than one."""
        ids = self._urls
        flags = requested.tolist()
        hosts = set(compress(self._hosts, flags)) - {""}
        implied = {"", *hosts} if len(hosts) == 1 else {""}
        if self.hosts - implied:
            pairs = zip(self._hosts, ids, strict=True)
            ids = [url if host in implied else _on_host(host, url) for host, url in pairs]
        absolute = (_ABSOLUTE.match(url) for url in compress(ids, flags) if "://" in url)
        if not (within := {match[2] for match in absolute if match}):
            return ids
        if len(within) > 1:
            ids = list(map(_with_plain_host, ids))
        if len(hosts | set(map(plain_host, within))) > 1:
            return ids
        # On the only host, a whole URL and its bare path are the same content.
        paths = set(compress(ids, flags))
        site = plain_host(within.pop())
        found = zip(ids, map(_ABSOLUTE.match, ids), strict=True)
        return [
            m[3] if m and m[3] in paths and plain_host(m[2]) == site else url for url, m in found
        ]

    def rows_in(self, log: "Ids", names: Iterable[str]) -> tuple[Ints, list[str]]:
        """Each number's place among the ``names`` that a log gave its contents, or −1; and its URL.

        A URL is found with or without its host, unless that is not one of the log's.
        """
        row_of = {name: k for k, name in enumerate(names)}
        sites = log.hosts
        rows = []
        for host, url in zip(self._hosts, self._urls, strict=True):
            match = _ABSOLUTE.match(url)
            site, path = (plain_host(match[2]), match[3] or "/") if match else (host, url)
            spellings = [_on_host(site, path), _with_plain_host(url)] if site else []
            spellings += [url, path] if not site or not sites or site in sites else []
            rows.append(next((row_of[name] for name in spellings if name in row_of), -1))
        return np.array(rows, dtype=np.int64), self._urls


def plain_urls(texts: list[str], drop_query: bool) -> list[str]:
    """URLs as we keep them: trimmed, and with one spelling for each accented letter."""
    if drop_query:
        texts = [text.partition("?")[0].strip() or text for text in texts]
    return list(map(str.strip if all(map(str.isascii, texts)) else _composed, texts))


def _composed(text: str) -> str:
    return unicodedata.normalize("NFC", text.strip()).encode(errors="backslashreplace").decode()


@lru_cache(maxsize=4096)
def plain_host(text: str) -> str:
    """In lower case, and with no default port. A dash or an underscore stands for none."""
    host = re.sub(r"\.?(:80|:443)?$", "", _composed(text).lower(), count=1)
    return "" if host in ("-", "_") else host


def _on_host(host: str, url: str) -> str:
    if match := _ABSOLUTE.match(url):  # As HTTP/2 is often logged. It names its host itself.
        host = plain_host(match[2])
        url = match[3]
    return host + url if url.startswith("/") else f"{host}/{url}"


def _with_plain_host(url: str) -> str:
    match = _ABSOLUTE.match(url)
    return match[1].lower() + plain_host(match[2]) + match[3] if match else url
