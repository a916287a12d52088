"""How a flag is declared, and the arguments that nearly every command has."""

import glob
import os
from typing import Annotated, Any

import typer


def option(metavar: str | None, help: str, default: str | bool = False, panel: str = "") -> Any:
    """A flag named after its parameter. ``default`` is what the help says of leaving it out."""
    if isinstance(default, str):
        help, default = f"{help} [dim]Default: {default}.[/dim]", False
    return typer.Option(
        metavar=metavar, help=help, show_default=default, rich_help_panel=panel or None
    )


def switch(name: str, help: str, panel: str | None = None) -> Any:
    """A flag that takes no value."""
    return typer.Option(name, help=help, rich_help_panel=panel)


def _expanded(names: list[str] | None) -> list[str] | None:
    """Windows leaves wildcards to the program."""

    def paths(name: str) -> list[str]:
        return [name] if os.path.exists(name) else sorted(glob.glob(name)) or [name]

    return names and [path for name in names for path in paths(name)]


Text = str | None

Files = Annotated[
    list[str] | None,
    typer.Argument(
        metavar="FILE",
        help="Logs, tables or a saved instance; - is standard input. Default: the paper's setting.",
        show_default=False,
        callback=_expanded,
    ),
]
Logs = Annotated[
    list[str],
    typer.Argument(
        metavar="FILE",
        help="Logs or tables; - is standard input.",
        show_default=False,
        callback=_expanded,
    ),
]
AsJson = Annotated[bool, switch("--json", "Print one JSON object, and nothing else.")]
