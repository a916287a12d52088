"""A function of the user's own, wherever a method's name goes."""

from functools import partial

import numpy as np
import pandas as pd
import pytest

import uecp_pyomo as uecp
from tests.support.cases import random_instance

TINY = uecp.Instance([[3, 1, 2], [2, 0, 2], [1, 2, 1]], [4, 9, 2], 11, content_ids=["a", "b", "c"])


def two(instance, last=2):
    return pd.DataFrame({"content": ["b", "c"], "start": 0, "end": last})


def everything(instance):
    return uecp.Schedule.from_matrices(np.ones(instance.demand.shape))


@pytest.mark.parametrize(
    "method",
    [
        two,
        lambda i: [("b", 0, 2), ("c", 0, 2)],
        lambda i: two(i).to_dict("list"),
        lambda i: uecp.Schedule([1, 2], [0, 0], [2, 2]),
        lambda i: uecp.solve(i),
    ],
)
def test_any_table_of_copies_is_an_answer(method):
    result = uecp.solve(TINY, method)
    assert (result.cost, result.method, result.lower_bound) == (387, method.__name__, None)


def test_an_answer_worse_than_no_cache_is_kept():
    assert uecp.solve(TINY, lambda i: [("b", 1, 1)]).cost == TINY.uncached_cost + 81


def test_an_infeasible_answer_is_reported_and_can_be_saved(tmp_path):
    result = uecp.solve(TINY, everything)
    assert (result.status, result.costs.violations[0]) == (
        "infeasible",
        "slot 0 holds 15, over the capacity of 11",
    )
    uecp.save(result, tmp_path / "result.json")
    assert uecp.load(tmp_path / "result.json").costs == result.costs


@pytest.mark.parametrize("answer", [None, 7, [1, 2], [("z", 0, 0)]])
def test_what_is_no_schedule_names_the_method(answer):
    with pytest.raises(uecp.InputError, match="<lambda> returned no schedule"):
        uecp.solve(TINY, lambda instance: answer)


def test_in_a_comparison_each_function_has_its_row():
    table = uecp.compare(TINY, methods=[two, partial(two, last=1), everything, "auto", two])
    assert table["method"].tolist() == ["two", "two (2)", "everything", "auto"]
    assert table["status"].tolist() == ["finished", "finished", "infeasible", "optimal"]
    assert table["gap"][0] == 0 < table["gap"][1]
    assert np.isnan(table["cost"][2])
    assert "over the capacity" in table["violations"][2]


def test_in_a_fleet_a_local_function_reaches_the_workers_and_is_run_again(tmp_path):
    def mine(instance):
        return everything(instance)

    for _ in range(2):
        fleet = [TINY, TINY.replace(capacity=15)]
        table = uecp.solve_many(fleet, method=mine, workers=2, folder=tmp_path)
        assert table[["method", "status", "skipped"]].to_numpy().tolist() == [
            ["mine", "infeasible", False],
            ["mine", "finished", False],
        ]


def test_studies_that_build_on_a_schedule_refuse_a_function():
    with pytest.raises(uecp.InputError, match="a function works in solve, compare"):
        uecp.plan(TINY, 1, method=two)


def test_matrices_and_back():
    for seed in range(60):
        instance = random_instance(seed, 5, 6)
        schedule = uecp.solve(instance, "rba").schedule
        stored, downloaded = schedule.to_matrices(instance)
        assert uecp.Schedule.from_matrices(stored, downloaded, instance) == schedule, seed
    instance = TINY.replace(initial_ages={"c": 1})
    x, fetched = [[1, 1, 0], [0, 0, 0], [1, 1, 1]], [[1, 1, 0], [0, 0, 0], [0, 0, 1]]
    schedule = uecp.Schedule.from_matrices(x, fetched, instance)
    assert schedule.to_frame().to_numpy().tolist() == [
        ["a", 0, 0],
        ["a", 1, 1],
        ["c", -2, 1],
        ["c", 2, 2],
    ]
    assert [table.tolist() for table in schedule.to_matrices(instance)] == [x, fetched]


@pytest.mark.parametrize(
    ("arguments", "words"),
    [
        (([[0, 1]], [[1, 1]]), "slot 0 is downloaded but not stored"),
        (([[1, 0, 1]], [[1, 0, 0]]), "slot 2 is stored, but neither"),
        (([[0.5]],), "other than 0 and 1"),
        (([[1, 1]], None, TINY), "a row per content"),
    ],
)
def test_matrices_that_are_no_schedule(arguments, words):
    with pytest.raises(uecp.InputError, match=words):
        uecp.Schedule.from_matrices(*arguments)
