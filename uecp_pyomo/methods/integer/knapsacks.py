"""Making an integer model's limits safe for a solver that works to a tolerance.

With sizes a million times apart, or a set of contents that misses the capacity by a byte in a
gigabyte, solvers both accept what does not fit and prove wrong bounds. So such a row is relaxed a
little, which keeps bounds valid. A solution that abuses this is then cut off exactly.
"""

from typing import Any

import numpy as np
import pyomo.environ as pyo
from pyomo.core.expr import LinearExpression, MonomialTermExpression
from pyomo.repn import generate_standard_repn

from uecp_pyomo.methods.scaling import unit_for
from uecp_pyomo.runtime import Floats

_PLAIN = 1e5  # Whole sizes up to this many times their common divisor need no care.
_DUST = 2e-6  # Of a row's largest size. Smaller ones take no room.
_SLACK = 3.7e-6  # Of the same. It moves the limit away from the sums that it was made to match.
_LONGEST_COVER = 30  # A longer one cuts off too little to be worth another solve.


class Knapsacks:
    """Rewrites a model's rows ``capacity`` and ``download_limit``, and remembers them as given."""

    def __init__(self, model: Any) -> None:
        self._rows: list[tuple[list[Any], Floats, float]] = []
        self._covers = model.covers = pyo.ConstraintList()
        for row in (*model.capacity.values(), *model.download_limit.values()):
            terms, limit = generate_standard_repn(row.body), float(row.ub)
            fitting = []
            for size, variable in zip(terms.linear_coefs, terms.linear_vars, strict=True):
                if size <= limit:
                    fitting.append((size, variable))
                else:
                    variable.setub(0)
            sizes = np.array([size for size, _ in fitting], dtype=np.float64)
            variables = [variable for _, variable in fitting]
            if sizes.sum() <= limit:
                row.deactivate()
                continue
            self._rows.append((variables, sizes, limit))
            sizes, limit = _conditioned(sizes, limit)
            kept = [(s, v) for s, v in zip(sizes.tolist(), variables, strict=True) if s]
            row.set_value(LinearExpression(list(map(MonomialTermExpression, kept))) <= limit)

    def cut_off_solution(self) -> bool:
        """Forbid each set of contents in the solution that does not fit. Says if there was one."""
        before = len(self._covers)
        for variables, sizes, limit in self._rows:
            held = np.flatnonzero([(variable.value or 0) > 0.99 for variable in variables])
            held = held[np.argsort(-sizes[held], kind="stable")]
            fit = int(np.searchsorted(np.cumsum(sizes[held]), limit, side="right"))
            if fit < min(len(held), _LONGEST_COVER):
                self._covers.add(sum(variables[k] for k in held[: fit + 1]) <= fit)
        return len(self._covers) > before


def _conditioned(sizes: Floats, limit: float) -> tuple[Floats, float]:
    largest = sizes.max()
    if largest < 2**53 and (sizes == np.floor(sizes)).all():
        divisor = np.gcd.reduce(sizes.astype(np.int64))
        if largest <= _PLAIN * divisor:
            return sizes / divisor, float(limit // divisor)
    unit = unit_for(largest, 1e4)
    return np.where(sizes < _DUST * largest, 0, sizes) / unit, (limit + _SLACK * largest) / unit
