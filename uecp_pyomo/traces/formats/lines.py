"""What the formats with one record on a line, in a fixed order, have in common."""

from collections.abc import Callable, Sequence

from uecp_pyomo.traces.collector import Collector
from uecp_pyomo.traces.streams.text import Text

Parser = Callable[[str], Sequence[str] | None]


def share_parsed(text: Text, parse: Callable[[str], object]) -> float:
    return sum(bool(parse(line)) for line in text.sample) / len(text.sample)


def read_lines(text: Text, sink: Collector, parse: Parser, roles: Sequence[str]) -> None:
    """Read lines with a function that gives the text for each role, or None."""
    reason = f"is not in the {text.account.format} format"
    for first, lines in text.blocks():
        numbers, records = [], []
        for number, record in enumerate(map(parse, lines), first):
            if record:
                numbers.append(number)
                records.append(record)
            else:
                text.account.skip(number, lines[number - first], reason)
        if records:
            sink.add(numbers, dict(zip(roles, zip(*records, strict=True), strict=True)))
