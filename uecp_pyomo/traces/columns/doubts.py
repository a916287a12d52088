"""Notes on the columns that were not used, where their values speak against the layout."""

import math
import re
from collections import defaultdict
from collections.abc import Collection, Iterable
from datetime import UTC
from itertools import compress

import numpy as np

from uecp_pyomo.traces import http
from uecp_pyomo.traces.account import Account, quoted
from uecp_pyomo.traces.cache_status import is_cache_word
from uecp_pyomo.traces.columns.guesses import dated_column, size_column, status_column
from uecp_pyomo.traces.columns.headings import is_aside, listed, plain, usual_columns
from uecp_pyomo.traces.columns.hosts import is_address, is_client
from uecp_pyomo.traces.columns.layout import Layout
from uecp_pyomo.traces.columns.roles import REPEATS, fits, is_misleading
from uecp_pyomo.traces.columns.samples import (
    SITE,
    UNSTEADY,
    Sample,
    differ_in_size,
    full_responses,
    full_rows,
    is_moment,
    is_url,
    kind_of,
    steadiness,
)
from uecp_pyomo.traces.read_options import Options
from uecp_pyomo.traces.values.dates import read_date
from uecp_pyomo.traces.values.numbers import read_number

_MOST_SITES = 50
_SHORTEST_PERIOD = 300  # Seconds. Times between those are seldom of counts.
_LONGEST_RESPONSE = 600  # Seconds. Two times that differ by less may be its start and its end.
# One content has several sizes by its encoding, or by the headers of each protocol.
_OF_TRANSPORT = re.compile(r"gzip|br|deflate|zstd|identity|https?|h[23]|true|false|tls.*", re.I)
_OF_TRANSFERS = re.compile("read|sent|byte|transfer", re.IGNORECASE)
_OTHER_SITES = re.compile("refer|origin|upstream|backend|cs.host", re.IGNORECASE)
_QUERY = re.compile(r"\??[\w.-]+=[^\s;]*")


def note_doubts(sample: Sample, layout: Layout, options: Options, account: Account) -> None:
    """Tell of each unused column that might have changed the result, and how to use it."""
    for role, condition in options.conditions.items():
        column = layout.columns[role]
        cells = (layout.compared(role, condition.role, cell) for cell in sample.cells(column))
        sample = Sample(sample.header, list(compress(sample.rows, map(condition.keeps, cells))))
    if layout.slots or not sample.rows:
        return
    used = {k for role, k in layout.columns.items() if role not in options.conditions}
    used |= {*layout.more_ids, layout.request_line or -1}
    unused = [k for k in range(len(sample.header)) if k not in used]
    unused = [k for k in unused if not is_misleading(sample.header, k) and sample.values(k)]
    _note_rivals(sample, layout, unused, options, account)
    if options.of_changes:
        return
    _note_operations(sample, layout, account)
    if "status" not in layout.columns and "status" not in options.columns:
        _note_status(sample, unused, account)
    if "time" in layout.columns and "time" not in options.columns:
        _note_time(sample, layout, unused, account)
    if "size" not in options.columns:
        _note_size(sample, layout, unused, account)
    if "count" in layout.columns and "count" not in options.columns:
        _note_count(sample, layout, account)
    if "host" not in options.columns:
        _note_merged(sample, layout, unused, account)


def varying_ids(sample: Sample, layout: Layout) -> list[dict[int, float]]:
    """For each id whose full responses differ in size: their rows, each with its size."""
    column = layout.columns.get("size", layout.columns.get("object size"))
    if column is None:
        return []
    sizes = sample.sizes(column)
    ids = _ids(sample, layout)
    by_id: defaultdict[object, dict[int, float]] = defaultdict(dict)
    for row in full_rows(sample, layout.columns.get("status")):
        if sizes[row] > 0:
            by_id[ids[row]][row] = sizes[row]
    return [rows for rows in by_id.values() if _vary(rows.values())]


def telling_column(sample: Sample, layout: Layout, candidates: Iterable[int]) -> int | None:
    """A column of a few names that explains why requests for one id differ in size."""
    varying = varying_ids(sample, layout)

    def explains(column: int, rows: dict[int, float]) -> bool:
        by_value = defaultdict(list)
        for row, size in rows.items():
            by_value[sample.cells(column)[row]].append(size)
        repeats = len(rows) - len(by_value)
        return repeats >= 3 and not any(map(_vary, by_value.values()))

    for column in candidates if varying else ():
        if _are_names(sample, column):
            explained = sum(len(rows) for rows in varying if explains(column, rows))
            if explained > sum(map(len, varying)) / 4:
                return column
    return None


