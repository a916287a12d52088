"""From a command's files and flags to a trace or an instance."""

import re
from collections.abc import Sequence
from contextlib import ExitStack
from functools import partial
from typing import Any

from uecp_pyomo.cli.flags.groups import flag, given
from uecp_pyomo.cli.flags.instance import InstanceFlags
from uecp_pyomo.cli.flags.reading import ReadingFlags
from uecp_pyomo.cli.printing.notices import tell_reading, tell_settings
from uecp_pyomo.cli.printing.progress import reading_progress
from uecp_pyomo.cli.printing.terminal import note
from uecp_pyomo.methods.result import Result
from uecp_pyomo.problem import Instance, generate
from uecp_pyomo.problem.settings.adjust import adjust
from uecp_pyomo.problem.settings.ages import is_never
from uecp_pyomo.problem.settings.patterns import has_patterns, rules_in
from uecp_pyomo.reporting.wording import counted
from uecp_pyomo.runtime import InputError
from uecp_pyomo.traces.account import Account
from uecp_pyomo.traces.read import read_trace
from uecp_pyomo.traces.read_options import Options
from uecp_pyomo.traces.streams.archives import is_folder
from uecp_pyomo.traces.streams.source import Source, looks_saved, open_source
from uecp_pyomo.traces.streams.text import Text
from uecp_pyomo.traces.trace import Trace

_FOR_LOGS = ("slot", "max_slots", "max_cells")


def load_problem(
    files: Sequence[str] | None,
    reading: ReadingFlags,
    flags: InstanceFlags,
    *,
    capacity_varies: bool = False,
) -> tuple[Instance, Trace | None]:
    """The instance that a command is about, and its trace if it has one."""
    check_freshness(flags, reading)
    found = read_files(files, reading) if files else generate()
    if isinstance(found, Trace):
        tell_reading(found)
        return instance_of(found, flags, capacity_varies=capacity_varies), found
    refuse_log_flags(flags, reading, "a saved instance" if files else "the paper's setting")
    if not files:
        note("No file was given, so this is the paper's setting. (Standard input is named -.)")
    if isinstance(found, Result) and found.extended:
        note(
            "This result was extended, but a file holds no code: "
            "only --extend, --wait or --cyclic adds that again."
        )
    saved = found.instance if isinstance(found, Result) else found
    return instance_of(saved, flags, capacity_varies=capacity_varies), None


def check_freshness(flags: InstanceFlags, reading: ReadingFlags) -> None:
    if reading.changes and not all(
        map(is_never, rules_in(flags.stale_after or (), "--stale-after").values())
    ):
        raise InputError("--changes and --stale-after both say when copies go stale. Give one.")


def refuse_log_flags(flags: InstanceFlags, reading: ReadingFlags | None, what: str) -> None:
    """Refuse the flags that could have no effect, since no log is read."""
    unused = [name for name in given(flags) if name in _FOR_LOGS]
    unused += [name for name in given(reading or ReadingFlags()) if name != "max_size"]
    if unused:
        raise InputError(f"{flag(unused[0])} is for logs and tables, not {what}. Leave it out.")


def read_files(
    files: Sequence[str], reading: ReadingFlags, split_by: str | None = None, quiet: bool = False
) -> Trace | Instance | Result:
    """Whatever the files hold."""
    with ExitStack() as stack:
        first: str | Source = files[0]
        if not is_folder(first):  # Opened once only, since a pipe cannot be read again.
            first = stack.enter_context(open_source(first, reading.max_size))
            if len(files) == 1 and not reading.format and looks_saved(first.head):
                from uecp_pyomo.files.saved import load

                return load(first)
        progress = None if quiet else stack.enter_context(reading_progress(files))
        return read_trace(first, *files[1:], split_by=split_by, progress=progress, **given(reading))


def instance_of(
    origin: Trace | Instance,
    flags: InstanceFlags,
    quiet: bool = False,
    *,
    capacity_varies: bool = False,
) -> Instance:
    """Apply the flags to a trace or an instance, and say what the settings are."""
    settings = instance_settings(flags)
    make = origin.to_instance if isinstance(origin, Trace) else partial(adjust, origin)
    instance: Instance = make(**settings)
    if flags.initial:  # Its table is read against the instance's ids.
        instance = make(**settings, initial_ages=_initial_ages(flags.initial, instance))
    if not quiet:
        tell_settings(instance, flags, origin, capacity_varies)
    return instance


def instance_settings(flags: InstanceFlags) -> dict[str, Any]:
    """The flags as arguments of `Trace.to_instance`, but for --initial."""
    settings = {name: value for name, value in given(flags).items() if name != "initial"}
    for name in settings.keys() & {"capacity", "download_limit"}:
        settings[name] = _per_slot(settings[name], flag(name))
    if flags.server_cost and not has_patterns(flags.server_cost):
        last = flags.server_cost[-1]
        settings["server_cost"] = (
            _per_slot(last, "--server-cost") if last[:1] == "@" else _cost(last)
        )
    return settings


def _cost(text: str) -> float:
    try:
        return float(text)
    except ValueError:
        raise InputError(
            f"--server-cost: {text!r} is not a cost. Give a number such as 2.5, hours such as "
            "08:00-20:00=25, or @FILE with a line for each slot."
        ) from None


def _per_slot(text: str, name: str) -> str | list[str]:
    """One size, or several: split by commas, or one on each line of @FILE."""
    if text.startswith("@"):
        with open_source(text[1:]) as source:
            blocks = Text(source, Options(), Account(source.name)).blocks()
            return [line for block in blocks for line in block.lines() if line.strip()]
    if re.fullmatch(r"[1-9]\d{0,2}(,\d{3})+\D*|\d+,\d+\s*[^\d\s,.]+", text.strip()):
        raise InputError(
            f"{name}: {text!r} may be one size or several. Write one with no comma (10500, "
            "1.5GB), and give each of several a unit (100B,500B)."
        )
    return text.split(",") if "," in text else text


def _initial_ages(path: str, instance: Instance) -> dict[str, str]:
    from uecp_pyomo.files.schedules import content_rows
    from uecp_pyomo.traces.small_table import read_small_table

    with open_source(path) as source:
        table = read_small_table(source, ("content", "age"))
    ages: dict[str, str] = {}
    rows = content_rows(table, instance)
    for k, row in enumerate(rows.tolist()):
        name = instance.content_ids[row] if instance.content_ids else str(row)
        if row >= 0 and name in ages:
            raise table.fault(k, "content", "is listed twice. The cache holds one copy of each.")
        if not re.match(r"\s*\d", table.columns["age"][k]):
            raise table.fault(k, "age", "is not an age. Give slots from 0, or such as 6h.")
        if row >= 0:
            ages[name] = table.columns["age"][k]
    if len(rows) and not ages:
        raise table.fault(0, "content", "is not in the instance, nor is any other. Check the ids.")
    if unknown := len(rows) - len(ages):
        note(f"{path}: left out {counted(unknown, 'content')} that nothing requests.")
    return ages
