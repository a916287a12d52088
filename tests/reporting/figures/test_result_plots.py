"""The plots of a result show its real numbers, and stay readable for large or odd instances."""

import io
import re

import numpy as np
import pandas as pd
import pytest
from matplotlib import dates

import uecp_pyomo as uecp
from uecp_pyomo import plots
from uecp_pyomo.formulations import subproblem_model
from uecp_pyomo.reporting.figures.style import blank_figure, save_figure
from uecp_pyomo.solvers import solve_model

NAN = np.nan
TINY = uecp.Instance(
    pd.DataFrame([[4, 3, 2], [3, 3, 4], [0, 1, 3]], index=["news", "weather", "video"]),
    sizes=[2, 1, 3],
    capacity=4,
    server_cost=2,
)
BEST = uecp.Schedule([0, 1, 1, 1, 2], [0, 0, 1, 2, 2], [1, 0, 1, 2, 2])


@pytest.fixture
def ax():
    """Axes that must also render, with no warning, once the test has drawn on them."""
    figure = blank_figure()
    yield figure.subplots()
    figure.savefig(io.BytesIO(), dpi=30)


def ages_drawn(ax):
    return ax.images[0].get_array().filled(NAN)


def names(ax):
    return [label.get_text() for label in ax.get_yticklabels()]


def steps(ax):
    return {patch.get_label(): patch.get_data().values.tolist() for patch in ax.patches}


def test_the_schedule_shows_ages_downloads_and_requests(ax):
    assert plots.plot_schedule(TINY, BEST, ax) is ax
    np.testing.assert_array_equal(ages_drawn(ax), [[0, 1, NAN], [0, 0, 0], [NAN, NAN, 0]])
    assert names(ax) == ["news", "weather", "video"]
    assert np.rint(ax.lines[0].get_xydata()).tolist() == [[0, 0], [0, 1], [1, 1], [2, 1], [2, 2]]
    assert "".join(text.get_text() for text in ax.texts) == "43233413"


def test_a_copy_from_before_the_window_keeps_its_age(ax):
    instance = TINY.replace(initial_ages={"news": 4})
    schedule = uecp.Schedule([0, 2], [-5, 0], [2, 0])
    plots.plot_schedule(instance, schedule, ax, contents=["video", "news"], slots=range(1, 3))
    np.testing.assert_array_equal(ages_drawn(ax), [[NAN, NAN], [6, 7]])
    assert "2 of the 3 slots" in ax.get_xlabel()


def test_a_large_schedule_shows_the_busiest_slots_and_what_saves_most_in_them(ax):
    demand = np.zeros((3000, 500))
    demand[:, 400], demand[:, 471], demand[0, 0] = 2 + np.arange(3000), 1, 9000
    schedule = uecp.Schedule(np.arange(3000), *[[0] + [400] * 2999] * 2)
    plots.plot_schedule(uecp.Instance(demand, 1, 3000), schedule, ax)
    assert names(ax) == [str(row) for row in range(2999, 2974, -1)]
    assert ax.get_xlim() == (399.5, 471.5)
    assert "of 2,999 cached in these slots" in ax.get_title("left")


def test_slots_stand_at_their_clock_times(ax):
    instance = TINY.replace(start_time="2024-03-04T09:00+01:00", slot_length="15m")
    plots.plot_schedule(instance, BEST, ax)
    assert [f"{dates.num2date(x):%d %H:%M}" for x in ax.get_xlim()] == ["04 08:00", "04 08:45"]


def test_a_new_year_keeps_its_month(ax):
    instance = uecp.Instance(np.ones((1, 120)), 1, 1, start_time="1994-11-01", slot_length="1d")
    plots.plot_cache_use(instance, uecp.Schedule(), ax)
    assert "Jan 1995" in [label.get_text() for label in ax.get_xticklabels()]


def test_ids_are_neither_formulas_nor_too_long(ax):
    instance = TINY.replace(content_ids=[r"$\broken{$", "a\n\x1b\u202eb", "/x" * 500 + "/end.js"])
    plots.plot_schedule(instance, BEST, ax)
    _, controls, long = names(ax)
    assert controls == r"a\n\x1b\u202eb"
    assert len(long) == 28
    assert long.endswith("/end.js")


def test_cache_use_is_the_data_held_and_downloaded(ax):
    plots.plot_cache_use(TINY.replace(download_limit=[3, 2, 1]), BEST, ax)
    assert steps(ax) == {
        "kept": [3, 3, 4],
        "just downloaded": [3, 1, 4],
        "capacity": [4, 4, 4],
        "download limit": [3, 2, 1],
    }


def test_many_slots_are_drawn_as_means(ax):
    instance = uecp.Instance(np.ones((1, 701)), 6, 6)
    plots.plot_cache_use(instance, uecp.Schedule([0, 0], [0, 700], [2, 700]), ax)
    assert steps(ax)["kept"] == [6, 3, *[0] * 348, 6]
    assert steps(ax)["peak"] == [6, 6, *[0] * 348, 6]
    assert "means over 2 slots" in ax.get_title("left")


