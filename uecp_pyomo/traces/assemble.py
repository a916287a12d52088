"""Joining the records of all files into one trace."""

import numpy as np

from uecp_pyomo.runtime import Floats, InputError
from uecp_pyomo.traces.records import Records
from uecp_pyomo.traces.slots import LINE_BITS
from uecp_pyomo.traces.trace import Trace
from uecp_pyomo.traces.values.dates import iso


def assemble(parts: list[Records], ids: list[str], window: tuple[float, float]) -> Trace:
    """Apply the rules that look across files, and put the requests in time order."""
    _require_requests(parts)
    _apply_window(parts, *window)
    sizes = _sizes(parts, len(ids))
    for part in parts:
        part.leave_out(sizes[part.content] == 0, "content never above 0 bytes")
    named = any(part.account.columns for part in parts)
    _require_requests(parts, " To give every content size 1, use --size-column none." * named)
    _add_notes(parts)
    readings = tuple(part.account.close(part.lines) for part in parts)
    origin = np.concatenate([part.line + (k << LINE_BITS) for k, part in enumerate(parts)])
    parts = [part for part in parts if len(part.line)]
    if len({part.clock for part in parts}) > 1:
        other = next(part for part in parts if part.clock != parts[0].clock)
        raise InputError(
            f"{parts[0].account.name} and {other.account.name} do not count time in the same "
            "way. Read them apart, or say how they do with --time-format."
        )
    # Rows follow the ids, so the order of lines and files changes nothing.
    kept = sorted(np.flatnonzero(sizes).tolist(), key=ids.__getitem__)
    row = np.zeros(len(ids), dtype=np.int32)
    row[kept] = np.arange(len(kept))
    time = np.concatenate([part.time for part in parts])
    order = np.argsort(time, kind="stable")

    def joined(name: str, default: float) -> Floats:
        arrays = [getattr(part, name) for part in parts]
        if all(array is None for array in arrays):
            return np.broadcast_to(default, len(order))
        filled = zip(arrays, parts, strict=True)
        return np.concatenate([p.time * 0 + default if a is None else a for a, p in filled])[order]

    groups = [part.group for part in parts if part.group is not None]
    return Trace(
        time=time[order],
        content=row[np.concatenate([part.content for part in parts])[order]],
        count=joined("count", 1.0),
        logged_size=joined("size", float(all(part.size is None for part in parts))),
        content_ids=tuple(ids[k] for k in kept),
        sizes=sizes[kept],
        individual=all(part.count is None for part in parts),
        clock=parts[0].clock,
        readings=readings,
        _origin=origin[order],
        _group=np.concatenate(groups)[order] if groups else None,
    )


def _apply_window(parts: list[Records], since: float, until: float) -> None:
    first = min(part.time.min(initial=np.inf) for part in parts)
    last = max(part.time.max(initial=-np.inf) for part in parts)
    for part in parts:
        part.leave_out((part.time < since) | (part.time >= until), "outside the time window")
    _require_requests(parts, f" Choose --since and --until within {iso(first)} to {iso(last)}.")


def _sizes(parts: list[Records], contents: int) -> Floats:
    """Each content's largest size; 1 if no file has sizes at all."""
    sized = any(part.size is not None for part in parts)
    sizes = np.zeros(contents)
    for part in parts:
        if part.size is not None:
            np.maximum.at(sizes, part.content, part.size)
        elif not sized:
            sizes[part.content] = 1
    return sizes


def _add_notes(parts: list[Records]) -> None:
    sized = any(part.size is not None for part in parts)
    seen = set()
    for part in parts:
        if part.size is None and len(part.line) and not sized:
            part.account.note(
                "no sizes were found, so every content has size 1 and the capacity counts "
                "contents. If a column holds them, give --size-column."
            )
        if part.count is None and 10 < len(part.line) == np.count_nonzero(
            np.bincount(part.content)
        ):
            part.account.note("no content is requested twice. Is the id right? See --id-column.")
        if len(part.line):
            mark = (len(part.line), part.time.sum(), int(part.content.sum()))
            if mark in seen:
                part.account.note("it repeats an earlier file, so its requests count twice.")
            seen.add(mark)


def _require_requests(parts: list[Records], remedy: str = "") -> None:
    if any(len(part.line) for part in parts):
        return
    reading = max(parts, key=lambda part: part.account.lines).account.close(0)
    if not reading.lines:
        raise InputError(f"{reading.name} is empty. Give a log or a table with requests in it.")
    fates = [f"{rule}: {lines:,}" for rule, lines in reading.left_out.items()]
    fates += [f"unreadable: {reading.unreadable:,}"] * bool(reading.unreadable)
    faults = "".join(f"\n- {fault}" for fault in reading.faults[:3])
    raise InputError(
        f"{reading.name}: no request is left to count in its {reading.lines:,} lines, read as "
        f"{reading.format} ({'; '.join(fates)}).{remedy}{faults}"
    )
