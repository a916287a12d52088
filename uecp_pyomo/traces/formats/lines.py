"""The one driver of all formats that have a record on each line, in a fixed order."""

import re
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any, TypeVar

from uecp_pyomo.runtime import InputError
from uecp_pyomo.traces.batches.batch import Rows
from uecp_pyomo.traces.batches.paths import Part, Scanned, all_in, read_parts, text_part
from uecp_pyomo.traces.collector import Collector
from uecp_pyomo.traces.columns.headings import listed
from uecp_pyomo.traces.columns.layout import Layout
from uecp_pyomo.traces.columns.samples import Row
from uecp_pyomo.traces.formats.unnamed import note_merged_sites, suggested_format
from uecp_pyomo.traces.read_options import GROUP, column_flag
from uecp_pyomo.traces.streams.text import Block, Text

T = TypeVar("T")

# Python and Polars differ on what these mean beyond ASCII. They must not stand within [].
_CLASSES = {r"\d": "[0-9]", r"\s": "[ \t]", r"\S": "[^ \t]", r"\w": "[0-9A-Za-z_]"}


@dataclass(frozen=True)
class LateField:
    """A field that lines may lack, and whose pattern runs on to the end of the line.

    Attributes
    ----------
    pattern
        With one named group.
    clue
        A quick pattern, without which a line in lower case has no such field.
    reach
        So many characters at the end are searched first. Only if that fails is the whole line.
    """

    pattern: str
    clue: str
    reach: int

    def cell(self, line: str) -> str:
        match = self.compiled.search(line, len(line) - self.reach)
        if not match and len(line) > self.reach and re.search(self.clue, line.lower()):
            match = self.compiled.search(line)
        return match[1] if match else ""

    @cached_property
    def compiled(self) -> re.Pattern[str]:
        return re.compile(self.pattern)


@dataclass(frozen=True, eq=False)
class Lines:
    """Patterns for a line, tried in turn from its start, and a function for the lines they miss.

    All have the same groups, and the function gives a cell for each. The patterns keep to what
    Polars can do as well: no look-around, and no possessive repeats. ``late`` gives one more cell.
    """

    patterns: Sequence[str]
    otherwise: Callable[[str], Row | None] = lambda line: None
    late: LateField | None = None
    _compiled: dict[int, re.Pattern[str]] = field(default_factory=dict)

    @cached_property
    def names(self) -> list[str]:
        late = self.late.pattern if self.late else ""
        return re.findall(r"\(\?P<(\w+)>", self.patterns[0] + late)

    def parse(self, line: str) -> Row | None:
        row = self._from_start(line)
        return (*row, self.late.cell(line)) if row and self.late else row

    def _from_start(self, line: str) -> Row | None:
        for k in range(len(self.patterns)):
            if match := (self._compiled.get(k) or self._compile(k)).match(line):
                return match.groups("")
        return self.otherwise(line)

    def rows(self, lines: Sequence[str]) -> list[Row]:
        return list(filter(None, map(self.parse, lines)))

    def share(self, text: Text) -> float:
        """Of the lines at the beginning of the file, those that fit."""
        return len(self.rows(text.glimpse)) / len(text.glimpse)

    def part(self, text: Text, sink: Collector, layout: Layout, reason: str, block: Block) -> Part:
        """``reason`` is what is said of a line that does not fit."""

        def slow(numbers: list[int], lines: list[str]) -> None:
            sink.add(Rows(*parsed(text, numbers, lines, self.parse, reason)), layout)

        def fast(block: Block) -> Scanned:
            from uecp_pyomo.traces.batches.scans import late_cells, lines_of, matching

            patterns = [self._capturing(_spelled(pattern), layout) for pattern in self.patterns]
            lines = lines_of(block)
            table = matching(lines, patterns)
            last = len(self.names) - 1
            if not self.late or last not in layout.used:
                return table
            cells = late_cells(lines["line"], self.late.pattern, self.late.reach)
            return table.with_columns(cells.gather(table["row"]).alias(str(last)))

        return text_part(block, fast, all_in(layout), slow)

    def _compile(self, k: int) -> re.Pattern[str]:
        """On first use, since most files need only the first pattern of one format."""
        return self._compiled.setdefault(k, re.compile(_spelled(self.patterns[k])))

    def _capturing(self, pattern: str, layout: Layout) -> str:
        for k, name in enumerate(self.names):
            pattern = pattern.replace(f"(?P<{name}>", f"(?P<c{k}>" if k in layout.used else "(?:")
        return pattern


