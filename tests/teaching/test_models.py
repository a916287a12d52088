"""Every file in models/ runs from Pyomo's own command, and prints the right answer."""

import ast
import re
import runpy
import subprocess
import sys
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from pyomo.scripting import pyomo_main

import uecp_pyomo as uecp
from uecp_pyomo.cli import main
from uecp_pyomo.formulations import compact_model, subproblem_model
from uecp_pyomo.solvers import solve_model

ROOT = Path(__file__).parents[2]
SMALL = ROOT / "data" / "small.dat"
OPTIMUM, LP_BOUND = 1595, 1490.428571
STAND_ALONE = ["compact.py", "master.py", "subproblem.py"]
# Their limits are whole, so that presolve does not lift the bound above the plain LP value.
INSTANCES = [
    uecp.generate(20, 8, 5, seed=1, age_weight=3, age_penalty="quadratic").replace(
        cache_cost=2, capacity=25
    ),
    uecp.generate(20, 8, 4, download_limit=12, max_age=3, initial_ages={2: 1}),
    uecp.generate(20, 8, 5, seed=2, max_age=2, initial_ages={2: 0, 5: 2}).replace(
        capacity=[9, 20, 0, 14, 30], age_scale=range(8)
    ),
]
FIRST_LINES = {
    "compact.py": ("Cost", OPTIMUM),
    "intervals.py": ("Cost", OPTIMUM),
    "master.py": ("Lower bound", LP_BOUND),
    # Content 0, free space: 8 hits of size 9, one download, and ages 0 to 3 at a weight of 2.
    "subproblem.py": ("Reduced cost", 72 + 81 + 2 * (2 + 8 + 3)),
}


@pytest.fixture
def pyomo_solve(tmp_path, monkeypatch, capfd):
    """Pyomo's command in this process, which saves loading the libraries for every model."""
    monkeypatch.chdir(tmp_path)

    def run(model, *data, solver="highs"):
        files = map(str, (ROOT / "models" / model, *data))
        assert not pyomo_main.main(["solve", *files, f"--solver={solver}"]).errorcode
        return capfd.readouterr().out

    return run


def figure(printed, name):
    return float(re.search(rf"^{name}: (\S+)$", printed, re.MULTILINE)[1])


def copies(printed):
    rows = re.findall(r"^ +(\d+) +(-?\d+) +(\d+)$", printed, re.MULTILINE)
    return pd.DataFrame(rows, columns=["content", "start", "end"]).astype(int)


@pytest.mark.parametrize("model", sorted(path.name for path in (ROOT / "models").glob("*.py")))
def test_each_model_prints_its_solution(pyomo_solve, model):
    printed = pyomo_solve(model, SMALL)
    name, value = FIRST_LINES[model]
    assert figure(printed, name) == pytest.approx(value)
    if name == "Cost":
        costs = uecp.evaluate(uecp.load(SMALL.with_suffix(".json")), copies(printed))
        assert (costs.feasible, costs.total) == (True, OPTIMUM)


def test_a_model_runs_in_a_fresh_process(tmp_path):
    command = "from pyomo.scripting.pyomo_main import main_console_script as m; exit(m())"
    arguments = ["solve", ROOT / "models" / "compact.py", SMALL, "--solver=highs"]
    printed = subprocess.check_output(
        [sys.executable, "-c", command, *arguments], cwd=tmp_path, text=True
    )
    assert figure(printed, "Cost") == OPTIMUM


def test_the_masters_prices_prove_its_bound_with_cbc(pyomo_solve, needs):
    needs("cbc")
    line = re.search(r"^Prices: (.*)$", pyomo_solve("master.py", SMALL, solver="cbc"), re.MULTILINE)
    prices, small = np.array(line[1].split(), float), uecp.load(SMALL.with_suffix(".json"))
    best = uecp.best_columns(small, prices)
    paid = sum(c.cost + small.sizes[c.content] * prices[c.stored].sum() for c in best)
    assert paid - small.capacity @ prices == pytest.approx(LP_BOUND, rel=1e-5)


