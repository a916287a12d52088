"""Excel and OpenDocument workbooks, through Calamine."""

import io
import re
import zipfile
from typing import Any

from uecp_pyomo.runtime import InputError, require
from uecp_pyomo.traces.collector import Collector
from uecp_pyomo.traces.columns.header import header_score
from uecp_pyomo.traces.columns.headings import listed
from uecp_pyomo.traces.columns.samples import Row
from uecp_pyomo.traces.columns.table import SAMPLE_ROWS, Table
from uecp_pyomo.traces.streams.archives import is_workbook
from uecp_pyomo.traces.streams.source import Source
from uecp_pyomo.traces.streams.text import Text
from uecp_pyomo.traces.values.numbers import cell_text

_ZIP = b"PK\x03\x04"
_XLS = b"\xd0\xcf\x11\xe0\xa1\xb1\x1a\xe1"
_MOST_CELLS = 50_000_000


def score(text: Text) -> float:
    head = text.source.head
    return float(head.startswith(_XLS) or is_workbook(head))


def read(text: Text, sink: Collector) -> None:
    rows = best_sheet(text)
    text.account.unit = "row"
    text.account.lines = len(rows)
    if rows:
        table = Table(rows[:SAMPLE_ROWS], sink)
        table.add(range(table.titles + 1, len(rows) + 1), rows[table.titles :])
        table.close()


def best_sheet(text: Text) -> list[Row]:
    """The rows of the chosen sheet, or else of the first with the most telling header."""
    sheets = _sheets(text)
    chosen = text.options.sheet
    if chosen is not None and chosen not in sheets:
        raise InputError(
            f"{text.source.name}: --sheet {chosen!r} is not there. "
            f"Choose from {listed(list(sheets))}."
        )
    filled = {name: rows for name, rows in sheets.items() if rows}

    def merit(name: str) -> int:
        return min(2, max(header_score(row, text.options) for row in filled[name][:50]))

    if chosen is None and filled:
        chosen = max(filled, key=merit)
        if len(filled) > 1:
            way = (
                "Put another first." if text.options.of_changes else "Choose another with --sheet."
            )
            text.account.note(f"only the sheet {chosen!r} was read. {way}")
    return sheets.get(chosen or "", [])


def _sheets(text: Text) -> dict[str, list[Row]]:
    source = text.source
    calamine = require("python_calamine", "excel", f"{source.name}: reading a workbook")
    data = source.read()
    try:
        if data.startswith(_ZIP):
            _check_size(zipfile.ZipFile(io.BytesIO(data)), source)
        book = calamine.CalamineWorkbook.from_filelike(io.BytesIO(data))
        return {name: _rows(book.get_sheet_by_name(name)) for name in book.sheet_names}
    except (InputError, MemoryError, KeyboardInterrupt):
        raise
    except BaseException as error:  # A panic in Calamine is not an Exception.
        raise InputError(
            f"{source.name} is a damaged or protected workbook ({error}). Save it again, or as CSV."
        ) from None


def _check_size(archive: zipfile.ZipFile, source: Source) -> None:
    """Calamine lays out every cell up to the last one used, so one far cell can take gigabytes."""
    source.check_size(sum(part.file_size for part in archive.infolist()), source.consumed)
    for name in filter(re.compile(r"xl/worksheets/[^/]*\.xml").fullmatch, archive.namelist()):
        sheet = archive.read(name)
        used = set(re.findall(rb'<c r="([A-Z]{1,3})\d+"[^>/]*>', sheet))
        widest = max(used, key=lambda letters: (len(letters), letters), default=b"")
        columns = sum((letter - 64) * 26**k for k, letter in enumerate(reversed(widest)))
        last_used = sheet.rfind(b"<c r=", 0, sheet.rfind(b"</c>"))
        last = re.match(rb'<c r="[A-Z]+(\d+)"', sheet[last_used:])
        if last and int(last[1]) * columns > _MOST_CELLS:
            raise InputError(
                f"{source.name}: a sheet reaches to column {widest.decode()} and row "
                f"{int(last[1]):,}, over {_MOST_CELLS:,} cells. Delete stray cells, or save as CSV."
            )


def _rows(sheet: Any) -> list[Row]:
    return [list(map(cell_text, row)) for row in sheet.to_python(skip_empty_area=False)]
