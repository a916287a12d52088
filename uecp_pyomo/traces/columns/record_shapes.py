"""The shapes of records that name their own fields, and which of them are requests.

Records are of one shape if they have the same keys, among all that could play a role.
"""

from collections.abc import Callable, Hashable, Iterable, Sequence
from dataclasses import dataclass, field
from itertools import repeat

import numpy as np

from uecp_pyomo.runtime import InputError, Ints
from uecp_pyomo.traces.account import SHOWN, Account, Unrecognised, quoted
from uecp_pyomo.traces.collector import Collector
from uecp_pyomo.traces.columns.doubts import note_doubts
from uecp_pyomo.traces.columns.layout import Layout
from uecp_pyomo.traces.columns.reservoir import Reservoir
from uecp_pyomo.traces.columns.samples import Sample, is_url
from uecp_pyomo.traces.columns.shapes import choose_layout
from uecp_pyomo.traces.columns.survey import named_roles, revise

Flat = dict[str, str]  # A record's values as text, under names such as "request.uri".

_SURVEYED = 1000
_MOST_DOUBTED = 10  # Shapes, the commonest first, whose unused keys are looked into.
_ROLES_TOLD = ("time", "id", "size", "count", "status", "method", "host", "query")
_IF_LACKING = {
    "status": "and count as answered",
    "size": "and count only if another record gives that of their content",
    "host": "so their URLs count apart from those of each site",
}


@dataclass(eq=False)
class Shape:
    """Records with the same telling keys.

    Attributes
    ----------
    key
        Tells the shape from all others, also in a second reading.
    scratch
        Keeps what choosing the layout found, until the records are known to be requests.
    survey, lines
        An even sample of the records, each perhaps still as its line; and the numbers of all.
    records
        The first that were met, and at the end those of the survey.
    evidence, sample
        How many ``records`` there were when the layout was chosen, and what it was chosen by.
    refusal
        Why there is no layout.
    read_by
        The roles of each layout by which some records were read.
    """

    key: Hashable
    scratch: Collector
    survey: Reservoir[Flat | str] = field(default_factory=lambda: Reservoir(_SURVEYED))
    records: list[Flat] = field(default_factory=list)
    lines: list[Ints] = field(default_factory=list)
    evidence: int = 0
    header: list[str] = field(default_factory=list)
    sample: Sample = field(default_factory=lambda: Sample([], []))
    layout: Layout | None = None
    refusal: InputError | None = None
    has_urls: bool = False
    read_by: list[dict[str, str]] = field(default_factory=list)

    @property
    def count(self) -> int:
        return sum(map(len, self.lines))

    @property
    def columns(self) -> dict[str, str]:
        """The key of each role."""
        return self.scratch.account.columns

    @property
    def answers(self) -> set[str]:
        """What the records say of a response."""
        return self.columns.keys() & {"status", "size"}

    @property
    def used(self) -> list[str]:
        return [self.header[k] for k in self.layout.used] if self.layout else []

    @property
    def roles(self) -> dict[str, str]:
        return named_roles(self.header, self.layout) if self.layout else {}

    def take(self, lines: Ints, records_at: Callable[[list[int]], Sequence[Flat | str]]) -> None:
        """Count these lines as read by the present layout."""
        self.lines.append(lines.astype(np.uint32))
        self.survey.offer(lines, records_at)
        if self.roles not in self.read_by:
            self.read_by.append(self.roles)

    def choose_layout(self, header: list[str], borrowed: list[Flat]) -> None:
        """By its own records and the ``borrowed`` ones, which cannot overturn an earlier layout."""
        self.evidence = len(self.records)
        revision = self.scratch.shared.revisions.get(self.key)
        sample = revision.sample if revision else _sample(header, self.records + borrowed)
        sample.population = max(sample.population, self.count)
        header = list(sample.header)
        scratch = self.scratch.scratch()
        account = scratch.account
        try:
            layout = choose_layout(sample, scratch)
            if layout.slots:
                way = account.way("time")
                raise Unrecognised(f"{account.name}: no key holds the time, so {way}.")
        except InputError as error:
            if not self.layout or not borrowed:
                self.header = header
                self.sample = sample
                self.layout = None
                self.refusal = error
            return
        self.scratch = scratch
        self.header = header
        self.layout = layout
        self.sample = sample
        self.refusal = None
        is_request_line = layout.request_line is not None
        self.has_urls = is_request_line or sample.mostly(layout.columns["id"], is_url)


