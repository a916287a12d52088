"""Optional libraries."""

from importlib import import_module
from typing import Any

from uecp_pyomo.problem.errors import InputError


def require(module: str, extra: str, purpose: str) -> Any:
    """Import an optional library, or say which extra provides it."""
    try:
        return import_module(module)
    except ImportError:
        raise InputError(
            f"{purpose} needs the {extra} extra. Install it with: pip install 'uecp-pyomo[{extra}]'"
        ) from None
