"""The ready-made extensions, against plain statements of the same rules."""

from itertools import product

import numpy as np
import pandas as pd
import pytest

import uecp_pyomo as uecp
from tests.support import extensions as plain
from tests.support.random_extensions import optimum
from uecp_pyomo import extensions

SMALL = uecp.generate(
    users=20, contents=4, slots=4, seed=2, capacity_share=0.7, content_ids=list("abcd")
)
ROOM = {"even": int(0.4 * SMALL.sizes[::2].sum()), "odd": int(0.8 * SMALL.sizes[1::2].sum())}


@pytest.mark.parametrize(
    ("ours", "theirs"),
    [
        (extensions.few_downloads(1), plain.few_downloads),
        (extensions.quotas({"even": ["a", "c"], "odd": [1, 3]}, ROOM), plain.quotas),
        (extensions.pinned("a", max_age=1), plain.pinned_fresh),
        (extensions.pinned(["a"]), lambda m: m.stored[:, 0].fix(1)),
        (extensions.billed_peak(12), plain.billed_peak),
    ],
)
def test_each_rule_has_the_optimum_of_its_plain_statement(ours, theirs):
    best = optimum(SMALL, theirs)
    assert best > uecp.solve(SMALL, gap=0).cost
    assert optimum(SMALL, ours) == pytest.approx(best)
    assert uecp.solve(SMALL, "exact", gap=0, extend=ours).cost == pytest.approx(best)


@pytest.mark.parametrize(
    ("make", "words"),
    [
        (lambda: extensions.few_downloads([1, 2]), "one per slot"),
        (lambda: extensions.quotas({"x": ["a"]}, {}), "'x' needs both"),
        (lambda: extensions.pinned(["z"]), "'z' is unknown"),
        (lambda: extensions.billed_peak(-1), "price is negative"),
        (lambda: extensions.Cells({"a": SMALL, "b": SMALL.replace(sizes=1)}, {}), "'b' has other"),
        (
            lambda: extensions.Cells({"a": SMALL}, {("a", "b"): SMALL.demand}),
            "not a tuple of cells",
        ),
    ],
)
def test_bad_arguments_are_named(make, words):
    with pytest.raises(uecp.InputError, match=words):
        uecp.solve(SMALL, extend=make())


def ways(cache):
    """(cost, ages) of each feasible schedule, with ∞ for a content that is not held."""
    for actions in product("dkf", repeat=cache.contents * cache.slots):
        ages, copies = np.full(cache.demand.shape, np.inf), {}
        for (f, t), action in zip(np.ndindex(ages.shape), actions, strict=True):
            before = (
                ages[f, t - 1]
                if t
                else np.where(cache.initial_ages < 0, np.inf, cache.initial_ages)[f]
            )
            ages[f, t] = {"d": np.inf, "f": 0, "k": before + 1}[action]
            if ages[f, t] < np.inf:
                copies[f, t - ages[f, t]] = t
        schedule = uecp.Schedule(*zip(*((*key, end) for key, end in copies.items()), strict=True))
        if (costs := uecp.evaluate(cache, schedule)).feasible:
            yield costs.total, ages


@pytest.mark.parametrize("seed", range(6))
def test_overlapping_cells_against_enumeration(seed):
    rng = np.random.default_rng(seed)
    north, south, both = rng.poisson(1.5, (3, 2, 2))
    first = uecp.Instance(north, [2, 3], 3, age_weight=7, content_ids=["x", "y"])
    caches = {
        "n": first,
        "s": first.replace(demand=south, capacity=5, download_limit=3, initial_ages={"x": 1}),
    }
    trips = 9 * first.sizes[:, None]
    best = min(
        a + b + (both * (first.sizes[:, None] + np.minimum(7 * np.minimum(x, y), trips))).sum()
        for (a, x), (b, y) in product(*(list(ways(cache)) for cache in caches.values()))
    )
    cells = extensions.Cells(caches, {("n", "s"): pd.DataFrame(both, ["x", "y"]).iloc[::-1]})
    result = uecp.solve(cells.instance, "exact", gap=0, extend=cells)
    assert result.cost == pytest.approx(best) == optimum(cells.instance, cells)
    summary = cells.summary(result)
    assert list(summary.index) == ["n", "s", "n + s"]
    assert summary[["cost", "uncached"]].sum().tolist() == pytest.approx(
        [best, result.costs.uncached]
    )
    assert all(
        uecp.evaluate(caches[cell], own).feasible for cell, own in cells.schedules(result).items()
    )