def test_prices_are_the_results(ax):
    result = uecp.solve(TINY.replace(download_limit=3), "cga")
    assert result.prices.any() or result.download_prices.any()
    plots.plot_prices(result, ax)
    assert list(steps(ax).values()) == [result.prices.tolist(), result.download_prices.tolist()]


def test_convergence_runs_from_the_empty_cache_to_the_optimum(ax):
    plots.plot_convergence(uecp.solve(TINY, "compact", gap=0), ax)
    cost, bound = (line.get_ydata() for line in ax.lines)
    assert (cost[0], cost[-1], bound[-1]) == pytest.approx((23.5 / 56.5, 0, 0))


def test_convergence_of_cga_follows_the_master_and_ends_at_the_gap(ax):
    plots.plot_convergence(uecp.solve(TINY, "cga"), ax)
    cost, bound, master = (np.asarray(line.get_ydata()) for line in ax.lines)
    assert (master[0], cost[-1], bound[-1]) == pytest.approx((24 / 56, 0.5 / 56, 0))
    assert (master.min(), master[-1]) == pytest.approx((0, 0.5 / 56), abs=1e-9)
    assert np.nanmax(cost) == cost[-1]  # No flat line for the empty cache.
    assert ax.get_ylim()[0] < bound[0] < 0


def test_the_masters_value_stays_in_view_above_a_good_start(ax):
    plots.plot_convergence(uecp.solve(TINY, "cga", start=BEST), ax)
    assert ax.get_ylim()[1] > max(ax.lines[2].get_ydata()) > ax.lines[0].get_ydata()[0] > 0


def test_the_pricing_graph_has_the_weights_worked_by_hand(ax):
    plots.plot_pricing_graph(TINY, "news", [0, 0.5, 2], ax, beta=36)
    weights = {text.get_position(): text.get_text() for text in ax.texts}
    route = [weights[tuple(node)] for node in ax.lines[0].get_xydata()]
    assert route == ["36", "−6", "−3.5", "0", "−36"]
    assert len(weights) == 2 + (2 + 3 + 4)
    assert len(ax.collections[0].get_segments()) == 2 + 5 + 8 + 4


@pytest.mark.parametrize("seed", range(6))
def test_the_drawn_path_is_as_short_as_the_integer_program_says(ax, seed):
    rng = np.random.default_rng(seed)
    limits = {"max_age": 4, "initial_ages": {1: seed % 3}} if seed % 2 else {}
    instance = uecp.generate(10, 3, 7, seed=seed, age_weight=2, **limits)
    prices, fetch = rng.integers(0, 12, (2, 7))
    slots = range(2, 5) if seed > 3 else None
    plots.plot_pricing_graph(instance, 1, prices, ax, beta=7, download_prices=fetch, slots=slots)
    length = re.sub("[^0-9.-]", "", ax.lines[0].get_label().replace("−", "-"))
    optimum = solve_model(subproblem_model(instance, 1, prices, 7, fetch)).objective
    assert float(length) == pytest.approx(optimum)


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize(
    "instance",
    [uecp.Instance([[0]], 1, 0), uecp.Instance(np.ones((40, 2)), 5, 0, cache_cost=0)],
    ids=["no demand", "no room"],
)
def test_a_result_that_caches_nothing_can_be_drawn(instance):
    result, figure = uecp.solve(instance), blank_figure((7, 15))
    panels = figure.subplots(5)
    plots.plot_schedule(instance, result.schedule, panels[0])
    plots.plot_cache_use(instance, result.schedule, panels[1])
    plots.plot_prices(result, panels[2])
    plots.plot_convergence(result, panels[3])
    plots.plot_pricing_graph(instance, 0, 0, panels[4])
    figure.savefig(io.BytesIO(), dpi=30)
    assert all(ax.get_xlabel() and ax.get_ylabel() and ax.get_title("left") for ax in panels)


@pytest.mark.parametrize(
    ("draw", "message"),
    [
        (lambda: plots.plot_schedule(TINY, BEST, contents=0), "contents is 0"),
        (lambda: plots.plot_schedule(TINY, BEST, contents=["sport"]), "'sport' is unknown"),
        (lambda: plots.plot_schedule(TINY, BEST, slots=range(4)), r"range\(0, 3\)"),
        (lambda: plots.plot_cache_use(TINY, uecp.Schedule([0], [0], [9])), "not a span"),
        (lambda: plots.plot_prices(uecp.solve(TINY, "pba")), "pba finds no prices"),
        (lambda: plots.plot_convergence(uecp.solve(TINY, "pba")), "pba proves no bound"),
        (lambda: plots.plot_schedule(BEST, TINY), "instance has the type Schedule"),
        (lambda: plots.plot_pricing_graph(BEST, 0), "instance has the type Schedule"),
        (lambda: plots.plot_prices(TINY), "result has the type Instance"),
        (lambda: plots.plot_convergence(TINY), "result has the type Instance"),
        (lambda: plots.plot_pricing_graph(TINY, 3), "row numbers 0 to 2"),
        (lambda: plots.plot_pricing_graph(TINY, 0, [0, -1, 0]), "negative"),
        (lambda: save_figure(blank_figure(), "picture.doc"), "Use .png"),
    ],
)
def test_bad_input_is_explained(draw, message):
    with pytest.raises(uecp.InputError, match=message):
        draw()
