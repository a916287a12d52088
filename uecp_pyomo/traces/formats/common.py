"""The Common and Combined log formats of Apache, nginx and most other web servers."""

import math
import re
from functools import cache, partial
from itertools import islice

from uecp_pyomo.traces.cache_status import STEM, WORD
from uecp_pyomo.traces.columns.guesses import guess_roles
from uecp_pyomo.traces.columns.samples import STEADY, UNSTEADY, Row, differ_in_size, steadiness
from uecp_pyomo.traces.formats.lines import LateField, LineFormat, Lines
from uecp_pyomo.traces.formats.unnamed import UnnamedFields
from uecp_pyomo.traces.http import method_in, url_in
from uecp_pyomo.traces.streams.text import Block, Text

# A name with a dot or a port, before the client, the identity and the user.
_VIRTUAL_HOST = (
    r"\s*(?P<host>[0-9.]*[A-Za-z_-][0-9A-Za-z_-]*(?:\.[0-9A-Za-z_.-]+(?::\d+)?|:\d+)) "
    r"[0-9A-Za-z:][^ \[]* [^ \[]+ [^ \[]+ "
)
_UP_TO_SIZE = (
    r"\[(?P<time>\d[0-9A-Za-z/:., +-]{9,})\] "
    r'"(?P<method>[A-Z]+) (?P<id>[^" ]+) HTTP/[0-9.]+" (?P<status>\d{3}) '
)
_TIME = r"\[(\d[^][]{9,40}+)\]"
# A request may hold spaces and quotes, or lack its closing quote. It never holds another time.
_ANY = (
    _TIME + r'[^"[]{0,200}+"((?:(?!\[\d\d/\w{3}/).)*?)(?:"|(?= \d{3} \S+$))'
    r'[ \t]++(\d{3})((?:[ \t]++(?:\d++|-)(?![^\s"\\]))+)'
)
_TWO_FIELDS = r'^[^"]*" (?:.* )?"| HTTP/[\d.]+" '  # What only seems one request.
_NUMBERS = re.compile(r'"[A-Z]+ ([^" ]++)[^"]*+" 200((?: (?:\d{1,18}|-)(?![^ \t])){2,3})')
# A field after the size that is a cache's status: bare, quoted, in brackets, or after a name.
# Varnish may log two in a row, as in "miss pass".
_FIELD = r'(?:"(?:[^"\\]|\\.)*"|[^ \t"])+'
_WORDS = rf'{WORD}|\[{WORD}\]|"{WORD}(?:(?:, | : ){WORD})*(?: from [^"\\]*)?"'
_STATUS = (
    rf"[ \t](?:[0-9A-Za-z_-]+[=:])?(?P<cache>(?:{_WORDS})(?:,? (?:{_WORDS}))*)"
    rf"[,;]?(?:[ \t]+{_FIELD})*[ \t]*$"
)
_LINES_SEARCHED = 50  # For a status, of those in a block that may have one.


@cache
def _lines(skipped: int = 0, reach: int = 0) -> Lines:
    """The size follows so many other numbers. With no ``reach``, no cache status is read."""
    others = rf"(?:(?:\d+|-) ){{0,{skipped}}}" if skipped else ""
    usual = rf"{_UP_TO_SIZE}{others}(?P<size>\d+|-)" + r'(?:[ \t"]|$)'
    # Only a quicker form of the last pattern, for three fields before the time and only ASCII.
    plain = "(?P<host>)" + "[!-Z^-~]+ " * 3 + usual.replace('[^" ]', "[!#-~]")
    patterns = [plain, _VIRTUAL_HOST + usual, r"(?P<host>)[^\[]*" + usual]
    status = LateField(_STATUS, STEM, reach) if reach else None
    return Lines(patterns, partial(_unusual, usual, skipped), status)


