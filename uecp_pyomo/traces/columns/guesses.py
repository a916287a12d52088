"""Roles by the values alone. They are never used unasked, but make advice that can be followed."""

import shlex
from collections.abc import Collection

from uecp_pyomo.traces import http
from uecp_pyomo.traces.account import Account
from uecp_pyomo.traces.columns.hosts import is_address
from uecp_pyomo.traces.columns.roles import are_operations
from uecp_pyomo.traces.columns.samples import (
    STEADY,
    Sample,
    full_responses,
    is_moment,
    is_size,
    is_url,
    steadiness,
)
from uecp_pyomo.traces.values.numbers import read_number

_WIDEST = 100


def guess_roles(sample: Sample) -> dict[str, int]:
    """The likeliest column for the time, the id, the size, the status and the method."""
    free = list(range(min(len(sample.header), _WIDEST)))
    roles: dict[str, int] = {}

    def take(role: str, column: int | None) -> None:
        if column is not None:
            roles[role] = column
            free.remove(column)

    take("time", _time_column(sample, free))
    take("method", next((k for k in free if are_operations(sample, k)), None))
    take("status", status_column(sample, free))
    take("id", _id_column(sample, free))
    if "id" in roles:
        take("size", size_column(sample, free, roles["id"], roles.get("status")))
    order = ("time", "id", "size", "status", "method")
    return {role: roles[role] for role in order if role in roles}


def suggested_flags(sample: Sample, account: Account, roles: Collection[str] = ()) -> str:
    """Flags that choose the guessed columns, for these roles or for all; "" with no id."""
    guessed = guess_roles(sample)
    if "id" not in guessed:
        return ""
    names = {"time": "none"} | {role: sample.header[k] or str(k + 1) for role, k in guessed.items()}
    return " ".join(
        f"{account.flag(role)} {shlex.quote(name)}"
        for role, name in names.items()
        if account.flag(role) and (role in roles or not roles)
    )


def status_column(sample: Sample, candidates: list[int]) -> int | None:
    return next(
        (
            k
            for k in candidates
            if http.FULL in map(http.judge_status, set(sample.values(k)))
            and sample.share(k, lambda text: len(text) >= 3 and http.is_status(text)) > 0.9
        ),
        None,
    )


def size_column(sample: Sample, candidates: list[int], key: int, status: int | None) -> int | None:
    """Of the columns of whole numbers that stay the same for each id, that of the largest."""
    full = full_responses(sample, status)
    steady = [
        k
        for k in candidates
        if full.mostly(k, str.isdecimal)
        and (steadiness(full.cells(key), full.sizes(k)) or 0) > STEADY
        and max(size for size in full.sizes(k) if size >= 0) < 1e11
    ]
    return max(steady, key=lambda k: sum(s for s in full.sizes(k) if s >= 0), default=None)


def dated_column(sample: Sample, candidates: list[int]) -> int | None:
    """The first that holds dates or epochs."""
    dated = (k for k in candidates if sample.mostly(k, is_moment) and _is_recent(sample, k))
    return next(dated, None)


def _time_column(sample: Sample, candidates: list[int]) -> int | None:
    """One of dates or epochs, or else one of numbers that only rise."""

    def rises(column: int) -> bool:
        numbers = [read_number(value)[0] for value in sample.values(column)]
        return (
            sample.mostly(column, is_size) and len(set(numbers)) > 1 and numbers == sorted(numbers)
        )

    dated = dated_column(sample, candidates)
    return next(filter(rises, candidates), None) if dated is None else dated


def _is_recent(sample: Sample, column: int) -> bool:
    """Epochs hardly differ. Offsets and hashes, which are as large, do."""
    numbers = [number for value in sample.values(column) if (number := read_number(value)[0]) >= 0]
    return not numbers or (max(numbers) < 1.1 * min(numbers) and f"{numbers[0]:.0f}"[0] in "1269")


def _id_column(sample: Sample, candidates: list[int]) -> int | None:
    """One of request lines or URLs, or else that with the most values of those that repeat some."""
    distinct = {k: len(set(sample.values(k))) for k in candidates}
    requests = [k for k in candidates if sample.mostly(k, http.is_request_line)]
    urls = [k for k in candidates if sample.mostly(k, is_url)]
    repeating = [
        k
        for k in candidates
        if 1 < distinct[k] < len(sample.values(k))
        and not sample.mostly(k, lambda text: is_address(text) and not text.isdecimal())
    ]
    return max(requests or urls or repeating, key=distinct.__getitem__, default=None)
