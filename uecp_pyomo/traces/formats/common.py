"""The Common and Combined log formats of Apache, nginx and most other web servers."""

import re

from uecp_pyomo.traces.collector import Collector
from uecp_pyomo.traces.columns.samples import Row
from uecp_pyomo.traces.formats.lines import Lines
from uecp_pyomo.traces.http import method_in, url_in
from uecp_pyomo.traces.streams.text import Text

# A name with a dot or a port, before the client, the identity and the user.
_VIRTUAL_HOST = (
    r"\s*(?P<host>[0-9.]*[A-Za-z_-][0-9A-Za-z_-]*(?:\.[0-9A-Za-z_.-]+(?::\d+)?|:\d+)) "
    r"[0-9A-Za-z:][^ \[]* [^ \[]+ [^ \[]+ "
)
_USUAL = (
    r"\[(?P<time>\d[0-9A-Za-z/:., +-]{9,})\] "
    r'"(?P<method>[A-Z]+) (?P<id>[^" ]+) HTTP/[0-9.]+" '
    r'(?P<status>\d{3}) (?P<size>\d+|-)(?:[ \t"]|$)'
)
_TIME = r"\[(\d[^][]{9,40}+)\]"
# A request may hold spaces and quotes, or lack its closing quote. It never holds another time.
_ANY = re.compile(
    _TIME + r'[^"[]{0,200}+"((?:(?!\[\d\d/\w{3}/).)*?)(?:"|(?= \d{3} \S+$))'
    r'[ \t]++(\d{3})[ \t]++(\d++|-)(?![^\s"\\])'
)


def _unusual(line: str) -> Row | None:
    if match := re.search(_USUAL, line):  # It follows the stump of another line.
        return "", *match.groups()
    if (time := re.search(_TIME, line)) and (match := _ANY.match(line, time.start())):
        site = re.fullmatch(_VIRTUAL_HOST, line[: time.start()])
        request = method_in(match[2]), url_in(match[2])
        return site["host"] if site else "", match[1], *request, match[3], match[4]
    return None


# Only a quicker form of the last pattern, for three fields before the time and nothing but ASCII.
_PLAIN = "(?P<host>)" + "[!-Z^-~]+ " * 3 + _USUAL.replace('[^" ]', "[!#-~]")
_LINES = Lines([_PLAIN, _VIRTUAL_HOST + _USUAL, r"(?P<host>)[^\[]*" + _USUAL], _unusual)


def score(text: Text) -> float:
    rows = [row for line in text.glimpse if (row := _LINES.parse(line))]
    # S3 and Envoy have another field where the size should be, and it is mostly a dash.
    dashes = sum(row[-1] == "-" for row in rows) > len(rows) / 2
    return len(rows) / len(text.glimpse) * (0.6 if dashes else 1)


def read(text: Text, sink: Collector) -> None:
    _LINES.note_stray_hosts(text)
    _LINES.read(text, sink, _LINES.layout(text), "is not in the common format (see --log-format)")
