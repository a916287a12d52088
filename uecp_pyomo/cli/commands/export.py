"""uecp export"""

from typing import Annotated

from uecp_pyomo.cli.inputs import load_problem
from uecp_pyomo.cli.options import Files, InstanceFlags, ReadingFlags, option
from uecp_pyomo.cli.output import note
from uecp_pyomo.cli.paths import check_outputs, check_saved_path, is_saved_path
from uecp_pyomo.methods.saved import save
from uecp_pyomo.problem.errors import InputError
from uecp_pyomo.reporting import export as models


def export(
    files: Files = None,
    *,
    out: Annotated[
        str, option("FILE", ".lp or .mps: a model. .dat: Pyomo data. .json: a saved instance.")
    ],
    formulation: Annotated[
        str | None, option("NAME", "compact, which is (5); or the smaller intervals.", "compact")
    ] = None,
    flags: InstanceFlags,
    reading: ReadingFlags,
) -> None:
    """Write the model for another solver, or the instance for later."""
    saving, model = is_saved_path(out), formulation or "compact"
    if saving and formulation:
        raise InputError("--formulation is for models, not a saved instance. Write .lp or .mps.")
    check = check_saved_path if saving else lambda path: models.check_export(path, model)
    check_outputs([*(files or ()), flags.initial], (out, check))
    instance, _ = load_problem(files, reading, flags)
    if saving:
        save(instance, out)
    else:
        models.export(instance, out, model)
    note(f"Wrote {out}.")
