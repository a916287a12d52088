"""Saving and loading instances and results."""

import gzip
import json
import math
from dataclasses import replace
from typing import Any, get_args

import numpy as np

from uecp_pyomo.files.instances import (
    EXTENDED,
    PRESENTED,
    Document,
    check_version,
    document_instance,
    instance_document,
)
from uecp_pyomo.files.presentations import document_presentation, presentation_document
from uecp_pyomo.methods.columns.mixture import Mixture, as_table
from uecp_pyomo.methods.findings import by_name
from uecp_pyomo.methods.result import Iteration, Result, Status, Step
from uecp_pyomo.problem import Instance, Schedule, evaluate
from uecp_pyomo.problem.costs import figures
from uecp_pyomo.problem.extension import Component
from uecp_pyomo.problem.feasibility import check_copies, violations
from uecp_pyomo.runtime import Faults, Floats, InputError, PathLike, atomic
from uecp_pyomo.traces.streams.source import File, Source, open_source

_FINDINGS = "shadow_prices", "variables"


def save(item: Instance | Result, path: PathLike) -> None:
    """Save an instance or a result as JSON.

    Nothing is lost: `load` gives back equal values.

    Parameters
    ----------
    item
        An `Instance`, or a `Result`, which is saved with its instance.
    path
        The file, which is gzipped if its name ends in ``.gz``. It appears whole or not at all.

    Raises
    ------
    InputError
        If the file cannot be written there.
    """
    data = saved_text(item).encode()
    with atomic(path) as draft:
        zipped = draft.suffix.lower() == ".gz"
        draft.write_bytes(gzip.compress(data, compresslevel=6, mtime=0) if zipped else data)


def saved_text(item: Instance | Result) -> str:
    """The JSON document, with one key on each line."""
    if not isinstance(item, Instance | Result):
        raise InputError(f"Cannot save a {type(item).__name__}. Give an Instance or a Result.")
    document = instance_document(item) if isinstance(item, Instance) else _result_document(item)
    entries = (f'"{key}": {json.dumps(value, allow_nan=False)}' for key, value in document.items())
    return "{\n" + ",\n".join(entries) + "\n}\n"


def load(file: File | Source) -> Instance | Result:
    """Read what `save` wrote. No code in the file is ever run.

    Parameters
    ----------
    file
        A path, or an open file.

    Returns
    -------
    Instance or Result
        Whichever was saved.

    Raises
    ------
    InputError
        If the file is damaged, or in a newer version of the format.
    """
    with open_source(file) as source:
        data = source.read()
    try:
        document = json.loads(data)
        kind = document.get("format", "uecp-instance")
        if kind not in ("uecp-instance", "uecp-result"):
            raise InputError(f"the format {kind!r} is unknown. Give a saved instance or result.")
        return document_instance(document) if kind == "uecp-instance" else _result(document)
    except InputError as error:
        raise InputError(f"{source.name}: {error}") from None
    except (ValueError, TypeError, LookupError, AttributeError, OverflowError, RecursionError) as e:
        fault = f"the key {e} is missing" if isinstance(e, KeyError) else e
        raise InputError(
            f"{source.name} is not a whole saved instance or result ({fault}). Save it again."
        ) from None


def _result_document(result: Result) -> Document:
    schedule = result.schedule
    prices, download_prices = result.prices, result.download_prices
    instance = instance_document(result.instance)
    version = instance["version"]
    if result.extended or not result.costs.feasible:
        version = PRESENTED if result._shown else EXTENDED
    return {
        "format": "uecp-result",
        "version": version,
        "method": result.method,
        "solver": result.solver,
        "status": result.status,
        "runtime": result.runtime,
        "cost": result.cost,
        "lower_bound": result.lower_bound,
        "costs": figures(result.costs),
        "prices": None if prices is None else prices.tolist(),
        "download_prices": None if download_prices is None else download_prices.tolist(),
        "history": [step._asdict() | {"cost": _finite(step.cost)} for step in result.steps],
        "schedule": {key: getattr(schedule, key).tolist() for key in ("content", "start", "end")},
        "instance": instance,
        **({"extension": extension_document(result)} if result.extended else {}),
        **({"presentation": presentation_document(result._shown)} if result._shown else {}),
        **({"master": _master_document(result)} if result._mixture else {}),
    }


def _master_document(result: Result) -> Document:
    assert result._mixture
    iterations = [iteration._asdict() for iteration in result._iterations]
    return {"iterations": iterations, **result._mixture._asdict()}


