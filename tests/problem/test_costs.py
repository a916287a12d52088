import numpy as np
import pandas as pd
import pytest

import uecp_pyomo as uecp

INSTANCE = uecp.Instance([[3, 1, 2], [2, 0, 2]], sizes=[4, 9], capacity=10, content_ids=["a", "b"])


def schedule(*copies):
    return pd.DataFrame(copies, columns=["content", "start", "end"])


def test_costs_worked_out_by_hand():
    costs = uecp.evaluate(INSTANCE, schedule(("a", 0, 1), ("b", 2, 2)))
    assert costs.download == (4 * 4 + 2 * 9) * 1 + (2 * 4 + 2 * 9) * 10
    assert costs.update == (4 + 9) * 9
    assert costs.age == 0.5 * 1
    assert (costs.total, costs.uncached, costs.saving) == (411.5, 600, 188.5)
    assert costs.backhaul == 26 + 13
    assert costs.mean_age == 1 / 6
    assert (costs.request_hit_ratio, costs.byte_hit_ratio) == (4 / 10, 21 / 60)
    assert costs.feasible


def test_an_initial_copy_is_free_and_keeps_ageing():
    costs = uecp.evaluate(INSTANCE.replace(initial_ages={"a": 2}), schedule(("a", -3, 1)))
    assert (costs.update, costs.age, costs.feasible) == (0, 0.5 * (3 * 3 + 1 * 4), True)


@pytest.mark.parametrize(
    ("change", "copies", "message"),
    [
        ({}, [("a", 0, 1), ("b", 1, 2)], "slot 1 holds 13, over the capacity of 10"),
        ({}, [("a", 0, 1), ("a", 1, 2)], "overlaps the one that starts in slot 1"),
        ({}, [("a", 1, 3)], "not a span within slots 0 to 2"),
        ({}, [("a", 2, 1)], "not a span"),
        ({}, [("a", -1, 1)], "not among the initial contents"),
        ({"initial_ages": {"a": 3}}, [("a", -1, 1)], "not among the initial contents"),
        ({"max_age": 1}, [("a", 0, 2)], "past the max_age of 1"),
        ({"download_limit": [9, 8, 9]}, [("b", 1, 2)], "slot 1 downloads 9"),
        ({"sizes": [1, 1e12], "capacity": 1e12}, [("a", 0, 0), ("b", 0, 0)], "slot 0 holds"),
    ],
)
def test_each_rule_is_checked(change, copies, message):
    (violation,) = uecp.evaluate(INSTANCE.replace(**change), schedule(*copies)).violations
    assert message in violation


def test_rounding_errors_do_not_break_a_limit():
    instance = INSTANCE.replace(sizes=[0.1, 0.2], capacity=0.3)
    assert uecp.evaluate(instance, schedule(("a", 0, 2), ("b", 0, 2))).feasible


def test_ids_decide_when_rows_are_in_another_order():
    swapped = uecp.Schedule([0], [0], [2], content_ids=("b", "a"))
    assert uecp.evaluate(INSTANCE, swapped) == uecp.evaluate(INSTANCE, schedule(("b", 0, 2)))


@pytest.mark.parametrize(
    ("given", "message"),
    [
        (schedule(("z", 0, 1)), "content 'z' is unknown"),
        (schedule(("a", 0.5, 1)), "start holds 0.5"),
        (schedule(("a", 0, np.nan)), "end holds nan"),
        (uecp.Schedule([2], [0], [0]), "content 2 is unknown"),
        (pd.DataFrame({"content": ["a"]}), "no column start, end"),
        ([("a", 0, 1)], "schedule has the type list"),
    ],
)
def test_what_is_no_schedule_is_refused(given, message):
    with pytest.raises(uecp.InputError, match=message):
        uecp.evaluate(INSTANCE, given)


def test_fractional_demand_that_is_all_served_leaves_no_misses():
    demand = np.random.default_rng(0).random((50, 24))
    instance = uecp.Instance(demand, 1, 50, cache_cost=0, age_weight=0, initial_ages=[0] * 50)
    assert uecp.evaluate(instance, uecp.Schedule(range(50), [-1] * 50, [23] * 50)).total == 0