def _unusual(usual: str, skipped: int, line: str) -> Row | None:
    if match := re.search(usual, line):  # It follows the stump of another line.
        return "", *match.groups("")
    time = re.search(_TIME, line)
    match = time and re.compile(_ANY).match(line, time.start())
    if not time or not match or re.search(_TWO_FIELDS, match[2]):
        return None
    site = re.fullmatch(_VIRTUAL_HOST, line[: time.start()])
    host = site["host"] if site else ""
    time_text, request, status, numbers = match.groups()
    size = numbers.split()[: skipped + 1][-1]
    return host, time_text, method_in(request), url_in(request), status, size


class _Variants:
    """Picks the patterns for each block of a file, since a server's format may change."""

    def __init__(self, text: Text) -> None:
        self._text = text
        self._skipped: int | None = None

    def __call__(self, block: Block) -> Lines:
        lines = block.spread()
        if self._skipped is None and any(map(_NUMBERS.search, lines)):
            self._skipped = self._place_of_size(block.spread(2000))
        return _lines(self._skipped or 0, self._reach_of_status(lines))

    def _reach_of_status(self, lines: list[str]) -> int:
        """How far from the end of these lines a status may begin; 0 if none is seen or asked for.

        Reading on past the size takes longer, so it is not done in vain.
        """
        likely = [line for line in lines if re.search(STEM, line[-2000:].lower())]
        matches = (re.search(_STATUS, line[-2000:]) for line in likely)
        if lengths := [len(match[0]) for match in islice(filter(None, matches), _LINES_SEARCHED)]:
            return 16 * (max(lengths) // 16 + 2)  # With room for a longer word.
        options = self._text.options
        is_asked = "cache" in (*options.chosen.values(), *(each.column for each in options.where))
        return 32 if is_asked else 0

    def _place_of_size(self, lines: list[str]) -> int:
        """Of several numbers after the status, the size is the first, unless the values deny it.

        Some servers log the bytes that they received before it, and many a duration after it.
        """
        found = [(line, match) for line in lines if (match := _NUMBERS.search(line))]
        if not found or "size" in self._text.options.columns:
            return 0
        urls = [match[1] for _, match in found]
        rows = [[math.nan if n == "-" else int(n) for n in match[2].split()] for _, match in found]
        columns = [[(*row, math.nan)[k] for row in rows] for k in range(3)]
        steady = [steadiness(urls, column) for column in columns]
        filled = [k for k in range(3) if any(number > 0 for number in columns[k])]
        later = max(set(filled) - {0}, key=lambda k: (steady[k] or 0, -k), default=None)
        if later is None:
            return 0
        first_is_unsteady = steady[0] is not None and steady[0] < UNSTEADY
        if 0 not in filled or (first_is_unsteady and (steady[later] or 0) > STEADY):
            self._tell([line for line, _ in found], later, rival=0 if 0 in filled else None)
            return later
        may_be_size = steady[later] is None or (steady[later] or 0) > 0.8
        if may_be_size and differ_in_size(columns[0], columns[later]):
            self._tell([line for line, _ in found], 0, rival=later)
        return 0

    def _tell(self, lines: list[str], taken: int, rival: int | None) -> None:
        ordinals = ("first", "second", "third")
        fields = UnnamedFields(lines[:1000])
        roles = guess_roles(fields.sample)
        flag = ""
        if rival is not None and "status" in roles:
            flag = fields.log_format(roles | {"size": roles["status"] + 1 + rival})
        self._text.account.note(
            f"several numbers follow the status, so the size is in doubt. The {ordinals[taken]} "
            "was taken. "
            + (
                f"For the {ordinals[rival or 0]}, give {flag}."
                if flag
                else "For another, give the server's --log-format."
            )
        )


def _trust(text: Text, lines: Lines) -> float:
    """S3 and Envoy have another field where the size should be, and it is mostly a dash."""
    rows = lines.rows(text.glimpse)
    return 0.6 if sum(row[-1] == "-" for row in rows) > len(rows) / 2 else 1


COMMON = LineFormat(_lines(), trust=_trust, variants=_Variants)
