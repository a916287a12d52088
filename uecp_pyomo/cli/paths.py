"""Checking where a command will write, before it does the work."""

import os
from collections.abc import Callable, Iterable

from uecp_pyomo.problem.errors import InputError
from uecp_pyomo.problem.files import check_writable


def check_outputs(
    inputs: Iterable[str | None] | None, *outputs: tuple[str | None, Callable[[str], object]]
) -> None:
    """Run each given path's check, and refuse a path that is an input or another output."""
    taken = {os.path.realpath(path): "an input" for path in inputs or () if path}
    for path, check in outputs:
        if path is None:
            continue
        if role := taken.get(os.path.realpath(path)):
            raise InputError(f"{path} is also {role}, and would be lost. Choose another name.")
        taken[os.path.realpath(path)] = "another output"
        check(path)


def is_saved_path(path: str) -> bool:
    return path.lower().endswith((".json", ".json.gz"))


def check_saved_path(path: str) -> None:
    """A saved instance or result is JSON, so another suffix would mislead."""
    if not is_saved_path(path):
        raise InputError(f"{path}: saved files are JSON. End the name in .json or .json.gz.")
    check_writable(path)
