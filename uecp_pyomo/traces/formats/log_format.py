"""Lines in the server's own words: nginx's ``log_format``, or Apache's ``LogFormat``."""

import re
from typing import NamedTuple

from uecp_pyomo.runtime import InputError
from uecp_pyomo.traces.account import Unrecognised, quoted
from uecp_pyomo.traces.batches.paths import Part, read_parts
from uecp_pyomo.traces.collector import Collector
from uecp_pyomo.traces.columns.headings import usual_columns
from uecp_pyomo.traces.columns.samples import Sample
from uecp_pyomo.traces.columns.survey import Survey
from uecp_pyomo.traces.formats.lines import Lines
from uecp_pyomo.traces.streams.text import Block, Text

_STRING = r""""(?:[^"\\]|\\.)*"|'(?:[^'\\]|\\.)*'"""
_DIRECTIVE = re.compile(
    rf"(?:(?:log_format|CustomLog)\s+\S+\s+(?:escape=\w+\s+)?|LogFormat\s+|(?='))((?:(?:{_STRING})\s*)+)"
    r"(?:;|[\w-]+)?\s*(?:#.*)?",
    re.IGNORECASE,
)
_NGINX = re.compile(r"\$(?:\{(\w+)\}|(\w+))")
# Several directives may make one time, as in %{%d/%b/%Y %T}t.%{msec_frac}t %{%z}t.
_APACHE = re.compile(
    r"(?P<time>%\{[^}]*\}t(?:[ .]?%\{[^}]*\}t)*)"
    r"|%[<>!\d,]*(?:\{(?P<argument>[^}]*)\})?[<>]?(?P<letter>\^\w\w|[A-Za-z%])"
)
_LETTERS = {
    **dict.fromkeys("ah", "remote_addr"),
    **dict.fromkeys("bB", "body_bytes_sent"),
    "O": "bytes_sent",
    "m": "request_method",
    "q": "args",
    "r": "request",
    "s": "status",
    "u": "remote_user",
    "U": "uri",
    "v": "server_name",
    "V": "host",
    "i": "http_",
    "o": "sent_http_",
}
# What a variable can hold, where that is known or the next character does not end it.
_SHAPES = {
    "time_local": r"\d+/\w+/[0-9:.]+ [+-]\d+",
    "time_iso8601": r"\d{4}-\d\d-\d\dT[0-9:.]+(?:Z|[+-]\d\d:?\d\d)",
    "msec": r"\d+(?:\.\d+)?",
    "status": r"\d{3}|-",
    "(body_)?bytes_sent": r"\d+|-",
    "is_args": r"\??",
    "scheme": "[a-z]+",
}
_UNQUOTED_SHAPES = {
    "request": r"[A-Z]+ \S+(?: HTTP/[0-9.]+)?|-?",
    "upstream_.*|.*forwarded_for": r"(?:\S+(?:, | : ))*\S*",
    "http_user_agent|http_cookie|http_accept.*|.*content_(type|range)|.*cache_control": ".*?",
    "remote_addr|request_uri|uri|args": r"\S*?",
}


class _Field(NamedTuple):
    name: str
    after: str  # The text up to the next field.
    shape: str = ""


def score(text: Text) -> float:
    return _lines(*_parse(text.options.log_format or "")).share(text)


def read(text: Text, sink: Collector) -> None:
    start, fields = _parse(text.options.log_format or "")
    whole = _lines(start, fields)
    rows = whole.rows(text.sample)
    if text.sample and not rows:
        raise Unrecognised(_mismatch(text, start, fields))
    names = [field.name for field in fields]
    hosts = [k for k in usual_columns(names)["host"] if names[k] != "hostname"]  # The machine.
    survey = Survey(Sample(names, rows), sink, certain={"host": hosts[:1]})
    # What follows the last field that matters may be cut short or ill quoted.
    needed = _lines(start, fields, max(survey.layout.used) + 1)

    def part(block: Block) -> Part:
        survey.rows.offer(block.numbers, lambda some: list(map(whole.parse, block.at(some))))
        return needed.part(text, sink, survey.layout, "does not fit --log-format", block)

    read_parts(map(part, text.blocks()), sink)
    survey.close()


