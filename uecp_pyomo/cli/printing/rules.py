"""What `uecp plan` says of the rules that it wrote for a cache."""

from typing import TYPE_CHECKING, Any

from uecp_pyomo.cli.printing.terminal import note, say, say_table
from uecp_pyomo.files.rules.addresses import CUT_AT
from uecp_pyomo.files.rules.listing import BRIEF
from uecp_pyomo.reporting.wording import counted, data_size, duration, percent
from uecp_pyomo.traces.account import quoted

if TYPE_CHECKING:
    from uecp_pyomo.studies.planning.rules import CacheRules

_NOTHING = 0.005  # A smaller share of the cost is no saving to speak of.
_AS_GOOD = 0.01  # Of plain LRU's cost: a list that saves no more is not worth renewing.
_RATIOS = ("request_hit_ratio", "byte_hit_ratio")
_FAR_OFF = 0.1  # Between the measured byte hit ratio and the replays'.


def rules_fields(rules: "CacheRules") -> dict[str, Any]:
    measured = rules._trial.measured
    return {
        "admitted": len(rules.lifetimes),
        "kept_out": rules._findings.kept_out,
        "unlisted_seconds": rules.unlisted,
        "left_out": len(rules.left_out),
        "not_urls": rules.not_urls,
        "period": rules.period,
        "trial_periods": rules.trial_periods,
        "trial": rules.trial,
        "min_uses": rules.min_uses,
        "recommended_min_uses": _recommended_min_uses(rules),
        "measured_request_hit_ratio": measured.requests if measured else None,
        "measured_byte_hit_ratio": measured.data if measured else None,
    }


def tell_doubts(rules: "CacheRules", lengthen: bool) -> None:
    found = rules._findings
    if rules.left_out:
        note(
            f"Left out of the rules: {counted(len(rules.left_out), 'URL')} that cannot be written "
            f"safely, such as {quoted(rules.left_out[0])}. The rule for unlisted ones applies."
        )
    if rules.not_urls:
        note(
            f"The log has {counted(rules.not_urls, 'id')} with no leading slash, which the rules "
            "add. If the cache is asked for other URLs, they will not match: see --id-column."
        )
    if found.cut:
        note(
            f"The log has {counted(found.cut, 'URL')} cut at {CUT_AT} bytes, as varnishncsa does. "
            "Each stands for all that begin so. Start varnishd with -p vsl_reclen=2048."
        )
    if found.merged:
        note(
            f"The rules take {counted(found.merged, 'URL')} for other spellings of one with the "
            'same path and size, as if the cache dropped their query or "www.".'
        )
    if not found.has_status:
        note(
            "The log has no cache status, so every answer is assumed cacheable, and never to "
            "expire. If many are private, the list wastes room on them and the saving is not real. "
            "Log $upstream_cache_status or %{Varnish:handling}x."
        )
    if found.passed:
        note(f"Left out of the list: the {percent(found.passed)} of requests that were passed.")
    if found.never_kept:
        note(
            f"{percent(found.never_kept)} of the requests were for URLs that the cache never kept, "
            "though it had room. They count as private, and take no room in the list."
        )
    if lengthen:
        note(
            "Warning: with --lengthen, a personal answer that the origin does not mark as private "
            "is shared between users if its URL is listed or fits one of your patterns."
        )


def say_rules(rules: "CacheRules", lengthen: bool) -> None:
    say(f"\n{_room(rules)}\n{_lifetimes(rules, lengthen)}")
    say(f"Renew them every {duration(rules.period.total_seconds())}.")
    if rules.trial_periods:
        _say_trial(rules)
    else:
        say("The log is too short to try them on, so no saving is known. Give a longer one.")
    _say_measured(rules)


