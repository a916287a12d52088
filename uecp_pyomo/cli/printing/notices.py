"""Telling, on standard error, what was read, assumed and written."""

import numpy as np

from uecp_pyomo.cli.flags.groups import flag
from uecp_pyomo.cli.flags.instance import InstanceFlags
from uecp_pyomo.cli.printing.terminal import note, printable
from uecp_pyomo.problem import Instance
from uecp_pyomo.problem.settings.ages import USUAL_AGE
from uecp_pyomo.problem.settings.patterns import REST, Rules, first_match, has_patterns, rules_in
from uecp_pyomo.reporting.wording import (
    amount,
    counted,
    duration,
    freshness,
    max_age,
    number,
    percent,
    span,
)
from uecp_pyomo.traces.account import BLANK, HEADER, Reading
from uecp_pyomo.traces.trace import Trace

_FILES_TOLD = 8
_ROLES_TOLD = ("id", "host", "size", "object size", "count")


def tell_reading(trace: Trace) -> None:
    """One line on each file, and any guesses and faults."""
    for reading in trace.readings[:_FILES_TOLD]:
        note(printable(f"Read {reading.name} ({reading.format}): {_fates(reading)}"))
        for text in (*reading.faults[:2], *reading.notes):
            note(f"  {printable(text)}")
    if others := trace.readings[_FILES_TOLD:]:
        used = sum(reading.used for reading in others)
        lines = sum(reading.lines for reading in others)
        unreadable = sum(reading.unreadable for reading in others)
        note(
            f"Read {counted(len(others), 'more file')}: {used:,} of {lines:,} lines used, "
            f"{unreadable:,} unreadable. `uecp inspect` tells of each."
        )
        told = {text for reading in trace.readings[:_FILES_TOLD] for text in reading.notes}
        new = {text: r.name for r in others for text in r.notes if text not in told}
        for text, name in list(new.items())[:_FILES_TOLD]:
            note(printable(f"  {name}: {text}"))


def _fates(reading: Reading) -> str:
    by_rule = sum(n for rule, n in reading.left_out.items() if rule not in (BLANK, HEADER))
    parts = [f"{reading.used:,} of {counted(reading.lines, 'line')} used"]
    bare = sum(reading.left_out.get(rule, 0) for rule in (BLANK, HEADER))
    others = {
        "header or blank": bare,
        "left out by rule": by_rule,
        "unreadable and skipped": reading.unreadable,
    }
    parts += [f"{lines:,} {fate}" for fate, lines in others.items() if lines]
    columns = (f"{role} {name!r}" for role, name in reading.columns.items() if role in _ROLES_TOLD)
    return "; ".join(filter(None, (", ".join(parts), ", ".join(columns)))) + "."


def tell_settings(
    instance: Instance, flags: InstanceFlags, origin: Trace | Instance, capacity_varies: bool
) -> None:
    """The instance's size, and the settings in force. A capacity that varies is none of those."""
    length = duration(instance.slot_length.total_seconds()) if instance.slot_length else flags.slot
    note(
        f"{counted(instance.requests, 'request')} for {counted(instance.contents, 'content')} in "
        f"{counted(instance.slots, 'slot')}{f' of {length}' if length else ''}; {_costs(instance)}."
    )
    rules = _rules(instance, flags, from_log=isinstance(origin, Trace))
    capacity = "varies along the curve" if capacity_varies else _capacity(instance)
    note(f"Capacity {', '.join([capacity, *rules])}.")
    for name in ("stale_after", "max_age"):
        if has_patterns(given := getattr(flags, name)):
            _tell_matches(instance, flag(name), rules_in(given, name))
    if (changes := instance.changes) is not None:
        changed = len(np.unique(changes.content))
        others = " The others never go stale." if changed < instance.contents else ""
        note(f"{counted(changes.count.sum(), 'change')} of {counted(changed, 'content')}.{others}")
        note(f"{freshness(instance)[:-1]} (--stale-cost).")
    elif origin._knows_changes if isinstance(origin, Trace) else origin.changes is not None:
        note("The known changes are not used, since --stale-after gives an age.")
    nothing_fits = instance.contents and instance.sizes.min() > instance.capacity.max()
    if nothing_fits and not capacity_varies:
        note("No content fits in the cache. Give --capacity as bytes, as 500MB, or as 5%.")


def tell_written(*paths: str | None) -> None:
    if written := [path for path in paths if path]:
        listed = filter(None, (", ".join(written[:-1]), written[-1]))
        note(f"Wrote {' and '.join(listed)}.")


def _costs(instance: Instance) -> str:
    fee = f", fetch fee {number(instance.fetch_fee)}" if instance.fetch_fee else ""
    return (
        f"server cost {span(instance.server_cost)}, cache cost {number(instance.cache_cost)}{fee}"
    )


def _tell_matches(instance: Instance, name: str, rules: Rules) -> None:
    rule = first_match(rules, instance)
    requests = instance.demand.per_content()
    for k, (pattern, value) in enumerate(rules.items()):
        own = requests * (rule == k)
        shares = (
            own.sum() / (instance.requests or 1),
            own @ instance.sizes / (instance.requested_data or 1),
        )
        traffic = "{} of requests, {} of bytes".format(*map(percent, shares))
        found = (
            f"{counted((rule == k).sum(), 'content')}, {traffic}"
            if (rule == k).any()
            else "no content"
        )
        text = f"{value} (the rest)" if pattern == REST else f"{pattern}={value}"
        note(printable(f"  {name} {text}: {found}."))


def _capacity(instance: Instance) -> str:
    low = instance.capacity.min()
    high = instance.capacity.max()
    catalogue = instance.sizes.sum()
    if low < high:
        return f"{amount(low, instance)} to {amount(high, instance)}"
    share = f"{percent(high / catalogue)} of the catalogue" if catalogue else "no catalogue"
    return f"{amount(high, instance)} ({share})"


def _rules(instance: Instance, flags: InstanceFlags, from_log: bool) -> list[str]:
    parts = []
    rules = rules_in(flags.stale_after or (), "stale_after")
    stale_after = rules.get(REST, USUAL_AGE if from_log and instance.changes is None else None)
    if stale_after:
        unless = " unless a pattern fits" if rules.keys() - {REST} else ""
        parts.append(f"stale after {stale_after}{unless}")
    unexplained = not stale_after and instance.changes is None
    if unexplained or flags.age_weight is not None or instance.age_weight not in (0, 1):
        parts.append(f"age weight {instance.age_weight:g}")
    shape = instance.age_penalty if isinstance(instance.age_penalty, str) else "tabulated"
    if flags.age_penalty or (shape != "linear" and instance.changes is None):
        parts.append(f"age penalty {shape}")
    if instance.max_age is not None:
        parts.append(f"max age {max_age(instance)}")
    if instance.max_missed is not None:
        parts.append(f"at most {counted(instance.max_missed, 'change')} missed")
    if instance.download_limit is not None:
        parts.append(f"download limit {amount(instance.download_limit.max(), instance)}")
    if held := int((instance.initial_ages >= 0).sum()):
        parts.append(f"{held:,} held at the outset")
    return parts
