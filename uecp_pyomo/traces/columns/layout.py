"""Which columns of a file play which role, and how their cells are put together."""

from collections.abc import Callable, Collection, Iterator
from dataclasses import dataclass, field, replace

from uecp_pyomo.traces.batches.batch import JOIN, Columns
from uecp_pyomo.traces.http import url_in
from uecp_pyomo.traces.ids import Name, plain_host, plain_url
from uecp_pyomo.traces.read_options import GROUP

_OF_SIZE = ("size", "object size", "body length", "range", "range start", "range end")
# The roles whose cells are read together with the time's and the id's.
_WITH = {"time": ("date", "time"), "id": ("id", "query", "host")}


@dataclass(frozen=True, eq=False)
class Layout:
    """The column of each role.

    Attributes
    ----------
    more_ids
        Further columns of the id.
    request_line
        A column that holds such as "GET /a HTTP/1.1", for the id, the method or both.
    slots
        A wide table has these instead of a time and a count: columns, each with its time.
    complete_time
        Adds to a time what the format takes for granted.
    """

    columns: dict[str, int]
    more_ids: Columns = ()
    request_line: int | None = None
    slots: dict[int, str] = field(default_factory=dict)
    complete_time: Callable[[str], str] = str

    @property
    def used(self) -> list[int]:
        return sorted({*self.columns.values(), *self.more_ids})

    def without(self, roles: Collection[str]) -> "Layout":
        """With roles switched off. A cache of its own for each host needs no host in its ids."""
        off = {*roles, *(_OF_SIZE if "size" in roles else ())} - {"id"}
        if self.columns.get("host") == self.columns.get(GROUP):
            off.add("host")
        return replace(self, columns={r: k for r, k in self.columns.items() if r not in off})

    def sources(self, role: str) -> Columns:
        """The columns whose cells make a role's text."""
        first, *rest = (self.columns[r] for r in _WITH.get(role, (role,)) if r in self.columns)
        return (first, *self.more_ids, *rest) if role == "id" else (first, *rest)

    def time(self, text: str) -> str:
        if "date" in self.columns:
            day, _, time = (part.strip() for part in text.partition(JOIN))
            text = f"{day.removesuffix('T00:00:00')} {time}{':00' if time.isdecimal() else ''}"
        return self.complete_time(text)

    def names(self, texts: list[str], drop_query: bool) -> Iterator[Name]:
        """The host and the URL in each text of the id."""
        joints, in_request = len(self.sources("id")) - 1, self.columns["id"] == self.request_line
        has_host, has_query = "host" in self.columns, "query" in self.columns
        for text in texts:
            url, *more = text.rsplit(JOIN, joints)
            host = plain_host(more.pop()) if has_host else ""
            url = url_in(url) if in_request else url
            url = plain_url(_with_query(url, more.pop()) if has_query else url, drop_query)
            if more:
                parts = [url, *(plain_url(part, drop_query) for part in more)]
                url = "|".join(part.replace("|", "%7C") for part in parts) if any(parts) else ""
            yield host, url


def _with_query(path: str, query: str) -> str:
    path, query = path.strip(), query.strip().removeprefix("?")
    return path if query in ("", "-") or "?" in path else f"{path}?{query}"
