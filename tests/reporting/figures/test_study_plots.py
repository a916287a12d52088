import numpy as np
import pandas as pd
import pytest

import uecp_pyomo as uecp
from uecp_pyomo import plots
from uecp_pyomo.reporting.figures.style import blank_figure


@pytest.fixture(scope="module")
def problem():
    rng = np.random.default_rng(0)
    contents = rng.zipf(1.5, 600) % 12
    log = pd.DataFrame({"time": 1.7e9 + 70 * np.arange(600), "id": contents, "size": 90 + contents})
    trace = uecp.read_trace(log)
    return trace.to_instance(capacity="30%"), trace


def drawn(plot, table, **keywords):
    ax = blank_figure().add_subplot()
    assert plot(table, ax, **keywords) is ax
    ax.figure.draw_without_rendering()
    assert ax.get_title("left")
    assert ax.get_xlabel()
    if legend := ax.get_legend():
        assert legend.get_window_extent().x1 <= ax.figure.bbox.x1
    return ax


def lines(ax):
    return {line.get_label(): line for line in ax.lines}


def test_only_deployable_bars_are_plain(problem):
    table = uecp.compare(*problem, methods=["no-cache", "lru", "lru-ttl", "auto"], gap=0.05)
    ax = drawn(plots.plot_comparison, table)
    assert [bar.get_width() for bar in ax.patches] == table["cost"].tolist()
    assert [bool(bar.get_hatch()) for bar in ax.patches] == [False, False, True, True]


def test_each_bound_is_drawn_where_it_is(problem):
    table = uecp.compare(*problem, methods=["offline", "auto"], gap=0.05)
    shown = lines(drawn(plots.plot_comparison, table))
    places = [shown[f"bound on {what}"].get_xdata()[0] for what in ("any policy", "schedules")]
    assert places == table["lower_bound"].tolist()
    assert list(lines(drawn(plots.plot_comparison, table[:1]))) == ["bound on any policy"]


def test_curves_say_what_is_hindsight(problem):
    quick = {"gap": 0.05, "workers": 1}
    table = uecp.capacity_curve(*problem, capacities=["10%", "100%"], byte_hit_ratio=0.99, **quick)
    shown = lines(drawn(plots.plot_capacity_curve, table))
    assert shown["auto (hindsight)"].is_dashed()
    assert not shown["lru (deployable)"].is_dashed()
    assert list(shown["lru (deployable)"].get_xdata()) == pytest.approx([10, 100])
    assert "bound on schedules" in lines(drawn(plots.plot_capacity_curve, table, measure="cost"))
    table = uecp.freshness_curve(*problem, age_weights=[0, 4], **quick)
    assert [t.get_text() for t in drawn(plots.plot_freshness_curve, table).texts] == [
        "λ = 0",
        "λ = 4",
    ]


def test_one_very_old_point_does_not_squash_the_freshness_curve():
    points = {"age_weight": [0, 1, 8], "mean_age": [340, 2, 0.2], "backhaul": [800, 805, 810]}
    table = pd.DataFrame(points).assign(method="auto", basis="hindsight", cost=1)
    ax = drawn(plots.plot_freshness_curve, table)
    middle, young = ax.transData.transform([(2, 805), (0.2, 810)])[:, 0]
    assert middle - young > 0.2 * ax.bbox.width
    assert ax.get_xlim()[0] == 0


def test_a_backtest_ends_at_its_totals(problem):
    table = uecp.backtest(*problem, period=3, by_period=True, gap=0.05)
    costs = table.groupby("method")["cost"].sum()
    line = lines(drawn(plots.plot_backtest, table))["guided (deployable)"]
    assert np.asarray(line.get_ydata())[-1] == pytest.approx(costs["guided"] / costs["lru-ttl"] - 1)


def test_a_plan_shows_all_its_data(problem):
    table = uecp.plan(problem[0], gap=0.05)
    bars = drawn(plots.plot_plan, table).patches
    assert sum(abs(bar.get_height()) for bar in bars) == table["size"].sum() > 0
    assert not any(bar.get_height() for bar in drawn(plots.plot_plan, table[:0]).patches)


@pytest.mark.parametrize(("caches", "bars"), [(0, 0), (3, 3), (40, 20)])
def test_a_large_fleet_becomes_a_histogram(caches, bars):
    fleet = {f"${k}^$": uecp.generate(9, 4, 3, seed=k) for k in range(caches)} | {"bad": None}
    ax = drawn(plots.plot_fleet, uecp.solve_many(fleet, workers=1, method="pba"))
    assert len(ax.patches) == bars
    assert f"{caches} of {caches + 1} solved" in ax.get_title("left")


def test_the_wrong_table_is_refused():
    with pytest.raises(uecp.InputError, match=r"what plan\(\) returns"):
        plots.plot_plan(pd.DataFrame({"cost": [1]}))
