"""Which column of a table plays which role: by its name, tested against its values."""

import re

from uecp_pyomo.traces import http
from uecp_pyomo.traces.account import Account, quoted
from uecp_pyomo.traces.cache_status import CacheStatus, is_cache_word, judge_cache
from uecp_pyomo.traces.columns.headings import is_aside, listed, plain, split_unit, usual_columns
from uecp_pyomo.traces.columns.hosts import host_column
from uecp_pyomo.traces.columns.samples import (
    STEADY,
    UNSTEADY,
    Row,
    Sample,
    cells,
    full_responses,
    is_size,
    is_time,
    is_url,
    steadiness,
)
from uecp_pyomo.traces.read_options import GROUP, ROLES
from uecp_pyomo.traces.values.numbers import MISSING

REPEATS = ("opcount", "repeats")  # Counts of single requests that follow one another.
# Names that mean something else beside these others: in Traefik's log, and in Meta's CDN trace.
_MISLEADING = {"RequestCount": "RequestPath", "OpType": "cacheKey"}
# A column for one of these is used even if no value fits, so that its lines are reported.
_NEEDED = ("time", "id", "size", "date")
_NO_QUERY = re.compile(r"\d+\.\d+|[^= ]+ .*")


def assign_roles(sample: Sample, named: dict[str, list[int]], account: Account) -> dict[str, int]:
    """The column of each role: the one that a flag names, or else the likeliest that fits.

    The role "request" is that of a column of request lines.
    """
    header = sample.header
    columns = {role: chosen[0] for role, chosen in named.items() if chosen}
    taken = {k for role, chosen in named.items() if role != GROUP for k in chosen}
    taken |= {k for k in range(len(header)) if is_misleading(header, k)}
    usual = usual_columns(header)
    for role, candidates in usual.items():
        free = [k for k in candidates if k not in taken and role not in named]
        if role == "host":
            found = host_column(sample, free, columns.get("id"), account)
        else:
            found = _likeliest(sample, role, free, account)
        if found is not None:
            columns[role] = found
            taken.add(found)
    _use_request_line(sample, columns, named, usual["id"])
    _match_ids_and_sizes(sample, columns, named, usual)
    _settle_sizes(header, columns, named, usual["object size"])
    if "range" in columns and "status" not in columns:  # "10-20" alone may be of anything.
        values = sample.values(columns["range"])
        if values and sample.share(columns["range"], lambda text: text.startswith("bytes")) < 0.1:
            del columns["range"]
    if "method" not in columns and "method" not in named:
        _find_operations(sample, columns, [k for k in usual["method"] if k not in taken], account)
    if "cache" not in columns and "cache" not in named:
        _find_cache_status(sample, columns)
    if "count" in columns and "count" not in named and _numbers_rows(sample, columns):
        name = header[columns.pop("count")]
        account.note(
            f"column {quoted(name)} seems to number the rows, and was not used. If it counts "
            f"requests, {account.way('count', name)}."
        )
    return columns


def is_misleading(header: Row, column: int) -> bool:
    return header[column] in _MISLEADING and _MISLEADING[header[column]] in header


def fits(sample: Sample, role: str, column: int) -> bool:
    """Whether a column's values are of the kind that a role has."""
    if role in ("time", "date"):
        return sample.mostly(column, is_time)
    if role in ("size", "object size", "count"):
        return sample.mostly(column, is_size) or (role != "count" and not sample.values(column))
    if role == "status":
        return _are_statuses(sample, column)
    if role == "method":
        return sample.mostly(column, lambda text: http.judge_method(text) < http.UNKNOWN)
    if role == "query":  # Under such a name, a log may have the text or the time of a search.
        is_vague = plain(sample.header[column]) in ("query", "args")
        return not (is_vague and sample.mostly(column, _NO_QUERY.fullmatch))
    if role == "cache":
        return _may_be_cache_status(sample, column)
    return role != "id" or bool(sample.values(column))


def are_operations(sample: Sample, column: int) -> bool:
    is_known = sample.share(column, lambda text: http.judge_method(text) < http.UNKNOWN) > 0.9
    return is_known and http.READ in map(http.judge_method, set(sample.values(column)))


def are_hits_and_misses(sample: Sample, column: int) -> bool:
    if not sample.mostly(column, is_cache_word):
        return False
    return bool(set(map(judge_cache, set(sample.values(column)))) - {CacheStatus.PASSED})


def _are_statuses(sample: Sample, column: int) -> bool:
    """Many a latency is a status by chance, so a vague name such as "response" needs more."""
    enough = 0.5 if "status" in sample.header[column].lower() else 0.8
    some_are_full = any(len(value) >= 3 for value in sample.values(column))
    return some_are_full and sample.share(column, http.is_status) > enough


def _may_be_cache_status(sample: Sample, column: int) -> bool:
    """An empty column may be one, since many requests can lack a status."""
    if sample.mostly(column, str.isdecimal):
        return sample.share(column, judge_cache) > 0.98
    return not sample.values(column) or sample.share(column, judge_cache) > 0


def _likeliest(sample: Sample, role: str, candidates: list[int], account: Account) -> int | None:
    fitting = [k for k in candidates if fits(sample, role, k)]
    if fitting and role != "cache":
        _note_nested(role, [sample.header[k] for k in fitting], account)
    if fitting or not candidates:
        return next(iter(fitting), None)
    if role in _NEEDED:
        return candidates[0]
    if sample.rows and role in ("status", "count"):
        what = "HTTP status" if role == "status" else "numbers"
        what += "" if sample.values(candidates[0]) else " in nearly all rows"
        account.note(
            f"column {quoted(sample.header[candidates[0]])} seems to hold no {what}, and was not "
            f"used. If it does, {account.way(role)}."
        )
    return None


