"""The fields of a log's lines that no format names, and the --log-format that would name them."""

import re
from collections import Counter, defaultdict
from collections.abc import Callable, Sequence

from uecp_pyomo.traces import http
from uecp_pyomo.traces.account import Unrecognised, quoted
from uecp_pyomo.traces.columns.doubts import telling_column, varying_ids
from uecp_pyomo.traces.columns.guesses import guess_roles
from uecp_pyomo.traces.columns.headings import numbered
from uecp_pyomo.traces.columns.layout import Layout
from uecp_pyomo.traces.columns.reservoir import evenly
from uecp_pyomo.traces.columns.samples import SITE, Row, Sample
from uecp_pyomo.traces.streams.text import Text

_FIELD = re.compile(r'(?:"(?:[^"\\]++|\\.)*+"|\[[^]]*+\]|[^ \t"[]++|["[])++')
_PARTS = re.compile(r'(\[[A-Za-z-]+ (?=\S+$)|(?:[\w-]+=)?["[]?)(.*?)(["\]]?)', re.DOTALL)
_REQUEST = re.compile(r'"[A-Z]+ [^" ]*')
_PHRASE = re.compile(r'(?<= )"[^" ]++ [^"]*+"')
# A site's name as a field of its own, or a word before the client.
_STRAY_HOST = re.compile(rf'(?<=[ "[{{|=]){SITE}(?=[ "\]}}|]|$)|^[A-Za-z]\S*(?= [\d.]{{7,}} )')
_LONGEST = 2000
_LINES_TRIED = 250
_VARIABLES = {
    "time": "timestamp",
    "id": "request_uri",
    "size": "body_bytes_sent",
    "status": "status",
    "method": "request_method",
    "host": "host",
}


class UnnamedFields:
    """Lines split at their spaces, but not within quotes or brackets. Only the usual ones count."""

    def __init__(self, lines: Sequence[str]) -> None:
        split = [_FIELD.findall(line[:_LONGEST]) for line in lines]
        width = max(Counter(map(len, split)).items(), key=lambda p: p[::-1], default=(0, 0))[0]
        self.positions = [k for k, fields in enumerate(split) if len(fields) == width]
        self._model = lines[self.positions[0]] if lines else ""
        values = {text: _parts(text)[1] for k in self.positions for text in split[k]}
        rows = [[values[text] for text in split[k]] for k in self.positions]
        self.sample = Sample(numbered(width), rows)

    def log_format(self, roles: dict[str, int]) -> str:
        """The flag that gives these fields their roles; "" if the time or the id is missing."""
        if not {"time", "id"} <= roles.keys():
            return ""
        names = {column: _VARIABLES[role] for role, column in roles.items()}
        if self.sample.mostly(roles["id"], http.is_request_line):
            names[roles["id"]] = "request"
            if self.sample.mostly(roles["id"], lambda text: text.count(" ") > 2):
                return ""  # The quotes hold more than the request.
        line = ""
        end = 0
        for k, field in enumerate(_FIELD.finditer(self._model[:_LONGEST])):
            if k <= max(names):
                before, _, after = _parts(field[0])
                gap = self._model[end : field.start()].replace("\t", r"\t")
                line += f"{gap}{before}${names.get(k, f'f{k + 1}')}{after}"
                end = field.end()
        return f"--log-format '{line}'"


def _parts(field: str) -> tuple[str, str, str]:
    """What comes before a field's value, the value, and what comes after it."""
    match = _PARTS.fullmatch(field)
    if not match or ('"' in match[1] or "[" in match[1]) != bool(match[3]):
        return "", field, ""
    return match[1], match[2], match[3]


def suggested_format(lines: Sequence[str]) -> str:
    """The --log-format that the values suggest, if they do."""
    fields = UnnamedFields(lines[:1000])
    return fields.log_format(guess_roles(fields.sample))


def not_recognised(text: Text) -> Unrecognised:
    cause = f"{text.source.name}: the format is not recognised; it begins {quoted(text.sample[0])}."
    if text.options.of_changes:
        return Unrecognised(cause)
    if suggested := suggested_format(text.sample):
        return Unrecognised(
            f"{cause} Give the server's own log_format or LogFormat line. By the values, it may be "
            f"right to give {suggested}."
        )
    return Unrecognised(
        f"{cause} For a web server's log, give its log_format or LogFormat line as --log-format. "
        "For a table, give --delimiter. Otherwise see --format."
    )


def note_merged_sites(text: Text, parse: Callable[[str], Row | None], layout: Layout) -> None:
    """Tell if a field that was not read seems to tell sites apart."""
    host = layout.columns.get("host")
    pairs = [(line, row) for line in text.survey if (row := parse(line))]
    pairs = [(line, row) for line, row in pairs if host is None or not row[host]]
    if not pairs:
        return
    lines = [line for line, _ in pairs]
    rows = [row for _, row in pairs]
    if named := _stray_host(lines):
        fields = UnnamedFields([line for line in lines if named in line][:1000])
        holding = (k for k in range(len(fields.sample.header)) if named in fields.sample.cells(k))
        column = next(holding, None)
        finding = f"the lines seem to name several hosts, such as {named}, in a field"
    elif varying_ids(Sample(numbered(len(rows[0])), rows), layout):
        fields = UnnamedFields(lines)
        if (column := _telling_field(fields, rows, layout)) is None:
            return
        example = min(fields.sample.values(column))
        finding = (
            f"requests for one URL differ in size, and several sites may be named, as {example}, "
            "in a later field"
        )
    else:
        return
    guessed = guess_roles(fields.sample)
    size_follows_status = layout.columns.get("size") == layout.columns.get("status", -2) + 1
    if "status" in guessed and size_follows_status:
        guessed.setdefault("size", guessed["status"] + 1)
    flag = "the server's --log-format"
    if column is not None and "size" in guessed:
        flag = fields.log_format(guessed | {"host": column}) or flag
    text.account.note(
        f"{finding} that was not read. The same path on each is then one content. To tell them "
        f"apart, give {flag}."
    )


def _stray_host(lines: list[str]) -> str | None:
    """One of several sites that many lines name in the same place.

    Outside of phrases such as a user agent, a few lines are enough: the field may have been added.
    """
    lines = [line[:_LONGEST] for line in evenly(lines, _LINES_TRIED)]
    without_urls = [_REQUEST.sub("", line) for line in lines]
    if not (named := [line for line in without_urls if _STRAY_HOST.search(line)]):
        return None
    without_phrases = [_PHRASE.sub("", line) for line in named]
    return _one_of_several(named, len(lines) / 4) or _one_of_several(
        without_phrases, max(3, len(lines) / 30)
    )


def _one_of_several(lines: list[str], least: float) -> str | None:
    by_place = defaultdict(list)
    for line in lines:
        for place, host in enumerate(_STRAY_HOST.findall(line)):
            by_place[place].append(host)
    several = (hosts for hosts in by_place.values() if len(hosts) > least and len(set(hosts)) > 1)
    return next((hosts[0] for hosts in several), None)


def _telling_field(fields: UnnamedFields, rows: list[Row], layout: Layout) -> int | None:
    """The unnamed field that explains the sizes in the ``rows`` which the format itself gives."""
    named = len(rows[0])
    pairs = zip(fields.positions, fields.sample.rows, strict=True)
    width = named + len(fields.sample.header)
    both = Sample(numbered(width), [[*rows[k], *unnamed] for k, unnamed in pairs])
    column = telling_column(both, layout, range(named, width))
    return None if column is None else column - named
