"""Saving and loading instances and results."""

import gzip
import json
import math
from dataclasses import asdict
from typing import get_args

import numpy as np

from uecp_pyomo.files.instances import (
    VERSION,
    Document,
    check_version,
    document_instance,
    instance_document,
)
from uecp_pyomo.methods.result import Result, Status, Step
from uecp_pyomo.problem import Instance, Schedule, evaluate
from uecp_pyomo.runtime import Faults, Floats, InputError, PathLike, atomic
from uecp_pyomo.traces.streams.source import File, Source, open_source


def save(item: Instance | Result, path: PathLike) -> None:
    """Write an instance or a result as JSON, gzipped if the path ends in ``.gz``.

    Nothing is lost: `load` gives back equal values. The file appears whole or not at all.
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
    """Read what `save` wrote, from a path or an open file. No code in it is ever run.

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
    schedule, prices, download_prices = result.schedule, result.prices, result.download_prices
    return {
        "format": "uecp-result",
        "version": VERSION,
        "method": result.method,
        "solver": result.solver,
        "status": result.status,
        "runtime": result.runtime,
        "cost": result.cost,
        "lower_bound": result.lower_bound,
        "costs": {key: v for key, v in asdict(result.costs).items() if key != "violations"},
        "prices": None if prices is None else prices.tolist(),
        "download_prices": None if download_prices is None else download_prices.tolist(),
        "history": [step._asdict() for step in result.steps],
        "schedule": {key: getattr(schedule, key).tolist() for key in ("content", "start", "end")},
        "instance": instance_document(result.instance),
    }


def _result(document: Document) -> Result:
    check_version(document)
    instance = document_instance(document["instance"])
    schedule = Schedule(**document["schedule"], content_ids=instance.content_ids)
    costs, faults = evaluate(instance, schedule), Faults()
    if not costs.feasible or not math.isclose(costs.total, document["cost"], rel_tol=1e-9):
        faults.add("its schedule does not fit its instance and its cost. Solve it again.")
    if document["status"] not in get_args(Status):
        faults.add(f"status {document['status']!r} is unknown.")

    def per_slot(key: str) -> Floats | None:
        values = document[key]
        return (
            None if values is None else faults.each(key, np.array(values), instance.slots, "slot")
        )

    bound = document["lower_bound"]
    result = Result(
        instance=instance,
        method=str(document["method"]),
        solver=str(document["solver"]),
        schedule=schedule,
        costs=costs,
        lower_bound=None if bound is None else faults.number("lower_bound", bound),
        status=document["status"],
        runtime=faults.number("runtime", document["runtime"]),
        prices=per_slot("prices"),
        download_prices=per_slot("download_prices"),
        steps=tuple(Step(**step) for step in document["history"]),
    )
    faults.raise_any()
    return result
