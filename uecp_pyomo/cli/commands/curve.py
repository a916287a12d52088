"""uecp curve"""

from functools import partial
from typing import Annotated, Any

from uecp_pyomo.cli.flags.common import Files, Text, option, switch
from uecp_pyomo.cli.flags.groups import flag
from uecp_pyomo.cli.flags.instance import InstanceFlags
from uecp_pyomo.cli.flags.methods import ReplayNames, methods_in
from uecp_pyomo.cli.flags.reading import ReadingFlags
from uecp_pyomo.cli.flags.solving import CurveFlags, share, solve_settings
from uecp_pyomo.cli.flags.studies import Scheduler, TableFlags, Workers, listed, running
from uecp_pyomo.cli.printing.progress import counting_progress
from uecp_pyomo.cli.printing.summary import instance_fields
from uecp_pyomo.cli.printing.tables import say_rows
from uecp_pyomo.cli.printing.terminal import note, say
from uecp_pyomo.cli.study import open_study
from uecp_pyomo.problem import Instance
from uecp_pyomo.reporting.figures.studies import plot_capacity_curve, plot_freshness_curve
from uecp_pyomo.reporting.wording import amount
from uecp_pyomo.runtime import DataFrame, InputError
from uecp_pyomo.studies.rows import SHOWN, UNREACHABLE

_SPARE_FOR_FRESHNESS = (
    "request_hit_ratio",
    "byte_hit_ratio",
    "gap",
    "ttl",
    "mean_age",
    "cost_share",
)


def curve(
    files: Files = None,
    *,
    capacities: Annotated[
        Text, option("SIZES", "The points, such as 1%,5%,2GB.", "eight from 0.5% to 100%")
    ] = None,
    byte_hit_ratio: Annotated[
        Text, option("SHARE", "Find the smallest cache that serves this share of the bytes.")
    ] = None,
    request_hit_ratio: Annotated[Text, option("SHARE", "The same, for requests.")] = None,
    freshness: Annotated[
        bool, switch("--freshness", "Vary the age weight, not the capacity.")
    ] = False,
    age_weights: Annotated[
        Text, option("WEIGHTS", "The points for --freshness.", "0, and seven around --age-weight")
    ] = None,
    methods: ReplayNames = None,
    workers: Workers = None,
    scheduler: Scheduler = None,
    flags: InstanceFlags,
    solving: CurveFlags,
    reading: ReadingFlags,
    output: TableFlags,
) -> None:
    """Show what a larger cache gains, or what fresher copies cost."""
    from uecp_pyomo.studies.curves.sweeps import capacity_curve, freshness_curve

    settings = solve_settings(solving)
    freshness = freshness or age_weights is not None
    ratios = {"byte_hit_ratio": byte_hit_ratio, "request_hit_ratio": request_hit_ratio}
    if freshness:
        settings |= _freshness_points(age_weights, {"capacities": capacities, **ratios})
    else:
        settings |= _capacity_points(capacities, ratios, flags)
    settings["methods"] = methods_in(methods)
    study = open_study(files, flags, reading, output, capacity_varies=not freshness)
    if freshness:
        note("The curve varies the age weight, and keeps the rest.")
    sweep: Any = freshness_curve if freshness else capacity_curve
    with running(workers, scheduler) as where, counting_progress("points") as progress:
        table = sweep(study.instance, study.trace, progress=progress, **where, **settings)
    by_requests = request_hit_ratio and not byte_hit_ratio
    measures = ("request_hit_ratio" if by_requests else "byte_hit_ratio", "cost")
    by_capacity = [partial(plot_capacity_curve, table, measure=name) for name in measures]
    panels = [partial(plot_freshness_curve, table)] if freshness else by_capacity
    fields = instance_fields(study.instance)
    if not freshness:
        del fields["capacity"]
    summarise = partial(_summarise, table, study.instance)
    study.finish(table, panels=panels, summarise=summarise, fields=fields)


def _capacity_points(
    capacities: str | None, ratios: dict[str, str | None], flags: InstanceFlags
) -> dict[str, Any]:
    if flags.capacity is not None:
        raise InputError("--capacity is what this curve varies. Give --capacities, or --freshness.")
    targets = {name: share(text, flag(name)) for name, text in ratios.items() if text is not None}
    return {"capacities": listed(capacities), **targets}


def _freshness_points(age_weights: str | None, others: dict[str, str | None]) -> dict[str, Any]:
    if unused := [name for name, text in others.items() if text is not None]:
        raise InputError(f"{flag(unused[0])} is for the capacity curve. Run one curve at a time.")
    return {"age_weights": listed(age_weights)}


def _summarise(table: DataFrame, instance: Instance) -> None:
    if "age_weight" in table:
        # Stale answers say more than ages do, and the room goes to the TTL.
        shown = [name for name in SHOWN if name != "mean_age" or instance.changes is None]
        say_rows(table, ("age_weight", *shown), instance, _SPARE_FOR_FRESHNESS)
        return
    say_rows(table[~table["smallest"]], ("capacity", "share", *SHOWN), instance)
    if table["smallest"].any():
        say("\nThe smallest cache that reaches the hit ratio:")
    for row in table[table["smallest"]].to_dict("records"):
        hits = (
            f"{row['byte_hit_ratio']:.1%} of bytes and {row['request_hit_ratio']:.1%} of requests"
        )
        if row["capacity"] >= 0:
            found = (
                f"{amount(row['capacity'], instance)}, {row['share']:.2%} of the catalogue ({hits})"
            )
        elif row["status"] == UNREACHABLE:
            found = f"none; room for all gives {hits}"
        else:
            found = row["status"]
        say(f"  {row['method']} ({row['basis']}): {found}")