def settle_shapes(shapes: list[Shape], sink: Collector) -> None:
    """Take back the records that are other messages, and tell how the requests were read.

    The main shape is the one that says most of a response, and of those the commonest.
    """
    for shape in shapes:
        for roles in shape.read_by:
            revise(shape.key, shape.sample, roles, shape.roles, sink)
    shapes = sorted(shapes, key=lambda shape: (-shape.count, sorted(shape.header)))
    main = max(shapes, key=lambda shape: (bool(shape.layout), len(shape.answers), shape.has_urls))
    if refusal := shapes[0].refusal:
        is_convincing = main.layout and (main.answers or main.has_urls)
        if not is_convincing or not isinstance(refusal, Unrecognised):
            widest = max(shapes, key=lambda shape: (bool(shape.refusal), len(shape.header)))
            raise widest.refusal or refusal
    requests = []
    for shape in shapes:
        if not shape.layout:
            first = np.sort(np.concatenate(shape.lines))[:SHOWN].tolist()
            reason = "it has no keys for both a time and a content's id"
            sink.account.reject(shape.count, [(line, reason) for line in first])
        elif _is_like(shape, main):
            requests.append(shape)
        else:
            reason = "its keys are not those of a request that was answered"
            sink.withdraw(np.concatenate(shape.lines), reason)
    sink.time_unit = main.scratch.time_unit
    sink.repeats = main.scratch.repeats
    keys = {role: key for shape in reversed(requests) for role, key in shape.columns.items()}
    for shape in requests[:_MOST_DOUBTED]:
        shape.scratch.account.elsewhere = {r: k for r, k in keys.items() if r not in shape.columns}
        _note_doubts(shape)
    _describe(requests, sink.account, len(sink.shared.ids.hosts))


def _is_like(shape: Shape, main: Shape) -> bool:
    """Whether a shape's records are requests, or else other messages that happen to have an id."""
    if len(main.answers) == 2 and not shape.answers:
        return False
    if shape.columns["id"] == main.columns["id"]:
        return True
    return shape.has_urls == main.has_urls and (shape.has_urls or shape.answers == main.answers)


def _note_doubts(shape: Shape) -> None:
    if shape.layout:
        is_alone = len(shape.sample.rows) == len(shape.records)
        sample = shape.sample if is_alone else _sample(shape.header, shape.records)
        note_doubts(sample, shape.layout, shape.scratch.options, shape.scratch.account)


def _describe(shapes: list[Shape], account: Account, hosts: int) -> None:
    for shape in shapes:
        for note in shape.scratch.account.notes:
            account.note(note)
    for role in dict.fromkeys(role for shape in shapes for role in shape.columns):
        names = list(dict.fromkeys(s.columns[role] for s in shapes if role in s.columns))
        account.columns[role] = " or ".join(names)
        if len(names) > 1 and role in _ROLES_TOLD:
            account.note(
                f"the {role} is under {quoted(names[0])} in some records, and under "
                f"{quoted(names[1])} in others. Each was used where it stands."
            )
    for role, effect in _IF_LACKING.items():
        lacking = sum(shape.count for shape in shapes if role not in shape.columns)
        if lacking and role in account.columns and (role != "host" or hosts > 1):
            account.note(f"{lacking:,} of the records have no {role} under a usual name, {effect}.")


def _sample(header: list[str], records: Iterable[Flat]) -> Sample:
    return Sample(header, [tuple(map(record.get, header, repeat(""))) for record in records])
