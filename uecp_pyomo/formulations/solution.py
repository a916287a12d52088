"""From a solved model back to a schedule."""

from typing import Any

import numpy as np

from uecp_pyomo.formulations.data import Model
from uecp_pyomo.problem import Schedule
from uecp_pyomo.runtime import InputError

_TOLERANCE = 1e-4


def schedule_of(model: Model) -> Schedule:
    """Read the schedule from a solved model.

    Parameters
    ----------
    model
        Model (5), model (9), the interval model, or the master (8) with whole weights.

    Returns
    -------
    Schedule
        The copies that the solution holds.

    Raises
    ------
    InputError
        If the model holds no solution, or a fractional one.
    """
    if hasattr(model, "chosen"):
        copies = _ones(model.chosen)
    elif hasattr(model, "aged"):
        ends = {(f, t - age): t for t, f, age in sorted(_ones(model.aged))}
        copies = [(f, start, end) for (f, start), end in ends.items()]
    elif hasattr(model, "weight"):
        columns = [model.columns[k] for k in _ones(model.weight)]
        copies = [(column.content, *span) for column in columns for span in column.copies]
    else:
        raise InputError(f"{model.name} has no schedule. Give (5), (8), (9) or the interval model.")
    content, start, end = np.array(copies, dtype=np.int64).reshape(-1, 3).T
    return Schedule(content, start, end, getattr(model, "content_ids", None))


def _ones(variable: Any) -> list[Any]:
    values = variable.extract_values()
    if values and all(value is None for value in values.values()):
        raise InputError(f"{variable.name} has no values. Solve the model first.")
    for index, value in values.items():
        if value is not None and _TOLERANCE < value < 1 - _TOLERANCE:
            raise InputError(
                f"{variable[index].name} is {value:g}, so this is no schedule. "
                "Solve the model with binary variables."
            )
    return [index for index, value in values.items() if value is not None and value > 0.5]
