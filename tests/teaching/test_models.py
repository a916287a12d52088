"""Every file in models/ runs from Pyomo's own command, and prints the right answer."""

import re
import subprocess
import sys
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from pyomo.scripting import pyomo_main

import uecp_pyomo as uecp
from uecp_pyomo.cli import main

ROOT = Path(__file__).parents[2]
SMALL = ROOT / "data" / "small.dat"
OPTIMUM, LP_BOUND = 1595, 1490.428571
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


def test_the_master_honours_limits_and_initial_contents(pyomo_solve, tmp_path):
    instance = uecp.generate(20, 8, 4, download_limit=12, max_age=3, initial_ages={2: 1})
    uecp.export(instance, tmp_path / "limits.dat")
    bound = figure(pyomo_solve("master.py", "limits.dat"), "Lower bound")
    assert bound == pytest.approx(uecp.solve(instance, "cga").lower_bound, rel=1e-6)


def test_the_small_data_is_what_its_commands_make(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    Path("data").mkdir()
    for command in re.findall(r"`uecp (.*?)`", (ROOT / "data" / "README.md").read_text("utf-8")):
        assert main(command.split()) == 0
    for name in ("data/small.json", "data/small.dat"):
        assert Path(name).read_text() == (ROOT / name).read_text()
