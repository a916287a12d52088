"""Which columns of a file play which role, and how their cells are put together."""

from collections.abc import Callable, Collection
from dataclasses import dataclass, field, replace

from uecp_pyomo.traces.batches.batch import JOIN, Columns
from uecp_pyomo.traces.http import method_in, url_in
from uecp_pyomo.traces.ids import plain_host, plain_urls
from uecp_pyomo.traces.read_options import GROUP

_OF_SIZE = ("size", "object size", "body length", "range", "range start", "range end")
# The roles whose cells are read together with the time's and the id's.
_WITH = {"time": ("date", "time"), "id": ("id", "query", "host")}


@dataclass(frozen=True, eq=False)
class Layout:
    """The column of each role. A condition of --where has a role too.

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
    is_web
        Whether these are the requests of a web server, rather than of a store.
    units
        The bytes in the unit of each role that is a size, if its column's name says so.
    """

    columns: dict[str, int]
    more_ids: Columns = ()
    request_line: int | None = None
    slots: dict[int, str] = field(default_factory=dict)
    complete_time: Callable[[str], str] = str
    is_web: bool = False
    units: dict[str, float | None] = field(default_factory=dict)

    @property
    def used(self) -> list[int]:
        return sorted({*self.columns.values(), *self.more_ids})

    @property
    def spelling(self) -> tuple[object, ...]:
        """Layouts that agree in this give the same meaning to the same cells of any role."""
        columns = self.columns
        special = (self.request_line, columns.get("host"))
        coinciding = [
            (role, special.index(k)) for role, k in sorted(columns.items()) if k in special
        ]
        joined = "date" in columns, "query" in columns, len(self.more_ids)
        return *joined, *coinciding, self.complete_time, self.is_web

    def without(self, roles: Collection[str]) -> "Layout":
        """With roles switched off. A cache of its own for each host needs no host in its ids."""
        off = {*roles, *(_OF_SIZE if "size" in roles else ())} - {"id"}
        if self.columns.get("host") == self.columns.get(GROUP):
            off.add("host")
        return replace(self, columns={r: k for r, k in self.columns.items() if r not in off})

    def packed(self) -> "Layout":
        """For rows that hold only the columns that are used."""
        place = {column: k for k, column in enumerate(self.used)}
        return replace(
            self,
            columns={role: place[column] for role, column in self.columns.items()},
            more_ids=tuple(place[column] for column in self.more_ids),
            request_line=None if self.request_line is None else place.get(self.request_line),
        )

    def sources(self, role: str) -> Columns:
        """The columns whose cells make a role's text."""
        first, *rest = (self.columns[r] for r in _WITH.get(role, (role,)) if r in self.columns)
        return (first, *self.more_ids, *rest) if role == "id" else (first, *rest)

    def compared(self, role: str, name: str, text: str) -> str:
        """A cell as the condition in ``role`` sees it, which calls its column ``name``."""
        column = self.columns[role]
        if column == self.request_line and name in ("id", "method"):
            return url_in(text) if name == "id" else method_in(text)
        return plain_host(text) if column == self.columns.get("host") else text

    def time(self, text: str) -> str:
        if "date" in self.columns:
            day, _, time = (part.strip() for part in text.partition(JOIN))
            text = f"{day.removesuffix('T00:00:00')} {time}{':00' if time.isdecimal() else ''}"
        return self.complete_time(text)

    def names(self, texts: list[str], drop_query: bool) -> tuple[list[str], list[str]]:
        """The hosts and the URLs in texts of the id."""
        urls = texts
        more: list[list[str]] = []
        if joints := len(self.sources("id")) - 1:
            cells = JOIN.join(texts).split(JOIN)
            if len(cells) != len(texts) * (joints + 1):  # A URL holds that character itself.
                cells = [cell for text in texts for cell in text.rsplit(JOIN, joints)]
            urls, *more = (cells[k :: joints + 1] for k in range(joints + 1))
        hosts = list(map(plain_host, more.pop())) if "host" in self.columns else [""] * len(urls)
        if self.columns["id"] == self.request_line:
            urls = list(map(url_in, urls))
        if "query" in self.columns:
            urls = list(map(_with_query, urls, more.pop()))
        urls, *more = (plain_urls(part, drop_query) for part in (urls, *more))
        return hosts, list(map(_joined, urls, *more)) if more else urls


def _joined(*parts: str) -> str:
    return "|".join(part.replace("|", "%7C") for part in parts) if any(parts) else ""


def _with_query(path: str, query: str) -> str:
    path = path.strip()
    query = query.strip().removeprefix("?")
    return path if query in ("", "-") or "?" in path else f"{path}?{query}"
