"""Rules for a stock Varnish or nginx: who gets the room after a log ends."""

import os
from collections.abc import Iterable
from dataclasses import dataclass
from datetime import timedelta
from typing import NamedTuple

import numpy as np

from uecp_pyomo.files.rules.addresses import ANY_QUERY, CUT
from uecp_pyomo.files.rules.listing import LARGEST_IN_SMALL, SMALL_SHARE, Listing
from uecp_pyomo.files.rules.nginx import nginx_text
from uecp_pyomo.files.rules.stamp import read_written
from uecp_pyomo.files.rules.varnish import varnish_text
from uecp_pyomo.problem import Instance
from uecp_pyomo.problem.settings.adjust import Age, ByPattern
from uecp_pyomo.replay.requests import Requests, requests_of
from uecp_pyomo.runtime import DataFrame, InputError, PathLike, atomic
from uecp_pyomo.studies.planning.rule_drafts import Draft
from uecp_pyomo.studies.planning.rule_renewal import check_renewal, stamp_of
from uecp_pyomo.studies.planning.rule_site import Site, site_as_shown
from uecp_pyomo.studies.planning.rule_terms import YEAR, bounds_of, terms_of
from uecp_pyomo.studies.planning.rule_trial import Trial, run_trial
from uecp_pyomo.studies.planning.spans import Span, period_in_slots
from uecp_pyomo.traces.trace import Trace


class Findings(NamedTuple):
    """What the log showed of the site."""

    has_status: bool
    passed: float  # The share of the requests that went past the cache.
    never_kept: float  # The share that were for contents which missed though there was room.
    merged: int  # The URLs that were taken for another spelling of an object.
    cut: int  # The URLs that the logger cut short.
    kept_out: int  # The URLs that were seen, and do not get the main store.


@dataclass(frozen=True, eq=False, repr=False)
class CacheRules:
    """Rules for a stock Varnish or nginx, as `cache_rules` returns them.

    Attributes
    ----------
    lifetimes
        The listed URLs, which get the main store, each with the seconds to which its lifetime is
        shortened. A year means that it is left alone. A URL has its host before it, where the
        log's id has, and ends in ``?*`` if it stands for several queries.
    unlisted
        0 if the other URLs are kept out of the main store. Otherwise, their seconds.
    left_out
        The ids that cannot be written safely, and so count as unlisted.
    not_urls
        How many ids were neither a path nor a URL. Each was given a leading slash.
    period
        How often the rules should be made anew.
    trial, trial_periods
        Two replays of the log's last periods, and how many those are: "lru-ttl" is plain LRU under
        the same lifetimes, and "lru-rules" has rules like these, made anew before each period.
        There are no rows if the log is no longer than a period.
    min_uses
        The same for nginx's ``proxy_cache_min_uses``, with no list.
    """

    lifetimes: dict[str, int]
    unlisted: int
    left_out: tuple[str, ...]
    not_urls: int
    period: timedelta
    trial: DataFrame
    trial_periods: int
    min_uses: DataFrame
    _listing: Listing
    _trial: Trial
    _findings: Findings
    _capacity: float
    _two_stores: bool

    def write_varnish(self, path: PathLike, *, lengthen: bool = False) -> None:
        """Write the rules as VCL, to be included in Varnish's configuration.

        Parameters
        ----------
        path
            The file. It appears whole or not at all.
        lengthen
            Let listed URLs and named patterns be kept longer than the origin says, or where it says
            nothing. A personal answer that is not marked private is then shared.

        Raises
        ------
        InputError
            If the file cannot be written there.
        """
        largest = int(LARGEST_IN_SMALL * SMALL_SHARE * self._capacity) if self._two_stores else None
        with atomic(path) as draft:
            draft.write_bytes(varnish_text(self._listing.to_write(lengthen), largest))

    def write_nginx(self, path: PathLike, *, lengthen: bool = False) -> None:
        """Write the rules as maps, to be included in nginx's configuration.

        Parameters
        ----------
        path
            The file. It appears whole or not at all.
        lengthen
            Let listed URLs and named patterns be kept longer than the origin says, or where it says
            nothing. A personal answer that is not marked private is then shared.

        Raises
        ------
        InputError
            If the file cannot be written there.
        """
        with atomic(path) as draft:
            draft.write_bytes(nginx_text(self._listing.to_write(lengthen)))

    def __repr__(self) -> str:
        return f"CacheRules({len(self.lifetimes):,} listed, unlisted={self.unlisted})"


