"""Numbers as people write them. Each has two readings: with a decimal point, and with a comma."""

import math
import re
import unicodedata
from datetime import date, time
from typing import Any

from uecp_pyomo.problem import parse_size
from uecp_pyomo.runtime import InputError

Pair = tuple[float, float]
NEITHER = (math.nan, math.nan)

LARGEST = 1e30
MISSING = ("", "-")
_SPELLINGS = [
    re.compile(
        rf"\+?(\d*|[1-9]\d{{0,2}}(?:[{group} '\u2019]\d{{2,3}})*[{group} '\u2019]\d{{3}})"
        rf"(?:[{mark}](\d*))?([eE][+-]?\d+)?",
        re.ASCII,
    )
    for mark, group in (".,", ",.")
]
_WITH_UNIT = re.compile(r"(.*\d) ?([kmgt]i?b?|b|bytes?)", re.IGNORECASE)
_AMBIGUOUS = re.compile(r"\d{1,3}\.\d{3}")


def read_number(text: str) -> Pair:
    """Both readings of a number that is not negative; NaN for one that is impossible."""
    if len(text) < 30 and text.isascii() and text.isdigit():
        value = float(text)
        return value, value
    if len(text) > 60:
        return NEITHER
    text = unicodedata.normalize("NFKC", text).strip()
    return _reading(_SPELLINGS[0], text), _reading(_SPELLINGS[1], text)


def read_size(text: str) -> Pair:
    """Like `read_number`, perhaps with a unit such as kB. An empty cell or a dash is 0."""
    if text.isdigit():
        return read_number(text)
    if len(text) > 60 or not (match := _WITH_UNIT.fullmatch(text.strip())):
        return (0.0, 0.0) if text.strip() in MISSING else read_number(text)
    unit = bytes_in(match[2]) or math.nan
    point, comma = read_number(match[1])
    return point * unit, comma * unit


def read_size_if_known(text: str) -> Pair:
    """Like `read_size`. Traces write -1 for a size that they do not know."""
    return read_size("" if text.strip() == "-1" else text)


def bytes_in(unit: str) -> float | None:
    try:
        return parse_size("1" + re.sub("ytes?$", "", unit.lower()), "size", 0)
    except InputError:
        return None


def spell(value: float) -> str:
    """A number that is already known, as text with only one reading."""
    if value.is_integer():
        return str(int(value))
    text = repr(value)
    return text + "0" if _AMBIGUOUS.fullmatch(text) else text


def cell_text(value: Any) -> str:
    """A cell of a typed table, as text."""
    if isinstance(value, str):
        return value
    if value is None:
        return ""
    if isinstance(value, float):
        return spell(float(value)) if value == value else ""
    if isinstance(value, date | time):
        return value.isoformat()
    if isinstance(value, bytes):
        return value.decode(errors="backslashreplace")
    return str(value)


def _reading(spelling: re.Pattern[str], text: str) -> float:
    match = spelling.fullmatch(text)
    if not match or not (match[1] or match[2]):
        return math.nan
    if match[3] and match[1] and not match[1].isdigit():  # 4.000E+03 has no thousands mark.
        return math.nan
    whole = match[1] if match[1].isdigit() else re.sub(r"\D", "", match[1])
    value = float(f"{whole}.{match[2] or 0}{match[3] or ''}")
    return value if value < LARGEST else math.nan
