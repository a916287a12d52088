"""Lines of named fields: LTSV (``name:value``, split by tabs) and logfmt (``name=value``)."""

import re
from collections import Counter

from uecp_pyomo.traces.batches.paths import Scanned
from uecp_pyomo.traces.collector import Collector
from uecp_pyomo.traces.columns.headings import usual_columns
from uecp_pyomo.traces.formats.named import Parsed, Plan, Record, read_named
from uecp_pyomo.traces.streams.text import Block, Text
from uecp_pyomo.traces.streams.wrappers import STAMP

_ORDERS = 4
_NAME = r"[A-Za-z_@][\w.@-]*+"
_LABELLED = re.compile(rf"(?:^ *|\t)({_NAME}):([^\t]*)")
_ASSIGNED = re.compile(rf'(?:^| )({_NAME})=(?:"((?:[^"\\]++|\\.)*+)"|([^ ]*))')
# Heroku and others put the time, and a word or two, before the fields.
_LOGFMT = re.compile(rf'\s*(?:({STAMP}|\d{{9,10}}(?:\.\d+)?) (?:[^\s="]+ ){{0,3}})?{_NAME}=')


def score(text: Text) -> float:
    records = [record for line in text.glimpse if (record := _parse(line))]
    usual = usual_columns(list({name: None for record in records for name in record}))
    # With no time, the wrapper around the line may be all that gives one.
    named = all(usual[role] or role in text.options.columns for role in ("time", "id"))
    return len(records) / len(text.glimpse) * (1 if named else 1e-5)


def read(text: Text, sink: Collector) -> None:
    labelled = sum("\t" in line for line in text.sample) > len(text.sample) / 2
    text.account.format = "ltsv" if labelled else "logfmt"

    def scan(block: Block, sample: list[Parsed], plan: Plan) -> Scanned:
        """The lines whose names come in one of the usual orders."""
        from uecp_pyomo.traces.batches.scans import lines_of, matching, unquoted

        orders = Counter(tuple(record) for _, record in sample)
        patterns = [_pattern(names, plan, labelled) for names, _ in orders.most_common(_ORDERS)]
        table = matching(lines_of(block), patterns)
        return table if labelled else unquoted(table)

    read_named(text, sink, _parse, scan, "has no named fields")


def _parse(line: str) -> Record | None:
    if "\t" in line and len(pairs := _LABELLED.findall(line)) > 1:
        return dict(pairs)
    if not (start := _LOGFMT.match(line)):
        return None
    pairs = [(n, bare or re.sub(r'\\(["\\])', r"\1", q)) for n, q, bare in _ASSIGNED.findall(line)]
    return dict([("time", start[1]), *pairs] if start[1] else pairs) if len(pairs) > 1 else None


def _pattern(names: tuple[str, ...], plan: Plan, labelled: bool) -> str:
    groups = {name: f"(?P<c{column}>" for column, name in enumerate(plan.names)}
    value = "[^\t]*" if labelled else r'"[^"\\\t]*"|[^ "\t]*'
    mark = ":" if labelled else "="
    between = "\t" if labelled else " "
    fields = [f"{re.escape(name)}{mark}{groups.get(name, '(?:')}{value})" for name in names]
    return f"^(?P<cline>){between.join(fields)}$"  # A pattern must have some group.
