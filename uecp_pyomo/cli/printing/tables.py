"""A study's table, for a person."""

import math
from collections.abc import Callable, Sequence
from typing import Any

from uecp_pyomo.cli.printing.terminal import say, say_table
from uecp_pyomo.files.tables import records
from uecp_pyomo.problem import Instance
from uecp_pyomo.reporting.wording import amount, duration, number, percent
from uecp_pyomo.runtime import DataFrame
from uecp_pyomo.studies.rows import HINDSIGHT, INTERRUPTED, TUNED, Row

NO_REPLAY = "LRU is not replayed: that needs a log of individual requests."
_MEANINGS = {
    HINDSIGHT: "knows every request in advance, so it cannot be deployed.",
    TUNED: "can be deployed, but this TTL was chosen on the very requests replayed.",
}


def was_interrupted(table: DataFrame) -> bool:
    return bool((table["status"] == INTERRUPTED).any())


def say_rows(table: DataFrame, names: Sequence[str], instance: Instance | None) -> None:
    """Print these columns, but for those that are empty, and say what each basis means."""
    columns = _columns(instance)
    names = [name for name in names if table[name].notna().any()]
    names += ["status"] * bool(was_interrupted(table) and "status" not in names)

    def cells(row: Row) -> list[str]:
        return ["" if row[name] is None else columns[name][1](row[name]) for name in names]

    align = "".join("<" if columns[name][1] is str else ">" for name in names)
    say_table([[columns[name][0] for name in names], *map(cells, records(table))], align)
    if "basis" in names:
        say()
        for basis in filter(set(table["basis"]).__contains__, _MEANINGS):
            say(f"{basis}: {_MEANINGS[basis]}")
    if "gap" in names and (table["gap"] < 0).any():
        say("The bound is on schedules. A cache that acts within a slot can pass it.")


def _columns(instance: Instance | None) -> dict[str, tuple[str, Callable[[Any], str]]]:
    """Each column's heading, and how its values are written."""
    length = instance.slot_length.total_seconds() if instance and instance.slot_length else 0

    def size(value: float) -> str:
        return amount(value, instance) if instance else number(value)

    def age(slots: float) -> str:
        return duration(slots * length) if length else f"{slots:.3g} slots"

    def cost(value: float) -> str:
        return number(round(value, max(0, 4 - int(math.log10(value or 1)))))

    return {
        **{name: (name.title(), str) for name in ("cache", "method", "basis", "status")},
        "capacity": ("Capacity", size),
        "share": ("Share", lambda share: f"{100 * share:.3g}%"),
        "age_weight": ("Weight", "{:.4g}".format),
        "cost": ("Cost", cost),
        "gap": ("Gap", percent),
        "backhaul": ("Backhaul", size),
        "byte_hit_ratio": ("Byte hits", "{:.1%}".format),
        "request_hit_ratio": ("Req. hits", "{:.1%}".format),
        "mean_age": ("Mean age", age),
        "stale_ratio": ("Stale", percent),
        "ttl": ("TTL", age),
        "runtime": ("Time", duration),
    }
