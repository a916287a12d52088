"""The steps that the commands for studies share: check, load, and in the end deliver and exit."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Any

import typer

from uecp_pyomo.cli.flags.inputs import load_problem
from uecp_pyomo.cli.flags.instance import InstanceFlags
from uecp_pyomo.cli.flags.reading import ReadingFlags
from uecp_pyomo.cli.flags.studies import TableFlags, exit_if
from uecp_pyomo.cli.printing.summary import reading_fields
from uecp_pyomo.cli.printing.tables import tell_unfinished, was_interrupted
from uecp_pyomo.cli.printing.terminal import say
from uecp_pyomo.problem import Instance
from uecp_pyomo.reporting.figures.style import Axes
from uecp_pyomo.runtime import DataFrame
from uecp_pyomo.studies.rows import FAILED
from uecp_pyomo.traces.trace import Trace

_SEEDED = "The input has only counts, so each slot's requests came in an order\ndrawn from --seed."
_NO_REPLAY = "The input has only counts. To replay them in a seeded order, add --methods lru."


@dataclass(frozen=True)
class Study:
    """A command's input, and where its table goes."""

    instance: Instance
    trace: Trace | None
    output: TableFlags

    @property
    def has_requests(self) -> bool:
        return bool(self.trace and self.trace.individual)

    def finish(
        self,
        table: DataFrame,
        *,
        panels: Sequence[Callable[[Axes], object]],
        summarise: Callable[[], None],
        fields: dict[str, Any],
    ) -> None:
        """Deliver the table. The exit status is 1 if a policy failed."""

        def summary() -> None:
            summarise()
            if not self.has_requests:
                say(_SEEDED if "order" in table else _NO_REPLAY)

        self.output.deliver(table, panels, summary, fields | reading_fields(self.trace))
        tell_unfinished(table)
        exit_if(was_interrupted(table))
        if table["status"].isin([FAILED, "infeasible"]).any():
            raise typer.Exit(1)


def open_study(
    files: Any,
    flags: InstanceFlags,
    reading: ReadingFlags,
    output: TableFlags,
    more_tables: Sequence[str | None] = (),
    *,
    capacity_varies: bool = False,
) -> Study:
    """Check that every output can be written, and only then read the input."""
    output.check(flags.inputs(files, reading), *more_tables)
    instance, trace = load_problem(files, reading, flags, capacity_varies=capacity_varies)
    return Study(instance, trace, output)
