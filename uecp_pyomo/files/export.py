"""Models as LP and MPS files, and the instance as a Pyomo .dat file."""

import re
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import numpy as np

from uecp_pyomo.methods.evaluate import Extend, functions_in, stated
from uecp_pyomo.problem import Instance, check_instance
from uecp_pyomo.problem.extension import infeasible
from uecp_pyomo.problem.model_size import check_size
from uecp_pyomo.runtime import InputError, PathLike, atomic, check_writable

FORMULATIONS = ("compact", "intervals", "pruned")

_SUFFIXES = (".lp", ".mps", ".dat")
_MOST_DAT_ENTRIES = 20_000_000


def export(
    instance: Instance,
    path: PathLike,
    formulation: str = "compact",
    *,
    extend: Extend | None = None,
) -> None:
    """Write a model for another solver, or the instance's data for Pyomo.

    Parameters
    ----------
    instance
        The problem.
    path
        Ends in .lp or .mps for the model, or in .dat for the data of the abstract model (5).
    formulation
        "compact" is (5); "intervals" has one binary per copy; "pruned" only those that can
        gain, which is far smaller, but wrong once a constraint is added.
    extend
        As for `solve`. Only "compact" keeps its names; "intervals" has ``added`` and ``own``.

    Raises
    ------
    InputError
        If the file cannot be written, its format cannot hold the model, or the model is too large.
    """
    check_instance(instance)
    functions = functions_in(extend)
    suffix = check_export(path, formulation, extended=bool(functions))
    if suffix == ".dat":
        _write_data(instance, path)
        return
    from pyomo.opt import ProblemFormat

    model = _model(instance, formulation, functions)
    kind = ProblemFormat.cpxlp if suffix == ".lp" else ProblemFormat.mps
    with atomic(path) as draft:
        model.write(str(draft), format=kind, io_options=_io_options(suffix))


def _model(instance: Instance, formulation: str, functions: list[Any]) -> Any:
    # With nothing added, an interval model that is too large is pruned.
    check_size(instance, formulation if functions else formulation.replace("intervals", "pruned"))
    from uecp_pyomo.formulations import compact_model, interval_model
    from uecp_pyomo.formulations.added import add_extension, interval_parts, linear_sum

    extension = stated(instance, functions)[0] if functions else None  # It refuses what we cannot.
    if formulation == "compact":
        model = compact_model(instance)
        for function in functions:
            function(model)
        return model
    model = interval_model(
        extension.instance if extension else instance, pruned=formulation == "pruned"
    )
    if extension:
        gains = extension.copy_gains(*np.array(list(model.COPIES), np.int64).reshape(-1, 3).T)
        uncached = extension.weights.serving * instance.uncached_cost
        model.cost.expr = uncached + linear_sum(-gains, model.chosen.values())
        if not add_extension(model, extension.rounded, interval_parts(model)):
            raise infeasible([name for name, _ in extension.constraints])
    return model


def check_export(path: PathLike, formulation: str, extended: bool = False) -> str:
    """The path's suffix, if `export` could write to it."""
    suffix = Path(path).suffix.lower()
    if suffix not in _SUFFIXES:
        raise InputError(f"{path}: the suffix names no format. Use {', '.join(_SUFFIXES)}.")
    if formulation not in FORMULATIONS:
        raise InputError(
            f"formulation: {formulation!r} is unknown. Choose from {', '.join(FORMULATIONS)}."
        )
    if suffix == ".dat" and formulation != "compact":
        raise InputError("A .dat file is for the compact model only. Write intervals as .lp.")
    if extended and (suffix == ".dat" or formulation == "pruned"):
        raise InputError("An extension needs a whole model. Write compact or intervals as .lp.")
    check_writable(path)
    return suffix


def _io_options(suffix: str) -> dict[str, Any]:
    options: dict[str, Any] = {"labeler": _label}
    if suffix == ".mps":  # Minimising is its default, and some solvers fail if a section says so.
        options["skip_objective_sense"] = True
    return options


def _label(component: Any) -> str:
    """``chosen[3,-1,2]`` as ``chosen(3_m1_2)``: neither format allows the original."""
    name = component.getname(fully_qualified=True).translate(str.maketrans("[],-", "()_m"))
    return re.sub(r"[^\w()]", "_", name)


def _write_data(instance: Instance, path: PathLike) -> None:
    entries = instance.contents * instance.slots
    if entries > _MOST_DAT_ENTRIES:
        raise InputError(
            f"A .dat file would list {entries:,} penalties, over the limit of "
            f"{_MOST_DAT_ENTRIES:,}. Use longer slots, or save the instance as .json."
        )
    with atomic(path) as draft, draft.open("w", encoding="ascii") as file:
        file.writelines(f"{line}\n" for line in _data_lines(instance))


def _data_lines(instance: Instance) -> Iterator[str]:
    from uecp_pyomo.formulations import COMPACT, model_data

    for name, values in model_data(instance)[None].items():
        if name.isupper():
            yield f"set {name} := {' '.join(map(str, values[None]))} ;"
        elif None in values:
            yield f"param {name} := {values[None]!r} ;"
        elif values:
            yield f"param {name} :=  # {ascii(COMPACT.component(name).doc)[1:-1]}"
            for key, value in values.items():
                index = " ".join(map(str, key)) if isinstance(key, tuple) else key
                yield f"  {index} {value!r}"
            yield ";"
