"""uecp batch"""

import os
from collections.abc import Sequence
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from uecp_pyomo.cli.cluster import running
from uecp_pyomo.cli.groups import given
from uecp_pyomo.cli.inputs import instance_of, instance_settings, read_files, refuse_log_flags
from uecp_pyomo.cli.options import InstanceFlags, ReadingFlags, SolvingFlags, Text, option
from uecp_pyomo.cli.output import note, printable, say
from uecp_pyomo.cli.progress import counting_progress
from uecp_pyomo.cli.rows import say_rows, was_interrupted
from uecp_pyomo.cli.solving import solve_settings
from uecp_pyomo.cli.studies import (
    Scheduler,
    TableFlags,
    Workers,
    exit_if,
)
from uecp_pyomo.cli.telling import tell_reading
from uecp_pyomo.methods.result import Result
from uecp_pyomo.methods.saved import load
from uecp_pyomo.problem.errors import InputError
from uecp_pyomo.problem.instance import Instance
from uecp_pyomo.problem.saved import looks_saved
from uecp_pyomo.reporting.study_plots import plot_fleet
from uecp_pyomo.reporting.wording import counted
from uecp_pyomo.studies.fleet import FAILED, Cache, solve_many
from uecp_pyomo.traces.read import read_trace
from uecp_pyomo.traces.source import open_source
from uecp_pyomo.traces.trace import Trace

if TYPE_CHECKING:
    import pandas as pd

_SHOWN = ("cache", "status", "cost", "gap", "byte_hit_ratio", "request_hit_ratio", "runtime")


def batch(
    files: Annotated[
        list[str],
        typer.Argument(
            metavar="FILE", help="A log or a saved instance for each cache.", show_default=False
        ),
    ],
    *,
    split_by: Annotated[
        Text, option("COLUMN", "Read the files as one log, with a cache for each value here.")
    ] = None,
    folder: Annotated[
        Text, option("DIR", "Save each result here. A rerun skips those that are unchanged.")
    ] = None,
    workers: Workers = None,
    scheduler: Scheduler = None,
    flags: InstanceFlags,
    solving: SolvingFlags,
    reading: ReadingFlags,
    output: TableFlags,
) -> None:
    """Solve many independent caches side by side. The exit status is 1 if any fails."""
    settings = solve_settings(solving)
    instance_settings(flags)  # A fault here would be every cache's.
    if output.out and Path(output.out).suffix == "" and not Path(output.out).is_char_device():
        raise InputError(f"--out is the table's file. For a folder, give --folder {output.out}.")
    output.check([*files, flags.initial])
    caches = _caches(files, split_by, reading, flags)
    with running(workers, scheduler) as where, counting_progress("caches") as progress:
        table = solve_many(caches, folder=folder, progress=progress, **where, **settings)
    table = table.drop(columns="result")
    failed = table[table["status"] == FAILED]
    counts = {"caches": len(table), "failed": len(failed), "skipped": int(table["skipped"].sum())}
    output.deliver(table, [partial(plot_fleet, table)], partial(_summarise, table, folder), counts)
    for name, error in zip(failed["cache"], failed["error"], strict=True):
        note(printable(f"Error in {name}: {error}"))
    exit_if(was_interrupted(table))
    if len(failed):
        raise typer.Exit(1)


def _caches(
    files: Sequence[str], split_by: str | None, reading: ReadingFlags, flags: InstanceFlags
) -> dict[str, Cache]:
    if split_by is not None:
        found = read_files(files, reading, split_by)
        if not isinstance(found, Trace):
            raise InputError(f"{files[0]} is a saved instance. --split-by needs the log itself.")
        tell_reading(found)
        parts = found.split().items()
        return {name: partial(instance_of, part, flags, quiet=True) for name, part in parts}
    for path in files:
        if path == "-" or Path(path).is_fifo():
            raise InputError(f"{path} is a pipe, which a batch cannot share. Save it to a file.")
    paths = list(dict.fromkeys(map(os.path.abspath, files)))
    common = os.path.commonpath([os.path.dirname(path) for path in paths])
    return {os.path.relpath(path, common): partial(_read, path, reading, flags) for path in paths}


def _read(path: str, reading: ReadingFlags, flags: InstanceFlags) -> Instance:
    """On a worker, so it shows no progress, and tells only of guesses and unreadable lines."""
    with open_source(path, reading.max_size) as source:
        if reading.format or not looks_saved(source.head):
            trace = read_trace(source, **given(reading))
            if unreadable := trace.readings[0].unreadable:
                note(printable(f"{path}: skipped {counted(unreadable, 'unreadable line')}."))
            for text in trace.readings[0].notes:
                note(printable(f"{path}: {text}"))
            return instance_of(trace, flags, quiet=True)
        saved = load(source)
    refuse_log_flags(flags, reading, "a saved instance")
    return instance_of(saved.instance if isinstance(saved, Result) else saved, flags, quiet=True)


def _summarise(table: "pd.DataFrame", folder: str | None) -> None:
    say_rows(table, _SHOWN, None)
    earlier = f", {table['skipped'].sum():,} of them by an earlier run" * bool(
        table["skipped"].any()
    )
    say(f"\nSolved {table['cost'].count():,} of {counted(len(table), 'cache')}{earlier}.")
    say("This is hindsight: each schedule knows every request in advance.")
    say(f"The results are in {folder}." if folder else "To keep the schedules, add --folder DIR.")
