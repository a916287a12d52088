"""Rules for one cache. Each gives a function that works on ``compact_model(instance)`` too."""

from collections.abc import Callable, Iterable, Mapping
from typing import Any

import pyomo.environ as pyo
from numpy.typing import ArrayLike

from uecp_pyomo.formulations.data import Model
from uecp_pyomo.formulations.extensions.demands import is_cyclic
from uecp_pyomo.problem.labels import content_rows
from uecp_pyomo.runtime import Faults, InputError

Contents = Iterable[int | str]


def few_downloads(most: ArrayLike) -> Callable[[Model], None]:
    """Limit the number of downloads in each slot, whatever their size.

    Parameters
    ----------
    most
        A number, or one per slot.

    Returns
    -------
    function
        The extension, to give as ``extend``. It adds the constraint ``few_downloads[t]``.
    """

    def extend(m: Model) -> None:
        limit = _per_slot(m, "most", most)

        @m.Constraint(m.SLOTS if m.CONTENTS else ())
        def few_downloads(m: Model, t: int) -> Any:
            return sum(m.aged[t, f, 0] for f in m.CONTENTS) <= limit[t]

    return extend


def quotas(
    groups: Mapping[Any, Contents], room: Mapping[Any, ArrayLike]
) -> Callable[[Model], None]:
    """Give each group of contents a room of its own.

    Parameters
    ----------
    groups
        From each group's name to its contents, as ids or row numbers.
    room
        From each group's name to the most that it may hold: a size, or one per slot.

    Returns
    -------
    function
        The extension, to give as ``extend``. It adds the constraint ``quota[t, name]``.
    """
    if unmatched := groups.keys() ^ room.keys():
        raise InputError(f"The group {unmatched.pop()!r} needs both its contents and its room.")
    listed = {name: _listed(contents) for name, contents in groups.items()}

    def extend(m: Model) -> None:
        members = {name: _rows(m, contents) for name, contents in listed.items() if contents}
        limit = {name: _per_slot(m, f"room[{name!r}]", room[name]) for name in members}

        @m.Constraint(m.SLOTS, list(members))
        def quota(m: Model, t: int, name: Any) -> Any:
            return sum(m.size[f] * m.stored[t, f] for f in members[name]) <= limit[name][t]

    return extend


def pinned(contents: Contents, max_age: int | None = None) -> Callable[[Model], None]:
    """Hold some contents in every slot.

    Parameters
    ----------
    contents
        Their ids or row numbers.
    max_age
        The highest age, in slots, that their copies may have. By default, any.

    Returns
    -------
    function
        The extension, to give as ``extend``. It adds the constraint ``pinned[t, f]``.
    """
    listed = _listed(contents)
    with Faults() as faults:
        oldest = None if max_age is None else faults.whole("max_age", max_age)

    def extend(m: Model) -> None:
        @m.Constraint(m.SLOTS, _rows(m, listed))
        def pinned(m: Model, t: int, f: int) -> Any:
            if oldest is None:
                return m.stored[t, f] == 1
            return sum(m.aged[t, f, i] for i in range(oldest + 1) if (t, f, i) in m.STATES) == 1

    return extend


def billed_peak(price: float) -> Callable[[Model], None]:
    """Charge for the data that is downloaded into the cache in the busiest slot.

    Parameters
    ----------
    price
        The cost of each unit of that data.

    Returns
    -------
    function
        The extension, to give as ``extend``. It adds the variable ``peak`` and the constraint
        ``under_peak[t]``.
    """
    with Faults() as faults:
        price = faults.number("price", price)

    def extend(m: Model) -> None:
        m.peak = pyo.Var(within=pyo.NonNegativeReals)
        m.cost.expr += price * m.peak

        @m.Constraint(m.SLOTS)
        def under_peak(m: Model, t: int) -> Any:
            return sum(m.size[f] * m.aged[t, f, 0] for f in m.CONTENTS) - m.peak <= 0

    return extend


def least_holding(slots: int) -> Callable[[Model], None]:
    """Keep each content that enters the cache for some time. It may be refreshed meanwhile.

    Whatever is held in slot 0 enters there, unless the schedule is `Cyclic`.

    Parameters
    ----------
    slots
        How long it must stay, unless the last slot comes first.

    Returns
    -------
    function
        The extension, to give as ``extend``. It adds the constraint ``stays[t, f, k]``.
    """
    with Faults() as faults:
        slots = faults.whole("slots", slots, 1)

    def extend(m: Model) -> None:
        period = len(m.SLOTS)
        cyclic = is_cyclic(m)

        @m.Constraint(m.SLOTS, m.CONTENTS, range(1, min(slots, period)))
        def stays(m: Model, t: int, f: int, later: int) -> Any:
            if t + later >= period and not cyclic:
                return pyo.Constraint.Skip
            before = m.stored[(t - 1) % period, f] if t or cyclic else 0
            return m.stored[t, f] - before - m.stored[(t + later) % period, f] <= 0

    return extend


def _listed(contents: Contents) -> list[int | str]:
    return [contents] if isinstance(contents, str | int) else list(contents)


def _rows(m: Model, contents: Contents) -> list[int]:
    return sorted(set(content_rows(contents, m.content_ids, len(m.CONTENTS), "contents").tolist()))


def _per_slot(m: Model, field: str, value: ArrayLike) -> list[float]:
    with Faults() as faults:
        return faults.each(field, value, len(m.SLOTS), "slot").tolist()  # type: ignore[no-any-return]
