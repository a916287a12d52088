"""What the rules say, and that `lru-rules` replays just that."""

import numpy as np
import pandas as pd
import pytest

import uecp_pyomo as uecp
from uecp_pyomo.studies.planning import rule_learning

START, HOUR = pd.Timestamp("2024-03-04", tz="UTC"), 3600


def frame_of(hours, urls, sizes=100):
    times = START + pd.to_timedelta(np.asarray(hours) * HOUR, unit="s")
    return pd.DataFrame({"time": times.round("s"), "url": urls, "size": sizes})


def steady(per_hour, hours=24, sizes=None):
    """The same requests in every hour, but for a * in a URL, which stands for the hour."""
    urls = [url.replace("*", str(hour)) for hour in range(hours) for url in per_hour]
    size = [(sizes or {}).get(url, 100) for url in urls]
    return frame_of(np.arange(len(urls)) / len(per_hour), urls, size)


def rules_for(frame, changes=None, **settings):
    trace = uecp.read_trace(frame, changes=changes)
    return uecp.cache_rules(trace.to_instance(**{"capacity": "100%"} | settings), trace)


def lifetime(rules, url):
    return rules.lifetimes.get(url, rules.unlisted)


SCANNED = steady([url for k in range(4) for url in ("/a", "/b", f"/once/{k}/*")])


def test_one_offs_are_kept_out_where_they_flush_the_cache():
    rules = rules_for(SCANNED, capacity=200)
    assert (set(rules.lifetimes), rules.unlisted) == ({"/a", "/b"}, 0)
    plain, ruled = rules.trial["backhaul"]
    assert ruled < plain / 2


def test_newcomers_are_admitted_where_they_are_the_demand():
    assert rules_for(steady(["/a", *["/new/*"] * 9]), capacity=200).unlisted > 0


def test_a_busy_content_is_refreshed_sooner_and_one_too_large_is_kept_out():
    frame = steady(["/busy"] * 30 + ["/quiet", "/huge"], sizes={"/huge": 9999})
    rules = rules_for(frame, capacity=5000)
    assert lifetime(rules, "/huge") == 0
    assert 0 < lifetime(rules, "/busy") < lifetime(rules, "/quiet") < rules.unlisted <= 24 * HOUR


def test_ages_by_pattern_hold_in_seconds_and_for_strangers():
    frame = steady(["/a.jpg", "/b.jpg", "/c.jpg", "/news/1"])
    rules = rules_for(frame, stale_after="never", max_age={"/news/*": "150m"})
    assert lifetime(rules, "/a.jpg") == 365 * 24 * HOUR
    assert lifetime(rules, "/news/1") == rules.unlisted == 2 * HOUR
    rules = rules_for(frame, stale_after={"*.jpg": "never", "*": "3h"})
    assert lifetime(rules, "/a.jpg") == 365 * 24 * HOUR
    assert 0 < rules.unlisted <= 3 * HOUR


def test_a_content_that_changes_gets_a_shorter_lifetime():
    changes = frame_of(np.arange(1, 24, 2), "/live").rename(columns={"url": "content"})
    rules = rules_for(steady(["/live", "/still"]), changes[["time", "content"]])
    assert 0 < 2 * lifetime(rules, "/live") < lifetime(rules, "/still") <= 4 * 24 * HOUR


def test_counting_misses_prefers_small_contents():
    small = [f"/small/{k}" for k in range(5)]
    frame = steady([*small, "/big", "/big"] * 3, sizes={"/big": 500})
    by_bytes, by_misses = (rules_for(frame, capacity=500, fewest_misses=f) for f in (False, True))
    assert lifetime(by_bytes, "/big") > 0 == lifetime(by_misses, "/big")
    assert all(lifetime(by_misses, url) for url in small)


def test_a_full_list_keeps_the_rules_with_most_at_stake(monkeypatch):
    monkeypatch.setattr(rule_learning, "MOST_RULES", 1)
    assert list(rules_for(steady(["/a", "/z", "/z"] * 3)).lifetimes) == ["/z"]


def stock_cache(trace, rules_at, begin, period, capacity):
    """The bytes that LRU takes from the server when it looks each request up in the rules."""
    held, taken = {}, 0
    for f, slot in zip(trace.content, trace.slot_numbers(), strict=True):
        if slot < begin:
            continue
        held = {content: end for content, end in held.items() if end > slot}
        if f in held:
            held[f] = held.pop(f)
            continue
        taken += trace.sizes[f]
        rules, url = rules_at[slot - (slot - begin) % period], trace.content_ids[f]
        url = url.removeprefix("http://").removeprefix("https://")
        if seconds := rules.lifetimes.get(url, lifetime(rules, url[url.index("/") :])):
            held[f] = slot + seconds // HOUR
        while trace.sizes[list(held)].sum() > capacity:
            del held[next(iter(held))]
    return taken


@pytest.mark.parametrize("settings", [{}, {"max_age": 2}, {"fewest_misses": True}], ids=str)
def test_the_backtest_replays_the_rules_of_the_log_cut_before_each_period(settings):
    rng = np.random.default_rng(0)
    forms = ("/%d", "/%d with a space", "http://a.test/%d", "https://a.test/%d", "http://b.test/%d")
    urls = np.array([form % k for k in range(40) for form in forms])
    weights = rng.permutation(1 / np.arange(1, len(urls) + 1))
    chosen = rng.choice(len(urls), 2500, p=weights / weights.sum())
    sizes = rng.integers(10, 200, len(urls))[chosen]
    frame = frame_of(np.sort(rng.uniform(0, 22.99, len(chosen))), urls[chosen], sizes)
    rules_at, settings = {}, settings | {"capacity": 900}
    for now in range(7, 23, 4):
        past = uecp.read_trace(frame, until=START + pd.Timedelta(hours=now))
        rules_at[now] = uecp.cache_rules(past.to_instance(**settings), past, 4)
    assert rules_at[19].left_out
    assert all(" " in url for url in rules_at[19].left_out)
    trace = uecp.read_trace(frame)
    table = uecp.backtest(trace.to_instance(**settings), trace, period=4, warm_up=7, method="pba")
    taken = table.set_index("method")["backhaul"]
    assert taken["lru-rules"] == stock_cache(trace, rules_at, 7, 4, 900) != taken["lru-ttl"]


def test_the_trial_is_a_backtest_of_the_last_periods():
    trace = uecp.read_trace(SCANNED)
    instance = trace.to_instance(capacity=300)
    rules = uecp.cache_rules(instance.replace(initial_ages={"/a": 1}), trace, "5h")
    rows = uecp.backtest(instance, trace, period=5, warm_up=14, method="pba").set_index("method")
    assert rules.trial_periods == 2
    assert list(rules.trial["cost"]) == list(rows["cost"][["lru-ttl", "lru-rules"]])
    assert uecp.cache_rules(instance, trace, "2d").trial.empty


def test_what_rules_cannot_be_made_from():
    trace = uecp.read_trace(SCANNED)
    with pytest.raises(uecp.InputError, match="individual requests"):
        uecp.cache_rules(trace.to_instance(), None)
    with pytest.raises(uecp.InputError, match="whole seconds"):
        uecp.cache_rules(trace.to_instance("20req", stale_after="never"), trace)
