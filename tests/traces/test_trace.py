"""From requests to an instance: slots, windows, settings with units, and limits."""

from datetime import UTC, datetime, timedelta

import numpy as np
import pandas as pd
import pytest

import uecp_pyomo as uecp
from uecp_pyomo import InputError


@pytest.fixture
def trace(inputs, read):
    return read(inputs / "combined.log")


def test_requests_are_in_time_order_and_ties_keep_theirs(read):
    trace = read("time,id,size\n5,c,1\n1,b,2\n5,a,3\n5,b,4\n")
    assert [trace.content_ids[row] for row in trace.content] == ["b", "c", "a", "b"]
    assert trace.logged_size.tolist() == [2, 1, 3, 4]
    assert trace.sizes.tolist() == [3, 4, 1]


def test_only_counted_requests_give_sizes(read):
    text = "time,id,status,size\n1,a,200,5\n2,a,404,99\n3,a,304,-\n4,b,304,0\n9,a,206,7\n"
    assert (read(text).content_ids, read(text).sizes.tolist(), read(text).requests) == (
        ("a",),
        [7],
        3,
    )
    assert read(text, until=9).sizes.tolist() == [5]


def test_drop_query(read):
    assert read("time,url\n1,/a?x\n2,/a?y\n", drop_query=True).content_ids == ("/a",)


def test_defaults(trace):
    instance = trace.to_instance()
    assert instance.capacity.tolist() == [1450] * 3
    assert instance.slot_length == timedelta(hours=1)
    assert instance.age_cost(np.arange(3), 1) == pytest.approx(instance.sizes * 9 / 24)


@pytest.mark.parametrize("shape", ["linear", "quadratic", "sqrt", "log"])
@pytest.mark.parametrize("age", ["1h", "4slots", timedelta(minutes=60)])
def test_a_stale_copy_is_worth_a_trip(age, shape, trace):
    instance = trace.to_instance("15m", stale_after=age, server_cost=5, age_penalty=shape)
    assert instance.age_cost(np.arange(3), 4) == pytest.approx(instance.sizes * 4)


def test_never_stale(trace):
    assert not trace.to_instance(stale_after="never").age_cost(np.arange(3), 2).any()


def test_settings_take_units(trace):
    instance = trace.to_instance(
        "1h", ["1kB", "10%", 7], max_age="150m", download_limit="50%", initial_ages={"/news": "1h"}
    )
    assert instance.capacity.tolist() == [1000, 1450, 7]
    assert instance.download_limit.tolist() == [7250] * 3
    assert (instance.max_age, instance.initial_ages.tolist()) == (2, [-1, -1, 1])


@pytest.mark.parametrize(
    ("settings", "message"),
    [
        ({"slot": 60}, "no unit"),
        ({"slot": "0h"}, "not a positive duration"),
        ({"stale_after": "24"}, "no unit"),
        ({"stale_after": "never", "age_weight": 2}, "no effect"),
        ({"capacity": "lots"}, "not a size"),
        ({"capacity": [1, 2]}, "3 slots"),
        ({"max_age": "1.5"}, "whole number"),
        ({"server_cost": 1}, "not above cache_cost"),
        ({"slot": "1s", "max_slots": 1000}, "10,081 slots .*line 1.*line 14.*--max-slots"),
        ({"max_cells": 8}, "3 contents × 3 slots .*--max-cells"),
    ],
)
def test_bad_settings(settings, message, trace):
    with pytest.raises(InputError, match=message):
        trace.to_instance(**settings)


def test_slots_follow_the_clock(trace):
    assert trace.to_instance("2h").start_time == datetime(2024, 3, 4, 8, tzinfo=UTC)
    assert np.bincount(trace.slot_numbers("2h")).tolist() == [6, 8]


def test_slots_of_requests(trace, inputs, read):
    instance = trace.to_instance("5req", stale_after="10req")
    assert np.asarray(instance.demand).sum(axis=0).tolist() == [5, 5, 4]
    assert instance.age_cost(0, 2) == 1500 * 9
    with pytest.raises(InputError, match="these are counts"):
        read(inputs / "counts-long.csv").to_instance("5req")


