"""A schedule: the table of copies that the cache holds."""

from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from uecp_pyomo.problem.instance import Instance
from uecp_pyomo.problem.labels import in_row_order, is_pandas, rows_of
from uecp_pyomo.runtime import DataFrame, Faults, Flags, InputError, Ints, frozen, ranges

_COLUMNS = ("content", "start", "end")


@dataclass(frozen=True, init=False, eq=False, repr=False)
class Schedule:
    """Copies, sorted by content and start. ``Schedule()`` caches nothing.

    Copy k is of row ``content[k]``. It is downloaded in slot ``start[k]`` and held through slot
    ``end[k]``. Slots count from 0; a negative start is a copy that the cache held at the outset.

    Parameters
    ----------
    content, start, end
        Whole numbers, one per copy.
    content_ids
        The id of each row, if the instance has ids.
    """

    content: Ints
    start: Ints
    end: Ints
    content_ids: tuple[str, ...] | None

    def __init__(
        self,
        content: ArrayLike = (),
        start: ArrayLike = (),
        end: ArrayLike = (),
        content_ids: tuple[str, ...] | None = None,
    ) -> None:
        rows, starts, ends = map(_whole_numbers, _COLUMNS, (content, start, end))
        if not len(rows) == len(starts) == len(ends):
            raise InputError(
                f"schedule: content, start and end have {len(rows)}, {len(starts)} and "
                f"{len(ends)} entries. Give one of each per copy."
            )
        if content_ids is not None:
            _check_rows(rows, len(content_ids))
        earlier = (rows[1:] == rows[:-1]) & (starts[1:] < starts[:-1])
        if (earlier | (rows[1:] < rows[:-1])).any():
            order = np.lexsort((starts, rows))
            rows, starts, ends = rows[order], starts[order], ends[order]
        vars(self).update(
            content=frozen(rows),
            start=frozen(starts),
            end=frozen(ends),
            content_ids=None if content_ids is None else tuple(content_ids),
        )

    @classmethod
    def from_frame(cls, frame: DataFrame, instance: Instance) -> "Schedule":
        """Read a table of copies, like that of `to_frame`.

        Parameters
        ----------
        frame
            It has the columns content (an id, or a row number if there are no ids), start and end.
        instance
            The problem whose contents the table names.

        Returns
        -------
        Schedule
            The copies. Only `evaluate` checks that they are feasible.

        Raises
        ------
        InputError
            If a column is missing, or a content is unknown.
        """
        if missing := [name for name in _COLUMNS if name not in frame.columns]:
            raise InputError(
                f"schedule: no column {', '.join(missing)}. It needs content, start and end."
            )
        ids = instance.content_ids
        rows: Any = frame["content"]
        if ids or rows.dtype.kind not in "iuf":
            rows = rows_of(rows, ids, instance.contents, "schedule")
        return cls(rows, frame["start"], frame["end"], ids)

    @classmethod
    def from_matrices(
        cls,
        stored: ArrayLike,
        downloaded: ArrayLike | None = None,
        instance: Instance | None = None,
    ) -> "Schedule":
        """Read the paper's variables, as tables of 0 and 1 that are laid out like the demand.

        Parameters
        ----------
        stored
            x_tf: whether each content is held in each slot.
        downloaded
            a_tf0: whether it is downloaded there. By default a content is downloaded as it enters
            the cache, and is never refreshed.
        instance
            It gives the ids, and the ages of the copies that are held in slot 0 with no download.

        Returns
        -------
        Schedule
            The copies.

        Raises
        ------
        InputError
            If a table holds other numbers than 0 and 1, or the two contradict each other.
        """
        held = _flags("stored", stored, instance)
        ages = np.full(len(held), -1) if instance is None else instance.initial_ages
        before = np.column_stack((ages >= 0, held[:, :-1]))
        fetched = (
            held & ~before if downloaded is None else _flags("downloaded", downloaded, instance)
        )
        if fetched.shape != held.shape:
            raise InputError(f"stored has shape {held.shape}, but downloaded {fetched.shape}.")
        for wrong, fault in (
            (fetched & ~held, "downloaded but not stored"),
            (held & ~before & ~fetched, "stored, but neither downloaded nor held before"),
        ):
            if wrong.any():
                raise InputError(
                    "Content {} in slot {} is ".format(*np.argwhere(wrong)[0]) + f"{fault}."
                )
        starts = np.where(fetched, np.arange(held.shape[1]), -1 - np.maximum(ages, 0)[:, None])
        content, end = np.nonzero(held & np.column_stack(((fetched | ~held)[:, 1:], held[:, -1])))
        start = np.maximum.accumulate(starts, axis=1)[content, end]
        return cls(content, start, end, instance.content_ids if instance else None)

    def to_matrices(self, instance: Instance) -> tuple[Ints, Ints]:
        """Give the paper's variables, as two contents × slots tables of 0 and 1.

        Parameters
        ----------
        instance
            The problem, which gives the tables their shape.

        Returns
        -------
        tuple of numpy.ndarray
            x_tf, which says what is stored, and a_tf0, which says what is downloaded.
        """
        copies = schedule_for(instance, self)
        stored, downloaded = np.zeros((2, *instance.demand.shape), int)
        first = np.maximum(copies.start, 0)
        if ((copies.end < first) | (copies.end >= instance.slots)).any():
            raise InputError(
                f"schedule: a copy is not a span within slots 0 to {instance.slots - 1}."
            )
        stored.flat[ranges(copies.content * instance.slots + first, copies.end + 1 - first)] = 1
        downloaded[copies.content[copies.start >= 0], copies.start[copies.start >= 0]] = 1
        return stored, downloaded

    def to_frame(self) -> DataFrame:
        """List the copies in a table.

        Returns
        -------
        DataFrame
            A row for each copy, with the columns content (its id, or else its row number), start
            and end.
        """
        import pandas as pd

        ids = self.content_ids
        content = self.content if ids is None else np.array(ids, dtype=object)[self.content]
        return pd.DataFrame({"content": content, "start": self.start, "end": self.end})

    def __len__(self) -> int:
        return len(self.content)

    def __eq__(self, other: object) -> bool:
        return (
            isinstance(other, Schedule)
            and self.content_ids == other.content_ids
            and all(np.array_equal(getattr(self, c), getattr(other, c)) for c in _COLUMNS)
        )

    def __repr__(self) -> str:
        return f"Schedule({len(self):,} copies of {len(np.unique(self.content)):,} contents)"


