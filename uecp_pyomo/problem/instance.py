"""The data of one caching problem."""

from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass, fields
from datetime import datetime, timedelta
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from uecp_pyomo.problem import ageing, arguments, labels
from uecp_pyomo.problem.demand import Demand
from uecp_pyomo.problem.penalties import penalty_table
from uecp_pyomo.runtime import Faults, Floats, InputError, Ints


@dataclass(frozen=True, init=False, eq=False, repr=False)
class Instance:
    """An update-enabled caching problem: immutable, and validated once.

    Each parameter is also an attribute. What may be "a number, or one per ..." is always an
    array there, but ``server_cost`` and ``max_age`` are arrays only if their values differ.

    Parameters
    ----------
    demand
        m_tf: requests, as a contents × slots array or DataFrame. Fractions are allowed. A
        DataFrame's index gives the content ids, and columns that are times give the clock. Only
        non-zero demand is stored; ``numpy.asarray(instance.demand)`` gives the table.
    sizes
        l_f: a number, or one per content. A Series or mapping is matched by content.
    capacity
        S: a number, or one per slot.
    server_cost, cache_cost
        c_s and c_b: the cost of serving one unit of data from the server and from the cache.
        The former may be one per slot, and a download pays that of its own slot. They must obey
        c_s > c_b ≥ 0.
    fetch_fee
        A fixed charge for each trip to the server, miss or download. With it, c_s may equal c_b.
    age_weight
        λ: the weight of the age cost.
    age_penalty, age_scale
        p_f(i) = ``age_scale[f] * age_penalty(i)``. The penalty is a shape ("linear",
        "quadratic", "sqrt", "log", "step", "none"), a function of age, one value per age, or a
        contents × ages table. It is 0 at age 0 and never decreases.
    max_age
        No copy is held past this age, in slots: a number, or one per content (None for no
        limit), or a mapping for some contents.
    changes
        How often each content changes at the server in each slot, as whole numbers laid out like
        ``demand``. The penalty is then of the changes that a copy has missed since its own slot,
        in place of its age. By default there is one change in every slot, as in the paper.
    max_missed
        No copy is held once it has missed more changes than this. With 0, none is ever stale.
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
    server_cost: float | Floats
    cache_cost: float
    age_weight: float
    age_penalty: str | Floats
    age_scale: Floats
    max_age: int | Floats | None
    download_limit: Floats | None
    initial_ages: Ints
    content_ids: tuple[str, ...] | None
    start_time: datetime | None
    slot_length: timedelta | None
    fetch_fee: float
    changes: Demand | None
    max_missed: int | None

    def __init__(
        self,
        demand: ArrayLike,
        sizes: ArrayLike | Mapping[Any, float],
        capacity: ArrayLike,
        *,
        server_cost: ArrayLike = 10,
        cache_cost: float = 1,
        age_weight: float = 0.5,
        age_penalty: str | Callable[[int], float] | ArrayLike = "linear",
        age_scale: ArrayLike | Mapping[Any, float] = 1,
        max_age: ArrayLike | Mapping[Any, int | None] | None = None,
        download_limit: ArrayLike | None = None,
        initial_ages: Mapping[Any, int] | ArrayLike | None = None,
        content_ids: Iterable[Any] | None = None,
        start_time: datetime | str | None = None,
        slot_length: timedelta | str | None = None,
        fetch_fee: float = 0,
        changes: ArrayLike | None = None,
        max_missed: int | None = None,
    ) -> None:
        faults = Faults()
        if labels.is_pandas(demand) and np.ndim(demand) == 2:
            content_ids = labels.index_ids(demand) if content_ids is None else content_ids
            first_column, step = labels.frame_clock(demand, faults)
            start_time = start_time or first_column
            slot_length = slot_length or step
        cells = arguments.checked_table("demand", demand, faults)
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
            server_cost=arguments.checked_server_cost(server_cost, slots, faults),
            cache_cost=faults.number("cache_cost", cache_cost),
            age_weight=faults.number("age_weight", age_weight),
            age_scale=faults.each("age_scale", age_scale, contents, "content"),
            max_age=arguments.checked_max_age(max_age, ids, contents, faults),
            download_limit=download_limit,
            initial_ages=arguments.checked_ages(initial_ages, ids, contents, faults),
            content_ids=ids,
            start_time=labels.checked_start(start_time, faults),
            slot_length=labels.checked_length(slot_length, faults),
            fetch_fee=faults.number("fetch_fee", fetch_fee),
            max_missed=None if max_missed is None else faults.whole("max_missed", max_missed),
        )
        vars(self)["changes"] = arguments.checked_changes(
            changes, cells, ids, self.start_time, faults
        )
        self._check_costs(faults)
        most = ageing.most_missed(self) if cells else 0
        if self.changes is not None and most > arguments.MOST_PENALTIES:
            faults.add(f"changes: a copy could miss {most:,} of them. Give a max_missed.")
            most = 0
        table = penalty_table(age_penalty, contents, most + 1, faults, self.changes is not None)
        vars(self).update(
            age_penalty=age_penalty if isinstance(age_penalty, str) else table, _penalties=table
        )
        faults.raise_any()
        self._check_overflow()

    def _check_costs(self, faults: Faults) -> None:
        least = np.min(self.server_cost)
        if least < self.cache_cost or (least == self.cache_cost and not self.fetch_fee):
            faults.add(
                f"server_cost ({least:g}) is not above cache_cost ({self.cache_cost:g}). Raise "
                "it: otherwise no cache can save anything. With a fetch_fee, they may be equal."
            )

    def _check_overflow(self) -> None:
        with np.errstate(all="ignore"):
            oldest = self.age_weight * self.age_scale * self.penalties[:, -1]
            trips = self.sizes * np.max(self.server_cost) + self.fetch_fee
            worst = (self.demand.per_content() + 1) @ (trips + oldest)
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

    @cached_property
    def uncached_cost(self) -> float:
        """The cost of serving every request from the server."""
        fees = self.fetch_fee * self.requests
        if isinstance(self.server_cost, float):
            return self.requested_data * self.server_cost + fees
        demand = self.demand
        data = demand.count * self.sizes[demand.content]
        return float(data @ self.server_cost[demand.slot]) + fees

    @cached_property
    def _versions(self) -> ageing.Versions:
        return ageing.Versions(self.changes)

    @property
    def oldest_age(self) -> int:
        """The highest age that any copy can reach."""
        reach = self.slots + int(self.initial_ages.max(initial=-1))
        if self.max_age is not None:
            reach = int(min(reach, np.max(self.max_age)))
        if self.max_missed is not None and self.changes is None:  # Then each slot is a change.
            reach = min(reach, self.max_missed)
        return reach

    @property
    def penalties(self) -> Floats:
        """``age_penalty`` as a table by age, with one shared row or one row per content."""
        table: Floats = vars(self)["_penalties"]
        return table

    def age_cost(self, content: Ints | int, age: Ints | int) -> Floats:
        """What one request pays for the age of the copy that serves it: λ·p_f(i).

        Parameters
        ----------
        content
            A row number, or an array of them.
        age
            The copy's age in slots. Where ``changes`` are known, give the changes that it has
            missed.

        Returns
        -------
        numpy.ndarray
            The cost, for each pair of a content and an age.
        """
        row = content if len(self.penalties) > 1 else 0
        penalty = self.penalties[row, np.minimum(age, self.penalties.shape[1] - 1)]
        return np.asarray(self.age_weight * self.age_scale[content] * penalty)

    def replace(self, **changes: Any) -> "Instance":
        """Make a new instance with some parameters changed.

        Parameters
        ----------
        **changes
            Parameters of `Instance`. A DataFrame as ``demand`` brings its own ids and times, and
            the contents keep their sizes and other values by id.

        Returns
        -------
        Instance
            The new instance. This one stays as it is.

        Raises
        ------
        InputError
            If an argument is not valid. The message lists every fault.
        """
        kept = {field.name: getattr(self, field.name) for field in fields(self)}
        for name in ("sizes", "age_scale", "capacity", "download_limit"):
            if kept[name] is not None and len(kept[name]) and not np.ptp(kept[name]):
                kept[name] = kept[name][0]  # One value for all suits any number of them.
        if not (self.initial_ages >= 0).any():
            kept["initial_ages"] = None
        frame = changes.get("demand", 0)
        if labels.is_pandas(frame) and np.ndim(frame) == 2:
            start, step = labels.frame_clock(frame, Faults())
            kept.update(start_time=start or self.start_time, slot_length=step or self.slot_length)
            ids = labels.index_ids(frame)
            if ids and changes.get("content_ids") is None:
                kept |= self._by_id(kept, ids)
        return Instance(**kept | changes)

    def _by_id(self, values: dict[str, Any], ids: labels.Ids) -> dict[str, Any]:
        """These ids, and the values that differ by content as mappings from ours."""
        ours = self.content_ids or tuple(map(str, range(self.contents)))
        keyed: dict[str, Any] = {}
        if self.content_ids or set(ids) <= set(ours):  # Else the ids only name our rows.
            names = ["sizes", "age_scale"]
            if len(self.penalties) > 1:
                names.append("age_penalty")
            for name in names:
                if np.ndim(values[name]):
                    keyed[name] = dict(zip(ours, values[name], strict=True))
            row_of = {name: row for row, name in enumerate(ours)}
            if isinstance(self.max_age, np.ndarray):
                keyed["max_age"] = {
                    name: self.max_age[row_of[name]] for name in row_of.keys() & ids
                }
            if self.changes is not None:  # A new content has none.
                cells = self.changes
                with_empty_row = np.append(cells.first, len(cells.slot))
                padded = Demand(with_empty_row, cells.slot, cells.count, cells.slots)
                rows = np.array([row_of.get(name, len(ours)) for name in ids])
                keyed["changes"] = padded.rows(rows)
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
        def written(value: float) -> str:
            return f"{value:,.0f}" if value >= 1e9 else f"{value:,.10g}"

        ends = self.capacity.min(), self.capacity.max()
        capacity = " to ".join(dict.fromkeys(map(written, ends)))
        return (
            f"Instance({self.contents:,} contents × {self.slots:,} slots, "
            f"{written(self.requests)} requests, capacity {capacity})"
        )


def check_instance(instance: object) -> None:
    if not isinstance(instance, Instance):
        raise InputError(
            f"instance has the type {type(instance).__name__}. Give an Instance, such as "
            "generate(), read_trace(path).to_instance() or result.instance."
        )
