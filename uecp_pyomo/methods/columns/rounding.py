"""The paper's rounding step, Algorithm 3."""

from typing import TYPE_CHECKING

import numpy as np

from uecp_pyomo.pricing.catalogue import SPACE, Catalogue
from uecp_pyomo.pricing.pricer import FREE, price
from uecp_pyomo.runtime import Floats, Ints

if TYPE_CHECKING:
    from uecp_pyomo.methods.columns.master import Master

_WHOLE = 1e-6


def holding(master: "Master") -> Floats:
    """Line 1: z, contents × slots. How much of each content the master's solution holds."""
    used = np.flatnonzero(master.weight)
    z = np.zeros((master.content.max() + 1, master.stored.shape[1]))
    np.add.at(z, master.content[used], master.weight[used, None] * master.stored[used])
    return z


class Fixings:
    """The caching decisions made so far: ``table[f, t]`` is 0, 1 or FREE."""

    def __init__(self, catalogue: Catalogue) -> None:
        self._catalogue = catalogue
        self.table = np.full((catalogue.contents, catalogue.slots), FREE, dtype=np.int8)
        self._spare = catalogue.limits[SPACE].copy()  # S': not taken by contents fixed to one.

    def round(self, z: Floats) -> bool:
        """Fix what is decided and one fractional z_tf. False if the solution is whole already."""
        size = self._catalogue.size
        overfull = self._fix_to_one(*np.nonzero((z > 1 - _WHOLE) & (self.table == FREE)))  # Line 2.
        fractional = np.flatnonzero((z > _WHOLE) & (self.table == FREE))
        if len(fractional):
            values = z.flat[fractional]
            lowest, highest = fractional[values.argmin()], fractional[values.argmax()]  # Lines 4-7.
            if z.flat[lowest] < 1 - z.flat[highest]:
                self.table.flat[lowest] = 0  # Lines 8-9.
            else:
                self._fix_to_one(*np.divmod([highest], z.shape[1]))  # Lines 11-15.
        self.table[(self.table == FREE) & (size[:, None] > self._spare)] = 0  # Lines 19-24.
        return overfull or len(fractional) > 0

    def _fix_to_one(self, contents: Ints, slots: Ints) -> bool:
        """Fix each to one if it fits, and otherwise to zero. Says whether any did not fit."""
        sizes = self._catalogue.size[contents].tolist()
        for f, t, size in zip(contents.tolist(), slots.tolist(), sizes, strict=True):
            self.table[f, t] = fits = size <= self._spare[t]
            self._spare[t] -= size * fits
        return not self.table[contents, slots].all()

    def impose(self, master: "Master") -> None:
        """Lines 17-18, then 3, 10, 13, 16 and 25: keep the master feasible, and make it obey."""
        free = np.zeros_like(self._catalogue.limits)
        only_the_fixed = price(self._catalogue, free, np.maximum(self.table, 0))
        has_it = (master.stored == (self.table[master.content] == 1)).all(axis=1)
        lacking = np.setdiff1d(np.arange(len(self.table)), master.content[has_it])
        master.add(only_the_fixed.copies, lacking)
        master.discard(master.breaking(self.table))
