"""A study's table, for a person."""

from collections.abc import Callable, Sequence
from typing import Any

from uecp_pyomo.cli.printing.terminal import note, printable, say, say_table
from uecp_pyomo.files.tables import records
from uecp_pyomo.problem import Instance
from uecp_pyomo.reporting.wording import amount, duration, number, percent
from uecp_pyomo.runtime import DataFrame
from uecp_pyomo.studies.rows import HINDSIGHT, INTERRUPTED, OFFLINE, TUNED

_MEANINGS = {
    HINDSIGHT: "knows requests in advance, so it cannot be deployed.",
    TUNED: "can be deployed, but this TTL was chosen on the very requests replayed.",
}
_WIDTH = 80
# What a table that is too wide does without, first to last.
SPARE = ("runtime", "backhaul", "mean_age", "share", "request_hit_ratio", "gap", "ttl")


def was_interrupted(table: DataFrame) -> bool:
    return bool((table["status"] == INTERRUPTED).any())


def tell_unfinished(table: DataFrame) -> None:
    """Say why a method has no cost: once for each method and status, since a curve repeats it."""
    unfinished = table[table["cost"].isna() & (table["status"] != INTERRUPTED)]
    for row in records(unfinished.drop_duplicates(["method", "status"])):
        place = f" on {row['instance']}" if "instance" in row else ""
        cause = row.get("error") or row.get("violations")
        note(printable(f"{row['method']}{place}, {row['status']}: {cause}"))


def say_rows(
    table: DataFrame, names: Sequence[str], instance: Instance | None, spare: Sequence[str] = SPARE
) -> None:
    """Print these columns, but for those that are empty or do not fit, and say what they mean."""
    columns = _columns(instance)
    rows = records(table)
    for row in rows:  # Its own gap is from another bound, and stands in that one's column.
        if row.get("method") == OFFLINE:
            row["gap"] = None
    names = [name for name in names if any(row[name] is not None for row in rows)]
    if "status" not in names and (was_interrupted(table) or table["cost"].isna().any()):
        names.append("status")
    cells = {}
    for name in names:
        heading, write = columns[name]
        values = ("" if row[name] is None else write(row[name]) for row in rows)
        cells[name] = [*heading.rpartition(" ")[::2], *values]
    for name in spare:
        if sum(2 + max(map(len, column)) for column in cells.values()) - 2 > _WIDTH:
            cells.pop(name, None)
    align = "".join("<" if columns[name][1] in (str, _basis) else ">" for name in cells)
    say_table(filter(any, zip(*cells.values(), strict=True)), align)
    if "basis" in cells or "cost_share" in cells:
        say()
    if "basis" in cells:
        for basis in filter(set(table["basis"]).__contains__, _MEANINGS):
            say(f"{_basis(basis)}: {_MEANINGS[basis]}")
    if "cost_share" in cells:
        say(_meaning_of_cost(table))
    if "offline_gap" in cells:
        say("Above limit: how much more than the least that any cache could cost.")
    if "gap" in cells and (table["gap"] < 0).any():
        say("Gap: from the bound on schedules. A cache that acts within a slot can pass it.")
    if len(cells) < len(names):
        say("--out and --json give more columns.")


def _meaning_of_cost(table: DataFrame) -> str:
    if "cache" in table:
        return "Cost: as a share of what the same requests cost with no cache."
    uncached = (table["cost"] / table["cost_share"]).max()
    return f"Cost: as a share of {number(round(uncached, 6))}, the cost with no cache."


def _basis(basis: str) -> str:
    return "tuned" if basis == TUNED else basis


def _columns(instance: Instance | None) -> dict[str, tuple[str, Callable[[Any], str]]]:
    """Each column's heading, with a line for each word, and how its values are written."""
    length = instance.slot_length.total_seconds() if instance and instance.slot_length else 0

    def size(value: float) -> str:
        return amount(value, instance) if instance else number(value)

    def age(slots: float) -> str:
        return duration(slots * length) if length else f"{round(slots, 2):,g} slots"

    def gap(share: float) -> str:
        return percent(round(share, 6) + 0.0)  # Rounding errors must not show as digits or a sign.

    return {
        **{name: (name.title(), str) for name in ("cache", "method", "status")},
        "basis": ("Basis", _basis),
        "capacity": ("Capacity", size),
        "share": ("Share", lambda share: f"{100 * share:.3g}%"),
        "age_weight": ("Weight", lambda weight: number(float(f"{weight:.4g}"))),
        "cost_share": ("Cost", "{:,.2%}".format),
        "gap": ("Gap", gap),
        "offline_gap": ("Above limit", gap),
        "backhaul": ("Backhaul", size),
        "byte_hit_ratio": ("Byte hits", "{:.1%}".format),
        "request_hit_ratio": ("Req. hits", "{:.1%}".format),
        "mean_age": ("Mean age", age),
        "stale_ratio": ("Stale", percent),
        "ttl": ("TTL", age),
        "runtime": ("Time", duration),
    }
