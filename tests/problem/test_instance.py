import dataclasses
import pickle
from datetime import UTC, datetime, timedelta

import numpy as np
import pandas as pd
import pytest

import uecp_pyomo as uecp
from uecp_pyomo.problem.units import parse_duration, parse_size

GOOD = {"demand": [[1, 0, 2], [0, 0, 3]], "sizes": [2, 3], "capacity": 4}


@pytest.mark.parametrize(
    ("value", "word"), [(np.nan, "NaN"), (np.inf, "infinite"), (-1.0, "negative")]
)
@pytest.mark.parametrize(
    "field",
    [
        "demand",
        "sizes",
        "capacity",
        "server_cost",
        "cache_cost",
        "age_weight",
        "age_penalty",
        "age_scale",
        "max_age",
        "download_limit",
    ],
)
def test_bad_numbers_are_refused_by_name(field, value, word):
    given = {"demand": [[1, 0, 2], [0, value, 3]], "age_penalty": [0, 1, value]}.get(field, value)
    with pytest.raises(uecp.InputError, match=rf"{field}(\[[\d, ]+\])? is {word}"):
        uecp.Instance(**GOOD | {field: given})


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"server_cost": 1}, r"server_cost \(1\) is not above cache_cost"),
        ({"sizes": [2, 0]}, r"sizes\[1\] is 0"),
        ({"sizes": [1, 2, 3]}, "demand has 2 contents"),
        ({"capacity": [1, 2]}, "demand has 3 slots"),
        ({"capacity": "lots"}, "capacity: 'lots' is not numeric"),
        ({"demand": [1, 2]}, "one row per content"),
        ({"demand": [[1, 2], [3]]}, "same count in every row"),
        ({"age_penalty": [1, 2, 3]}, "is 1 at age 0"),
        ({"age_penalty": [0, 2, 1]}, "falls from 2 at age 1"),
        ({"age_penalty": [0, 1]}, "Give 3 values"),
        ({"age_penalty": "cubic"}, "Choose from linear"),
        ({"age_penalty": lambda age: 1 / age}, "ZeroDivisionError"),
        ({"max_age": 1.5}, "whole number"),
        ({"content_ids": ["a", "a"]}, "'a' appears more than once"),
        ({"initial_ages": {5: 0}}, "content '5' is unknown"),
        ({"initial_ages": {0: -1}}, "the age -1"),
        ({"start_time": "soon"}, "not a time"),
        ({"slot_length": "5 parsecs"}, "not a positive duration"),
        ({"sizes": 1e308}, "too large"),
    ],
)
def test_faults_say_what_is_wrong(change, message):
    with pytest.raises(uecp.InputError, match=message):
        uecp.Instance(**GOOD | change)


def test_every_fault_is_listed_at_once():
    with pytest.raises(ValueError, match=r"(?s)3 faults.*demand\[0, 1\].*sizes.*capacity"):
        uecp.Instance([[1, -2]], sizes=0, capacity=np.nan)


def test_it_is_immutable_and_keeps_its_own_copy():
    sizes = np.array([2.0, 3.0])
    instance = uecp.Instance(**GOOD | {"sizes": sizes})
    sizes[0] = 9
    assert instance == uecp.Instance(**GOOD) == pickle.loads(pickle.dumps(instance))
    assert instance.replace(capacity=5) != instance
    with pytest.raises(dataclasses.FrozenInstanceError):
        instance.capacity = 1
    with pytest.raises(ValueError, match="read-only"):
        instance.sizes[0] = 1


def test_only_non_zero_demand_is_stored():
    demand = uecp.Instance(**GOOD).demand
    assert demand.count.tolist() == [1, 2, 3]
    assert np.asarray(demand).tolist() == GOOD["demand"]


def test_a_frame_gives_labels_and_a_series_is_matched_by_them():
    times = pd.date_range("2024-03-04 10:00", periods=3, freq="15min", tz="Europe/Paris")
    demand = pd.DataFrame(GOOD["demand"], index=["007", "NA"], columns=times)
    instance = uecp.Instance(demand, pd.Series({"NA": 3, "007": 2}), 4, initial_ages={"NA": 1})
    assert instance.content_ids == ("007", "NA")
    assert instance.sizes.tolist() == [2, 3]
    assert instance.initial_ages.tolist() == [-1, 1]
    assert instance.start_time == datetime(2024, 3, 4, 9, tzinfo=UTC)
    assert instance.slot_length == timedelta(minutes=15)
    with pytest.raises(uecp.InputError, match="no value for content 'NA'"):
        uecp.Instance(demand, {"007": 2}, 4)


@pytest.mark.parametrize("penalty", ["quadratic", lambda age: age**2, [0, 1, 4], [[0, 1, 4]] * 2])
def test_every_form_of_penalty_means_the_same(penalty):
    instance = uecp.Instance(**GOOD, age_penalty=penalty, age_scale=[1, 3], age_weight=2)
    assert instance.age_cost(1, np.arange(3)).tolist() == [0, 6, 24]


def test_units():
    assert parse_duration("1h30m", "slot") == timedelta(minutes=90)
    sizes = [parse_size(text, "capacity", 200) for text in ("5%", "1.5 kB", "2KiB", "7")]
    assert sizes == [10, 1500, 2048, 7]
    with pytest.raises(uecp.InputError, match="capacity: '-5%' is not a size"):
        parse_size("-5%", "capacity", 200)


@pytest.mark.parametrize("seed", range(25))
def test_replacing_the_demand_equals_fresh_construction(seed):
    rng, ids = np.random.default_rng(seed), list("abcde")
    values = {
        "sizes": pd.Series(rng.integers(1, 9, 5), ids),
        "age_scale": pd.Series(rng.random(5), ids) if seed % 2 else 2,
        "age_penalty": pd.DataFrame(np.outer(rng.random(5), range(20)), ids) if seed % 3 else "log",
        "capacity": 7,
    }

    def frame(rows, start, step):
        times = pd.date_range(start, periods=rng.integers(2, 6), freq=step)
        return pd.DataFrame(rng.integers(0, 4, (len(rows), len(times))), rows, times)

    old = uecp.Instance(frame(ids, "2024-03-04", "1h"), initial_ages={"b": 2}, **values)
    rows = ["b", *rng.permutation(list("acde"))[: rng.integers(1, 5)]][::-1]
    new = frame(rows, "2025-01-01", "15min")
    assert old.replace(demand=new) == uecp.Instance(new, initial_ages={"b": 2}, **values)
    assert old.replace(demand=new).sizes.tolist() == values["sizes"][rows].tolist()


def test_replacing_the_demand_with_unknown_contents_needs_their_sizes():
    old = uecp.Instance([[1], [2]], [3, 4], 5, content_ids=["a", "b"])
    new = pd.DataFrame([[1], [2]], ["b", "z"])
    with pytest.raises(uecp.InputError, match="sizes has no value for content 'z'"):
        old.replace(demand=new)
    assert old.replace(demand=new, sizes=[4, 9]).content_ids == ("b", "z")


def test_shuffled_row_numbers_keep_their_sizes():
    old = uecp.Instance([[1], [2]], [3, 4], 5)
    assert old.replace(demand=pd.DataFrame([[2], [1]], [1, 0])).sizes.tolist() == [4, 3]


def test_local_days_are_slots_across_a_clock_change():
    days = pd.date_range("2024-03-29", periods=5, tz="Europe/London")
    assert uecp.Instance(pd.DataFrame([[1] * 5], columns=days), 1, 1).slot_length.days == 1