def _master(document: Document, instance: Instance) -> dict[str, Any]:
    """The fields of a `Result` that hold the work of ``cga``."""
    copies = [tuple((start, end) for start, end in spans) for spans in document["copies"]]
    with Faults() as faults:
        content = [faults.whole("master: content", f) for f in document["content"]]
        weight = [faults.number("master: weight", w) for w in document["weight"]]
    if (
        not len(content) == len(copies) == len(weight)
        or max(content, default=-1) >= instance.contents
    ):
        raise InputError("the columns of its master do not fit its instance. Solve it again.")
    column, start, end = as_table(copies)
    check_copies(instance, np.array(content, dtype=int)[column], start, end, may_overlap=True)
    return {
        "_iterations": tuple(Iteration(**row) for row in document["iterations"]),
        "_mixture": Mixture(content, copies, weight),
    }


def extension_document(result: Result) -> Document:
    return {
        kind: {
            name: {"index": list(map(_label, series.index)), "values": list(map(_finite, series))}
            for name, series in getattr(result, kind).items()
        }
        for kind in _FINDINGS
    } | {
        "objective": result.objective,
        "replaced": result.costs._objective is not None,
        "maximised": result._maximised,
    }


def _label(index: Any) -> Any:
    """An index as JSON. What is neither a number nor text becomes text."""
    if isinstance(index, tuple):
        return list(map(_label, index))
    index = index.item() if isinstance(index, np.number) else index
    return index if index is None or isinstance(index, int | float | str) else str(index)


def _finite(value: float) -> float | None:
    return value if math.isfinite(value) else None


def _findings(named: Document) -> dict[str, Any]:
    found: dict[str, Any] = {}
    for name, series in named.items():
        indices = [tuple(index) if isinstance(index, list) else index for index in series["index"]]
        found |= by_name([Component(name, indices)], np.array(series["values"], dtype=float))
    return found


def _result(document: Document) -> Result:
    check_version(document, newest=PRESENTED)
    instance = document_instance(document["instance"])
    schedule = Schedule(**document["schedule"], content_ids=instance.content_ids)
    costs = evaluate(instance, schedule)
    faults = Faults()
    findings: dict[str, Any] = {
        kind: _findings(document["extension"][kind])
        for kind in _FINDINGS
        if "extension" in document
    }
    if findings:  # The code is not saved, and it may have lifted the limits or added to the cost.
        parts = {key: float(document["costs"][key]) for key in ("added", "uncached")}
        checked = schedule
        if "presentation" in document:
            shown = document_presentation(document["presentation"], instance, schedule)
            findings["_shown"] = shown
            costs = shown._costs(costs)
            if shown.cyclic:  # Its copies from the period before are no initial contents.
                checked = Schedule(schedule.content, np.maximum(schedule.start, 0), schedule.end)
        costs = replace(costs, **parts, violations=violations(instance, checked, limits=False))
    noise = 1e-12 * abs(costs.added)
    same_cost = math.isclose(costs.total, document["cost"], rel_tol=1e-9, abs_tol=noise)
    if not same_cost or costs.feasible == (document["status"] == "infeasible"):
        faults.add("its schedule does not fit its instance and its cost. Solve it again.")
    if findings:
        findings["_maximised"] = bool(document["extension"].get("maximised"))
        if document["extension"].get("replaced"):
            costs = replace(costs, _objective=float(document["cost"]))
    if document["status"] not in get_args(Status):
        faults.add(f"status {document['status']!r} is unknown.")

    def per_slot(key: str) -> Floats | None:
        values = document[key]
        return (
            None if values is None else faults.each(key, np.array(values), instance.slots, "slot")
        )

    bound = document["lower_bound"]
    if bound is not None:  # Only an extension's rewards can make it negative.
        sign = -1 if findings and bound < 0 else 1
        bound = sign * faults.number("lower_bound", sign * bound)
    result = Result(
        instance=instance,
        method=str(document["method"]),
        solver=str(document["solver"]),
        schedule=schedule,
        costs=costs,
        lower_bound=bound,
        status=document["status"],
        runtime=faults.number("runtime", document["runtime"]),
        prices=per_slot("prices"),
        download_prices=per_slot("download_prices"),
        steps=tuple(
            Step(**step | {"cost": math.inf if step["cost"] is None else step["cost"]})
            for step in document["history"]
        ),
        extended=bool(findings),
        **findings,
        **(_master(document["master"], instance) if "master" in document else {}),
    )
    faults.raise_any()
    return result