def _parse(line: str) -> tuple[str, list[_Field]]:
    """The text before the first field, and the fields."""
    line = line.replace("\\\n", "").strip()
    if directive := _DIRECTIVE.fullmatch(line):
        line = "".join(part[1:-1] for part in re.findall(_STRING, directive[1]))
    elif re.fullmatch(r'"(?:[^"\\]|\\.)*"(?: [\w-]+)?', line):
        line = line[1 : line.rindex('"')]
    line = re.sub(r"""\\(["'\\t])""", lambda m: m[1].replace("t", "\t"), line).removesuffix("\\n")
    if not _NGINX.search(line):
        line = re.sub(r"(?<!%)%t", "[${time_local}]", line)
    fields: list[_Field] = []
    start = ""
    end = 0
    for match in re.finditer(f"{_NGINX.pattern}|{_APACHE.pattern}", line):
        if match["letter"] != "%":
            if fields:
                fields[-1] = fields[-1]._replace(after=line[end : match.start()])
            else:
                start = line[: match.start()]
            fields.append(_field(match, line[match.end() :]))
            end = match.end()
    if not fields:
        raise InputError(
            f"--log-format: {quoted(line)} has no field such as $status or %>s. Give the whole "
            "line, in single quotes so that the shell leaves it alone. Common and Combined logs "
            "need none."
        )
    return start.replace("%%", "%"), [f._replace(after=f.after.replace("%%", "%")) for f in fields]


def _field(match: re.Match[str], after: str) -> _Field:
    if name := (match[1] or match[2] or "").lower():
        # This is the length of the request, which must not pass for the size.
        return _Field("request_body_length" if name == "content_length" else name, after)
    if time := match["time"]:
        words = time.count(" ") + 1
        return _Field("timestamp", after, " +".join([r'[^ \t"]+?'] * words))
    argument = re.sub(r"\W", "_", (match["argument"] or "").lower())
    if match["letter"] in "xen" and usual_columns([argument])["cache"]:
        return _Field(argument, after)  # Such as %{Varnish:handling}x.
    name = _LETTERS.get(match["letter"], match[0])
    if name.endswith("_"):
        name += (match["argument"] or "").lower().replace("-", "_")
    return _Field(name if name != match[0] else f"field {match.start()}", after)


def _lines(start: str, fields: list[_Field], count: int | None = None) -> Lines:
    """The pattern for the first ``count`` fields."""
    pattern = "" if start[:1] == " " else " *"
    pattern += re.escape(start)
    for k, field in enumerate(fields[:count]):
        last = k == len(fields) - 1 and not field.after
        pattern += f"(?P<f{k}>{_shape(field, last)}){re.escape(field.after)}"
        if last:
            pattern += r"(?:\s|$)"
    return Lines([pattern])


def _shape(field: _Field, last: bool) -> str:
    stop = field.after[:1]
    shapes = _SHAPES if stop == '"' else _SHAPES | _UNQUOTED_SHAPES
    known = (shape for names, shape in shapes.items() if re.fullmatch(names, field.name))
    if stop == '"':
        usual = r'[^"\\]*(?:\\.[^"\\]*)*'
    elif stop:
        usual = f"[^{re.escape(stop)}]*"
    else:
        usual = r"\S*" if last else '[^ \t"/?]*'
    shape = field.shape or next(known, usual)
    if field.name.endswith("uri") and not stop and not last:  # The query follows.
        return '[^ \t"?]*'
    return usual if shape == r"\S*?" and stop == " " else shape


def _mismatch(text: Text, start: str, fields: list[_Field]) -> str:
    line = text.sample[0]
    counts = range(1, len(fields) + 1)
    field = next(fields[n - 1] for n in counts if not _lines(start, fields, n).parse(line))
    return (
        f"{text.source.name}: no line fits --log-format. The first, {quoted(line)}, departs from "
        f"it at or before {field.name}. Give the format that this very file was written with."
    )
