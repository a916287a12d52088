"""Logs whose ``#Fields`` lines name the columns, and may change them: IIS, CloudFront and Zeek."""

import re
from collections.abc import Iterator
from dataclasses import replace
from functools import partial
from itertools import pairwise, starmap

from uecp_pyomo.runtime import InputError
from uecp_pyomo.traces.batches.batch import Rows
from uecp_pyomo.traces.batches.paths import Part, Scanned, all_in, read_parts, text_part
from uecp_pyomo.traces.collector import Collector
from uecp_pyomo.traces.columns.layout import Layout
from uecp_pyomo.traces.columns.samples import Row, Sample
from uecp_pyomo.traces.columns.survey import Survey
from uecp_pyomo.traces.columns.table import BLANKS, SAMPLE_ROWS
from uecp_pyomo.traces.formats.lines import parsed
from uecp_pyomo.traces.streams.text import Block, Text

_FIELDS = re.compile(r"[ \t]*# *Fields(?::|(?=\t))([^,;]*)$", re.IGNORECASE)
_CELL = re.compile(r'"((?:[^"]++|"")*+)"(?![^ ])|([^ ]+)')

Header = tuple[str, ...]


def score(text: Text) -> float:
    return float(any(map(_FIELDS.match, text.sample)))


def read(text: Text, sink: Collector) -> None:
    surveys: dict[Header, Survey] = {}
    layouts: dict[Header, Layout] = {}

    def part(header: Header, block: Block) -> Part:
        split = partial(_split, len(header))
        if header not in surveys and (rows := _some_rows(block, len(header))):
            surveys[header] = Survey(Sample(header, rows), sink)
            layouts[header] = _completed(surveys[header].layout, sink)
        if header in surveys:
            surveys[header].rows.offer(block.numbers, lambda at: list(map(split, block.at(at))))
        layout = layouts.get(header, Layout({}))
        reason = f"lacks the {len(header)} fields of #Fields" if header else "precedes #Fields"

        def slow(numbers: list[int], lines: list[str]) -> None:
            sink.add(Rows(*parsed(text, numbers, lines, split, reason)), layout)

        fast = partial(_scan, header, layout) if header in layouts else None
        return text_part(block, fast, all_in(layout), slow)

    read_parts(starmap(part, _sections(text)), sink)
    for survey in surveys.values():
        survey.close()


def _some_rows(block: Block, width: int) -> list[Row]:
    rows = [row for line in block.spread(SAMPLE_ROWS) if (row := _split(width, line))]
    return rows or [row for line in block.lines() if (row := _split(width, line))]


def _completed(layout: Layout, sink: Collector) -> Layout:
    if layout.slots:
        raise InputError(
            f"{sink.account.name}: no field holds the time, so {sink.account.way('time')}."
        )
    if "date" in layout.columns and not sink.options.time_format:  # The standard says UTC.
        return replace(layout, complete_time="{}Z".format)
    return layout


def _sections(text: Text) -> Iterator[tuple[Header, Block]]:
    """Blocks of lines, each with the names that hold for it."""
    header: Header = ()
    for block in text.blocks():
        if b"#" not in block.data or not re.search(rb"(?i)# *Fields", block.data):
            yield header, block
            continue
        lines = block.lines()
        cuts = [k for k, line in enumerate(lines) if k and "#" in line and _FIELDS.match(line)]
        for begin, end in pairwise([0, *cuts, len(lines)]):
            if directive := _FIELDS.match(lines[begin]):
                header = tuple(directive[1].split())
            yield header, Block.of(block.numbers[begin], lines[begin:end])


def _scan(header: Header, layout: Layout, block: Block) -> Scanned:
    from uecp_pyomo.traces.batches import scans

    tabs = b"\t" in block.data
    table = scans.delimited(block, "\t" if tabs else " ", len(header), {0, *layout.used}, not tabs)
    return scans.data_rows(table, layout.columns["id"], (), BLANKS)


def _split(width: int, line: str) -> Row | None:
    if "\t" in line:
        row = line.split("\t")
        row = row if len(row) == width else line.strip().split("\t")
    elif '"' in line:
        row = [inner or bare for inner, bare in _CELL.findall(line)]
    else:
        row = list(filter(None, line.split(" ")))
    is_record = len(row) == width and line.strip() and not row[0].lstrip(BLANKS).startswith("#")
    return row if is_record else None
