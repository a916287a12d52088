"""The settings of the model, given with units, applied to an instance."""

import math
import re
from collections.abc import Iterable, Mapping
from datetime import timedelta
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from uecp_pyomo.problem import Instance, parse_duration, parse_size
from uecp_pyomo.problem.penalties import SHAPES
from uecp_pyomo.runtime import Faults, Floats, InputError
from uecp_pyomo.traces.slots import Slots, request_count

Size = str | float | Iterable[str | float]
Age = str | int | timedelta

_SLOTS = re.compile(r"(\d+\.?\d*)\s*(slots?)?")


def adjust(
    instance: Instance,
    slots: Slots | None = None,
    *,
    capacity: Size | None = None,
    stale_after: str | timedelta | None = None,
    max_age: Age | None = None,
    download_limit: Size | None = None,
    initial_ages: Mapping[Any, Age] | ArrayLike | None = None,
    **plain: Any,
) -> Instance:
    """The instance with every setting changed that is not None. See `Trace.to_instance`."""
    changes = {name: value for name, value in plain.items() if value is not None}
    length = instance.slot_length.total_seconds() if instance.slot_length else 0
    ruler = _Ruler(slots.seconds, slots.requests) if slots else _Ruler(length, None)
    for name, size in (("capacity", capacity), ("download_limit", download_limit)):
        if size is not None:
            changes[name] = _sizes(size, name, instance)
    if max_age is not None:
        changes["max_age"] = ruler.whole(max_age, "max_age")
    if isinstance(initial_ages, Mapping):
        initial_ages = {key: ruler.whole(age, "initial_ages") for key, age in initial_ages.items()}
    if initial_ages is not None:
        changes["initial_ages"] = initial_ages
    if stale_after is not None:
        changes = _freshness(instance, stale_after, ruler, changes)
    return instance.replace(**changes) if changes else instance


def _sizes(value: Any, field: str, instance: Instance) -> Any:
    catalogue = float(instance.sizes.sum())
    if isinstance(value, str):
        return parse_size(value, field, catalogue)
    if isinstance(value, Iterable) and np.ndim(value := np.array(value, dtype=object)):
        return [parse_size(v, field, catalogue) if isinstance(v, str) else v for v in value]
    return value


class _Ruler:
    """Measures ages in slots."""

    def __init__(self, seconds: float, requests: int | None) -> None:
        self._seconds, self._requests = seconds, requests

    def slots(self, age: str | timedelta, field: str) -> float:
        if match := _SLOTS.fullmatch(str(age).strip().lower()):
            return float(match[1])
        if self._requests and (requests := request_count(age)):
            return requests / self._requests
        seconds = parse_duration(age, field).total_seconds()
        if not self._seconds and not self._requests:
            raise InputError(
                f"{field}: {age!r} is a duration, but this instance's slots have no length. "
                "Give it in slots, such as 6slots."
            )
        return seconds / self._seconds if self._seconds else 1e9

    def whole(self, age: Any, field: str) -> Any:
        """The whole slots in a duration. A number is left for `Instance` to check."""
        if not isinstance(age, str | timedelta):
            return age
        slots = self.slots(age, field)
        return slots if _SLOTS.fullmatch(str(age).strip()) else math.floor(slots + 1e-9)


def _freshness(
    instance: Instance, stale_after: str | timedelta, ruler: _Ruler, changes: dict[str, Any]
) -> dict[str, Any]:
    """Scale the penalty so that a copy this old is worth no more than a trip to the server."""
    if str(stale_after).strip().lower() == "never":
        if changes.get("age_weight"):
            raise InputError("age_weight has no effect with stale_after never. Leave one out.")
        return changes | {"age_weight": 0}
    if re.fullmatch(r"[\d.]+", str(stale_after).strip()):
        raise InputError(
            f"stale_after: {stale_after!r} has no unit. Give one such as 24h or 6slots, or never."
        )
    # The shape and the weight stay, unless they turn the age cost off.
    shape = changes.get(
        "age_penalty", "linear" if str(instance.age_penalty) == "none" else instance.age_penalty
    )
    at_that_age = _penalty_at(shape, ruler.slots(stale_after, "stale_after"))
    if not at_that_age.all():
        raise InputError(
            "stale_after needs a time above 0 at which the penalty is known and above 0. Give an "
            f"age_penalty among {', '.join(name for name in SHAPES if name != 'none')}; or never."
        )
    with Faults() as faults:
        server, cache = (
            faults.number(name, changes.get(name, getattr(instance, name)))
            for name in ("server_cost", "cache_cost")
        )
    scale = instance.sizes * max(server - cache, 0) / at_that_age
    return {
        "age_weight": instance.age_weight or 1,
        "age_penalty": shape,
        "age_scale": scale,
    } | changes


def _penalty_at(shape: Any, age: float) -> Floats:
    if isinstance(shape, np.ndarray):
        return np.array(
            [np.interp(age, range(len(row)), row, right=0) for row in np.atleast_2d(shape)]
        )
    return SHAPES.get(str(shape), np.zeros_like)(np.array([age]))
