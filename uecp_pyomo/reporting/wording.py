"""Numbers as a person would say them."""

import math
from collections.abc import Callable

from uecp_pyomo.problem import Instance


def number(value: float) -> str:
    """1,234,567, or 1,234.5 where the fraction matters."""
    if abs(value) >= 1e5 or value == round(value):
        return f"{value:,.0f}"
    return f"{value:,.7g}"


def counted(value: float, noun: str) -> str:
    return f"{number(value)} {noun}{'' if value == 1 else 's'}"


def least(value: float) -> str:
    """A lower bound as a `number`, which must not be rounded up."""
    digits = max(6 - math.floor(math.log10(abs(value) or 1)), 0) * (abs(value) < 1e5)
    return number(math.floor(round(value * 10**digits, 4)) / 10**digits)


def percent(share: float, rounded: Callable[[float], int] | None = None) -> str:
    """A share, with more digits the nearer it is to nothing or to everything.

    "At least" needs it ``rounded`` by floor, and "at most" by ceil.
    """
    distance = min(abs(share), abs(1 - share))
    digits = 1 + sum(0 < distance < bound for bound in (1e-2, 1e-3, 1e-4))
    if rounded and math.isfinite(share):
        share = rounded(round(share * 10 ** (digits + 2), 6)) / 10 ** (digits + 2)
    return f"{share:.{digits}%}"


def data_size(size: float) -> str:
    """Bytes, such as 11.3 MB."""
    for power, unit in ((5, "PB"), (4, "TB"), (3, "GB"), (2, "MB"), (1, "kB")):
        if size >= 999.5 * 1000 ** (power - 1):
            return f"{size / 1000**power:.3g} {unit}"
    return f"{size:.3g} B"


def amount(size: float, instance: Instance) -> str:
    """A size in bytes if the instance comes from a log with sizes; else just a number."""
    in_bytes = instance.content_ids and instance.sizes.max(initial=0) > 100
    return data_size(size) if in_bytes else number(size)


def duration(seconds: float) -> str:
    """A length of time in its largest fitting unit, such as 1.5 h."""
    for unit, length, least in (("days", 86400, 2), ("h", 3600, 1), ("min", 60, 1)):
        if seconds >= least * length:
            return f"{round(seconds / length, 1):,g} {unit}"
    return f"{round(seconds, 2):g} s"