def _room(rules: "CacheRules") -> str:
    if rules.unlisted:
        return "The rules give every URL the main store, since no list did clearly better."
    others = "have the small store" if rules._two_stores else f"stay for {BRIEF} s"
    return (
        f"The rules list {counted(len(rules.lifetimes), 'URL')} for the main store.\n"
        f"Unlisted ones are kept out of their room, and {others}."
    )


def _lifetimes(rules: "CacheRules", lengthen: bool) -> str:
    shortens = rules._listing.to_write(lengthen=False).sets_lifetimes
    if lengthen:
        return f"They lengthen lifetimes{', and shorten them to your terms' if shortens else ''}."
    if shortens:
        return "They shorten lifetimes to your terms, and lengthen none."
    return "They make nothing cacheable or longer-lived, and what they list keeps its lifetime."


def _say_trial(rules: "CacheRules") -> None:
    plain, ruled = rules.trial.to_dict("records")
    cost, data = (_change(ruled[name], plain[name]) for name in ("cost", "backhaul"))
    verdict = "saved nothing" if cost > -_NOTHING else "paid"
    say(
        f"\nIn the last {counted(rules.trial_periods, 'period')} of this log, such rules would "
        f"have {verdict}.\nAgainst plain LRU under the same lifetimes:\n  {_in_words(cost)} cost, "
        f"and {_in_words(data)} data from the server.\n"
    )
    named = {"plain LRU": plain, "these rules": ruled}
    named |= {f"proxy_cache_min_uses {uses}": row for uses, row in _by_min_uses(rules).items()}
    lines = [("", "Request hits", "Byte hits", "From the server", "")]
    for name, row in named.items():
        change = "" if row is plain else _in_words(_change(row["backhaul"], plain["backhaul"]))
        requests, data_hits = (f"{row[ratio]:.1%}" for ratio in _RATIOS)
        lines.append((name, requests, data_hits, data_size(row["backhaul"]), change))
    say_table(lines, "<>>>>", "  ")
    if ruled["request_hit_ratio"] < plain["request_hit_ratio"] - _NOTHING:
        say("\nThe rules send more requests to the server. To spare those, give --fewest-misses.")
    if abs(price := _change(plain["backhaul"], rules._trial.unshortened)) >= _NOTHING:
        say(f"\nYour terms of freshness alone make plain LRU take {_in_words(price)}.")
    if uses := _recommended_min_uses(rules):
        say(
            "\nIn nginx, one line is as good as a list here, and needs no renewal. We recommend it:"
            f"\n  proxy_cache_min_uses {uses};"
        )


def _say_measured(rules: "CacheRules") -> None:
    if not (measured := rules._trial.measured):
        return
    say(
        f"\nThe cache's own measured hit ratio in that time: {measured.requests:.1%} of requests, "
        f"{measured.data:.1%} of bytes."
    )
    if (rules.trial["byte_hit_ratio"] - measured.data).abs().min() > _FAR_OFF:
        say(
            "That is far from both replays, so do not rely on their saving. Check that --capacity "
            "is the cache's size, and whether the cache rewrites URLs."
        )


def _by_min_uses(rules: "CacheRules") -> dict[int, dict[Any, Any]]:
    from uecp_pyomo.studies.replays import MIN_USES

    return {MIN_USES[row["method"]]: row for row in rules.min_uses.to_dict("records")}


def _recommended_min_uses(rules: "CacheRules") -> int | None:
    """The best value, if it saves something, and nearly as much as the rules."""
    if not rules.trial_periods:
        return None
    plain, ruled = rules.trial["cost"]
    changes = {uses: _change(row["cost"], plain) for uses, row in _by_min_uses(rules).items()}
    best = min(changes, key=changes.__getitem__)
    return best if changes[best] <= min(-_NOTHING, _change(ruled, plain) + _AS_GOOD) else None


def _change(new: float, old: float) -> float:
    return new / old - 1 if old else 0.0


def _in_words(change: float) -> str:
    return f"{percent(abs(change))} {'more' if change > 0 else 'less'}" if change else "the same"
