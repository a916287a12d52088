"""Writing files so that a failure never leaves half of one."""

import os
import secrets
import shutil
from collections.abc import Iterator
from contextlib import contextmanager, nullcontext
from pathlib import Path

from uecp_pyomo.runtime.errors import InputError

PathLike = str | os.PathLike[str]


def check_writable(path: PathLike) -> None:
    """Raise an InputError now if the path could not be written later."""
    if not _is_stream(path):
        _draft_for(path).unlink()


@contextmanager
def atomic(path: PathLike) -> Iterator[Path]:
    """Give a path to write to, which takes the place of ``path`` only if all goes well."""
    try:
        with nullcontext(Path(path)) if _is_stream(path) else _replacing(path) as draft:
            yield draft
    except OSError as error:
        raise OSError(error.errno, error.strerror or str(error), os.fspath(path)) from error


@contextmanager
def _replacing(path: PathLike) -> Iterator[Path]:
    draft, target = _draft_for(path), os.path.realpath(path)
    try:
        yield draft
        with draft.open("rb+") as written:
            os.fsync(written.fileno())
        if os.path.exists(target):
            shutil.copymode(target, draft)
        draft.replace(target)
    finally:
        draft.unlink(missing_ok=True)


def _is_stream(path: PathLike) -> bool:
    """A device or a pipe must be written to, not replaced."""
    special = os.path.exists(path) and not os.path.isfile(path) and not os.path.isdir(path)
    return special or os.fspath(path) in ("/dev/stdout", "/dev/stderr")


def _draft_for(path: PathLike) -> Path:
    """Create an empty file beside the target, with the same suffix."""
    name, target = os.fspath(path), Path(os.path.realpath(path))
    try:
        if not target.parent.exists():
            raise InputError(
                f"{name} cannot be written: there is no folder {target.parent}. Create it first."
            )
        if target.is_dir():
            raise InputError(f"{name} is a folder. Give the name of a file to write.")
        if target.exists() and not os.access(target, os.W_OK):
            raise InputError(f"{name} is read-only. Choose another file.")
        draft = target.with_name(f".uecp-{secrets.token_hex(6)}{Path(name).suffix}")
        draft.touch(exist_ok=False)
    except OSError as error:
        raise InputError(f"{name} cannot be written: {error.strerror}. Choose another.") from None
    return draft


def make_folder(path: PathLike) -> Path:
    try:
        Path(path).mkdir(parents=True, exist_ok=True)
    except OSError as error:
        raise InputError(
            f"{path} cannot be the folder: {error.strerror}. Choose another."
        ) from None
    return Path(path)
