"""The list of commands, and the one place where errors become messages and exit statuses."""

import logging
import os
import sys
import threading
import traceback
from collections.abc import Callable, Sequence
from importlib import import_module
from typing import Annotated

import typer

from uecp_pyomo import __version__
from uecp_pyomo.cli.flags.groups import flattened
from uecp_pyomo.cli.flags.help import Command, Group
from uecp_pyomo.cli.printing.terminal import note
from uecp_pyomo.cli.rehearsals import STUDIES
from uecp_pyomo.runtime import InputError, SolverError, notices
from uecp_pyomo.runtime.garbage import loading_for_good
from uecp_pyomo.runtime.interrupts import TERMINATED, interrupt_at_sigterm
from uecp_pyomo.runtime.kernels.compiling import Work, using_kernels

# Each command is a function of its own name, in the module of that name in `commands`.
COMMANDS = (
    "solve",
    "compare",
    "curve",
    "plan",
    "backtest",
    "batch",
    "inspect",
    "evaluate",
    "generate",
    "export",
    "benchmark",
    "reproduce",
    "solvers",
    "compile",
)
FAILURE = 1
BAD_INPUT = 2
INTERRUPTED = 130


def main(arguments: Sequence[str] | None = None) -> int:
    """Run the command line, and return its exit status."""
    logging.getLogger("pyomo.core").addFilter(_is_not_about_ctrl_c)
    if arguments is not None:  # The process is the caller's, and so are its signals.
        return _run(list(arguments) or ["--help"])
    on_main_thread = threading.current_thread() is threading.main_thread()
    terminated = interrupt_at_sigterm() if on_main_thread else threading.Event()
    arguments = sys.argv[1:] or ["--help"]
    status = _run(arguments, _built_for_good)
    if status == INTERRUPTED and terminated.is_set():
        status = TERMINATED
    busy = any(not thread.daemon for thread in threading.enumerate()[1:])
    if status in (INTERRUPTED, TERMINATED) and busy:
        # Only a compilation can still be running. After Ctrl-C, nobody wants to wait for it.
        sys.stdout.flush()
        sys.stderr.flush()
        os._exit(status)
    return status


def build(only: str | None = None) -> typer.Typer:
    """The application. A run loads ``only`` the command that it needs."""
    app = typer.Typer(
        cls=Group, add_completion=False, pretty_exceptions_enable=False, rich_markup_mode="rich"
    )
    app.callback(context_settings={"help_option_names": ["-h", "--help"]})(_root)
    for name in [only] if only in COMMANDS else COMMANDS:
        module = import_module(f"uecp_pyomo.cli.commands.{name}")
        app.command(name, cls=Command)(flattened(getattr(module, str(name))))
    return app


def _built_for_good(only: str) -> typer.Typer:
    with loading_for_good():
        return build(only)


def _run(arguments: list[str], application: Callable[[str], typer.Typer] = build) -> int:
    try:
        with notices.printed_by(note), using_kernels(Work(STUDIES)):
            application(arguments[0])(arguments, prog_name="uecp")
    except SystemExit as stop:
        return int(stop.code or 0)
    except KeyboardInterrupt:
        return INTERRUPTED
    except Exception as error:
        if "--debug" in arguments:
            traceback.print_exc()
        note(f"Error: {_explained(error, arguments[0])}")
        return BAD_INPUT if isinstance(error, InputError) else FAILURE
    return 0


def _is_not_about_ctrl_c(record: logging.LogRecord) -> bool:
    """Pyomo logs an error when it is interrupted while building a model."""
    return not isinstance(sys.exception(), KeyboardInterrupt)


def _explained(error: Exception, command: str) -> str:
    if isinstance(error, InputError | SolverError):
        return str(error)
    if isinstance(error, MemoryError):
        log = " For a log, give --since and --until, or a longer --slot." * (command != "generate")
        return f"out of memory. Use fewer contents or slots.{log}"
    if isinstance(error, OSError):
        return f"{error.filename}: {error.strerror}." if error.filename else str(error)
    return f"unexpected {type(error).__name__}: {error}. Run again with --debug to see where."


def _print_version(wanted: bool) -> None:
    if wanted:
        print(f"uecp {__version__}")
        raise typer.Exit


def _root(
    version: Annotated[
        bool,
        typer.Option(
            "--version",
            help="Print the version.",
            callback=_print_version,
            is_eager=True,
        ),
    ] = False,
    debug: Annotated[bool, typer.Option("--debug", hidden=True)] = False,
) -> None:
    """What an edge cache should hold and when to refresh it, with a proven bound.

    Start with: uecp solve access.log --capacity 5%
    """
