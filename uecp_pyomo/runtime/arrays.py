"""Array types, and the array steps that several layers share."""

from typing import Any, TypeVar

import numpy as np
from numpy.typing import NDArray

Floats = NDArray[np.float64]
Ints = NDArray[np.signedinteger[Any]]
Flags = NDArray[np.bool_]

_Array = TypeVar("_Array", bound=NDArray[Any])


def frozen(array: _Array) -> _Array:
    """Make an array that we own read-only."""
    array.flags.writeable = False
    return array


def offsets(lengths: Ints | Flags) -> Ints:
    """Where each run begins, and the last one ends, when runs are laid end to end."""
    return np.concatenate(([0], np.cumsum(lengths, dtype=np.int64)))


def ranges(first: Ints, lengths: Ints) -> Ints:
    """Concatenate ``arange(first[k], first[k] + lengths[k])`` over all k."""
    begins = offsets(lengths)
    return np.repeat(first - begins[:-1], lengths) + np.arange(begins[-1])


def totals(groups: Ints, values: NDArray[Any], length: int) -> Floats:
    """Sum the values of each group 0, 1, ..., length - 1."""
    return np.bincount(groups, values, length).astype(np.float64, copy=False)
