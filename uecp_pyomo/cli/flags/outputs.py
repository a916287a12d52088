"""Checking where a command will write, before it does the work."""

import os
import stat
from collections.abc import Callable, Iterable

from uecp_pyomo.runtime import InputError, check_writable


def check_outputs(
    inputs: Iterable[str | None] | None, *outputs: tuple[str | None, Callable[[str], object]]
) -> None:
    """Run each given path's check, and refuse a path that is an input or another output."""
    taken = {_identity(path): "an input" for path in inputs or () if path}
    for path, check in outputs:
        if path is None:
            continue
        if role := taken.get(_identity(path)):
            raise InputError(f"{path} is also {role}, and would be lost. Choose another name.")
        taken[_identity(path)] = "another output"
        check(path)


def _identity(path: str) -> object:
    """The same for every name of a file, and for standard input if it comes from that file."""
    try:
        status = os.stat(0 if path == "-" else path)
    except OSError:
        return os.path.realpath(path)
    return (status.st_dev, status.st_ino) if stat.S_ISREG(status.st_mode) else path


def is_saved_path(path: str) -> bool:
    return path.lower().endswith((".json", ".json.gz"))


def check_saved_path(path: str) -> None:
    """A saved instance or result is JSON, so another suffix would mislead."""
    if not is_saved_path(path):
        raise InputError(f"{path}: saved files are JSON. End the name in .json or .json.gz.")
    check_writable(path)
