"""A result as one HTML page that needs no other file, no script and no network."""

import base64
import io
import math
import warnings
from collections.abc import Callable
from pathlib import Path
from typing import Any

import numpy as np

from uecp_pyomo.methods.result import Result
from uecp_pyomo.problem import Instance
from uecp_pyomo.reporting import wording
from uecp_pyomo.reporting.contents import (
    ByContent,
    by_content,
    by_content_shown,
    content_name,
    visible,
)
from uecp_pyomo.reporting.figures import style
from uecp_pyomo.reporting.figures.convergence import plot_convergence
from uecp_pyomo.reporting.figures.schedule import plot_schedule
from uecp_pyomo.reporting.figures.slots import plot_cache_use, plot_prices, step_width
from uecp_pyomo.reporting.figures.style import Axes
from uecp_pyomo.runtime import InputError, PathLike, atomic, check_writable
from uecp_pyomo.studies.arguments import check_result
from uecp_pyomo.traces.trace import Trace, check_trace

_LISTED = 20  # Of the contents that save most.
_LISTED_UNCACHED = 10
_LONGEST_ID = 300  # Characters.
_WIDTH = 6.2  # Inches: narrow enough to be read on a phone.


def write_report(result: Result, path: PathLike, trace: Trace | None = None) -> None:
    """Write one self-contained HTML page: the result in words, plots, and what was assumed.

    Parameters
    ----------
    result
        What `solve` returned, or `load`.
    path
        Ends in .html.
    trace
        What the instance was made from, so that the page can say how each file was read.

    Raises
    ------
    InputError
        If the file cannot be written there.
    """
    check_report_path(path)
    check_result(result)
    check_trace(trace)
    instance, shown = result.instance, result._shown
    each = by_content_shown(shown) if shown else by_content(instance, result.schedule)
    page = _template(instance).render(
        result=result,
        instance=instance,
        shown=shown,
        asked=shown or instance,
        waits=wording.waits(result.waits, instance) if result.costs.mean_wait is not None else (),
        costs=result.costs,
        has_shares=wording.has_shares(result.costs),
        readings=trace.readings if trace else (),
        period=_period(instance),
        freshness=wording.freshness(instance),
        max_age=wording.max_age(instance),
        server_cost=wording.span(instance.server_cost),
        step_width=step_width(instance),
        pictures=_pictures(result, each),
        **_contents(result, each),
    )
    with atomic(path) as draft:
        draft.write_text(page, encoding="utf-8")


def check_report_path(path: PathLike) -> None:
    """Raise an InputError now if `write_report` could not write to the path later."""
    if Path(path).suffix.lower() not in (".html", ".htm"):
        raise InputError(f"{path}: the report is a web page. End the name in .html.")
    check_writable(path)


def _template(instance: Instance) -> Any:
    import jinja2

    environment = jinja2.Environment(
        loader=jinja2.PackageLoader("uecp_pyomo.reporting"),
        autoescape=True,
        undefined=jinja2.StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
    )
    filters = wording.counted, wording.duration, wording.least, wording.number, wording.percent
    environment.filters |= {each.__name__: each for each in (*filters, visible)}
    environment.filters["amount"] = lambda size: wording.amount(size, instance)
    environment.filters["slots"] = lambda slots: wording.slots_in_words(slots, instance)
    return environment.get_template("report.html", globals={"floor": math.floor, "ceil": math.ceil})


def _period(instance: Instance) -> str | None:
    if not (instance.start_time and instance.slot_length):
        return None
    try:
        end = instance.start_time + instance.slots * instance.slot_length
    except OverflowError:
        return None
    return f"{instance.start_time:%Y-%m-%d %H:%M} to {end:%Y-%m-%d %H:%M} UTC"


def _contents(result: Result, each: ByContent) -> dict[str, Any]:
    """The contents that save most, and the busiest of those that are never cached."""
    instance = result.instance
    requests = result._shown._per_content() if result._shown else instance.demand.per_content()
    ranking = each.ranking()
    # With several caches, each has a row for every content.
    caches = result._shown.caches if result._shown else 1
    held = (each.slots_held > 0).reshape(caches, instance.contents // caches).any(axis=0)
    missed = np.where(np.tile(held, caches), 0, requests * instance.sizes)
    heaviest = np.argsort(-missed, kind="stable")[:_LISTED_UNCACHED]

    def describe(row: int) -> dict[str, Any]:
        return {name: values[row] for name, values in each._asdict().items()} | {
            "name": content_name(instance, row, _LONGEST_ID),
            "size": instance.sizes[row],
            "requests": requests[row],
        }

    return {
        "cached": int(held.sum()),
        "best": [describe(row) for row in ranking[:_LISTED]],
        "uncached": [describe(row) for row in heaviest if missed[row]],
    }


def _pictures(result: Result, each: ByContent) -> dict[str, str]:
    instance, schedule = result.instance, result.schedule
    pictures = {"use": _svg(lambda ax: plot_cache_use(instance, schedule, ax), 3.0)}
    if len(schedule):
        height = 2.2 + 0.13 * min(instance.contents, _LISTED)
        contents: Any = _LISTED
        if result._shown and instance.contents > _LISTED:  # The plot ranks by the plain problem.
            contents = each.ranking()[:_LISTED].tolist()
        pictures["schedule"] = _svg(
            lambda ax: plot_schedule(instance, schedule, ax, contents=contents), height
        )
    if result.prices is not None:
        pictures["prices"] = _svg(lambda ax: plot_prices(result, ax), 3.0)
    if result.lower_bound is not None:
        pictures["convergence"] = _svg(lambda ax: plot_convergence(result, ax), 3.6)
    return pictures


def _svg(draw: Callable[[Axes], object], height: float) -> str:
    """A plot as a data URL. Its text stays text, so the browser's fonts serve any script."""
    from matplotlib import rc_context

    figure = style.blank_figure((_WIDTH, height))
    file = io.BytesIO()
    with rc_context({"svg.fonttype": "none"}), warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Glyph .* missing|Matplotlib currently does not support")
        draw(figure.subplots())
        figure.savefig(file, format="svg", dpi=200, metadata={"Date": None})
    return f"data:image/svg+xml;base64,{base64.b64encode(file.getvalue()).decode()}"