def cache_rules(
    instance: Instance,
    trace: Trace,
    period: Span | None = None,
    *,
    stale_after: timedelta | ByPattern | None = None,
    max_age: Age | ByPattern | None = None,
    two_stores: bool = False,
    renews: PathLike | Iterable[PathLike] = (),
) -> CacheRules:
    """Learn from a log which URLs should get the room of an LRU cache.

    Lifetimes are shortened only by terms of your own: the instance's changes, its ``max_age``, or
    a ``stale_after`` other than the default.

    Parameters
    ----------
    instance, trace
        The log so far, which must list individual requests, and the instance made from it.
    period
        How often the rules will be made anew, as for `backtest`.
    stale_after, max_age
        What you gave to `Trace.to_instance`. An instance does not keep its patterns, so without
        these every unlisted URL gets the strictest terms of any content.
    two_stores
        The unlisted have a small store of their own. nginx always needs one. Without one, Varnish
        keeps them for a few seconds.
    renews
        The files that these rules will replace, if they exist yet. A log that is far shorter than
        theirs, older, or of another site, raises an InputError.

    Returns
    -------
    CacheRules
        The rules, and what such rules would have saved in the log's last periods.

    Raises
    ------
    InputError
        If the log has only counts, if every request went past the cache, or if the log is not fit
        to replace a file in ``renews``.
    """
    requests, length = _checked(instance, trace)
    instance = instance.replace(initial_ages=None)  # They are for the time after the log.
    slots = period_in_slots(period, instance)
    paths = [renews] if isinstance(renews, str | os.PathLike) else renews
    written = [rules for rules in map(read_written, paths) if rules]
    terms = terms_of(instance, stale_after, max_age)
    site, urls = site_as_shown(instance, trace, requests, terms, written)
    if site.details.passed.all():
        raise InputError("Every request of the log went past the cache, so no rules can be learnt.")
    for rules in written:
        check_renewal(trace, urls, rules)

    draft, trial = run_trial(site, trace, slots, two_stores)
    stamp = stamp_of(trace, urls, draft.closed, written)
    listing = _listing(site, draft)._replace(stamp=str(stamp))
    unwritable = np.flatnonzero(site.addresses.own == len(site.addresses.names))
    return CacheRules(
        lifetimes={
            _shown(name, trace): bounds.at_most or YEAR for name, bounds in listing.listed.items()
        },
        unlisted=0 if listing.closed else listing.unlisted.at_most or YEAR,
        left_out=tuple(trace.content_ids[f] for f in np.intersect1d(unwritable, trace.content)),
        not_urls=site.addresses.guessed,
        period=slots * length,
        trial=trial.promise,
        trial_periods=trial.periods,
        min_uses=trial.min_uses,
        _listing=listing,
        _trial=trial,
        _findings=_findings(site, trace, draft),
        _capacity=float(instance.capacity[-1]),
        _two_stores=two_stores,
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


def _listing(site: Site, draft: Draft) -> Listing:
    listed = {}
    for place, at_most, suggested in zip(draft.places, draft.at_most, draft.suggested, strict=True):
        name = site.addresses.names[place]
        # A URL that was cut short also stands for others, which nobody has seen.
        listed[name] = bounds_of(at_most, 0 if name.endswith(CUT) else suggested)
    patterns, unlisted = site.terms.unlisted_rules(draft.for_a_stranger)
    return Listing(listed, draft.closed, unlisted, patterns)


def _shown(name: bytes, trace: Trace) -> str:
    name = name.removesuffix(ANY_QUERY) if trace._drop_query else name
    return name.removesuffix(CUT).decode(errors="backslashreplace")


def _findings(site: Site, trace: Trace, draft: Draft) -> Findings:
    passed = site.details.passed
    never_kept = ~passed & (site.own_lifetimes[site.requests.content] == 0)
    in_main, _ = draft.look_up(site)
    return Findings(
        has_status=trace._cache_status is not None,
        passed=float(passed.mean()),
        never_kept=float(never_kept.mean()),
        merged=int(np.count_nonzero(site.same_as != np.arange(len(site.same_as)))),
        cut=sum(name.endswith(CUT) for name in site.addresses.names),
        kept_out=int(np.count_nonzero(~in_main[np.unique(trace.content)])),
    )
