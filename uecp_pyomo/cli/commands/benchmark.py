"""uecp benchmark"""

from functools import partial
from typing import Annotated, Any

import typer

from uecp_pyomo.cli.flags.common import Text, option
from uecp_pyomo.cli.flags.own_code import method_in
from uecp_pyomo.cli.flags.solving import SolvingFlags, solve_settings
from uecp_pyomo.cli.flags.studies import TableFlags, exit_if, listed
from uecp_pyomo.cli.printing.progress import counting_progress
from uecp_pyomo.cli.printing.tables import was_interrupted
from uecp_pyomo.cli.printing.terminal import note, printable, say, say_table
from uecp_pyomo.reporting.figures.profile import plot_profile
from uecp_pyomo.reporting.wording import counted, duration, percent
from uecp_pyomo.runtime import DataFrame
from uecp_pyomo.studies.validation.benchmark import benchmark as run

_FOUND = 1e-9  # A distance this small counts as none.


def benchmark(
    *,
    methods: Annotated[
        Text,
        option(
            "NAMES",
            "With commas between. FILE.py:NAME is a function of yours.",
            "the --method, pba and rba",
        ),
    ] = None,
    instances: Annotated[
        Text, option("NAMES", "Names in the library, or such as 'paper-*'.", "all")
    ] = None,
    solving: SolvingFlags,
    output: TableFlags,
) -> None:
    """Measure methods against known optima. The exit status is 1 if one fails or is infeasible."""
    settings = solve_settings(solving)
    first, names = settings.pop("method"), listed(methods)
    names = [first, "pba", "rba"] if names is None else names + ([] if first == "auto" else [first])
    chosen = [method_in(name) if ".py" in name else name for name in names]
    output.check([])
    with counting_progress("solves") as progress:
        table = run(chosen, listed(instances) or "*", progress=progress, **settings)
    panels = [partial(plot_profile, table, measure=name) for name in ("distance", "runtime")]
    output.deliver(table, panels, partial(_summarise, table), {})
    faulty = table[table["status"].isin(["failed", "infeasible"])]
    for row in faulty.drop_duplicates(["method", "status"]).to_dict("records"):
        cause = row["error" if row["status"] == "failed" else "violations"]
        note(printable(f"{row['method']} on {row['instance']}, {row['status']}: {cause}"))
    exit_if(was_interrupted(table))
    if len(faulty):
        raise typer.Exit(1)


def _summarise(table: DataFrame) -> None:
    known = table.drop_duplicates("instance")
    proven = f"{known['proven'].sum()} proven optimal"
    say(f"Cost above the best known, on {counted(len(known), 'instance')} ({proven}):\n")
    rows = [_line(method, own) for method, own in table.groupby("method", sort=False)]
    say_table(
        [("Method", "Feasible", "At the best", "Mean", "Worst", "Mean time"), *rows], "<>>>>>"
    )


def _line(method: Any, rows: DataFrame) -> tuple[str, ...]:
    solved = rows.dropna(subset="distance")
    distance, times = solved["distance"], solved["runtime"]
    counts = str(method), str(len(solved)), str((distance <= _FOUND).sum())
    if not len(solved):
        return (*counts, "", "", "")
    return (*counts, percent(distance.mean()), percent(distance.max()), duration(times.mean()))