def _ids(sample: Sample, layout: Layout) -> list[tuple[str, ...]]:
    return list(zip(*map(sample.cells, layout.sources("id")), strict=True))


def _vary(sizes: Collection[float]) -> bool:
    return max(sizes) > 1.05 * min(sizes) + 100


def _are_names(sample: Sample, column: int) -> bool:
    def is_name(text: str) -> bool:
        if re.fullmatch(r"\w+://[^/ ]+/?|[\d.]+:\d+", text):  # A server behind a proxy.
            return True
        other = _OF_TRANSPORT.fullmatch(text) or is_cache_word(text) or is_address(text)
        return not other and not re.search(r"\s|\w/", text) and kind_of(text) == "text"

    return 1 < len(set(sample.values(column))) <= _MOST_SITES and sample.mostly(column, is_name)


def _note_merged(sample: Sample, layout: Layout, unused: list[int], account: Account) -> None:
    """Tell of hosts and queries under no usual name, and of what else tells contents apart."""
    header = sample.header
    told = usual_columns(header)["host"]  # Those were weighed when the host was chosen.
    ids = _ids(sample, layout)

    def add_to_id(column: int) -> str:
        if "host" not in layout.columns and not sample.mostly(column, _QUERY.fullmatch):
            return account.way("host", header[column])
        parts = (layout.columns["id"], *layout.more_ids, column)
        return account.way("id", ",".join(header[k] for k in parts))

    pointed_out = set()
    for column in unused:
        name = header[column]
        if column in told or is_client(name) or is_aside(name, "host") or _OTHER_SITES.search(name):
            continue
        values = set(sample.values(column))
        hosts = "host" not in layout.columns and 1 < len(values) <= max(_MOST_SITES, len(ids) / 5)
        if name == str(column + 1) and all(map(_QUERY.fullmatch, values)):
            kind = "queries"
        elif hosts and sample.mostly(column, re.compile(SITE).fullmatch):
            kind = "hosts"
        else:
            continue
        if len(set(zip(ids, sample.cells(column), strict=True))) > len(set(ids)):
            shown = name if name.isdecimal() else quoted(name)
            account.note(
                f"column {shown} was not used, but seems to hold {kind}. If so, "
                f"{add_to_id(column)}."
            )
            pointed_out.add(column)
    others = (column for column in unused if column not in pointed_out)
    if (telling := telling_column(sample, layout, others)) is not None:
        account.note(
            f"requests for one id differ in size, and column {quoted(header[telling])} tells them "
            f"apart. They were read as one content. If they are several, {add_to_id(telling)}."
        )


def _note_rivals(
    sample: Sample, layout: Layout, unused: list[int], options: Options, account: Account
) -> None:
    """Where two columns fit a role and would give different results, say which was taken."""
    header = sample.header
    usual = usual_columns(header)
    if options.of_changes:
        usual["time"] = unused
    if layout.request_line is None and not sample.mostly(layout.columns["id"], is_url):
        own = (k for k in unused if not _OTHER_SITES.search(header[k]))
        usual["id"] += [k for k in own if sample.mostly(k, is_url)]
    for role in ("time", "id", "size", "count", "status"):
        if role not in layout.columns or role in options.columns:
            continue
        rivals = (k for k in usual[role] if k in unused and not is_aside(header[k], role))
        for rival in rivals:
            if fits(sample, role, rival) and _disagree(sample, layout, role, rival):
                account.note(
                    f"the {role} was taken from column {quoted(header[layout.columns[role]])}, but "
                    f"{quoted(header[rival])} fits too. To use that, "
                    f"{account.way(role, header[rival])}."
                )
                break