def _note_nested(role: str, names: list[str], account: Account) -> None:
    """Tell of a choice between nested keys that end alike, such as a.size and b.size."""
    if role not in (*ROLES, "query") or "." not in names[0]:
        return
    ending = names[0].rpartition(".")[2]
    rivals = [name for name in names[1:] if name.endswith(f".{ending}")]
    if is_aside(names[0], role) or any(not is_aside(name, role) for name in rivals):
        remedy = f" If that is wrong, {account.way(role)}." if role in ROLES else ""
        account.note(f"the {role} was taken from {quoted(names[0])}.{remedy}")


def _use_request_line(
    sample: Sample, columns: dict[str, int], named: dict[str, list[int]], candidates: list[int]
) -> None:
    """A request line has the method, and the query that a "uri" beside it may lack."""
    if (key := columns.get("id")) is None:
        return
    request = next((k for k in (key, *candidates) if sample.mostly(k, http.is_request_line)), None)
    if request is None:
        return
    columns["request"] = request
    if "method" not in named:
        columns.setdefault("method", request)
    complete = any("?" in url or "://" in url for url in sample.values(key))
    if "id" not in named and not complete and plain(sample.header[key]) != "requesturi":
        columns["id"] = request


def _match_ids_and_sizes(
    sample: Sample,
    columns: dict[str, int],
    named: dict[str, list[int]],
    usual: dict[str, list[int]],
) -> None:
    """A content keeps its size. If the likeliest columns deny that, try others with usual names."""
    if not {"id", "size"} <= columns.keys():
        return
    rivals = [
        (role, k)
        for role in ("size", "id")
        for k in usual[role]
        if role not in named and k not in columns.values() and not is_aside(sample.header[k], role)
    ]
    if is_web := "request" in columns or sample.mostly(columns["id"], is_url):
        rivals = [(role, k) for role, k in rivals if role == "size"]
    if not rivals:
        return
    full = full_responses(sample, columns.get("status"))

    def agreement(pair: dict[str, int]) -> float | None:
        parts = (pair[role] for role in ("id", "query", "host") if role in pair)
        return steadiness(list(zip(*map(full.cells, parts), strict=True)), full.sizes(pair["size"]))

    first = agreement(columns)
    if is_web if first is None else first >= UNSTEADY:
        return
    for role, column in rivals:
        # Ids that never repeat say nothing of the sizes, and only URLs are likelier than they.
        is_likely = first is not None or (role == "id" and sample.mostly(column, is_url))
        if is_likely and (agreement(columns | {role: column}) or 0) > STEADY:
            columns[role] = column
            return


def _settle_sizes(
    header: Row, columns: dict[str, int], named: dict[str, list[int]], of_objects: list[int]
) -> None:
    """Beside the object's own size, "size" is the bytes that were sent."""
    chosen = "size" in named
    if columns.get("size") in of_objects:
        columns["object size"] = columns.pop("size")
        chosen = False
        if sent := [k for k in usual_columns(header)["size"] if k != columns["object size"]]:
            columns["size"] = sent[0]
    if "size" not in columns or "object size" not in columns or chosen:
        return
    if plain(split_unit(header[columns["size"]])[0]) in ("length", "len"):  # It may be of a film.
        del columns["size"]


def _find_cache_status(sample: Sample, columns: dict[str, int]) -> None:
    """Look for hits and misses under any name. Squid has them in the column of the status."""
    taken = {column for role, column in columns.items() if role != "status"}
    for column in range(len(sample.header)):
        if column not in taken and are_hits_and_misses(sample, column):
            columns["cache"] = column
            return


def _find_operations(
    sample: Sample, columns: dict[str, int], unfit: list[int], account: Account
) -> None:
    """Look for reads and writes under any name, and tell of a usual name that holds neither."""
    for column, name in enumerate(sample.header):
        if column not in columns.values() and are_operations(sample, column):
            columns["method"] = column
            account.note(
                f"column {quoted(name)} was taken for the operation, and only reads count. If "
                f"that is wrong, {account.way('method', 'none')}."
            )
            return
    if unfit and (seen := sorted(set(sample.cells(unfit[0])) - set(MISSING))):
        account.note(
            f"the operations in column {quoted(sample.header[unfit[0]])} ({listed(seen[:4])}) are "
            "not understood, so every row counts as a read. If some are writes, spell them as GET "
            "and SET, or leave them out with --where."
        )


def _numbers_rows(sample: Sample, columns: dict[str, int]) -> bool:
    """Whether the count is a running number, as under "N"."""
    column = columns["count"]
    name = plain(sample.header[column])
    if name not in ("n", "num") and ("method" not in columns or name in REPEATS):
        return False
    leading = cells(sample.leading, column)
    # Numbers may start again further down, or the rows may have been sorted by something else.
    return _are_consecutive(leading, len(leading)) or _are_consecutive(
        sample.values(column), sample.population
    )


def _are_consecutive(texts: list[str], population: int) -> bool:
    """Whether these may be drawn from so many consecutive numbers, of which a few are missing."""
    numbers = {int(text) for text in texts if text.isdecimal() and len(text) < 20}
    if len(numbers) < max(4, len(texts)):
        return False
    return max(numbers) - min(numbers) < 1.25 * population
