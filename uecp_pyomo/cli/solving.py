"""From the solving flags to a result."""

from typing import Any

from uecp_pyomo.cli.options import SolvingFlags
from uecp_pyomo.cli.output import note
from uecp_pyomo.methods.solve import METHODS
from uecp_pyomo.problem.checks import Faults
from uecp_pyomo.problem.errors import InputError
from uecp_pyomo.problem.units import parse_duration
from uecp_pyomo.solvers.registry import require_solver


def solve_settings(flags: SolvingFlags) -> dict[str, Any]:
    """The flags as arguments of `solve`, checked before any file is read."""
    if flags.method not in METHODS:
        raise InputError(
            f"--method: {flags.method!r} is unknown. Choose from {', '.join(METHODS)}."
        )
    faults = Faults()
    settings: dict[str, Any] = {"method": flags.method, "solver": flags.solver}
    settings["seed"] = faults.whole("--seed", flags.seed)
    if flags.time_limit is not None:
        settings["time_limit"] = faults.number("--time-limit", _seconds(flags.time_limit))
    if flags.gap is not None:
        settings["gap"] = faults.number("--gap", share(flags.gap, "--gap"))
        if settings["gap"] >= 1 and "%" not in flags.gap:
            note(f"--gap {flags.gap} means {settings['gap']:.0%}. Did you mean {flags.gap}%?")
    faults.raise_any()
    require_solver(flags.solver)
    return settings


def share(text: str, name: str) -> float:
    """Read 0.05 or 5%."""
    try:
        return float(text.strip().removesuffix("%")) / (100 if "%" in text else 1)
    except ValueError:
        raise InputError(f"{name}: {text!r} is not a share. Give one such as 0.05 or 5%.") from None


def _seconds(text: str) -> float:
    try:
        return float(text.removesuffix("s"))
    except ValueError:
        return parse_duration(text, "--time-limit").total_seconds()
