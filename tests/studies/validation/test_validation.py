"""The library is what it claims to be, and a benchmark measures against it."""

import json
import re
from pathlib import Path

import numpy as np
import pytest
from matplotlib.figure import Figure

import uecp_pyomo as uecp
from uecp_pyomo import plots
from uecp_pyomo.cli import main
from uecp_pyomo.studies.validation.library import FOLDER

LIBRARY = uecp.library()


@pytest.mark.parametrize("name", LIBRARY)
def test_each_schedule_and_bound_holds(name):
    known = LIBRARY[name]
    costs, fresh = (
        uecp.evaluate(known.instance, known.schedule),
        uecp.solve(known.instance, gap=0.01),
    )
    assert costs.feasible
    assert known.lower_bound <= costs.total == known.cost <= fresh.cost
    assert fresh.lower_bound <= known.lower_bound * (1 + 1e-9)
    assert (known.status == "optimal") == (known.gap <= 1e-9)


def test_the_smallest_optima_are_those_of_the_compact_model():
    for name in ("small-1", "small-2", "small-3", "tight-small"):
        assert uecp.solve(LIBRARY[name].instance, "compact", gap=0).cost == LIBRARY[name].cost


def test_the_library_is_large_enough_and_small_enough():
    proven = [known.instance for known in LIBRARY.values() if known.status == "optimal"]
    assert len(LIBRARY) >= 30
    assert len(proven) >= 20
    assert sum(instance.demand.shape == (200, 24) for instance in proven) >= 10
    assert sum(file.stat().st_size for file in FOLDER.iterdir()) < 10**6
    with pytest.raises(KeyError, match="Choose from"):
        LIBRARY["../../x"]


def nothing(instance):
    if instance.contents == 8:
        raise ZeroDivisionError
    return uecp.Schedule.from_matrices(np.full(instance.demand.shape, instance.contents == 6))


def test_a_benchmark_and_its_profile():
    table = uecp.benchmark(["exact", nothing], "small-[123]", gap=0)
    exact, mine = (table[table["method"] == name] for name in ("exact", "nothing"))
    assert exact["distance"].tolist() == [0, 0, 0]
    assert mine["status"].tolist() == ["infeasible", "failed", "finished"]
    assert ("capacity" in mine["violations"].iloc[0], mine["error"].iloc[1]) == (
        True,
        "ZeroDivisionError: ",
    )
    known = LIBRARY["small-3"]
    assert mine["distance"].iloc[2] == known.instance.uncached_cost / known.cost - 1
    for measure in ("distance", "runtime"):
        ax = plots.plot_profile(table, Figure().add_subplot(), measure=measure)
        assert [line.get_ydata()[-1] for line in ax.lines] == [1, 1 / 3]
    with pytest.raises(uecp.InputError, match="nothing matches 'tiny'"):
        uecp.benchmark("pba", ["tiny"])


def test_the_command(tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    Path("mine.py").write_text("def first(instance):\n    return [(0, 0, instance.slots)]\n")
    assert main(["benchmark", "--instances", "small-1,small-2", "--plot", "p.png", "--json"]) == 0
    rows = json.loads(capsys.readouterr().out)["rows"]
    assert [row["method"] for row in rows] == ["auto", "pba", "rba"] * 2
    assert Path("p.png").stat().st_size > 10_000
    assert main(["benchmark", "--instances", "small-1", "--methods", "pba,mine.py"]) == 1
    assert "first on small-1, infeasible" in capsys.readouterr().err


def test_the_version_is_the_one_to_cite():
    citation = (Path(__file__).parents[3] / "CITATION.cff").read_text()
    assert re.search(r"(?m)^version: (.*)", citation)[1] == uecp.__version__
    assert "1910.13194" in citation
