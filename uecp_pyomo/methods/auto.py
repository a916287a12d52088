"""Method ``auto``."""

from uecp_pyomo.methods.cga import cga as auto
from uecp_pyomo.methods.cga import warm_up

__all__ = ["auto", "warm_up"]
