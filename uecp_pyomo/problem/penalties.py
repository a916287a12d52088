"""Age penalties: the named shapes, and the table that every form becomes."""

from collections.abc import Callable
from typing import Any

import numpy as np

from uecp_pyomo.runtime import Faults, Floats, frozen

SHAPES: dict[str, Callable[[Floats], Floats]] = {
    "linear": lambda age: age,
    "quadratic": np.square,
    "sqrt": np.sqrt,
    "log": np.log1p,
    "step": np.sign,
    "none": np.zeros_like,
}


def penalty_table(
    penalty: Any, contents: int | None, ages: int, faults: Faults, by_changes: bool = False
) -> Floats:
    """Tabulate a penalty for at least ``ages`` ages: one shared row, or one row per content."""
    table = _tabulate(penalty, ages, faults)
    if table is None or not faults.in_range("age_penalty", table):
        return np.zeros((1, ages))
    shape = table.shape
    table = np.atleast_2d(table)
    if len(shape) not in (1, 2) or (contents is not None and len(table) not in (1, contents)):
        faults.add(
            f"age_penalty has shape {shape}. Give a shape's name, a function of age, "
            "one value per age, or a contents × ages table."
        )
    elif table.shape[1] < ages and by_changes:
        faults.add(
            f"age_penalty has {table.shape[1]} values, but a copy can miss {ages - 1} changes. "
            f"Give {ages} values, starting at none missed, or set a lower max_missed."
        )
    elif table.shape[1] < ages:
        faults.add(
            f"age_penalty covers {table.shape[1]} ages, but a copy can reach age {ages - 1}. "
            f"Give {ages} values, starting at age 0, or set a lower max_age."
        )
    elif table[:, 0].any():
        faults.add(f"age_penalty is {table[:, 0].max():g} at age 0. A fresh copy must cost 0.")
    elif (falls := np.argwhere(np.diff(table) < 0)).size:
        row, age = falls[0]
        faults.add(
            f"age_penalty falls from {table[row, age]:g} at age {age} to "
            f"{table[row, age + 1]:g} at age {age + 1}. Penalties must never decrease."
        )
    return frozen(table)


def _tabulate(penalty: Any, ages: int, faults: Faults) -> Floats | None:
    if isinstance(penalty, str):
        if penalty in SHAPES:
            return SHAPES[penalty](np.arange(ages, dtype=np.float64))
        faults.add(f"age_penalty: unknown shape {penalty!r}. Choose from {', '.join(SHAPES)}.")
        return None
    if callable(penalty):
        try:
            penalty = [penalty(age) for age in range(ages)]
        except (ArithmeticError, LookupError, TypeError, ValueError) as error:
            faults.add(f"age_penalty raised {error!r}. It must take each age 0 to {ages - 1}.")
            return None
    return faults.array("age_penalty", penalty)
