"""uecp solvers"""

from dataclasses import asdict

from uecp_pyomo.cli.flags.common import AsJson
from uecp_pyomo.cli.printing.terminal import say, say_json, say_table
from uecp_pyomo.solvers import available_solvers


def solvers(as_json: AsJson = False) -> None:
    """List the solvers, and how to install those that are missing."""
    found = available_solvers()
    if as_json:
        say_json({"solvers": [asdict(solver) for solver in found]})
        return
    rows = [
        (s.name, "available", str(s.version)) if s.available else (s.name, "missing", s.note)
        for s in found
    ]
    say_table(rows, "<<<")
    say("\nChoose one with --solver. Any other solver that Pyomo knows can be named too.")
