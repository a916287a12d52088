"""Telling the site that was asked from the client that asked: both are often called "host"."""

import re
from collections.abc import Sequence

from uecp_pyomo.traces.account import Account, quoted
from uecp_pyomo.traces.columns.headings import is_aside, plain
from uecp_pyomo.traces.columns.samples import Row, cells, is_url, mostly
from uecp_pyomo.traces.ids import plain_host

SITE = r"(?:[\w-]+\.)+(?!(?:internal|local)\b)[A-Za-z][A-Za-z-]+\.?(?::\d+)?"

_VAGUE = ("host", "hostname", "domain", "site")
_ADDRESS = re.compile(r"[\d.]+(:\d+)?|[\da-f]*:[\da-f]*:[\da-f:.]*", re.IGNORECASE)
_CLIENT = re.compile(r"(client|remote|cli|c|src|source|idorig)(ip|addr|address|host|h)?|ip")
_AFTER_THE_CLIENT = ("ident", "identd", "logname", "rfc931", "user", "authuser")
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
        if plain(name) not in _VAGUE:
            return column
        if _are_clients(header, hosts, len(rows[:_MOST_ROWS])):
            continue
        of_urls = key is not None and (
            mostly(rows, key, is_url) or re.search("ur[il]|path|req", header[key].lower())
        )
        sites = of_urls and sum(bool(re.fullmatch(SITE, host)) for host in hosts) >= len(hosts) / 2
        if len(hosts) > 1:
            account.note(
                f"column {quoted(name)} was taken for the site, which is part of each id. If it "
                "names clients or caches, give --host-column none."
                if sites
                else f"column {quoted(name)} seems to name machines, and was not used. If the same "
                "id is another content on each, give --host-column."
            )
        if sites:
            return column
    return None


def _are_clients(header: Row, hosts: set[str], rows: int) -> bool:
    names = [plain(name) for name in header]
    addresses = sum(bool(_ADDRESS.fullmatch(host)) for host in hosts)
    if any(map(_CLIENT.fullmatch, names)):
        return addresses > len(hosts) / 2
    as_in_common_logs = any(name in _AFTER_THE_CLIENT for name in names)
    return as_in_common_logs or addresses > len(hosts) / 5 or len(hosts) > max(50, rows / 5)