@dataclass(frozen=True)
class LineFormat:
    """A format, as it is declared to the driver.

    Attributes
    ----------
    lines
        Its patterns, with each group named by its role.
    time_unit
        That of times which are plain numbers.
    trust
        A factor from 0 to 1 on the share of lines that fit, where they may be of something else.
    prepare
        Adjusts the layout, and tells the collector what else the format says of its values.
    variants
        Gives a function that picks the patterns for each block, if they can differ.
    """

    lines: Lines
    time_unit: str | None = None
    trust: Callable[[Text, Lines], float] = lambda text, lines: 1
    prepare: Callable[[Text, Collector, Layout], Layout] = lambda text, sink, layout: layout
    variants: Callable[[Text], Callable[[Block], Lines]] | None = None

    def score(self, text: Text) -> float:
        share = self.lines.share(text)
        return share and share * self.trust(text, self.lines)

    def read(self, text: Text, sink: Collector) -> None:
        sink.time_unit = self.time_unit
        reason = f"is not in the {text.account.format} format (see --log-format)"
        pick = self.variants(text) if self.variants else lambda block: self.lines
        layouts: dict[Lines, Layout] = {}

        def part(block: Block) -> Part:
            lines = pick(block)
            if lines not in layouts:
                layouts[lines] = self.prepare(text, sink, fixed_layout(text, lines.names))
            return lines.part(text, sink, layouts[lines], reason, block)

        read_parts(map(part, text.blocks()), sink)
        if layouts and "host" not in text.options.columns:
            lines, layout = layouts.popitem()
            if layout.is_web:
                note_merged_sites(text, lines.parse, layout)


def _spelled(pattern: str) -> str:
    return "^" + re.sub(r"\\.", lambda escape: _CLASSES.get(escape[0], escape[0]), pattern)


def fixed_layout(text: Text, names: list[str]) -> Layout:
    """For fields that are named by their roles. Those named id_... join the id."""
    options = text.options
    text.account.has_columns = False
    columns = {name.replace("_", " "): k for k, name in enumerate(names)}
    more_ids = tuple(columns.pop(role) for role in list(columns) if role.startswith("id "))
    if (request := columns.pop("request", None)) is not None:
        columns = {"id": request, "method": request} | columns
    if in_vain := flags_in_vain(text, names):
        raise _fields_are_fixed(text, in_vain[0], names)
    fields = columns | {name: k for k, name in enumerate(names)}
    if GROUP in options.chosen:
        columns[GROUP] = fields[options.chosen[GROUP]]
    columns |= {role: fields[each.role] for role, each in options.conditions.items()}
    layout = Layout(columns, more_ids, request, is_web="status" in columns)
    return layout.without(options.columns.keys() - options.chosen)


def flags_in_vain(text: Text, names: list[str]) -> list[str]:
    """The flags that choose a column. Fixed fields can only be switched off, or select lines."""
    chosen = text.options.chosen.items()
    flags = [column_flag(role) for role, name in chosen if role != GROUP or name not in names]
    fields = [*names, "id", "method"] if "request" in names else names
    return flags + [f"--where {each}" for each in text.options.where if each.role not in fields]


def _fields_are_fixed(text: Text, flag: str, names: list[str]) -> InputError:
    other = ""
    if text.account.unit == "line":
        suggested = suggested_format(text.sample)
        other = (
            f", or name every field, as in {suggested}" if suggested else ", or give --log-format"
        )
    return InputError(
        f"{text.source.name} is in the {text.account.format} format, whose fields are fixed: "
        f"{listed(names)}. Leave out {flag}{other}."
    )


def parsed(
    text: Text, numbers: Sequence[int], lines: list[Any], parse: Callable[[Any], T | None], why: str
) -> tuple[list[int], list[T]]:
    """The records with their line numbers. All other lines are accounted for."""
    kept = []
    records = []
    for number, line in zip(numbers, lines, strict=True):
        if (record := parse(line)) is not None:
            kept.append(number)
            records.append(record)
        else:
            text.account.skip(number, str(line), why)
    return kept, records
