"""The paper's rounding step, Algorithm 3, with its line numbers. Tables are contents × slots."""

from typing import Protocol

import numpy as np

from uecp_pyomo.pricing.catalogue import SPACE, Catalogue
from uecp_pyomo.pricing.pricer import FREE
from uecp_pyomo.runtime import Flags, Floats, Ints

_WHOLE = 1e-6
_Cell = tuple[int, int]  # A content and a slot.


class Roundable(Protocol):
    """What rounding needs of a master."""

    def holding(self) -> Floats:
        """z: how much of each content its solution holds in each slot."""

    def impose(self, fixed: Ints) -> bool:
        """Obey these fixings from now on. False if that cannot be done."""


class Fixings:
    """The decisions so far: ``table[f, t]`` is x_tf, as 0, 1 or FREE."""

    def __init__(self, catalogue: Catalogue) -> None:
        self.table = np.full((catalogue.contents, catalogue.slots), FREE, dtype=np.int8)
        self.size = catalogue.size
        self.spare = catalogue.limits[SPACE].copy()  # S': not taken by contents fixed to one.

    @property
    def free(self) -> Flags:
        return np.asarray(self.table == FREE)

    def fits(self, cell: _Cell) -> bool:
        f, t = cell
        return bool(self.size[f] <= self.spare[t])

    def fix(self, cell: _Cell, value: int) -> None:
        f, t = cell
        self.table[cell] = value
        self.spare[t] -= self.size[f] * value


def round_once(master: Roundable, x: Fixings) -> bool:
    """Algorithm 3. False if there is nothing more to round.

    The lines that fix weights to zero all say that the master obeys x, so they are one call.
    """
    z = master.holding()  # Line 1.
    all_fit = _fix_to_one(x, x.free & (z > 1 - _WHOLE))  # Line 2.
    fractional = x.free & (z > _WHOLE)
    if fractional.any():
        lowest = _least(z, fractional)  # Lines 4-5.
        highest = _least(-z, fractional)  # Lines 6-7.
        if z[lowest] < 1 - z[highest]:  # Line 8.
            x.fix(lowest, 0)  # Line 9.
        elif x.fits(highest):  # Line 11.
            x.fix(highest, 1)  # Line 12.
        else:
            x.fix(highest, 0)  # Line 15.
    elif all_fit:
        return False
    x.table[x.free & (x.size[:, None] > x.spare)] = 0  # Lines 19-24.
    return master.impose(x.table)  # Lines 17-18, and 3, 10, 13, 16 and 25.


def _fix_to_one(x: Fixings, cells: Flags) -> bool:
    """Says whether all fit. A solver's tolerance can let in one that does not; that becomes 0."""
    for f, t in np.argwhere(cells).tolist():
        x.fix((f, t), x.fits((f, t)))
    return bool(x.table[cells].all())


def _least(values: Floats, among: Flags) -> _Cell:
    f, t = np.unravel_index(np.where(among, values, np.inf).argmin(), values.shape)
    return int(f), int(t)
