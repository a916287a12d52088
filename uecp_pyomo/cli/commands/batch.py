"""uecp batch"""

import os
from collections.abc import Sequence
from functools import partial
from pathlib import Path
from typing import Annotated

import typer

from uecp_pyomo.cli.flags.common import Logs, Text, option
from uecp_pyomo.cli.flags.inputs import (
    check_freshness,
    instance_of,
    instance_settings,
    read_files,
    refuse_log_flags,
)
from uecp_pyomo.cli.flags.instance import InstanceFlags
from uecp_pyomo.cli.flags.reading import ReadingFlags
from uecp_pyomo.cli.flags.solving import SolvingFlags, solve_settings
from uecp_pyomo.cli.flags.studies import Scheduler, TableFlags, Workers, exit_if, running
from uecp_pyomo.cli.printing.notices import tell_reading
from uecp_pyomo.cli.printing.progress import counting_progress
from uecp_pyomo.cli.printing.tables import say_rows, was_interrupted
from uecp_pyomo.cli.printing.terminal import note, printable, say
from uecp_pyomo.methods.result import Result
from uecp_pyomo.problem import Instance
from uecp_pyomo.reporting.figures.studies import plot_fleet
from uecp_pyomo.reporting.wording import counted
from uecp_pyomo.runtime import DataFrame, InputError
from uecp_pyomo.studies.fleet import Cache, solve_many
from uecp_pyomo.studies.rows import FAILED
from uecp_pyomo.traces.trace import Trace

_SHOWN = (
    "cache",
    "status",
    "cost_share",
    "gap",
    "byte_hit_ratio",
    "request_hit_ratio",
    "stale_ratio",
    "runtime",
)


def batch(
    files: Logs,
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
    """Solve many independent caches side by side, one for each log or saved instance.

    The exit status is 1 if any fails.
    """
    settings = solve_settings(solving)
    check_freshness(flags, reading)
    instance_settings(flags)  # A fault here would be every cache's.
    if output.out and Path(output.out).suffix == "" and not Path(output.out).is_char_device():
        raise InputError(f"--out is the table's file. For a folder, give --folder {output.out}.")
    output.check(flags.inputs(files, reading))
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
    found = read_files([path], reading, quiet=True)
    if not isinstance(found, Trace):
        refuse_log_flags(flags, reading, "a saved instance")
        return instance_of(
            found.instance if isinstance(found, Result) else found, flags, quiet=True
        )
    for file in found.readings:
        if file.unreadable:
            note(printable(f"{file.name}: skipped {counted(file.unreadable, 'unreadable line')}."))
        for text in file.notes:
            note(printable(f"{file.name}: {text}"))
    return instance_of(found, flags, quiet=True)


def _summarise(table: DataFrame, folder: str | None) -> None:
    say_rows(table, _SHOWN, None, spare=())
    skipped = table["skipped"].sum()
    earlier = f", {skipped:,} of them by an earlier run" if skipped else ""
    say(f"\nSolved {table['cost'].count():,} of {counted(len(table), 'cache')}{earlier}.")
    say("This is hindsight: each schedule knows every request in advance.")
    say(f"The results are in {folder}." if folder else "To keep the schedules, add --folder DIR.")
