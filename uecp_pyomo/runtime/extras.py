"""Libraries that are optional, or slow to load."""

from importlib import import_module
from typing import TYPE_CHECKING, Any, TypeAlias

from uecp_pyomo.runtime.errors import InputError

if TYPE_CHECKING:
    import pandas as pd

DataFrame: TypeAlias = "pd.DataFrame"  # For annotations, which must not cost an import.


def require(module: str, extra: str, purpose: str) -> Any:
    """Import an optional library, or say which extra provides it."""
    try:
        return import_module(module)
    except ImportError:
        raise InputError(
            f"{purpose} needs the {extra} extra. Install it with: pip install 'uecp-pyomo[{extra}]'"
        ) from None
