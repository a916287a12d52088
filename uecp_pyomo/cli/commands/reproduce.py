"""uecp reproduce"""

from typing import Annotated

import typer

from uecp_pyomo.cli.flags.common import option
from uecp_pyomo.cli.flags.studies import Workers
from uecp_pyomo.cli.printing.progress import counting_progress
from uecp_pyomo.cli.printing.tables import was_interrupted
from uecp_pyomo.cli.printing.terminal import note, say, say_table
from uecp_pyomo.files.tables import write_table
from uecp_pyomo.reporting.figures.paper import paper_figure
from uecp_pyomo.reporting.figures.style import save_figure
from uecp_pyomo.reporting.wording import counted, percent
from uecp_pyomo.runtime import DataFrame, Faults, SolverError, check_writable, make_folder
from uecp_pyomo.studies import paper


def reproduce(
    *,
    out: Annotated[str, option("DIR", "The folder for the pictures and tables.")],
    seeds: Annotated[int, option("N", "Random instances for each point.", "5")] = 5,
    workers: Workers = None,
) -> None:
    """Run the paper's experiments, and draw its Figures 3 to 5."""
    with Faults() as faults:
        faults.whole("--seeds", seeds, least=1)
        faults.whole("--workers", 1 if workers is None else workers, least=1)
    folder = make_folder(out)
    for name in (
        "runs.csv",
        *(f"figure{n}.{kind}" for n in paper.FIGURES for kind in ("csv", "png")),
    ):
        check_writable(folder / name)
    with counting_progress("solves") as progress:
        runs = paper.run_experiments(seeds, workers, progress)
    write_table(runs, folder / "runs.csv")
    if was_interrupted(runs):
        note(f"Interrupted, so no figure is drawn. What ended is in {folder / 'runs.csv'}.")
        raise typer.Exit(130)
    if len(errors := runs["error"].dropna()):
        raise SolverError(
            f"{counted(len(errors), 'solve')} failed, so no figure is drawn. The rest are in "
            f"{folder / 'runs.csv'}. The first failure: {errors.iloc[0]}"
        )
    for figure in paper.FIGURES:
        table = paper.figure_table(runs, figure)
        write_table(table, folder / f"figure{figure}.csv")
        save_figure(paper_figure(table, figure), folder / f"figure{figure}.png", dpi=100)
    _say_gaps(runs)
    note(f"Wrote Figures 3 to 5 as PNG and CSV, and every solve as runs.csv, in {out}.")


def _say_gaps(runs: DataFrame) -> None:
    say(f"Cost above the lower bound, on {counted(len(runs) // len(paper.METHODS), 'instance')}:")
    gaps = runs.groupby("method", sort=False)["gap"]
    rows = [(str(method), percent(gap.mean()), percent(gap.max())) for method, gap in gaps]
    say_table([("method", "mean", "worst"), *rows], "<>>")
