"""The flags and the ending that the commands for studies share."""

from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass
from typing import Annotated, Any

import typer

from uecp_pyomo.cli.flags.common import AsJson, Text, option
from uecp_pyomo.cli.flags.outputs import check_outputs
from uecp_pyomo.cli.printing.notices import tell_written
from uecp_pyomo.cli.printing.terminal import note, say, say_json
from uecp_pyomo.files.tables import check_table_path, write_table
from uecp_pyomo.reporting.figures.style import Axes, blank_figure, check_figure_path, save_figure
from uecp_pyomo.runtime import DataFrame, InputError, check_writable, require

_PATIENCE = 10  # Seconds to wait for a scheduler.

Workers = Annotated[
    int | None, option("N", "Local processes; 1 stays in this one.", "one per core", "Running")
]
Scheduler = Annotated[
    Text, option("ADDRESS", "Run on the Dask cluster with this scheduler.", panel="Running")
]
Period = Annotated[Text, option("LENGTH", "How far to plan ahead: such as 6h, or slots.", "1d")]


@dataclass(frozen=True)
class TableFlags:
    """Where a study's table goes."""

    out: Annotated[Text, option("FILE", "Write the table: .csv, .json or .parquet.")] = None
    plot: Annotated[Text, option("FILE", "Draw it: .png, .svg or .pdf.")] = None
    as_json: AsJson = False

    def check(
        self, inputs: Sequence[str | None], *more_tables: str | None, texts: Sequence[Text] = ()
    ) -> None:
        tables = ((path, check_table_path) for path in (self.out, *more_tables))
        others = ((path, check_writable) for path in texts)
        check_outputs(inputs, *tables, *others, (self.plot, check_figure_path))

    def deliver(
        self,
        table: DataFrame,
        panels: Sequence[Callable[[Axes], object]],
        summarise: Callable[[], None],
        fields: dict[str, Any],
    ) -> None:
        """Write the files, and print the summary or the JSON object with the table as ``rows``."""
        try:
            if self.out:
                write_table(table, self.out)
            if self.plot:
                figure = blank_figure((7.5, 0.6 + 4.2 * len(panels)))
                for k, draw in enumerate(panels, start=1):
                    draw(figure.add_subplot(len(panels), 1, k))
                save_figure(figure, self.plot)
        finally:  # A full disk must not cost the summary, nor a closed pipe the files.
            if self.as_json:
                say_json({"rows": table} | fields)
            else:
                say()
                summarise()
        tell_written(self.out, self.plot)


def exit_if(interrupted: object) -> None:
    if interrupted:
        note("Interrupted. What is shown is what was reached.")
        raise typer.Exit(130)


def listed(text: str | None) -> list[str] | None:
    """The parts of a flag's value between its commas."""
    return None if text is None else [part.strip() for part in text.split(",") if part.strip()]


@contextmanager
def running(workers: int | None, scheduler: str | None) -> Iterator[dict[str, Any]]:
    """The keyword ``workers`` or ``executor``."""
    if scheduler is None:
        yield {"workers": workers}
        return
    if workers is not None:
        raise InputError("--workers counts local processes. With --scheduler, leave it out.")
    distributed = require("distributed", "dask", "--scheduler")
    try:
        client = distributed.Client(scheduler, timeout=_PATIENCE, set_as_default=False)
    except (OSError, ValueError) as error:
        raise InputError(
            f"--scheduler: cannot reach {scheduler!r} ({error}). Give the address that "
            "`dask scheduler` prints."
        ) from None
    with client:
        if not client.nthreads():
            note("The cluster has no workers yet. Waiting for one.")
        yield {"executor": client.get_executor(pure=False)}
