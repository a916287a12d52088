"""uecp reproduce"""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from uecp_pyomo.cli.options import option
from uecp_pyomo.cli.output import note, say, say_table
from uecp_pyomo.cli.progress import counting_progress
from uecp_pyomo.cli.rows import was_interrupted
from uecp_pyomo.cli.studies import Workers
from uecp_pyomo.problem.checks import Faults
from uecp_pyomo.problem.errors import InputError, SolverError
from uecp_pyomo.problem.files import check_writable
from uecp_pyomo.reporting.paper_figures import paper_figure
from uecp_pyomo.reporting.style import save_figure
from uecp_pyomo.reporting.tables import write_table
from uecp_pyomo.reporting.wording import counted, percent
from uecp_pyomo.studies import paper

if TYPE_CHECKING:
    import pandas as pd


def reproduce(
    *,
    out: Annotated[str, option("DIR", "The folder for the pictures and tables.")],
    seeds: Annotated[int, option("N", "Random instances for each point.", "5")] = 5,
    workers: Workers = None,
) -> None:
    """Run the paper's experiments, and draw its Figures 3 to 5."""
    faults = Faults()
    faults.whole("--seeds", seeds, least=1)
    faults.whole("--workers", 1 if workers is None else workers, least=1)
    faults.raise_any()
    folder = _prepared(out)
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


def _prepared(out: str) -> Path:
    """Make the folder, and find out now if a file could not be written at the end."""
    try:
        Path(out).mkdir(parents=True, exist_ok=True)
    except OSError as error:
        raise InputError(f"--out: {out} cannot be a folder: {error.strerror}.") from None
    figures = (f"figure{figure}.{kind}" for figure in paper.FIGURES for kind in ("csv", "png"))
    for name in ("runs.csv", *figures):
        check_writable(Path(out, name))
    return Path(out)


def _say_gaps(runs: "pd.DataFrame") -> None:
    say(f"Cost above the lower bound, on {counted(len(runs) // len(paper.METHODS), 'instance')}:")
    gaps = runs.groupby("method", sort=False)["gap"]
    rows = [(str(method), percent(gap.mean()), percent(gap.max())) for method, gap in gaps]
    say_table([("method", "mean", "worst"), *rows], "<>>")
