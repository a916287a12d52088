"""The models agree with each other, with the known answers and with `evaluate`."""

import numpy as np
import pyomo.environ as pyo
import pytest

import uecp_pyomo as uecp
from tests.support import brute
from tests.support.cases import random_instance, small_cases
from uecp_pyomo import formulations as models
from uecp_pyomo.solvers import solve_model

TINY = uecp.Instance([[3, 1, 2], [2, 0, 2], [1, 2, 1]], [4, 9, 2], 11, content_ids=["a", "b", "c"])


def relaxed(model):
    pyo.TransformationFactory("core.relax_integer_vars").apply_to(model)
    return model


@pytest.mark.parametrize(
    "build",
    [models.compact_model, lambda i: models.compact_model(i, with_5d=False), models.interval_model],
    ids=["(5)", "(5) without (5d)", "intervals"],
)
def test_optimum_and_lp_value(build):
    for k, (instance, optimum, lp_bound) in enumerate(small_cases()[::3]):
        model = build(instance)
        assert solve_model(model).objective == pytest.approx(optimum), k
        assert uecp.evaluate(instance, models.schedule_of(model)).total == pytest.approx(optimum)
        assert solve_model(relaxed(model)).objective == pytest.approx(lp_bound), k


@pytest.mark.parametrize("build", [models.compact_model, models.interval_model])
def test_initial_contents_against_enumeration(build):
    for seed in range(30):
        instance = random_instance(seed)
        ages = np.random.default_rng(seed).integers(0, 3, instance.contents)
        sizes = 1 + np.floor(instance.sizes) % 5
        instance = instance.replace(initial_ages=ages, sizes=sizes, capacity=6, age_scale=1)
        assert solve_model(build(instance)).objective == pytest.approx(brute.optimum(instance)), (
            seed
        )


def test_a_users_own_constraint_comes_back_as_a_schedule(solver):
    model = models.compact_model(TINY)
    model.pinned = pyo.Constraint(model.SLOTS, rule=lambda m, t: m.stored[t, 1] == 1)
    outcome = solve_model(model, solver)
    schedule = models.schedule_of(model)
    assert schedule.to_frame().to_numpy().tolist() == [["b", 0, 2], ["c", 0, 2]]
    assert uecp.evaluate(TINY, schedule).total == pytest.approx(outcome.objective)


def test_an_impossible_constraint_is_reported(solver):
    model = models.compact_model(TINY)
    model.pinned = pyo.Constraint(model.CONTENTS, rule=lambda m, f: m.stored[0, f] == 1)
    assert solve_model(model, solver).status == "infeasible"
    with pytest.raises(uecp.InputError, match="Solve the model first"):
        models.schedule_of(model)


def test_a_fractional_solution_is_no_schedule():
    model = relaxed(models.compact_model(TINY))
    solve_model(model)
    with pytest.raises(uecp.InputError, match="no schedule"):
        models.schedule_of(model)


@pytest.mark.parametrize("case", [0, 4, 47, 48])
def test_the_master_and_its_dual_agree(case, solver):
    instance, optimum, lp_bound = small_cases()[case]
    columns = [models.Column.of(instance, f) for f in range(instance.contents)]
    while True:
        primal, dual = (
            m(instance, columns) for m in (models.master_model, models.dual_master_model)
        )
        value = solve_model(primal, solver).objective
        assert solve_model(dual, solver).objective == pytest.approx(value)
        assert all(primal.dual[row] <= 1e-9 for row in primal.capacity.values())
        weights = [dual.dual[row] for row in dual.column.values()]
        assert np.dot(weights, [column.cost for column in columns]) == pytest.approx(value)
        prices = [max(v.value, 0) for v in dual.price.values()]
        fetch = [max(v.value, 0) for v in dual.download_price.values()] or 0
        if not (new := [c for c in uecp.best_columns(instance, prices, fetch) if c not in columns]):
            break
        columns += new
    assert value == pytest.approx(lp_bound)
    assert all(weight.ub is None for weight in primal.weight.values())
    whole = models.master_model(instance, columns, integer=True)
    cost = solve_model(whole, solver).objective
    assert cost >= optimum - 1e-6
    assert uecp.evaluate(instance, models.schedule_of(whole)).total == pytest.approx(cost)


def test_a_master_needs_a_column_for_every_content():
    with pytest.raises(uecp.InputError, match="content 1 has none"):
        models.master_model(TINY, [models.Column.of(TINY, 0)])


def test_a_models_parameters_give_the_instance_back():
    for seed in range(20):
        instance = random_instance(seed)
        again = models.instance_of(models.COMPACT.create_instance(models.model_data(instance)))
        assert brute.optimum(again) == pytest.approx(brute.optimum(instance)), seed


def test_the_interval_model_stays_right_under_an_added_limit():
    instance = uecp.generate(users=12, contents=12, slots=6, seed=1)

    def optimum(**options):
        model = models.interval_model(instance, **options)
        model.few = pyo.Constraint(
            model.SLOTS,
            rule=lambda m, t: sum(m.chosen[k] for k in m.COPIES if k[1] == t) <= 1,
        )
        return solve_model(model).objective

    assert (optimum(), optimum(pruned=True)) == pytest.approx((3225.5, 3233))


def test_the_interval_model_equals_5_under_random_fixings_and_rewards():
    for seed in range(40):
        instance, rng = random_instance(seed), np.random.default_rng(seed)
        instance = instance.replace(sizes=1 + np.floor(instance.sizes) % 5, capacity=6, age_scale=1)
        compact, intervals = models.compact_model(instance), models.interval_model(instance)
        for t, f in compact.stored:
            reward, pin = rng.normal(0, 20), rng.random() < 0.1
            for model, x in (
                (compact, compact.stored[t, f]),
                (intervals, intervals.stored[f, t, t]),
            ):
                model.cost.expr += reward * x
                x.setlb(int(pin))
        ours, theirs = solve_model(intervals), solve_model(compact)
        assert (ours.status, ours.objective) == (theirs.status, pytest.approx(theirs.objective))


def test_an_interval_model_too_large_is_pruned_with_a_warning():
    instance = uecp.generate(users=100, contents=2000, slots=200)
    with pytest.warns(UserWarning, match="pruned"):
        model = models.interval_model(instance)
    assert list(model.COPIES) == list(models.interval_model(instance, pruned=True).COPIES)


@pytest.mark.parametrize(
    ("copies", "fault"),
    [
        ([(0, 1), (1, 2)], "overlaps"),
        ([(0, 0), (0, 0)], "overlaps"),
        ([(2, 1)], "not a span"),
        ([(2, 3)], "not a span"),
        ([(-1, 0)], "initial contents"),
        ([(0, 2)], "max_age"),
    ],
)
def test_copies_that_no_cache_could_hold_are_refused(copies, fault):
    instance = TINY.replace(max_age=1)
    with pytest.raises(uecp.InputError, match=fault):
        models.Column.of(instance, 0, copies)
    if fault != "overlaps":
        with pytest.raises(uecp.InputError, match=fault):
            models.interval_model(instance, [(0, *span) for span in copies])
