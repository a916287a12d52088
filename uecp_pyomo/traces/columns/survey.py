"""Choosing the roles by rows from all over a file.

A file is read as a stream, so its first rows must choose the roles to begin with. Meanwhile a
survey is taken. At the end, that chooses the roles again. If it gives others, the file is read once
more, by those.
"""

from collections.abc import Hashable

from uecp_pyomo.traces.account import quoted
from uecp_pyomo.traces.collector import Collector, Revision
from uecp_pyomo.traces.columns.doubts import note_doubts
from uecp_pyomo.traces.columns.layout import Layout
from uecp_pyomo.traces.columns.reservoir import Reservoir
from uecp_pyomo.traces.columns.samples import Row, Sample
from uecp_pyomo.traces.columns.shapes import choose_layout
from uecp_pyomo.traces.read_options import ROLES, Options

_SURVEYED = 2000


class Survey:
    """An even sample of the rows under one header. ``layout`` is the one to read them by."""

    def __init__(
        self,
        first: Sample,
        sink: Collector,
        options: Options | None = None,
        certain: dict[str, list[int]] | None = None,
    ) -> None:
        self._first = first
        self._sink = sink
        self._options = options or sink.options
        self._certain = certain
        self._key = (sink.account.name, *first.header)
        self.rows: Reservoir[Row | None] = Reservoir(_SURVEYED)  # None for a line that is none.
        self._revision = sink.shared.revisions.get(self._key)
        sample = self._revision.sample if self._revision else first
        self.layout = choose_layout(sample, sink.scratch(), self._options, certain)

    def close(self) -> None:
        """After the last row: choose the roles again, and tell of that choice and its doubts."""
        sink = self._sink
        sample = self._first
        if self._revision:
            sample = self._revision.sample
        elif rows := [row for row in self.rows.items if row is not None]:
            sample = Sample(sample.header, rows, sample.rows, self.rows.population)
        layout = choose_layout(sample, sink, self._options, self._certain)
        note_doubts(sample, layout, self._options, sink.account)
        before = named_roles(sample.header, self.layout)
        revise(self._key, sample, before, named_roles(sample.header, layout), sink)


def named_roles(header: Row, layout: Layout) -> dict[str, str]:
    """All that the values can decide about a layout."""
    roles = {role: header[column] for role, column in layout.columns.items()}
    if layout.request_line is not None:
        roles["request line"] = header[layout.request_line]
    if layout.is_web:
        roles["URL"] = roles["id"]
    return roles


def revise(
    key: Hashable, sample: Sample, before: dict[str, str], after: dict[str, str], sink: Collector
) -> None:
    """Ask for a second reading, if the whole file gives other roles than it was read by."""
    changed = [role for role in before | after if before.get(role) != after.get(role)]
    if not changed:
        return
    account = sink.account
    role = next((role for role in changed if role in ROLES), changed[0])
    finding = f"column {quoted(after[role])} holds" if role in after else "no column holds"
    flag = f", or {account.way(role, after.get(role, 'none'))}" if role in ROLES else ""
    refusal = (
        f"{account.name}: by all its rows, though not by the first, {finding} the {role}. A pipe "
        f"cannot be read again, so save it to a file{flag}."
    )
    sink.shared.revisions[key] = Revision(sample, refusal)
