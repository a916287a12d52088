"""The research form ``time id size``, with no header and perhaps more numbers after it."""

from uecp_pyomo.traces.collector import Collector
from uecp_pyomo.traces.columns.header import header_score
from uecp_pyomo.traces.columns.headings import usual_columns
from uecp_pyomo.traces.formats.lines import Lines, flags_in_vain
from uecp_pyomo.traces.streams.text import Text

_LINES = Lines(
    [r"\s*(?P<time>\d+(?:\.\d+)?)\s+(?P<id>[^ \t,;]\S*)\s+(?P<size>\d+)(?:\s+[0-9.-]+)*\s*$"]
)


def score(text: Text) -> float:
    if flags_in_vain(text, _LINES.names) or not (share := _LINES.share(text)):
        return 0
    headed = any(_is_header(line, text) for line in text.sample[:50] if not _LINES.parse(line))
    return 0 if headed else share


def read(text: Text, sink: Collector) -> None:
    sink.time_unit = "counter"
    if any(len(line.split()) > 3 and _LINES.parse(line) for line in text.sample[:50]):
        text.account.note(
            "the first three fields were read as time, id and size. For others, give their "
            "numbers, as in --time-column 1 --id-column 2 --size-column 4."
        )
    _LINES.read(text, sink, _LINES.layout(text))


def _is_header(line: str, text: Text) -> bool:
    """Whether a line names columns. A comment does so only if it gives them another order."""
    if not line.startswith("#"):
        return line[:1].isalpha() and bool(header_score(line.split(), text.options))
    names = line.lstrip("#").split()[-len(text.sample[-1].split()) :]
    usual = usual_columns(names)
    places = [usual["time"][:1], usual["id"][:1], (usual["size"] + usual["object size"])[:1]]
    return all(places) and places != [[0], [1], [2]]
