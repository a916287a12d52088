"""A result or a schedule's costs, for a person and as JSON."""

import math
from dataclasses import asdict
from typing import Any

from uecp_pyomo.cli.printing.terminal import say, say_table
from uecp_pyomo.methods.result import Result
from uecp_pyomo.problem import Costs, Instance
from uecp_pyomo.problem.costs import figures
from uecp_pyomo.reporting.wording import (
    amount,
    counted,
    duration,
    has_shares,
    least,
    number,
    percent,
    waits,
)
from uecp_pyomo.traces.trace import Trace

_ENDINGS = {
    "optimal": "Optimal",
    "gap_reached": "Within the gap asked for",
    "finished": "Finished",
    "time_limit": "Stopped at the time limit",
    "interrupted": "Interrupted",
}
_MOST_FINDINGS = 8
Line = tuple[str, str, str]


def say_result(result: Result, hindsight: bool) -> None:
    """The summary that ends a solve."""
    proof: list[Line] = []
    if result.lower_bound is not None and result.gap is not None:
        share = math.floor((result.saving_share or 0) * 1e4) / 1e4  # "At least" must stay true.
        reached = f"{'all' if share == 1 else f'at least {share:.2%}'} of the possible saving"
        reached = "" if result.saving_share is None else reached
        gap = percent(result.gap, math.ceil) if result.gap < 1e3 else "wide"
        proof = [
            ("Lower bound", (least if result.gap else number)(result.lower_bound), "proven"),
            ("Gap", gap, reached),
        ]
    if result._maximised:
        proof.insert(
            0, ("Objective", number(result.objective), "maximised; the cost is its negative")
        )
    say()
    say_costs(result.instance, result.costs, proof)
    _say_waits(result)
    _say_findings(result)
    say()
    copies = f"{len(result.schedule):,} cop{'y' if len(result.schedule) == 1 else 'ies'}"
    say(f"{_ENDINGS[result.status]}: {copies}, by {result.method} in {duration(result.runtime)}.")
    if result._shown and result._shown.cyclic:
        kept = counted(int((result.schedule.start < 0).sum()), "content")
        say(f"The schedule repeats, and keeps {kept} from its last slot into its first.")
    if hindsight:
        say("This is hindsight: the schedule knows every request in advance.")


def _say_waits(result: Result) -> None:
    if result.costs.mean_wait is not None and (rows := waits(result.waits, result.instance)):
        say("\nRequests by how long they waited")
        say_table(rows, "<>>", "  ")


def _say_findings(result: Result) -> None:
    for title, named in (("Shadow prices", result.shadow_prices), ("Variables", result.variables)):
        rows = []
        for name, series in list(named.items())[:_MOST_FINDINGS]:
            ends = dict.fromkeys(_rounded(end) for end in (series.min(), series.max()))
            count = f"{len(series):,} values" if len(series) != 1 else ""
            rows.append((name, " to ".join(ends), count))
        if rows:
            say(f"\n{title}{' (--json lists all)' if len(named) > len(rows) else ''}")
            say_table(rows, "<><", "  ")


def _rounded(value: float) -> str:
    return f"{value:,.0f}" if abs(value) >= 1e5 else f"{value:,.6g}"


def say_costs(instance: Instance, costs: Costs, proof: list[Line] | None = None) -> None:
    """Print the cost and its parts, any lines of ``proof``, and how well the cache serves."""
    uncached = costs.uncached or 1
    share = f"{percent(costs.total / uncached)} of the cost with no cache"
    saved = f"{percent(costs.saving / uncached)} of {number(costs.uncached)} with no cache"
    lines = [
        ("Cost", number(costs.total), share if has_shares(costs) else ""),
        ("  download", number(costs.download), "serving the requests"),
        ("  update", number(costs.update), "filling and refreshing the cache"),
        ("  age", number(costs.age), "serving old copies"),
        *([("  added", number(costs.added), "by the extension")] if costs.added else ()),
        *(proof or ()),
        ("Saving", number(costs.saving), saved),
        ("Hit ratio", percent(costs.request_hit_ratio), "of requests"),
        ("", percent(costs.byte_hit_ratio), "of bytes"),
        ("Backhaul", amount(costs.backhaul, instance), "taken from the server"),
        ("Mean age", f"{costs.mean_age:.2f}", _in_slots(costs.mean_age, instance)),
    ]
    if costs.mean_wait is not None:
        lines.append(("Mean wait", f"{costs.mean_wait:.2f}", _in_slots(costs.mean_wait, instance)))
    if instance.changes is not None:
        lines.append(("Stale", percent(costs.stale_ratio), "of answers have missed a change"))
    say_table(lines, "<><")


def _in_slots(slots: float, instance: Instance) -> str:
    length = instance.slot_length
    return f"slots ({duration(slots * length.total_seconds())})" if length else "slots"


def result_fields(result: Result) -> dict[str, Any]:
    from uecp_pyomo.files.saved import extension_document

    return {
        "cost": result.cost,
        "lower_bound": result.lower_bound,
        "gap": result.gap,
        "saving_share": result.saving_share,
        "status": result.status,
        "runtime": result.runtime,
        "method": result.method,
        "solver": result.solver,
        "copies": len(result.schedule),
        **instance_fields(result.instance),
        "costs": cost_fields(result.instance, result.costs),
        "prices": result.prices,
        "extension": extension_document(result) if result.extended else None,
    } | _variant_fields(result)


def _variant_fields(result: Result) -> dict[str, Any]:
    if not (shown := result._shown):
        return {}
    return {
        "requests": whole(shown.requests),
        "cyclic": shown.cyclic,
        "waits": list(map(whole, result.waits)),
    }


def instance_fields(instance: Instance) -> dict[str, Any]:
    capacity = instance.capacity
    return {
        "requests": whole(instance.requests),
        "contents": instance.contents,
        "slots": instance.slots,
        "capacity": whole(capacity[0]) if (capacity == capacity[0]).all() else capacity,
        "catalogue": whole(instance.sizes.sum()),
        "start_time": instance.start_time,
        "slot_length": instance.slot_length,
    }


def cost_fields(instance: Instance, costs: Costs) -> dict[str, Any]:
    parts = figures(costs)
    stale = None if instance.changes is None else costs.stale_ratio
    return parts | {"saving": costs.saving, "stale_ratio": stale}


def reading_fields(trace: Trace | None) -> dict[str, Any]:
    return {"files": [asdict(reading) for reading in trace.readings] if trace else []}


def whole(value: float) -> float:
    return int(value) if value == round(value) else float(value)
