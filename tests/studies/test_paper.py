"""`uecp reproduce` solves what each figure asks for, and its tables are those solves."""

import inspect

import numpy as np
import pandas as pd
import pytest

import uecp_pyomo as uecp
from uecp_pyomo.cli import main
from uecp_pyomo.studies import fleet, paper

SMALL = {3: ("users", (400, 600)), 4: ("contents", (50,)), 5: ("age_weight", (0.5, 50))}


def shrunk(users, contents, **settings):
    return uecp.generate(users // 50, contents // 25, slots=3, **settings)


@pytest.fixture
def reproduce(tmp_path, monkeypatch):
    monkeypatch.setattr(paper, "FIGURES", SMALL)
    monkeypatch.setattr(paper, "generate", shrunk)
    return lambda *flags: main(["reproduce", "--out", str(tmp_path), "--workers", "1", *flags])


def test_the_setting_is_the_papers():
    defaults = inspect.signature(uecp.generate).parameters
    assert [defaults[name].default for name in ("slots", "zipf", "capacity_share")] == [
        24,
        0.54,
        0.5,
    ]
    assert uecp.generate(**paper.Setting()._asdict()) == uecp.generate()
    spans = {figure: (values[0], values[-1]) for figure, (_, values) in paper.FIGURES.items()}
    assert (spans[3], spans[4]) == ((400, 800), (50, 300))


def test_the_tables_hold_the_mean_and_spread_of_the_solves(reproduce, tmp_path, capsys):
    assert reproduce("--seeds", "2") == 0
    assert (
        "on 8 instances" in capsys.readouterr().out
    )  # The point that two figures share runs once.
    assert len(pd.read_csv(tmp_path / "runs.csv")) == 8 * 4
    for figure, (parameter, values) in SMALL.items():
        assert (tmp_path / f"figure{figure}.png").read_bytes().startswith(b"\x89PNG")
        table = pd.read_csv(tmp_path / f"figure{figure}.csv").set_index([parameter, "method"])
        methods = ("lower_bound", "cga", "auto", "pba", "rba")
        assert sorted(table.index) == sorted((value, m) for value in values for m in methods)

    instances = [shrunk(600, 200, age_weight=50, seed=seed) for seed in range(2)]
    bounds = np.array([uecp.solve(instance, "cga").lower_bound for instance in instances])
    costs = [uecp.solve(instance, "pba").costs for instance in instances]
    totals, row = np.array([c.total for c in costs]), table.loc[50, "pba"]
    assert table.loc[50, "lower_bound"]["cost"] == pytest.approx(bounds.mean())
    assert (row["cost"], row["cost_std"]) == pytest.approx((totals.mean(), totals.std(ddof=1)))
    assert row["gap_max"] == pytest.approx(max(totals / bounds - 1))
    assert row["backhaul_share"] == pytest.approx(np.mean([1 - c.byte_hit_ratio for c in costs]))


@pytest.mark.parametrize(("fault", "status"), [(KeyboardInterrupt, 130), (uecp.SolverError, 1)])
def test_a_stop_keeps_the_solves_and_draws_nothing(reproduce, tmp_path, monkeypatch, fault, status):
    def solve(instance, method):
        if method == "auto":
            raise fault("The solver broke.")
        return uecp.solve(instance, method)

    monkeypatch.setattr(fleet, "solve", solve)
    assert reproduce("--seeds", "1") == status
    assert [path.name for path in tmp_path.iterdir()] == ["runs.csv"]
    runs = pd.read_csv(tmp_path / "runs.csv")
    assert runs[runs["method"] == "cga"]["cost"].count() == 4


def test_bad_flags_are_refused_before_any_solve(reproduce, tmp_path, capsys):
    assert reproduce("--seeds", "0") == 2
    (tmp_path / "figure5.png").mkdir()
    assert reproduce() == 2
    errors = capsys.readouterr().err
    assert "--seeds is 0" in errors
    assert "figure5.png is a folder" in errors
    assert not (tmp_path / "runs.csv").exists()
