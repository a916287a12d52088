"""The flags that commands share. Each is declared here, once. See `groups` for their use."""

from dataclasses import dataclass
from typing import Annotated, Any

import typer

from uecp_pyomo.methods.solve import METHODS
from uecp_pyomo.problem.penalties import SHAPES


def option(metavar: str | None, help: str, default: str | bool = False, panel: str = "") -> Any:
    """A flag named after its parameter. ``default`` is what the help says of leaving it out."""
    if isinstance(default, str):
        help, default = f"{help} [dim]Default: {default}.[/dim]", False
    return typer.Option(
        metavar=metavar, help=help, show_default=default, rich_help_panel=panel or None
    )


def _reading(metavar: str, help: str, default: str | bool = False) -> Any:
    return option(metavar, help, default, "Reading")


def _model(metavar: str, help: str, default: str | bool = False) -> Any:
    return option(metavar, help, default, "The cache")


def _switch(name: str, help: str) -> Any:
    return typer.Option(name, metavar=" ", help=help, rich_help_panel="Reading")


def _column(what: str) -> Any:
    return _reading("NAME", f"The column with {what}: its name or number, or none.")


def _gap(default: str) -> Any:
    return option("SHARE", "Stop this near the bound: 0.001 or 0.1%.", default, "Solving")


Text = str | None

Files = Annotated[
    list[str] | None,
    typer.Argument(
        metavar="FILE",
        help="Logs, tables or a saved instance; - is standard input. Default: the paper's setting.",
        show_default=False,
    ),
]
Logs = Annotated[
    list[str],
    typer.Argument(metavar="FILE", help="Logs or tables; - is standard input.", show_default=False),
]
AsJson = Annotated[
    bool, typer.Option("--json", metavar=" ", help="Print one JSON object, and nothing else.")
]


@dataclass(frozen=True)
class ReadingFlags:
    """The arguments of `read_trace`."""

    since: Annotated[Text, _reading("TIME", "Count requests from this time on.")] = None
    until: Annotated[Text, _reading("TIME", "Count requests before this time.")] = None
    timezone: Annotated[Text, _reading("ZONE", "The zone of times that state none.", "UTC")] = None
    drop_query: Annotated[bool, _switch("--drop-query", "Cut URLs at the question mark.")] = False
    strict: Annotated[bool, _switch("--strict", "Stop at an unreadable line.")] = False
    format: Annotated[
        Text,
        _reading(
            "NAME",
            "common, w3c, squid, jsonl, csv, excel, parquet, webcachesim, oracle-general or "
            "wikimedia.",
            "recognised",
        ),
    ] = None
    time_column: Annotated[Text, _column("the time")] = None
    id_column: Annotated[Text, _column("the content's id")] = None
    size_column: Annotated[Text, _column("the size")] = None
    count_column: Annotated[Text, _column("the number of requests")] = None
    status_column: Annotated[Text, _column("the HTTP status")] = None
    method_column: Annotated[Text, _column("the HTTP method")] = None
    time_format: Annotated[
        Text,
        _reading(
            "FORM", "day-first, month-first, s, ms, us, ns, excel, slots, or as for strptime."
        ),
    ] = None
    decimal: Annotated[Text, _reading("MARK", "The decimal mark: a point or a comma.")] = None
    encoding: Annotated[Text, _reading("NAME", "The text encoding, such as cp1250.")] = None
    sheet: Annotated[Text, _reading("NAME", "The sheet of a workbook.")] = None
    max_line: Annotated[Text, _reading("SIZE", "The longest line.", "16MB")] = None
    max_size: Annotated[
        Text, _reading("SIZE", "The most data in a file.", "100GB, or 500 times an archive's size")
    ] = None


@dataclass(frozen=True)
class InstanceFlags:
    """The arguments of `Trace.to_instance`. A saved instance keeps what no flag changes."""

    capacity: Annotated[
        Text,
        _model(
            "SIZE",
            "Bytes, 500MB, or 5% of the catalogue. One per slot: 1GB,2GB,... or @FILE.",
            "10% for logs",
        ),
    ] = None
    slot: Annotated[
        Text, _model("LENGTH", "A duration such as 15m, or a count such as 1000req.", "1h")
    ] = None
    stale_after: Annotated[
        Text,
        _model("AGE", "When a copy is worth no more than a trip to the server, or never.", "24h"),
    ] = None
    max_age: Annotated[Text, _model("AGE", "Hold no copy past this: slots, or such as 6h.")] = None
    download_limit: Annotated[
        Text, _model("SIZE", "The most to download into the cache in a slot, as for --capacity.")
    ] = None
    initial: Annotated[
        Text, _model("FILE", "What the cache holds at the outset: a table of content and age.")
    ] = None
    server_cost: Annotated[
        float | None, _model("COST", "The cost of a byte from the server.", "10")
    ] = None
    cache_cost: Annotated[
        float | None, _model("COST", "The cost of a byte from the cache.", "1")
    ] = None
    age_weight: Annotated[
        float | None, _model("WEIGHT", "The factor on the age cost.", "1; 0.5 in the paper")
    ] = None
    age_penalty: Annotated[
        Text, _model("SHAPE", f"How the age cost grows: {', '.join(SHAPES)}.", "linear")
    ] = None
    max_slots: Annotated[int | None, _reading("N", "The most slots.", "200000")] = None
    max_cells: Annotated[float | None, _reading("N", "The most contents × slots.", "1e10")] = None


@dataclass(frozen=True)
class SolvingFlags:
    """The arguments of `solve`."""

    method: Annotated[str, option("NAME", f"{', '.join(METHODS)}.", "auto", "Solving")] = "auto"
    solver: Annotated[
        str, option("NAME", "highs, cbc, gurobi or another Pyomo name.", "highs", "Solving")
    ] = "highs"
    time_limit: Annotated[
        Text, option("TIME", "For the solve: seconds, or such as 5m.", panel="Solving")
    ] = None
    gap: Annotated[Text, _gap("0.01%")] = None
    seed: Annotated[int, option("N", "Seeds the search, not the instance.", "0", "Solving")] = 0


@dataclass(frozen=True)
class PlanningFlags(SolvingFlags):
    """The same for solving a forecast, which is too rough to repay a small gap."""

    gap: Annotated[Text, _gap("1%")] = None
