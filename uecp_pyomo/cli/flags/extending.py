"""From --extend to the functions in a user's files."""

import inspect
import runpy
import traceback
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from functools import partial
from pathlib import Path
from typing import Annotated, Any

from uecp_pyomo.cli.flags.common import option
from uecp_pyomo.methods.evaluate import functions_in
from uecp_pyomo.runtime import InputError
from uecp_pyomo.runtime.errors import OutOfTime

Extensions = Annotated[
    list[str] | None,
    option(
        "FILE.py",
        "Run this file, and change the model with its function extend. FILE.py:NAME takes "
        "another. May be repeated.",
        panel="The cache",
    ),
]


def extensions_in(given: list[str] | None) -> list[Callable[[Any], object]]:
    """The functions. Whatever they raise is told with its place in the user's file."""
    found = []
    for text in given or ():
        path, _, name = (text, "", "") if Path(text).exists() else text.rpartition(":")
        if not Path(path).is_file():
            raise InputError(f"--extend: there is no file {text}. Give one that defines extend(m).")
        with _blaming(path):
            names = runpy.run_path(path)
        found += [partial(_call, path, each) for each in functions_in(_chosen(names, name, path))]
    return list(found)


def _chosen(names: dict[str, Any], name: str, path: str) -> Any:
    own = [k for k, v in names.items() if inspect.isfunction(v) and v.__code__.co_filename == path]
    name = name or (own[0] if "extend" not in names and len(own) == 1 else "extend")
    if names.get(name) is None:
        others = f", or choose among {', '.join(own)} with {path}:NAME" if own else ""
        raise InputError(f"--extend: {path} has no {name}. Define {name}(m) there{others}.")
    return names[name]


def _call(path: str, function: Callable[[Any], object], model: Any) -> object:
    with _blaming(path):
        return function(model)


@contextmanager
def _blaming(path: str) -> Iterator[None]:
    try:
        yield
    except (OutOfTime, MemoryError):
        raise
    except Exception as error:
        lines = [f.lineno for f in traceback.extract_tb(error.__traceback__) if f.filename == path]
        place = f"{path}, line {lines[-1]}" if lines else path
        raise InputError(f"{place}: {type(error).__name__}: {error}") from error
