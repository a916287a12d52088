"""Typed cells as text, so that every kind of table follows one set of rules."""

from datetime import date, time
from typing import Any

from uecp_pyomo.traces.numbers import spell


def cell_text(value: Any) -> str:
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
