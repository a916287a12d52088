"""Telling the site that was asked from the client that asked: both are often called "host"."""

import re
from collections.abc import Sequence

from uecp_pyomo.traces.account import Account, quoted
from uecp_pyomo.traces.columns.headings import is_aside, plain
from uecp_pyomo.traces.columns.samples import Row, cells, is_url, mostly
from uecp_pyomo.traces.ids import plain_host

SITE = r"(?:[\w-]+\.)+(?!(?:internal|local)\b)[A-Za-z][A-Za-z-]+\.?(?::\d+)?"

_VAGUE = re.compile(r"(?!.*(req|http|url|header))(.*\.)?\W*(host|host_?name|domain|site)\W*")
_ADDRESS = re.compile(r"[\d.]+(:\d+)?|[\da-f]*:[\da-f]*:[\da-f:.]*", re.IGNORECASE)
_CLIENT = re.compile(r"(client|remote|cli|c|src|source|orig)(ip|addr|address|host|h)?|ip")
_AFTER_THE_CLIENT = ("ident", "identd", "logname", "rfc931", "user", "authuser")
_OF_URLS = re.compile("ur[il]|path|req", re.IGNORECASE)
_MOST_ROWS = 2000


def host_column(
    header: Row, rows: Sequence[Row], candidates: list[int], key: int | None, account: Account
) -> int | None:
    """The first of the candidates that names sites. ``key`` is the column of the id."""
    for column in candidates:
        name = header[column]
        hosts = set(map(plain_host, cells(rows, column, _MOST_ROWS))) - {""}
        if is_aside(name, "host") or (not hosts and column != candidates[-1]):
            continue
        if not _VAGUE.fullmatch(name.lower()):
            return column
        if sum(bool(_ADDRESS.fullmatch(host)) for host in hosts) > len(hosts) / (
            2 if _has_client(header) else 5
        ):
            continue
        sites = _are_sites(header, rows, hosts, key)
        if len(hosts) > 1:
            account.note(
                f"column {quoted(name)} was taken for the site, which is part of each id. If it "
                "names clients or caches, give --host-column none."
                if sites
                else f"column {quoted(name)} seems to name clients or machines, and was not used. "
                "If the same id is another content on each, give --host-column."
            )
        if sites:
            return column
    return None


def _has_client(header: Row) -> bool:
    return any(_CLIENT.fullmatch(plain(name.rpartition(".")[2])) for name in header)


def _are_sites(header: Row, rows: Sequence[Row], hosts: set[str], key: int | None) -> bool:
    if key is None or not (mostly(rows, key, is_url) or _OF_URLS.search(header[key])):
        return False
    as_in_common_logs = any(plain(name) in _AFTER_THE_CLIENT for name in header)
    many = len(hosts) > max(50, len(rows[:_MOST_ROWS]) / 5)
    if (as_in_common_logs or many) and not _has_client(header):
        return False
    return sum(bool(re.fullmatch(SITE, host)) for host in hosts) >= len(hosts) / 2
