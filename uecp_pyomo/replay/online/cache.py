"""The cache as a policy sees it. It holds the present and the past, and nothing of the future."""

import math
from operator import attrgetter
from typing import Any, NamedTuple

from uecp_pyomo.problem import Instance
from uecp_pyomo.replay.online.history import History
from uecp_pyomo.runtime import Floats, InputError, frozen


class SlotTerms(NamedTuple):
    """The limits and the price of one slot."""

    capacity: float
    download_limit: float
    download_slack: float  # By how much rounding may take a sum of sizes past that limit.
    margin: float  # c_s − c_b


class Log:
    """What has happened in a run. Copies are numbered in the order of their downloads."""

    def __init__(self) -> None:
        self.content: list[int] = []  # By copy.
        self.start: list[int] = []  # By copy: its slot.
        self.request: list[int] = []  # By copy: how many requests had been served when it came.
        self.served_by: list[int] = []  # By request: a copy, or −1 for the server.


def _read_only(attribute: str, doc: str) -> Any:
    """A property with no call into Python: a policy may read it several times for each request."""
    return property(attrgetter(attribute), doc=doc)


class Cache:
    """What a `Policy` may see and do. Contents are row numbers.

    A copy leaves by itself as it passes ``max_age`` or ``max_missed``. Nothing else is evicted
    unless the policy drops it.
    """

    # With slots, a policy that assigns to a misspelt attribute gets an error.
    __slots__ = (
        "_age_scale",
        "_contents",
        "_copies",
        "_download_left",
        "_expired",
        "_fee",
        "_free",
        "_history",
        "_log",
        "_penalties",
        "_size_list",
        "_sizes",
        "_slot",
        "_terms",
    )

    slot: int = _read_only("_slot", "The present slot.")
    sizes: Floats = _read_only("_sizes", "Each content's size.")
    free: float = _read_only("_free", "The unused room. It is negative if the capacity has shrunk.")
    capacity: float = _read_only("_terms.capacity", "The room in this slot, used or not.")
    download_left: float = _read_only("_download_left", "What this slot may still download.")
    expired: tuple[int, ...] = _read_only("_expired", "What left by itself as this slot began.")

    def __init__(self, instance: Instance, history: History, log: Log) -> None:
        self._sizes = frozen(instance.sizes.copy())
        self._size_list: list[float] = instance.sizes.tolist()  # Quicker to read one at a time.
        self._contents = instance.contents
        self._fee = instance.fetch_fee
        self._age_scale = instance.age_weight * instance.age_scale
        self._penalties = instance.penalties
        self._history = history
        self._log = log
        self._copies: dict[int, int] = {}  # For each content held, its copy's number in the log.
        self._expired: tuple[int, ...] = ()
        self._slot = 0
        self._terms = SlotTerms(math.nan, 0, 0, 0)
        self._free = 0.0
        self._download_left = 0.0

    @property
    def history(self) -> Floats:
        """The requests so far, as a read-only table of contents × the earlier slots."""
        return self._history.table()

    @property
    def held(self) -> list[int]:
        """The contents in the cache, in the order of their downloads."""
        return list(self._copies)

    def age(self, content: int) -> int | None:
        """Tell the age of the copy that is held.

        Parameters
        ----------
        content
            Its row number.

        Returns
        -------
        int or None
            The slots since the content was fetched, or None if it is not held.
        """
        copy = self._copies.get(content)
        if copy is not None:
            return self._slot - self._log.start[copy]
        if type(content) is not int or not 0 <= content < self._contents:
            self._size(content)
        return None

    def fetch(self, content: int) -> None:
        """Download a content, or refresh the copy that is held.

        Parameters
        ----------
        content
            Its row number.

        Raises
        ------
        InputError
            If that would pass the capacity or the download limit. Nothing changes then.
        """
        try:
            size = self._size_list[content] if content >= 0 else None
        except (IndexError, TypeError, ValueError):
            size = None
        if size is None:
            raise self._unknown(content)
        if size > self._download_left and size > self._download_left + self._terms.download_slack:
            limit = f"download limit of {self._terms.download_limit:,.12g}"
            raise self._refusal(content, limit, self._download_left)
        copies = self._copies
        if content in copies:
            del copies[content]  # The new copy goes to the end.
        elif size > self._free:
            raise self._refusal(content, f"capacity of {self.capacity:,.12g}", self._free)
        else:
            self._free -= size
        self._download_left -= size
        log = self._log
        copies[content] = len(log.content)
        log.content.append(content)
        log.start.append(self._slot)
        log.request.append(len(log.served_by))

    def drop(self, content: int) -> None:
        """Free a content's room. If it is not held, nothing happens.

        Parameters
        ----------
        content
            Its row number.
        """
        if self._copies.pop(content, None) is None:
            self._size(content)
        elif self._copies:
            self._free += self._size_list[content]
        else:  # An empty cache has all of its room, whatever rounding has done to the sum.
            self._free = self._terms.capacity

    def fetch_cost(self, content: int) -> float:
        """Tell what a trip to the server costs in this slot.

        Parameters
        ----------
        content
            Its row number.

        Returns
        -------
        float
            How much more than a hit a download or a miss costs.
        """
        return self._size(content) * self._terms.margin + self._fee

    def age_cost(self, content: int, age: int) -> float:
        """Tell what a request pays for an old copy.

        Parameters
        ----------
        content
            Its row number.
        age
            The copy's age in slots. With known changes, give the changes that it has missed. An age
            that no copy can reach counts as the highest that one can.

        Returns
        -------
        float
            The age cost of one request.
        """
        self._size(content)
        if age < 0:
            raise InputError(f"age is {age}. Give 0 or more.")
        penalties = self._penalties[content if len(self._penalties) > 1 else 0]
        return float(self._age_scale[content] * penalties[min(age, len(penalties) - 1)])

    def __repr__(self) -> str:
        return f"Cache(slot {self._slot}, {len(self._copies):,} copies, {self._free:,.12g} free)"

    def _size(self, content: int) -> float:
        """It also checks that this is a content. Busy callers spare the call where they can."""
        try:
            if content >= 0:
                return self._size_list[content]
        except (IndexError, TypeError, ValueError):
            pass
        raise self._unknown(content)

    def _unknown(self, content: object) -> InputError:
        last = self._contents - 1
        return InputError(f"{content!r} is not a content. Give a row number from 0 to {last}.")

    def _refusal(self, content: int, limit: str, left: float) -> InputError:
        return InputError(
            f"fetching content {content} would pass the {limit}: "
            f"its size is {self._size_list[content]:,.12g}, and {max(left, 0):,.12g} is left."
        )

    def _hold_from_outset(self, content: int, start: int) -> None:
        self._copies[content] = len(self._log.content)
        self._log.content.append(content)
        self._log.start.append(start)
        self._log.request.append(0)

    def _begin_slot(self, slot: int, terms: SlotTerms, expiring: list[int]) -> None:
        """``expiring`` has the numbers of copies, some of which may have gone already."""
        if terms.capacity != self._terms.capacity:
            self._free = terms.capacity - math.fsum(self._size_list[f] for f in self._copies)
        self._slot = slot
        self._terms = terms
        self._download_left = terms.download_limit
        content_of = self._log.content
        still_held = (copy for copy in expiring if self._copies.get(content_of[copy]) == copy)
        self._expired = tuple(content_of[copy] for copy in still_held)
        for content in self._expired:
            self.drop(content)
