"""The data of one caching problem."""

from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass, fields
from datetime import datetime, timedelta
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from uecp_pyomo.problem import labels
from uecp_pyomo.problem.demand import Demand
from uecp_pyomo.problem.penalties import penalty_table
from uecp_pyomo.runtime import Faults, Floats, InputError, Ints, frozen

# Penalties are tabulated for every age that a copy can reach.
_OLDEST_INITIAL_AGE = 10_000_000


@dataclass(frozen=True, init=False, eq=False, repr=False)
class Instance:
    """An update-enabled caching problem: immutable, and validated once.

    Each parameter is also an attribute. What may be "a number, or one per ..." is always an
    array there.

    Parameters
    ----------
    demand
        m_tf: requests, as a contents × slots array or DataFrame. Fractions are allowed. A
        DataFrame's index gives the content ids, and columns that are times give the clock.
    sizes
        l_f: a number, or one per content. A Series or mapping is matched by content.
    capacity
        S: a number, or one per slot.
    server_cost, cache_cost
        c_s and c_b: the cost of serving one unit of data from the server and from the cache.
    age_weight
        λ: the weight of the age cost.
    age_penalty, age_scale
        p_f(i) = ``age_scale[f] * age_penalty(i)``. The penalty is a shape ("linear",
        "quadratic", "sqrt", "log", "step", "none"), a function of age, one value per age, or a
        contents × ages table. It is 0 at age 0 and never decreases.
    max_age
        No copy is held past this age, in slots.
    download_limit
        The total size of the copies that start in a slot: a number, or one per slot.
    initial_ages
        What the cache holds at the outset: content -> its age in the slot before slot 0. Such a
        copy can be kept with no download, and shows in a schedule with ``start = -1 - age``.
        The attribute has one entry per content, and -1 where none is held.
    content_ids, start_time, slot_length
        Labels for output. Ids are kept as text, and a time with no zone is UTC.

    Raises
    ------
    InputError
        Listing every fault.
    """

    demand: Demand
    sizes: Floats
    capacity: Floats
    server_cost: float
    cache_cost: float
    age_weight: float
    age_penalty: str | Floats
    age_scale: Floats
    max_age: int | None
    download_limit: Floats | None
    initial_ages: Ints
    content_ids: tuple[str, ...] | None
    start_time: datetime | None
    slot_length: timedelta | None

    def __init__(
        self,
        demand: ArrayLike,
        sizes: ArrayLike | Mapping[Any, float],
        capacity: ArrayLike,
        *,
        server_cost: float = 10,
        cache_cost: float = 1,
        age_weight: float = 0.5,
        age_penalty: str | Callable[[int], float] | ArrayLike = "linear",
        age_scale: ArrayLike | Mapping[Any, float] = 1,
        max_age: int | None = None,
        download_limit: ArrayLike | None = None,
        initial_ages: Mapping[Any, int] | ArrayLike | None = None,
        content_ids: Iterable[Any] | None = None,
        start_time: datetime | str | None = None,
        slot_length: timedelta | str | None = None,
    ) -> None:
        faults = Faults()
        if labels.is_pandas(demand) and np.ndim(demand) == 2:
            content_ids = labels.index_ids(demand) if content_ids is None else content_ids
            first_column, step = labels.frame_clock(demand, faults)
            start_time, slot_length = start_time or first_column, slot_length or step
        cells = _checked_demand(demand, faults)
        contents, slots = cells.shape if cells else (None, None)
        ids = labels.checked_ids(content_ids, contents, faults)
        sizes = labels.in_row_order("sizes", sizes, ids, contents, faults)
        age_scale = labels.in_row_order("age_scale", age_scale, ids, contents, faults)
        age_penalty = labels.in_row_order("age_penalty", age_penalty, ids, contents, faults, 2)
        if download_limit is not None:
            download_limit = faults.each("download_limit", download_limit, slots, "slot")
        vars(self).update(
            demand=cells,
            sizes=faults.each("sizes", sizes, contents, "content", positive=True),
            capacity=faults.each("capacity", capacity, slots, "slot"),
            server_cost=faults.number("server_cost", server_cost),
            cache_cost=faults.number("cache_cost", cache_cost),
            age_weight=faults.number("age_weight", age_weight),
            age_scale=faults.each("age_scale", age_scale, contents, "content"),
            max_age=None if max_age is None else faults.whole("max_age", max_age),
            download_limit=download_limit,
            initial_ages=_checked_ages(initial_ages, ids, contents, faults),
            content_ids=ids,
            start_time=labels.checked_start(start_time, faults),
            slot_length=labels.checked_length(slot_length, faults),
        )
        if self.server_cost <= self.cache_cost:
            faults.add(
                f"server_cost ({self.server_cost:g}) is not above cache_cost "
                f"({self.cache_cost:g}). Raise it: otherwise no cache can save anything."
            )
        table = penalty_table(age_penalty, contents, self.oldest_age + 1 if cells else 1, faults)
        vars(self).update(
            age_penalty=age_penalty if isinstance(age_penalty, str) else table, _penalties=table
        )
        faults.raise_any()
        self._check_overflow()

    def _check_overflow(self) -> None:
        with np.errstate(all="ignore"):
            oldest = self.age_weight * self.age_scale * self.penalties[:, -1]
            worst = (self.demand.per_content() + 1) @ (self.sizes * self.server_cost + oldest)
        if not worst < 1e150:
            raise InputError(
                f"Costs reach {worst:g}, too large to compute with. "
                "Use larger units for demand, sizes, server_cost or age_penalty."
            )

    @property
    def contents(self) -> int:
        """F: the number of contents."""
        return self.demand.shape[0]

    @property
    def slots(self) -> int:
        """T: the number of slots."""
        return self.demand.slots

    @cached_property
    def requests(self) -> float:
        """The number of requests in all."""
        return float(self.demand.count.sum())

    @cached_property
    def requested_data(self) -> float:
        """The total size of all requests."""
        return float((self.demand.per_content() * self.sizes).sum())

    @property
    def uncached_cost(self) -> float:
        """The cost of serving every request from the server."""
        return self.requested_data * self.server_cost

    @property
    def oldest_age(self) -> int:
        """The highest age that any copy can reach."""
        reach = self.slots + int(self.initial_ages.max(initial=-1))
        return reach if self.max_age is None else min(reach, self.max_age)

    @property
    def penalties(self) -> Floats:
        """``age_penalty`` as a table by age, with one shared row or one row per content."""
        table: Floats = vars(self)["_penalties"]
        return table

    def age_cost(self, content: Ints | int, age: Ints | int) -> Floats:
        """λ·p_f(i): what one request pays for a copy of this age. Works on arrays."""
        row = content if len(self.penalties) > 1 else 0
        penalty = self.penalties[row, np.minimum(age, self.penalties.shape[1] - 1)]
        return np.asarray(self.age_weight * self.age_scale[content] * penalty)

    def replace(self, **changes: Any) -> "Instance":
        """A new instance with some parameters changed.

        A DataFrame as ``demand`` brings its own ids and times, and the contents keep their sizes
        and other values by id.
        """
        kept = {field.name: getattr(self, field.name) for field in fields(self)}
        for name in ("sizes", "age_scale", "capacity", "download_limit"):
            if kept[name] is not None and len(kept[name]) and not np.ptp(kept[name]):
                kept[name] = kept[name][0]  # One value for all suits any number of them.
        if not (self.initial_ages >= 0).any():
            kept["initial_ages"] = None
        if labels.is_pandas(frame := changes.get("demand", 0)) and np.ndim(frame) == 2:
            start, step = labels.frame_clock(frame, Faults())
            kept.update(start_time=start or self.start_time, slot_length=step or self.slot_length)
            if (ids := labels.index_ids(frame)) and changes.get("content_ids") is None:
                kept |= self._by_id(kept, ids)
        return Instance(**kept | changes)

    def _by_id(self, values: dict[str, Any], ids: labels.Ids) -> dict[str, Any]:
        """These ids, and the values that differ by content as mappings from ours."""
        ours, keyed = self.content_ids or tuple(map(str, range(self.contents))), {}
        if self.content_ids or set(ids) <= set(ours):  # Else the ids only name our rows.
            names = ["sizes", "age_scale"] + ["age_penalty"] * (len(self.penalties) > 1)
            keyed = {
                n: dict(zip(ours, values[n], strict=True)) for n in names if np.ndim(values[n])
            }
            ages = dict(zip(ours, self.initial_ages, strict=True))
            keyed["initial_ages"] = {name: ages[name] for name in ids if ages.get(name, -1) >= 0}
        return keyed | {"content_ids": ids}

    def __eq__(self, other: object) -> bool:
        if not isinstance(other, Instance):
            return NotImplemented
        pairs = ((getattr(self, field.name), getattr(other, field.name)) for field in fields(self))
        return all(
            np.array_equal(ours, theirs)
            if isinstance(ours, np.ndarray) or isinstance(theirs, np.ndarray)
            else ours == theirs
            for ours, theirs in pairs
        )

    def __repr__(self) -> str:
        low, high = self.capacity.min(), self.capacity.max()
        capacity = f"{high:,.10g}" if low == high else f"{low:,.10g} to {high:,.10g}"
        return (
            f"Instance({self.contents:,} contents × {self.slots:,} slots, "
            f"{self.requests:,.10g} requests, capacity {capacity})"
        )


