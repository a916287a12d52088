"""Joining the records of all files into one trace."""

from dataclasses import replace
from typing import Any

import numpy as np
from numpy.typing import NDArray

from uecp_pyomo.runtime import Flags, Floats, InputError, Ints, offsets
from uecp_pyomo.traces.account import CHANGES, UNWANTED, Account, Reading
from uecp_pyomo.traces.cache_status import CacheStatus
from uecp_pyomo.traces.changes import Changes
from uecp_pyomo.traces.ids import Ids
from uecp_pyomo.traces.read_options import ONE_COLUMN
from uecp_pyomo.traces.records import CHANGE, PIECE, SIZELESS, UNCHANGED, Records
from uecp_pyomo.traces.sizes import content_sizes, note_unplaced, note_unsteady
from uecp_pyomo.traces.trace import Trace
from uecp_pyomo.traces.values.dates import iso


def assemble(parts: list[Records], ids: Ids, window: tuple[float, float]) -> Trace:
    """Apply the rules that look across files, and put the requests in time order."""
    _require_requests(parts)
    _require_one_clock(parts)
    _apply_window(parts, *window)
    writes = [part.part(part.having(CHANGE)) for part in parts]
    for part in parts:
        part.leave_out(part.having(CHANGE), CHANGES)
    _require_requests(parts, " To count every operation as a read, give --method-column none.")
    names = _name_contents(parts, writes, ids)
    sizes = content_sizes(parts, len(names))
    _leave_out_sizeless(parts, sizes)
    _add_notes(parts, sizes)
    readings = tuple(part.account.close(part.lines) for part in parts)
    clock = next(part.clock for part in parts if len(part.line))
    requested = _requested(parts, len(names))
    if not requested.all():
        _renumber([*parts, *writes], np.where(requested, np.cumsum(requested) - 1, -1))
    for part in writes:
        part.remove(part.content < 0)  # No copy of what nobody requests can go stale.
    records = _in_time_order(parts, readings)
    changes = _in_time_order(writes, readings)
    sizes = sizes[requested]
    count = _counts(records)
    pieces = records.having(PIECE)
    logged = np.broadcast_to(1.0, len(count)) if records.size is None else records.size
    if pieces.any():
        sent = logged if records.sent is None else records.sent
        count = count.copy()
        count[pieces] *= np.minimum(sent[pieces] / sizes[records.content[pieces]], 1)
    return Trace(
        time=records.time,
        content=records.content,
        count=count,
        logged_size=logged,
        content_ids=tuple(names[requested]),
        sizes=sizes,
        individual=records.count is None,
        clock=clock,
        readings=readings,
        _origin=records.line,
        _group=records.group,
        _cache_status=records.cache if records.cache is not None and records.cache.any() else None,
        _pieces=pieces if pieces.any() else None,
        _changes=Changes(changes.time, changes.content, _counts(changes), changes.group),
        _knows_changes=len(changes.time) > 0,
    )


def _name_contents(parts: list[Records], writes: list[Records], ids: Ids) -> NDArray[np.object_]:
    """Number the contents by their sorted ids, so that the order of lines changes nothing."""
    spelled = ids.spelled(_requested(parts, len(ids)))
    order = np.array(sorted(range(len(spelled)), key=spelled.__getitem__))
    names = np.array(spelled, dtype=object)[order]
    new = np.append(True, names[1:] != names[:-1])  # Two spellings of a host give one id.
    numbers = np.empty_like(order)
    numbers[order] = np.cumsum(new) - 1
    _renumber([*parts, *writes], numbers)
    return np.asarray(names if new.all() else names[new])


def _requested(parts: list[Records], contents: int) -> Flags:
    requested = np.zeros(contents, dtype=bool)
    for part in parts:
        requested[part.content] = True
    return requested


def _renumber(parts: list[Records], numbers: Ints) -> None:
    numbers = numbers.astype(np.int32)
    for part in parts:
        part.content = numbers[part.content]