def test_the_subproblem_reads_prices_from_a_second_file(pyomo_solve):
    printed = pyomo_solve("subproblem.py", SMALL, ROOT / "data" / "small-prices.dat")
    # Size 7: 2 misses, 12 hits, a download, ages 1 and 2, the rent, and β.
    assert figure(printed, "Reduced cost") == 140 + 84 + 63 + 2 * (4 + 6) + 7 * 60 - 800
    assert copies(printed).to_numpy().tolist() == [[1, 1, 3]]


@pytest.mark.parametrize("model", STAND_ALONE)
def test_a_stand_alone_model_imports_only_pyomo(model):
    tree = ast.parse((ROOT / "models" / model).read_text("utf-8"))
    imports = [node for node in ast.walk(tree) if isinstance(node, ast.Import | ast.ImportFrom)]
    assert list(map(ast.unparse, imports)) == ["import pyomo.environ as pyo"]


@pytest.fixture(params=INSTANCES, ids=["paper", "limits", "uneven"])
def exported(request, tmp_path):
    uecp.export(request.param, tmp_path / "instance.dat")
    return request.param


def test_the_compact_model_agrees_with_the_package(pyomo_solve, exported):
    printed, ours = pyomo_solve("compact.py", "instance.dat"), compact_model(exported)
    costs = uecp.evaluate(exported, copies(printed))
    assert costs.feasible
    assert figure(printed, "Cost") == costs.total == pytest.approx(solve_model(ours).objective)
    # (5d) follows from the others, so no optimum would show that it is missing or too weak.
    theirs = runpy.run_path(ROOT / "models" / "compact.py")["model"].create_instance("instance.dat")
    for name in ("capacity", "one_age", "grows_older", "was_younger", "download_limit"):
        rows = [[str(row.expr) for row in m.component(name).values()] for m in (theirs, ours)]
        assert rows[0] == rows[1]


def test_the_master_agrees_with_the_package(pyomo_solve, exported):
    bound = figure(pyomo_solve("master.py", "instance.dat"), "Lower bound")
    assert bound == pytest.approx(uecp.solve(exported, "cga").lower_bound, rel=1e-6)


def test_the_subproblem_agrees_with_the_package(pyomo_solve, exported):
    prices = [4, 0, 30, 2, 7][: exported.slots]
    listed = " ".join(f"{t} {price}" for t, price in enumerate(prices))
    Path("f.dat").write_text(f"param content := 2; param beta := 50; param price := {listed};")
    printed = pyomo_solve("subproblem.py", "instance.dat", "f.dat")
    ours = solve_model(subproblem_model(exported, 2, prices, 50))
    assert figure(printed, "Reduced cost") == pytest.approx(ours.objective)


@pytest.mark.parametrize(
    ("change", "parameter"),
    [
        ({"fetch_fee": 2}, "fetch_fee"),
        ({"server_cost": [10, 12, 11]}, "surcharge"),
        ({"changes": np.eye(3)}, "changes_known"),
        ({"max_age": [0, 1, 2]}, "own_max_age"),
        ({"max_missed": 1}, "max_missed"),
    ],
)
def test_what_they_leave_out_is_refused_and_not_ignored(pyomo_solve, change, parameter):
    instance = uecp.generate(10, 3, 3).replace(**change)
    uecp.export(instance, "more.dat")
    for model in STAND_ALONE:
        names = runpy.run_path(ROOT / "models" / model)
        with pytest.raises(AttributeError, match=parameter):
            names["model"].create_instance("more.dat") if "model" in names else names["read"](
                ["more.dat"]
            )
    optimum = solve_model(compact_model(instance)).objective
    assert figure(pyomo_solve("intervals.py", "more.dat"), "Cost") == pytest.approx(optimum)


def test_the_small_data_is_what_its_commands_make(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    Path("data").mkdir()
    for command in re.findall(r"`uecp (.*?)`", (ROOT / "data" / "README.md").read_text("utf-8")):
        assert main(command.split()) == 0
    for name in ("data/small.json", "data/small.dat"):
        assert Path(name).read_text() == (ROOT / name).read_text()
