"""Durations and sizes as people write them."""

import re
from datetime import timedelta

from uecp_pyomo.runtime import InputError

_QUANTITY = r"(\d+\.?\d*(?:e[+-]?\d+)?|\.\d+)\s*([a-z]*)"
_SECONDS = {
    name: seconds
    for names, seconds in (
        ("s sec secs second seconds", 1),
        ("m min mins minute minutes", 60),
        ("h hr hrs hour hours", 3600),
        ("d day days", 86400),
        ("w week weeks", 604800),
    )
    for name in names.split()
}
_BYTES = {"": 1, "b": 1} | {
    prefix + suffix: base**power
    for power, prefix in enumerate("kmgtp", start=1)
    for suffix, base in (("", 1000), ("b", 1000), ("ib", 1024))
}


def parse_duration(value: str | timedelta, field: str) -> timedelta:
    """Read a positive duration such as ``15m``, ``6h`` or ``1h30m``."""
    if re.fullmatch(r"\s*[\d.]+\s*M\s*", str(value)):
        raise InputError(
            f"{field}: {value!r} could be minutes, months or millions. Write such as 1m, 30d or "
            "1000000req."
        )
    duration = value if isinstance(value, timedelta) else _duration(str(value).strip().lower())
    if duration <= timedelta(0):
        raise InputError(
            f"{field}: {value!r} is not a positive duration. "
            "Give a number and a unit, such as 30s, 15m, 6h or 7d."
        )
    return duration


def _duration(text: str) -> timedelta:
    if re.sub(_QUANTITY, "", text).strip():
        return timedelta(0)
    try:
        parts = re.findall(_QUANTITY, text)
        return timedelta(seconds=sum(float(number) * _SECONDS[unit] for number, unit in parts))
    except (KeyError, OverflowError):
        return timedelta(0)


def parse_size(value: str | float, field: str, catalogue: float) -> float:
    """Read a size such as ``10500``, ``500MB``, ``2GiB`` or ``5%`` (of the catalogue)."""
    if not isinstance(value, str):
        return float(value)
    match = re.fullmatch(_QUANTITY + "(%?)", value.strip().lower())
    if match and match[3] and not match[2]:
        return float(match[1]) * catalogue / 100
    if match and not match[3] and match[2] in _BYTES:
        return float(match[1]) * float(_BYTES[match[2]])
    raise InputError(
        f"{field}: {value!r} is not a size. Give a number that is not negative, with a unit "
        "(500MB, 2GiB) or as a share of the catalogue (5%)."
    )
