"""Checks of numeric input that gather every fault before raising."""

import reprlib
from collections.abc import Callable
from typing import Any

import numpy as np

from uecp_pyomo.runtime.arrays import Floats, frozen
from uecp_pyomo.runtime.errors import InputError

_SHOWN = 3


class Faults:
    """A list of faults. Each check returns a usable stand-in, so that later ones can run."""

    def __init__(self) -> None:
        self._messages: list[str] = []

    def __enter__(self) -> "Faults":
        return self

    def __exit__(self, error: object, *_: object) -> None:
        if not error:
            self.raise_any()

    def add(self, message: str) -> None:
        self._messages.append(message)

    def raise_any(self) -> None:
        if len(self._messages) == 1:
            raise InputError(self._messages[0])
        if self._messages:
            raise InputError("\n- ".join([f"{len(self._messages)} faults:", *self._messages]))

    def array(self, field: str, value: Any) -> Floats | None:
        """A private copy of the value as floats, or None if it is not made of numbers."""
        try:
            if value is not None and not np.iscomplexobj(value):
                return np.array(value, dtype=np.float64, order="C")
        except (TypeError, ValueError, OverflowError):
            pass
        self.add(
            f"{field}: {reprlib.repr(value)} is not numeric. "
            "Give numbers, with the same count in every row."
        )
        return None

    def in_range(
        self,
        field: str,
        values: Floats,
        *,
        positive: bool = False,
        place: Callable[[int], tuple[int, ...]] | None = None,
    ) -> bool:
        """Check that values are finite and not negative. ``place`` locates a flat index."""
        good = np.isfinite(values) & (values > 0 if positive else values >= 0)
        if good.all():
            return True
        bad = np.flatnonzero(~good)
        shown = []
        for k in bad[:_SHOWN]:
            index = place(k) if place else np.unravel_index(k, values.shape)
            where = f"[{', '.join(map(str, index))}]" if index else ""
            shown.append(f"{field}{where} is {_describe(values.flat[k])}")
        more = f" (and {len(bad) - _SHOWN:,} more)" if len(bad) > _SHOWN else ""
        least = "above 0" if positive else "of 0 or more"
        self.add(f"{', '.join(shown)}{more}. Give finite numbers {least}.")
        return False

    def number(self, field: str, value: Any) -> float:
        """One finite number that is not negative; NaN after a fault."""
        array = self.array(field, value)
        if array is not None and array.ndim:
            self.add(f"{field}: {reprlib.repr(value)} is not a single number. Give one.")
        elif array is not None and self.in_range(field, array):
            return float(array)
        return np.nan

    def whole(self, field: str, value: Any, least: int = 0) -> int:
        """One whole number."""
        number = self.number(field, value)
        if number >= least and number.is_integer():
            return int(value) if isinstance(value, int | np.integer) else int(number)
        if not np.isnan(number):
            self.add(f"{field} is {value}. Give a whole number of {least} or more.")
        return least

    def each(
        self, field: str, value: Any, length: int | None, per: str, *, positive: bool = False
    ) -> Floats:
        """A number, or one per content or slot, as an array of that length (if it is known)."""
        array = self.array(field, value)
        if array is not None:
            self.in_range(field, array, positive=positive)
            if length is not None and array.shape in ((), (length,)):
                return frozen(np.broadcast_to(array, length).copy())
            if length is not None:
                self.add(
                    f"{field} has shape {array.shape}, but demand has {length} {per}s. "
                    f"Give a number, or one per {per}."
                )
        return np.ones(length or 0)


def _describe(value: float) -> str:
    if np.isnan(value):
        return "NaN"
    if np.isinf(value):
        return f"infinite ({value})"
    return f"negative ({value:g})" if value < 0 else "0"
