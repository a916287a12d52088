"""The counted requests of one or more files."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from datetime import UTC, timedelta, tzinfo
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from uecp_pyomo.problem import Demand, Instance
from uecp_pyomo.problem.settings.adjust import Age, ByPattern, Size, adjust
from uecp_pyomo.runtime import DataFrame, Flags, Floats, InputError, Ints, frozen, offsets
from uecp_pyomo.traces.batches.batch import factorise
from uecp_pyomo.traces.changes import Changes
from uecp_pyomo.traces.slots import MAX_CELLS, Timeline, check_limits, cut
from uecp_pyomo.traces.values.dates import Moment, parse_window

_PER_RECORD = ("time", "content", "count", "logged_size", "_origin")
_UNNAMED = "(none)"


class _Usual(str):
    """A default that can be told from the same text given by a caller."""


_DAY = _Usual("24h")
_LINEAR = _Usual("linear")


@dataclass(frozen=True, eq=False, repr=False)
class Trace(Timeline):
    """Requests in time order; those at the same time keep the order of their lines.

    Attributes
    ----------
    time, content, count, logged_size
        One entry per record: its time in seconds, its content's row, how many requests it stands
        for, and the size that its own line shows. A partial response is a share of a request.
    content_ids, sizes
        One entry per content, sorted by id. A size is the object's, where that is logged, or else
        the largest full response or range end.
    individual
        Whether each record is one response, so that a cache can be replayed. False for counts.
    clock
        "utc" if times count from 1970; "seconds" if from an unknown moment; "slots" if the file
        only numbers its slots, which then stand 3,600 apart.
    readings
        For each file, how it was read and what became of its lines.
    """

    content: Ints
    count: Floats
    logged_size: Floats
    content_ids: tuple[str, ...]
    _changes: Changes
    _knows_changes: bool = False
    _zone: tzinfo = UTC
    _drop_query: bool = False
    _hosts: frozenset[str] = frozenset()  # Those that the lines name.
    _group: NDArray[np.object_] | None = None
    _pieces: Flags | None = None  # Which records are partial responses, if any is.
    _cache_status: Ints | None = None  # Each record's `CacheStatus`, if the log has any.

    def __post_init__(self) -> None:
        for name in (*_PER_RECORD, "sizes"):
            frozen(getattr(self, name))

    @property
    def requests(self) -> float:
        """The number of requests in all."""
        total = float(self.count.sum())
        return total if self._is_whole else float(f"{total:.14g}")  # Nine ninths are 1.

    @property
    def contents(self) -> int:
        """The number of contents."""
        return len(self.sizes)

    @property
    def catalogue(self) -> float:
        """The sum of the contents' sizes."""
        return float(self.sizes.sum())

    def window(self, since: Moment | None = None, until: Moment | None = None) -> "Trace":
        """The requests with ``since <= time < until``.

        The contents, their rows and their sizes stay those of the whole trace, so that windows
        can be compared. To forget the rest, give ``since`` and ``until`` to `read_trace`.

        Parameters
        ----------
        since, until
            Times, or numbers of seconds. Either may be left out.

        Returns
        -------
        Trace
            The requests in that window.
        """
        ends = parse_window(since, until, dated=self.clock == "utc")
        records = slice(*np.searchsorted(self.time, ends))
        changes = slice(*np.searchsorted(self._changes.time, ends))
        return self._select(records, changes)

    def split(self) -> dict[str, "Trace"]:
        """A trace for each value in the column that `read_trace` was given as ``split_by``.

        Each is as if its lines were read alone. Lines with no value go under "(none)".

        Returns
        -------
        dict of str to Trace
            The traces, by that value.
        """
        if self._group is None:
            raise InputError("The trace has no column to split by. Give split_by to read_trace.")
        names, group = factorise([name or _UNNAMED for name in self._group])
        parts = np.split(np.argsort(group, kind="stable"), offsets(np.bincount(group))[1:-1])
        writers = () if self._changes.group is None else self._changes.group
        written = np.array([name or _UNNAMED for name in writers], dtype=object)
        everyones = np.array([name is None for name in writers], dtype=bool)
        return {
            name: self._select(records, everyones | (written == name))._alone()
            for name, records in sorted(zip(names, parts, strict=False))
            if self.logged_size[records].any()
        }

    def slot_numbers(self, slot: str | timedelta | None = None) -> Ints:
        """Each record's slot in the instance that `to_instance` makes with this ``slot``.

        Returns
        -------
        numpy.ndarray
            One slot number for each record.
        """
        return cut(self, slot).number

    def to_instance(
        self,
        slot: str | timedelta | None = None,
        capacity: Size = "10%",
        stale_after: timedelta | ByPattern = _DAY,
        *,
        max_age: Age | ByPattern | None = None,
        download_limit: Size | None = None,
        initial_ages: Mapping[Any, Age] | ArrayLike | None = None,
        server_cost: ArrayLike | ByPattern = 10,
        cache_cost: float = 1,
        age_weight: float | None = None,
        age_penalty: str = _LINEAR,
        stale_cost: float | None = None,
        max_missed: int | None = None,
        fetch_fee: float = 0,
        fewest_misses: bool = False,
        max_slots: int | None = None,
        max_cells: float = MAX_CELLS,
    ) -> Instance:
        """Count the requests by slot, from the first request's slot to the last one's.

        Parameters
        ----------
        slot
            A duration such as "15m", aligned to the UTC clock, or a number of requests such as
            "1000req". The default is "1h", or "1d" for a table of daily counts.
        capacity, download_limit
            Bytes, a size such as "500MB", or a share of the catalogue such as "5%". Give one, or
            one per slot.
        stale_after
            The age at which a copy is worth no more than a trip to the server, such as "24h" or
            "6slots". "never" turns the age cost off. By content, give a mapping such as
            ``{"*.jpg": "never", "/news/*": "10m"}``: the first pattern that fits counts.
            If the trace has changes, they are used instead, unless an age is given here.
        max_age
            No copy is held past this age: slots, or a duration rounded down to slots; or a
            mapping from patterns to those.
        initial_ages
            What the cache holds at the outset: content id -> its age, as for ``max_age``.
        server_cost, cache_cost
            c_s and c_b. The former may be one per slot, or by time of day in the trace's
            ``timezone``: ``{"08:00-20:00": 25, "*": 10}``.
        age_weight, age_penalty
            A factor on the age cost (1 by default), and the shape in which it grows with age.
        stale_cost, max_missed
            With changes: what a stale answer costs, in trips to the server (1 by default), and
            how many changes a copy may miss. The ``age_penalty`` is then "step" unless it is
            given; "linear" charges for each change that was missed.
        fetch_fee, fewest_misses
            A fixed charge for each trip to the server; or a cost that counts only trips.
        max_slots, max_cells
            Limits on the slots and on contents × slots. By default there may be 200,000 slots,
            and a stray time far from all others is refused.

        Returns
        -------
        Instance
            The problem, ready for `solve`.

        Raises
        ------
        InputError
            If a setting is not valid, or the instance would pass those limits.
        """
        slots = cut(self, slot)
        check_limits(self, slots.count, max_slots, max_cells)
        shape = (self.contents, slots.count)
        demand = Demand.from_cells(self.content, slots.number, self.count, shape)
        if not self._is_whole:  # Pieces that make a whole must not fall short by rounding.
            whole = demand.count.round()
            exact = np.where(abs(demand.count - whole) < 1e-12 * whole, whole, demand.count)
            demand = replace(demand, count=exact)
        known = self._knows_changes
        bare = Instance(
            demand,
            self.sizes,
            capacity=0,
            age_weight=1,
            changes=self._changes.table(self, slots) if known else None,
            content_ids=self.content_ids,
            start_time=slots.start_time,
            slot_length=None if slots.requests else timedelta(seconds=slots.seconds),
        )
        costs: dict[str, Any] = {
            "server_cost": (server_cost, 10),
            "cache_cost": (cache_cost, 1),
            "fetch_fee": (fetch_fee, 0),
        }
        instance = adjust(
            bare,
            slots,
            self._zone,
            afresh=True,
            capacity=capacity,
            stale_after=None if stale_after is _DAY else stale_after,
            stale_cost=stale_cost,
            max_age=max_age,
            max_missed=max_missed,
            download_limit=download_limit,
            initial_ages=initial_ages,
            fewest_misses=fewest_misses,
            age_weight=age_weight,
            age_penalty=None if age_penalty is _LINEAR else age_penalty,
            **{name: v for name, (v, usual) in costs.items() if not np.array_equal(v, usual)},
        )
        if instance.changes is None or initial_ages is None:
            return instance
        return instance.replace(changes=self._changes.table(self, slots, instance.initial_ages))

    def to_frame(self) -> DataFrame:
        """The records as columns time, content and size, and count unless each is one request."""
        import pandas as pd

        times = (self.time * 1e6).round().astype("datetime64[us]")
        frame = pd.DataFrame(
            {
                "time": pd.to_datetime(times, utc=True) if self.clock == "utc" else self.time,
                "content": np.array(self.content_ids, dtype=object)[self.content],
                "size": self.sizes[self.content],
            }
        )
        return frame if self._is_whole else frame.assign(count=self.count)

    @property
    def _is_whole(self) -> bool:
        """Whether each record is exactly one request."""
        return self.individual and self._pieces is None

    def _select(self, records: slice | Ints, changes: slice | Flags) -> "Trace":
        names = (*_PER_RECORD, "_group", "_pieces", "_cache_status")
        arrays = {name: getattr(self, name) for name in names}
        fields = {name: array[records] for name, array in arrays.items() if array is not None}
        return replace(self, **fields, _changes=self._changes.select(changes))

    def _alone(self) -> "Trace":
        """With only the contents, and the sizes, that its own records show."""
        sizes = np.zeros(self.contents)
        np.maximum.at(sizes, self.content, self.logged_size)
        part = self._select(np.flatnonzero(sizes[self.content]), sizes[self._changes.content] > 0)
        count = part.count
        rows = np.flatnonzero(sizes)
        changes = part._changes
        if (pieces := part._pieces) is not None:
            of = part.content[pieces]
            count = count.copy()
            count[pieces] *= self.sizes[of] / sizes[of]  # The same bytes, of a smaller whole.
        return replace(
            part,
            content=np.searchsorted(rows, part.content).astype(np.int32),
            count=count,
            content_ids=tuple(self.content_ids[row] for row in rows),
            sizes=sizes[rows],
            _changes=changes._replace(content=np.searchsorted(rows, changes.content)),
        )

    def __repr__(self) -> str:
        return f"Trace({self.requests:,.10g} requests for {self.contents:,} contents)"


def check_trace(trace: object) -> None:
    if trace is not None and not isinstance(trace, Trace):
        raise InputError(
            f"trace has the type {type(trace).__name__}. Give what read_trace returns."
        )
