"""What the commands that print a study's table share."""

import math
import sys
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass
from typing import TYPE_CHECKING, Annotated, Any

import typer

from uecp_pyomo.cli.options import AsJson, Text, option
from uecp_pyomo.cli.output import note, say, say_json, say_table
from uecp_pyomo.cli.paths import check_outputs
from uecp_pyomo.cli.progress import display
from uecp_pyomo.problem.instance import Instance
from uecp_pyomo.reporting.style import blank_figure, check_figure_path, save_figure
from uecp_pyomo.reporting.tables import check_table_path, records, write_table
from uecp_pyomo.reporting.wording import amount, duration, number, percent
from uecp_pyomo.studies.rows import HINDSIGHT, INTERRUPTED, TUNED, Row

if TYPE_CHECKING:
    import pandas as pd
    from matplotlib.axes import Axes

Workers = Annotated[
    int | None, option("N", "Local processes; 1 stays in this one.", "one per core", "Running")
]
Scheduler = Annotated[
    Text, option("ADDRESS", "Run on the Dask cluster with this scheduler.", panel="Running")
]
Period = Annotated[Text, option("LENGTH", "How far to plan ahead: such as 6h, or slots.", "1d")]

_MEANINGS = {
    HINDSIGHT: "knows every request in advance, so it cannot be deployed.",
    TUNED: "can be deployed, but this TTL was chosen on the very requests replayed.",
}


@dataclass(frozen=True)
class TableFlags:
    """Where a study's table goes."""

    out: Annotated[Text, option("FILE", "Write the table: .csv, .json or .parquet.")] = None
    plot: Annotated[Text, option("FILE", "Draw it: .png, .svg or .pdf.")] = None
    as_json: AsJson = False

    def check(self, inputs: Sequence[str | None], *more_tables: str | None) -> None:
        tables = ((path, check_table_path) for path in (self.out, *more_tables))
        check_outputs(inputs, *tables, (self.plot, check_figure_path))

    def deliver(
        self,
        table: "pd.DataFrame",
        panels: Sequence[Callable[["Axes"], object]],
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
        if written := [path for path in (self.out, self.plot) if path]:
            note(f"Wrote {' and '.join(written)}.")


def exit_if(interrupted: object) -> None:
    if interrupted:
        note("Interrupted. What is shown is what was reached.")
        raise typer.Exit(130)


def was_interrupted(table: "pd.DataFrame") -> bool:
    return bool((table["status"] == INTERRUPTED).any())


@contextmanager
def counting_progress(noun: str) -> Iterator[Callable[[int, int], None] | None]:
    """A ``progress`` callback for a study."""
    if not sys.stderr.isatty():
        yield None
        return
    from rich import progress as rich

    columns = (rich.BarColumn(), rich.MofNCompleteColumn(), noun, rich.TimeElapsedColumn())
    with display(*columns) as bar:
        task = bar.add_task("", total=None)
        yield lambda done, total: bar.update(task, completed=done, total=total)


def say_rows(table: "pd.DataFrame", names: Sequence[str], instance: Instance | None) -> None:
    """Print these columns, but for those that are empty, and say what each basis means."""
    columns = _columns(instance)
    names = [name for name in names if table[name].notna().any()]
    names += ["status"] * bool(was_interrupted(table) and "status" not in names)

    def cells(row: Row) -> list[str]:
        return ["" if row[name] is None else columns[name][1](row[name]) for name in names]

    align = "".join("<" if columns[name][1] is str else ">" for name in names)
    say_table([[columns[name][0] for name in names], *map(cells, records(table))], align)
    if "basis" in names:
        say()
        for basis in filter(set(table["basis"]).__contains__, _MEANINGS):
            say(f"{basis}: {_MEANINGS[basis]}")
    if "gap" in names and (table["gap"] < 0).any():
        say("The bound is on schedules. A cache that acts within a slot can pass it.")


def _columns(instance: Instance | None) -> dict[str, tuple[str, Callable[[Any], str]]]:
    """Each column's heading, and how its values are written."""
    length = instance.slot_length.total_seconds() if instance and instance.slot_length else 0

    def size(value: float) -> str:
        return amount(value, instance) if instance else number(value)

    def age(slots: float) -> str:
        return duration(slots * length) if length else f"{slots:.3g} slots"

    def cost(value: float) -> str:
        return number(round(value, max(0, 4 - int(math.log10(value or 1)))))

    return {
        **{name: (name.title(), str) for name in ("cache", "method", "basis", "status")},
        "capacity": ("Capacity", size),
        "share": ("Share", lambda share: f"{100 * share:.3g}%"),
        "age_weight": ("Weight", "{:.4g}".format),
        "cost": ("Cost", cost),
        "gap": ("Gap", percent),
        "backhaul": ("Backhaul", size),
        "byte_hit_ratio": ("Byte hits", "{:.1%}".format),
        "request_hit_ratio": ("Req. hits", "{:.1%}".format),
        "mean_age": ("Mean age", age),
        "ttl": ("TTL", age),
        "runtime": ("Time", duration),
    }


def listed(text: str | None) -> list[str] | None:
    """The parts of a flag's value between its commas."""
    return None if text is None else [part.strip() for part in text.split(",") if part.strip()]