def check_instance(instance: object) -> None:
    if not isinstance(instance, Instance):
        raise InputError(
            f"instance has the type {type(instance).__name__}. Give an Instance, such as "
            "generate(), read_trace(path).to_instance() or result.instance."
        )


def _checked_demand(demand: Any, faults: Faults) -> Demand | None:
    if not isinstance(demand, Demand):
        numeric = isinstance(demand, np.ndarray) and demand.dtype.kind in "iuf"
        table = np.asarray(demand) if numeric else faults.array("demand", demand)
        if table is None:
            return None
        if table.ndim != 2 or not table.shape[1]:
            faults.add(
                f"demand has shape {table.shape}. "
                "Give a table with one row per content and one column per slot."
            )
            return None
        demand = Demand.from_table(table)
    cells: Demand = demand
    faults.in_range("demand", cells.count, place=lambda k: (cells.content[k], cells.slot[k]))
    return cells


def _checked_ages(value: Any, ids: labels.Ids | None, contents: int | None, faults: Faults) -> Ints:
    ages = np.full(contents or 0, -1)
    if value is None or contents is None:
        return frozen(ages)
    keyed = isinstance(value, Mapping) or labels.is_pandas(value)
    given = faults.array("initial_ages", [age for _, age in value.items()] if keyed else value)
    try:
        rows = labels.rows_of(value.keys(), ids, contents, "initial_ages") if keyed else None
    except InputError as error:
        faults.add(str(error))
        return ages
    if given is None:
        return ages
    # Only the one-per-content form needs -1, to say "not held".
    good = (given >= (0 if keyed else -1)) & (given <= _OLDEST_INITIAL_AGE)
    good &= given == np.floor(given)
    if given.shape != (ages if rows is None else rows).shape:
        faults.add(f"initial_ages has shape {given.shape}. Give a mapping from content to age.")
    elif not good.all():
        faults.add(
            f"initial_ages holds the age {given[~good][0]:g}. "
            f"Give whole numbers of slots, from 0 to {_OLDEST_INITIAL_AGE:,}."
        )
    else:
        ages[slice(None) if rows is None else rows] = given
    return frozen(ages)
