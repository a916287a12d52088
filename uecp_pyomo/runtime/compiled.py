"""The decorator for compiled kernels. Importing this module imports Numba."""

from collections.abc import Callable
from typing import Any, TypeVar, cast

import numba

_Function = TypeVar("_Function", bound=Callable[..., Any])


def kernel(function: _Function, **options: Any) -> _Function:
    """Compile on first use and cache on disk. Kernels release the GIL, for threads."""
    options |= {"nogil": True, "error_model": "numpy"}
    try:
        return cast(_Function, numba.njit(cache=True, **options)(function))
    except RuntimeError:  # No folder can be written, so each process compiles for itself.
        return cast(_Function, numba.njit(**options)(function))


def summing(function: _Function) -> _Function:
    """A kernel that may add in any order, and so can use vector instructions. Not for bounds."""
    return kernel(function, fastmath={"reassoc", "nsz"})


def inlined(function: _Function) -> _Function:
    """A step of a kernel, compiled into each kernel that calls it."""
    return cast(_Function, numba.njit(inline="always", error_model="numpy")(function))
