"""Parsed requests, while rules are still leaving some out."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from uecp_pyomo.runtime import Flags, Floats, Ints
from uecp_pyomo.traces.account import Account
from uecp_pyomo.traces.values.choose_dates import Clock


@dataclass
class Records:
    """One file's records in the file's order. A line of a wide table gives several."""

    account: Account
    line: Ints
    time: Floats
    content: Ints
    size: Floats | None
    count: Floats | None
    clock: Clock
    group: NDArray[np.object_] | None = None

    @property
    def lines(self) -> int:
        """How many lines still have a record."""
        return int(np.count_nonzero(np.diff(self.line, prepend=-1)))

    def remove(self, unwanted: Flags) -> int:
        """Remove records, and say how many lines that leaves with none."""
        if not unwanted.any():
            return 0
        before = self.lines
        for name in ("line", "time", "content", "size", "count", "group"):
            if (array := getattr(self, name)) is not None:
                setattr(self, name, array[~unwanted])
        return before - self.lines

    def leave_out(self, unwanted: Flags, rule: str) -> None:
        self.account.leave_out(rule, self.remove(unwanted))
