"""The Common and Combined log formats of Apache, nginx and most other web servers."""

import re
from collections.abc import Sequence

from uecp_pyomo.traces.collector import Collector
from uecp_pyomo.traces.formats.lines import read_lines, share_parsed
from uecp_pyomo.traces.http import split_request
from uecp_pyomo.traces.streams.text import Text

# Only the middle of a line matters, so a virtual host before it or fields after it do no harm.
_TIME = r"\[(\d[^][]{9,40}+)\]"
_USUAL = re.compile(_TIME + r' "([A-Z]++) ([^" ]++) HTTP/[\d.]++" (\d{3}) (\d++|-)(?![^\s"])')
# A request may hold spaces and quotes, or lack its closing quote. It never holds another time.
_ANY = re.compile(
    _TIME + r'[^"[]{0,200}+"((?:(?!\[\d\d/\w{3}/).)*?)(?:"|(?= \d{3} \S+$))'
    r'[ \t]++(\d{3})[ \t]++(\d++|-)(?![^\s"\\])'
)


def parse(line: str) -> Sequence[str] | None:
    if match := _USUAL.search(line):
        return match.groups()
    if (time := re.search(_TIME, line)) and (match := _ANY.match(line, time.start())):
        return match[1], *split_request(match[2]), match[3], match[4]
    return None


def score(text: Text) -> float:
    return share_parsed(text, parse)


def read(text: Text, sink: Collector) -> None:
    read_lines(text, sink, parse, ("time", "method", "id", "status", "size"))
