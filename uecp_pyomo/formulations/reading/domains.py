"""The bounds and fixings of variables, cleared of a solver's noise."""

import math
from typing import Any

import pyomo.environ as pyo

from uecp_pyomo.problem.extension import NOISE
from uecp_pyomo.runtime import InputError
from uecp_pyomo.runtime.errors import InfeasibleError

_NEARLY_WHOLE = 1e-4  # Wider than any solver's tolerance on a whole variable.


def round_fixing(member: Any) -> None:
    """Pyomo takes a fixed variable for a number, so this has to come before any row is read."""
    if not member.fixed:
        return
    if member.value is None:
        raise InputError(f"extend: {member.name} is fixed, but has no value. Give fix() one.")
    if not math.isfinite(member.value):
        raise InputError(f"extend: {member.name} is fixed to {member.value}. Give a number.")
    if member.is_integer() and abs(member.value - round(member.value)) < _NEARLY_WHOLE:
        member.set_value(round(member.value), skip_validation=True)


def bounds_of(member: Any) -> tuple[float, float]:
    """The least and the most that a variable can be."""
    if member.fixed:
        return member.value, member.value
    whole = member.is_integer()
    if not (whole or member.is_continuous()):
        raise InputError(f"extend: {member.name} is neither continuous nor whole.")
    lower, upper = member.bounds
    lower = -math.inf if lower is None else lower
    upper = math.inf if upper is None else upper
    if whole:
        lower = math.ceil(lower - NOISE) if math.isfinite(lower) else lower
        upper = math.floor(upper + NOISE) if math.isfinite(upper) else upper
    elif 0 < lower - upper <= NOISE * min(abs(lower) + abs(upper), 1):
        lower = upper
    if not lower <= upper:
        raise InfeasibleError(f"extend: no value lies within the bounds of {member.name}.")
    return lower, upper


def is_free_binary(member: Any) -> bool:
    """Whether it has no bounds but its domain's. This is far quicker than asking for them."""
    unbounded = member._lb is None and member._ub is None
    return unbounded and member.domain is pyo.Binary and not member.fixed


def binary_bounds(member: Any) -> tuple[float, float]:
    """The same for a member of ``stored`` or ``aged``."""
    if is_free_binary(member):
        return 0, 1
    lower, upper = bounds_of(member)
    if member.fixed and lower not in (0, 1):
        raise InputError(f"extend: {member.name} is fixed to {lower:g}. Fix it to 0 or 1.")
    if not (member.fixed or member.is_integer()) or lower < 0 or upper > 1:
        raise InputError(f"extend: {member.name} is no longer binary. Leave its domain.")
    return lower, upper