def test_windows(trace, inputs, read):
    part = trace.window("2024-03-04T10:05Z", datetime(2024, 3, 4, 11, 10))
    assert (part.requests, part.content_ids) == (3, trace.content_ids)
    local = read(inputs / "combined.log", since="2024-03-04 11:00", timezone="+01:00")
    assert local.readings[0].left_out == {"outside the time window": 6}
    with pytest.raises(InputError, match="within 2024-03-04T09:02:00Z to 2024-03-04T11:50:00Z"):
        read(inputs / "combined.log", since="2025-01-01")
    for unclear in ("03/04/2024", "2024", "soon"):
        with pytest.raises(InputError, match="Write it as"):
            read(inputs / "combined.log", since=unclear)


@pytest.mark.parametrize(
    ("stray", "remedy"),
    [
        ("1970-01-01 00:00:00", {"since": "2024-03-04T00:00:00Z"}),
        ("0001-01-01 00:00:00", None),
        ("2099-01-01 00:00:00", {"until": "2024-03-05T00:00:00Z"}),
    ],
)
def test_a_stray_time_is_named_with_its_remedy(stray, remedy, inputs, read, assert_sample):
    text = (inputs / "requests.csv").read_text().replace("\n", f"\n{stray},/news,4000\n", 1)
    if remedy:
        ((flag, time),) = remedy.items()
        with pytest.raises(InputError, match=rf"{stray[:10]}.* line 2\) lies far.*--{flag} {time}"):
            read(text).to_instance()
    assert_sample(read(text, **remedy or {}))


def test_a_long_silence_can_be_kept(read):
    trace = read("time,id\n2024-01-01,a\n2024-01-02,a\n2024-01-03,a\n2025-01-01,a\n")
    assert trace.to_instance(max_slots=10_000).slots == 366 * 24 + 1


@pytest.mark.parametrize(
    "text",
    [
        "time,url,size,edge\n2,/a,9,y\n1,/a,5,x\n3,/b,0,x\n4,/b,7,\n5,/b,0,z\n",
        "url,size,edge,0,1\n/a,9,y,1,0\n/a,5,x,0,1\n/b,0,x,1,1\n/b,7,,0,1\n",
    ],
)
def test_each_part_of_a_split_is_as_if_read_alone(text, read):
    parts = read(text, split_by="edge").split()
    found = {name: (p.content_ids, p.sizes.tolist(), p.requests) for name, p in parts.items()}
    assert found == {"(none)": (("/b",), [7], 1), "x": (("/a",), [5], 1), "y": (("/a",), [9], 1)}
    with pytest.raises(InputError, match="Give split_by"):
        read(text).split()


def test_a_column_may_split_and_keep_its_role(read):
    trace = read("time,url,status\n1,/a,200\n2,/a,304\n3,/a,404\n", split_by="status")
    assert list(trace.split()) == ["200", "304"]
    assert list(trace.window(since=2).split()) == ["304"]


@pytest.mark.parametrize("zone", ["Europe/London", "Atlantic/Azores", "America/New_York"])
@pytest.mark.parametrize("first", ["2024-03-08", "2024-03-29", "2024-10-25", "2024-11-01"])
@pytest.mark.parametrize("period", ["1D", "6h"])
@pytest.mark.parametrize("stated", [False, True])
def test_counts_keep_their_periods_across_a_clock_change(zone, first, period, stated):
    times = pd.date_range(first, periods=5 if period == "1D" else 20, freq=period)
    zoned = times.tz_localize(zone, ambiguous=True, nonexistent="shift_forward")
    frame = pd.DataFrame({"time": zoned if stated else times, "url": "/a", "count": 10})
    trace = uecp.read_trace(frame, **{} if stated else {"timezone": zone})
    instance = trace.to_instance(None if period == "1D" else period)
    assert np.asarray(instance.demand).tolist() == [[10] * len(times)]


def test_counts_at_two_hours_of_each_day_stay_apart():
    times = pd.to_datetime(["2024-03-04 23:00", "2024-03-05 00:00", "2024-03-05 23:00"])
    trace = uecp.read_trace(pd.DataFrame({"time": times, "url": "/a", "count": [1, 2, 4]}))
    assert np.asarray(trace.to_instance("1d").demand).tolist() == [[1, 6]]


@pytest.mark.parametrize("setting", ["slot", "stale_after", "max_age"])
def test_a_capital_m_is_not_taken_for_minutes(setting, random_log):
    with pytest.raises(uecp.InputError, match="minutes, months or millions"):
        random_log().to_instance(**{setting: "1M"})