def _disagree(sample: Sample, layout: Layout, role: str, rival: int) -> bool:
    taken = layout.columns[role]
    if role == "size":
        full = full_responses(sample, layout.columns.get("status"))
        return differ_in_size(full.sizes(taken), full.sizes(rival))
    if role == "id":
        return _is_another_id(sample, layout, rival)
    pairs = [p for p in zip(sample.cells(taken), sample.cells(rival), strict=True) if all(p)]
    if role != "time":
        return any(one != other for one, other in pairs)
    if "date" in layout.columns or not sample.mostly(rival, is_moment):
        return False
    pairs = sorted(pairs)[:: len(pairs) // 50 + 1]
    gaps = [abs(_seconds(one) - _seconds(other)) for one, other in pairs]
    only_days = sample.mostly(rival, lambda text: ":" not in text and not text[:9].isdecimal())
    longest = 2 * 86400 if only_days else _LONGEST_RESPONSE
    return sum(gap > longest for gap in gaps) > len(gaps) / 4


def _is_another_id(sample: Sample, layout: Layout, rival: int) -> bool:
    """Whether a column has repeats, as ids do, but groups the rows in another way."""
    taken = layout.columns["id"]
    values = sample.cells(rival)
    if not 1 < len(set(values)) < len(values):
        return False
    if sample.mostly(taken, is_url) or taken == layout.request_line:
        # Only another URL can rival one, and only if it tells more apart.
        pairs = set(zip(_ids(sample, layout), values, strict=True))
        return sample.mostly(rival, is_url) and len(pairs) > len(set(_ids(sample, layout)))
    pairs = set(zip(_ids(sample, layout), values, strict=True))
    return len(pairs) > min(len(set(values)), len(set(_ids(sample, layout))))


def _seconds(text: str) -> float:
    """A date or an epoch, roughly; NaN if it is neither."""
    number = read_number(text)[0]
    if math.isnan(number):
        return float(np.fmax(*read_date(text, UTC)))
    while number >= 1e11:
        number /= 1000
    return number if number >= 1e8 else math.nan


def _note_operations(sample: Sample, layout: Layout, account: Account) -> None:
    method = layout.columns.get("method")
    if method is None or method == layout.request_line:
        return
    values = sorted(set(sample.values(method)))
    if strange := [value for value in values if http.judge_method(value) == http.UNKNOWN]:
        account.note(
            f"the operations {listed(strange[:4])} are not understood, and were left out as "
            "not GET. If they are reads, spell them so."
        )


def _note_unused(name: str, finding: str, role: str, account: Account) -> None:
    account.note(
        f"column {quoted(name)} was not used, but {finding}. If so, {account.way(role, name)}."
    )


def _note_status(sample: Sample, unused: list[int], account: Account) -> None:
    column = status_column(sample, unused)
    if column is not None and len(set(sample.values(column))) > 1:
        finding = "seems to hold the HTTP status, so failed requests count too"
        _note_unused(sample.header[column], finding, "status", account)


def _note_time(sample: Sample, layout: Layout, unused: list[int], account: Account) -> None:
    """Small numbers may be durations, if another column holds dates."""
    time = layout.columns["time"]
    if "date" in layout.columns or sample.mostly(time, is_moment):
        return
    if (column := dated_column(sample, unused)) is not None:
        _note_unused(sample.header[column], "may hold the time", "time", account)


def _note_size(sample: Sample, layout: Layout, unused: list[int], account: Account) -> None:
    columns = layout.columns
    if "size" in columns and not _is_unsteady(sample, layout):
        return
    if "object size" in columns:
        whole = columns["object size"]
        column = next((k for k in unused if _is_part_of(sample, k, whole)), None)
        what = "the bytes that were sent, so that a request for a part counts as that share"
    else:
        rivals = usual_columns(sample.header)["size"] if "size" in columns else []  # Told already.
        candidates = [k for k in unused if k not in rivals]
        column = size_column(sample, candidates, columns["id"], columns.get("status"))
        what = "the sizes"
    if column is not None:
        _note_unused(sample.header[column], f"may hold {what}", "size", account)


def _is_unsteady(sample: Sample, layout: Layout) -> bool:
    """Whether the sizes vary as much within a content as between contents."""
    if layout.columns.keys() & {"object size", "count"}:
        return False
    full = full_responses(sample, layout.columns.get("status"))
    column = layout.columns["size"]
    steady = steadiness(_ids(full, layout), full.sizes(column))
    return steady is not None and steady < UNSTEADY and len(set(full.values(column))) > 1


def _is_part_of(sample: Sample, column: int, whole: int) -> bool:
    pairs = zip(sample.sizes(column), sample.sizes(whole), strict=True)
    parts = sum(0 < part < size for part, size in pairs)
    return bool(_OF_TRANSFERS.search(sample.header[column])) and parts > len(sample.rows) / 4


def _note_count(sample: Sample, layout: Layout, account: Account) -> None:
    """In a log of single requests, "hits" or "requests" is some counter of the server's."""
    name = sample.header[layout.columns["count"]]
    if plain(name) in REPEATS or not set(sample.values(layout.columns["count"])) - {"1"}:
        return
    times = sorted(set(sample.values(layout.columns["time"]))) if "time" in layout.columns else []
    by_period = not any(_seconds(time) % _SHORTEST_PERIOD > 0 for time in times[:100])
    if layout.columns.keys() & {"method", "status"} or not by_period:
        account.note(
            f"each row was counted as many times as column {quoted(name)} says. If a row is one "
            f"request, {account.way('count', 'none')}."
        )
