"""Schedule files: one row per copy, with its content's id and its clock times."""

import math

import numpy as np

from uecp_pyomo.files.saved import load
from uecp_pyomo.files.tables import unescaped, write_table
from uecp_pyomo.methods.result import Result
from uecp_pyomo.problem import Instance, Schedule, check_instance, schedule_for
from uecp_pyomo.runtime import DataFrame, InputError, Ints, PathLike
from uecp_pyomo.traces.small_table import SmallTable, read_small_table
from uecp_pyomo.traces.streams.source import File, looks_saved, open_source
from uecp_pyomo.traces.values.dates import read_clear_date


def schedule_frame(instance: Instance, schedule: Schedule) -> DataFrame:
    """Columns content, start, end and size; and start_time and end_time if there is a clock.

    A copy is held from ``start_time`` until ``end_time``, which is when its last slot ends.
    """
    import pandas as pd

    schedule = schedule_for(instance, schedule)
    frame = schedule.to_frame()
    if instance.start_time and instance.slot_length:
        zero = pd.Timestamp(instance.start_time)
        step = pd.Timedelta(instance.slot_length)
        frame["start_time"] = zero + frame["start"] * step
        frame["end_time"] = zero + (frame["end"] + 1) * step
    sizes = instance.sizes[schedule.content]
    whole = (sizes == np.floor(sizes)).all() and sizes.max(initial=0) < 2**53
    return frame.assign(size=sizes.astype(np.int64) if whole else sizes)


def write_schedule(instance: Instance, schedule: Schedule, path: PathLike) -> None:
    """Write a schedule as a table, with content ids, sizes and any clock times.

    Parameters
    ----------
    instance
        The problem that the schedule is for.
    schedule
        The copies, each of which becomes a row.
    path
        Ends in .csv, .tsv, .json or .parquet.

    Raises
    ------
    InputError
        If the file cannot be written there.
    """
    check_instance(instance)
    write_table(schedule_frame(instance, schedule), path)


def read_schedule(instance: Instance, file: File) -> Schedule:
    """Read a schedule from a table, or from a saved result.

    Parameters
    ----------
    instance
        The problem that the schedule is for.
    file
        A path, or an open file. A table needs the column content, and either start and end (slots
        from 0, inclusive) or start_time and end_time. Where it has both, they must agree.

    Returns
    -------
    Schedule
        The copies. Only `evaluate` checks that they are feasible.

    Raises
    ------
    InputError
        If the file cannot be read, or names a content that the instance lacks.
    """
    check_instance(instance)
    with open_source(file) as source:
        if looks_saved(source.head):
            return _from_result(instance, load(source), source.name)
        needs = ("content", "start", "end"), ("content", "starttime", "endtime")
        table = read_small_table(source, *needs)
    rows = content_rows(table, instance)
    if (rows < 0).any():
        raise table.fault(
            int(rows.argmin()),
            "content",
            "is not in the instance. Give the files and flags that the schedule was made for.",
        )
    start, end = (_slots(table, name, instance) for name in ("start", "end"))
    return Schedule(rows, start, end, instance.content_ids)


def content_rows(table: SmallTable, instance: Instance) -> Ints:
    """The row of each entry in the column content; -1 for one that the instance lacks."""
    ids = instance.content_ids or map(str, range(instance.contents))
    row_of = {name: row for row, name in enumerate(ids)}

    texts = table.columns["content"]
    readings = unescaped(texts) if table.is_csv and "'" in "".join(texts) else [texts]
    best = max(readings, key=lambda names: len(row_of.keys() & names))

    def find(name: str, text: str) -> int:
        spellings = (name, text, text.strip(), name.replace("\r\n", "\n"))
        return next((row_of[name] for name in spellings if name in row_of), -1)

    return np.array(list(map(find, best, texts)), dtype=np.int64)


def _from_result(instance: Instance, saved: Instance | Result, name: str) -> Schedule:
    if not isinstance(saved, Result):
        raise InputError(f"{name} is a saved instance, with no schedule. Give a saved result.")
    clocks = {(one.start_time, one.slot_length) for one in (instance, saved.instance)}
    if len(clocks) > 1 and instance.start_time and saved.instance.start_time:
        raise InputError(f"{name} was made for other slots. Give the same files and --slot.")
    return schedule_for(instance, saved.schedule)


def _slots(table: SmallTable, name: str, instance: Instance) -> list[int]:
    timed = f"{name}time"
    by_clock = None
    if timed in table.columns and instance.start_time and instance.slot_length:
        zero = instance.start_time.timestamp()
        step = instance.slot_length.total_seconds()
        seconds = {text: read_clear_date(text) for text in set(table.columns[timed])}
        shift = 1 if name == "end" else 0  # An end_time is when the next slot begins.
        by_clock = [(seconds[text] - zero) / step - shift for text in table.columns[timed]]
    if name not in table.columns:
        if by_clock is None:
            raise InputError("The instance has no clock, so the schedule needs start and end.")
        for row, slot in enumerate(by_clock):
            if not abs(slot - np.rint(slot)) < 1e-6:
                raise table.fault(row, timed, "is not a time at which a slot begins. Check --slot.")
        return list(map(round, by_clock))
    slots = [_whole(table, name, row) for row in range(len(table.places))]
    for row, slot in enumerate(by_clock or ()):
        if abs(slot - slots[row]) > 1e-6:
            raise table.fault(
                row,
                timed,
                f"is not the {name} of slot {slots[row]}. Give the files and the --slot that the "
                "schedule was made for, or remove either the slots or the times from it.",
            )
    return slots


def _whole(table: SmallTable, name: str, row: int) -> int:
    try:
        value = float(table.columns[name][row])
    except ValueError:
        value = math.nan
    if not (value.is_integer() and abs(value) < 2**53):
        raise table.fault(row, name, "is not a slot. Give a whole number, counting from 0.")
    return int(value)
