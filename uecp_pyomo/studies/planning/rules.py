"""Rules for a stock Varnish or nginx: what to admit after a log ends, and for how long."""

from dataclasses import dataclass
from datetime import timedelta

import numpy as np

from uecp_pyomo.files.rules.addresses import addresses_of
from uecp_pyomo.files.rules.listing import Listing
from uecp_pyomo.files.rules.nginx import nginx_text
from uecp_pyomo.files.rules.varnish import varnish_text
from uecp_pyomo.problem import Instance
from uecp_pyomo.replay.requests import Requests, requests_of
from uecp_pyomo.replay.tally import costs_of
from uecp_pyomo.runtime import DataFrame, Floats, InputError, PathLike, atomic
from uecp_pyomo.studies.planning.rule_learning import LRU_RULES, replay_rules
from uecp_pyomo.studies.planning.spans import Span, period_in_slots, slots_from
from uecp_pyomo.studies.planning.tracks import Course, stock_tracks
from uecp_pyomo.studies.rows import DEPLOYABLE, MEASURES, Row, costs_row, table
from uecp_pyomo.traces.trace import Trace

_TRIAL = 7  # Periods.


@dataclass(frozen=True, eq=False, repr=False)
class CacheRules:
    """What `cache_rules` returns. A lifetime is in seconds, and 0 keeps a content out.

    Attributes
    ----------
    lifetimes
        The lifetime of each listed URL. It has its host before it, where the log's id has.
    unlisted
        The lifetime of every other URL.
    left_out
        The ids that cannot be written safely, and so count as unlisted.
    not_urls
        How many ids were neither a path nor a URL. Each was given a leading slash.
    period
        How often the rules should be made anew.
    trial, trial_periods
        The rows "lru-ttl" and "lru-rules" of a `backtest` of the log's last periods, and how many
        those are. There are none if the log is no longer than a period.
    """

    lifetimes: dict[str, int]
    unlisted: int
    left_out: tuple[str, ...]
    not_urls: int
    period: timedelta
    trial: DataFrame
    trial_periods: int
    _listing: Listing

    def write_varnish(self, path: PathLike, *, lengthen: bool = False) -> None:
        """Write VCL to include. With ``lengthen``, a lifetime may exceed the origin's own."""
        with atomic(path) as draft:
            draft.write_bytes(varnish_text(self._listing, lengthen))

    def write_nginx(self, path: PathLike, *, lengthen: bool = False) -> None:
        """Write maps to include. With ``lengthen``, a lifetime may exceed the origin's own."""
        with atomic(path) as draft:
            draft.write_bytes(nginx_text(self._listing, lengthen))

    def __repr__(self) -> str:
        return f"CacheRules({len(self.lifetimes):,} listed, unlisted={self.unlisted})"


def cache_rules(instance: Instance, trace: Trace, period: Span | None = None) -> CacheRules:
    """Learn from a log what an LRU cache should admit next, and for how long.

    Parameters
    ----------
    instance, trace
        The log so far, which must list individual requests, and the instance made from it.
    period
        How often the rules will be made anew, as for `backtest`.
    """
    requests, length = _checked(instance, trace)
    instance = instance.replace(initial_ages=None)  # They are for the time after the log.
    slots, addresses = period_in_slots(period, instance), addresses_of(trace)
    tried = min(max(instance.slots // 2 // slots, 1), _TRIAL) * (instance.slots > slots)
    begin, trial = instance.slots - tried * slots, []
    tally, last = replay_rules(instance, requests, addresses, slots, begin)
    if tried:
        trial = _trial(Course(instance, requests, slots_from(instance, begin), slots, trace), tally)
    names, seconds = [addresses.names[k] for k in last.listed], length.total_seconds()
    lifetimes = dict(zip(names, (last.slots * seconds).astype(int).tolist(), strict=True))
    listing = Listing(lifetimes, int(last.unlisted * seconds), trace._drop_query)
    left_out = np.intersect1d(np.flatnonzero(addresses.own == len(addresses.names)), trace.content)
    return CacheRules(
        lifetimes={name.decode(errors="backslashreplace"): s for name, s in lifetimes.items()},
        unlisted=listing.unlisted,
        left_out=tuple(trace.content_ids[f] for f in left_out),
        not_urls=addresses.guessed,
        period=slots * length,
        trial=table(trial, ("method", "basis", *MEASURES)),
        trial_periods=tried,
        _listing=listing,
    )


def _checked(instance: Instance, trace: Trace | None) -> tuple[Requests, timedelta]:
    if (requests := requests_of(instance, trace)) is None:
        raise InputError(
            "Rules for a cache are chosen by replaying individual requests, and there are only "
            "counts. Give the log itself."
        )
    if instance.slot_length is None or instance.slot_length < timedelta(seconds=1):
        raise InputError("Lifetimes are whole seconds. Give a slot of 1s or more, such as 1h.")
    return requests, instance.slot_length


def _trial(course: Course, ruled: Floats) -> list[Row]:
    plain = next(track for track in stock_tracks(course) if track.method == "lru-ttl")
    tested, tallies = course.tested, {plain.method: plain.tally, LRU_RULES: ruled}
    return [costs_row(tested, name, DEPLOYABLE, costs_of(tested, t)) for name, t in tallies.items()]