def schedule_for(instance: Instance, schedule: "Schedule | DataFrame") -> Schedule:
    """The schedule in the instance's own rows and ids. Where both have ids, those decide."""
    if not isinstance(schedule, Schedule):
        if not is_pandas(schedule) or schedule.ndim != 2:
            raise InputError(
                f"schedule has the type {type(schedule).__name__}. Give a Schedule (such as "
                "result.schedule), or a DataFrame with columns content, start and end."
            )
        schedule = Schedule.from_frame(schedule, instance)
    ids, rows = instance.content_ids, schedule.content
    if schedule.content_ids is not ids and schedule.content_ids != ids:
        if ids and schedule.content_ids:
            rows = rows_of((schedule.content_ids[row] for row in rows), ids, len(ids), "schedule")
        schedule = Schedule(rows, schedule.start, schedule.end, ids)
    _check_rows(rows, instance.contents)
    return schedule


def copy_at(schedule: Schedule, content: Ints, slot: Ints) -> Ints:
    """The copy that holds each content in its slot, or −1. Copies must not overlap."""
    span = int(max(schedule.end.max(initial=0), slot.max(initial=0))) + 1
    # It is the first, in schedule order, that does not end before the slot.
    copy = np.searchsorted(schedule.content * span + schedule.end, content * np.int64(span) + slot)
    holds = (np.append(schedule.content, -1)[copy] == content) & (
        np.append(schedule.start, 0)[copy] <= slot
    )
    return np.where(holds, copy, -1)


def _flags(name: str, table: Any, instance: Instance | None) -> Flags:
    with Faults() as faults:
        if instance:
            table = in_row_order(name, table, instance.content_ids, instance.contents, faults, 2)
        values = faults.array(name, table)
    assert values is not None
    if (
        values.ndim != 2
        or not values.shape[1]
        or (instance and values.shape != instance.demand.shape)
    ):
        raise InputError(
            f"{name} has shape {values.shape}. Give a row per content, a column per slot."
        )
    if not (np.minimum(abs(values), abs(values - 1)) < 1e-6).all():
        raise InputError(f"{name} holds numbers other than 0 and 1. Round them first.")
    return np.asarray(values > 0.5)


def _check_rows(rows: Ints, contents: int) -> None:
    if (outside := (rows < 0) | (rows >= contents)).any():
        raise InputError(
            f"schedule: content {rows[outside][0]} is unknown. Use rows 0 to {contents - 1}."
        )


def _whole_numbers(name: str, values: ArrayLike) -> Ints:
    try:
        array = np.asarray(values)
        if array.dtype.kind != "i":
            array = array.astype(np.float64)
    except (TypeError, ValueError, OverflowError) as error:
        raise InputError(f"schedule: {name} must hold whole numbers ({error}).") from None
    if array.ndim != 1:
        raise InputError(f"schedule: {name} has shape {array.shape}. Give one entry per copy.")
    if array.dtype.kind != "i" and (bad := (array != np.floor(array)) | (abs(array) > 2**53)).any():
        raise InputError(f"schedule: {name} holds {array[bad][0]}. Give whole numbers.")
    return array.astype(np.int64)
