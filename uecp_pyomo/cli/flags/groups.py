"""Groups of flags that several commands share.

A group is a dataclass whose fields are annotated like Typer's parameters. A command takes all its
flags by naming the class as a parameter's type, and receives them as one object.
"""

import functools
import inspect
from collections.abc import Callable
from dataclasses import fields, is_dataclass
from typing import Annotated, Any

from uecp_pyomo.cli.flags.common import switch
from uecp_pyomo.cli.printing.terminal import note, only_results_on_stdout
from uecp_pyomo.runtime.interrupts import until_interrupted

_Debug = Annotated[bool, switch("--debug", "Show the traceback of an error.")]


def flattened(command: Callable[..., None]) -> Callable[..., None]:
    """The command with each group's fields as its own parameters, and with --debug."""
    keyword = inspect.Parameter.KEYWORD_ONLY
    parameters: list[inspect.Parameter] = []
    groups: dict[str, Any] = {}
    for parameter in inspect.signature(command, eval_str=True).parameters.values():
        if is_dataclass(parameter.annotation):
            groups[parameter.name] = parameter.annotation
            parameters += inspect.signature(groups[parameter.name]).parameters.values()
        else:
            parameters.append(parameter)
    parameters.append(inspect.Parameter("debug", keyword, default=False, annotation=_Debug))

    @functools.wraps(command)
    def run(debug: bool, **values: Any) -> None:
        made = {
            name: group(**{field.name: values.pop(field.name) for field in fields(group)})
            for name, group in groups.items()
        }
        with until_interrupted() as interrupted, only_results_on_stdout():
            command(**values, **made)
        if interrupted.is_set():  # Typer would end the run without a word.
            note("Interrupted.")
            raise KeyboardInterrupt

    vars(run)["__signature__"] = inspect.Signature([p.replace(kind=keyword) for p in parameters])
    run.__annotations__ = {parameter.name: parameter.annotation for parameter in parameters}
    return run


def given(group: Any) -> dict[str, Any]:
    """The fields of a group that differ from their defaults, as keyword arguments."""
    values = ((field, getattr(group, field.name)) for field in fields(group))
    return {field.name: value for field, value in values if value != field.default}


def flag(field: str) -> str:
    return "--" + field.replace("_", "-")