def _in_time_order(parts: list[Records], readings: tuple[Reading, ...]) -> Records:
    """All records as one, with lines counted on from file to file. The parts are used up."""
    before = offsets(np.array([reading.lines for reading in readings]))
    for part, lines in zip(parts, before.tolist(), strict=False):
        part.line = part.line.astype(np.int32 if before[-1] < 2**31 else np.int64, copy=False)
        part.line += lines
    parts = [part for part in parts if len(part.line)] or parts[:1]
    if any(part.sent is not None for part in parts):
        for part in parts:
            part.sent = part.size if part.sent is None else part.sent
    defaults: dict[str, Any] = {
        "size": 0.0,
        "sent": 0.0,
        "count": 1.0,
        "group": "",
        "cache": np.int8(CacheStatus.UNKNOWN),
    }
    joined = replace(parts[0])
    lengths = [len(part.line) for part in parts]
    for name in ("line", "time", "content", "traits", *defaults):
        arrays = [vars(part).pop(name) for part in parts]
        if len(parts) > 1 and any(array is not None for array in arrays):
            pairs = zip(arrays, lengths, strict=True)
            filled = [np.broadcast_to(defaults[name], n) if a is None else a for a, n in pairs]
            setattr(joined, name, np.concatenate(filled))
    arrays = filled = []  # Frees the parts' memory before the sort.
    if (joined.time[1:] < joined.time[:-1]).any():
        joined.keep(np.argsort(joined.time, kind="stable"))
    return joined


def _counts(records: Records) -> Floats:
    return np.broadcast_to(1.0, len(records.time)) if records.count is None else records.count


def _require_one_clock(parts: list[Records]) -> None:
    first, *others = (part for part in parts if len(part.line))
    if other := next((part for part in others if part.clock != first.clock), None):
        raise InputError(
            f"{first.account.name} and {other.account.name} do not count time in the same "
            "way. Read them apart, or say how they do with --time-format."
        )


def _apply_window(parts: list[Records], since: float, until: float) -> None:
    first = min(part.time.min(initial=np.inf) for part in parts)
    last = max(part.time.max(initial=-np.inf) for part in parts)
    for part in parts:
        part.leave_out((part.time < since) | (part.time >= until), "outside the time window")
    _require_requests(parts, f" Choose --since and --until within {iso(first)} to {iso(last)}.")


def _leave_out_sizeless(parts: list[Records], sizes: Floats) -> None:
    for part in parts:
        if (unsized := sizes == 0).any():
            for trait, rule in (
                (SIZELESS, "no size: this part of the log has no field for it"),
                (UNCHANGED, "no size: only answered with 304"),
            ):
                part.leave_out(unsized[part.content] & part.having(trait), rule)
            part.leave_out(unsized[part.content], "content never above 0 bytes")
        if (sent := part.size if part.sent is None else part.sent) is not None:
            part.leave_out(part.having(PIECE) & (sent == 0), "partial response of 0 bytes")
    _require_requests(
        parts,
        f" If another field holds the size, {_largest(parts).way('size')}. To give every content "
        "size 1, give --size-column none.",
    )


def _add_notes(parts: list[Records], sizes: Floats) -> None:
    contents = len(sizes)
    sized = any(part.size is not None for part in parts)
    seen = set()
    note_unplaced(parts, contents)
    for part in filter(lambda part: len(part.line), parts):
        if not sized:
            text = (
                "no sizes were found, so every content has size 1 and the capacity counts contents."
            )
            if part.account.format != ONE_COLUMN:
                text += f" If a column holds them, {part.account.way('size')}."
            part.account.note(text)
        note_unsteady(part, sizes)
        few = part.count is None and 10 < len(part.line) <= contents
        if few and len(np.unique(part.content)) == len(part.line):
            part.account.note(
                f"no content is requested twice. If the id is wrong, {part.account.way('id')}."
            )
        mark = (len(part.line), part.time.sum(), int(part.content.sum()))
        if mark in seen:
            part.account.note("it repeats an earlier file, so its requests count twice.")
        seen.add(mark)


def _largest(parts: list[Records]) -> Account:
    return max((part.account for part in parts), key=lambda account: account.lines)


def _require_requests(parts: list[Records], remedy: str = "") -> None:
    if any(len(part.line) for part in parts):
        return
    reading = _largest(parts).close(0)
    if not reading.lines:
        raise InputError(f"{reading.name} is empty. Give a log or a table with requests in it.")
    fates = [f"{rule}: {lines:,}" for rule, lines in reading.left_out.items()]
    if reading.unreadable:
        fates.append(f"unreadable: {reading.unreadable:,}")
    notes = reading.notes if UNWANTED in reading.left_out or not reading.faults else ()
    faults = "".join(f"\n- {text}" for text in (*reading.faults[:3], *notes))
    raise InputError(
        f"{reading.name}: no request is left to count in its {reading.lines:,} lines, read as "
        f"{reading.format} ({'; '.join(fates)}).{remedy}{faults}"
    )
