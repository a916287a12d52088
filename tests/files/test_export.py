"""An exported model has the optimum of the instance, for a solver that reads only the file."""

import json
import shutil
import subprocess
from pathlib import Path

import highspy
import pytest

import uecp_pyomo as uecp
from tests.support import brute
from tests.support.cases import random_instance
from uecp_pyomo import InputError, Instance, export, generate, solve
from uecp_pyomo.formulations import COMPACT, instance_of
from uecp_pyomo.solvers import solve_model

CASE = json.loads((Path(__file__).parents[1] / "reference/small-with-limits.json").read_text())[0]
HELD = generate(12, 4, 4, max_age=3, initial_ages={1: 0, 2: 1}, download_limit=9)


@pytest.fixture(params=["reference", "held"])
def known(request):
    if request.param == "reference":
        return Instance(**CASE["instance"]), CASE["optimum"]
    return HELD, solve(HELD, "compact", gap=0).cost


@pytest.mark.parametrize("suffix", [".lp", ".mps"])
@pytest.mark.parametrize(
    ("formulation", "name"), [("compact", "stored("), ("intervals", "chosen(")]
)
def test_highs_reads_models(formulation, name, suffix, known, tmp_path):
    export(known[0], path := tmp_path / f"a{suffix}", formulation)
    highs = highspy.Highs()
    highs.silent()
    highs.readModel(str(path))
    highs.setOptionValue("mip_rel_gap", 0)
    highs.run()
    assert highs.getObjectiveValue() == pytest.approx(known[1])
    assert name in path.read_text()
    assert "capacity(" in path.read_text()


@pytest.mark.skipif(not shutil.which("cbc"), reason="CBC is not installed")
@pytest.mark.parametrize("suffix", [".lp", ".mps"])
def test_cbc_reads_models(suffix, tmp_path):
    export(Instance(**CASE["instance"]), path := tmp_path / f"a{suffix}", "intervals")
    subprocess.run(
        ["cbc", path, "solve", "solu", tmp_path / "out"], check=True, capture_output=True
    )
    verdict = (tmp_path / "out").read_text().splitlines()[0].split()
    assert (verdict[0], float(verdict[-1])) == ("Optimal", pytest.approx(CASE["optimum"]))


def test_pyomo_reads_data(known, tmp_path):
    export(known[0], tmp_path / "a.dat")
    model = COMPACT.create_instance(str(tmp_path / "a.dat"))
    assert solve_model(model).objective == pytest.approx(known[1])


@pytest.mark.parametrize("formulation", ["compact", "intervals"])
@pytest.mark.parametrize("suffix", [".lp", ".mps"])
def test_nothing_worth_caching(formulation, suffix, tmp_path):
    export(Instance([[1, 0]], 3, 5), path := tmp_path / f"a{suffix}", formulation)
    highs = highspy.Highs()
    highs.silent()
    highs.readModel(str(path))
    highs.run()
    assert highs.getObjectiveValue() == pytest.approx(30)


def test_a_model_too_large_is_refused(tmp_path):
    with pytest.raises(InputError, match="would have about"):
        export(generate(9, 2000, 2000), tmp_path / "a.lp")
    assert not list(tmp_path.iterdir())


def test_the_first_releases_dat_file_is_still_read():
    from uecp_pyomo.formulations import COMPACT, instance_of

    saved = Path(__file__).parents[1] / "saved"
    instance = instance_of(COMPACT.create_instance(str(saved / "instance-v1.dat")))
    assert (
        uecp.solve(instance, gap=0).cost
        == uecp.solve(uecp.load(saved / "instance-v1.json"), gap=0).cost
    )


def test_a_dat_file_holds_changes_and_prices(tmp_path):
    for seed in range(40):
        instance = random_instance(seed)
        export(instance, tmp_path / "a.dat")
        loaded = instance_of(COMPACT.create_instance(str(tmp_path / "a.dat")))
        assert loaded.changes == instance.changes, seed
        assert brute.optimum(loaded) == pytest.approx(brute.optimum(instance), rel=1e-12), seed


@pytest.mark.parametrize(
    "call",
    [
        lambda wrong, path: export(wrong, path.with_suffix(".lp")),
        lambda wrong, path: uecp.write_schedule(wrong, wrong.schedule, path),
        lambda wrong, path: uecp.read_schedule(wrong, path),
        lambda wrong, _: solve_model(wrong),
    ],
)
def test_a_result_in_place_of_the_problem_is_refused_in_words(call, tmp_path):
    with pytest.raises(InputError, match=r"has the type Result\. Give a"):
        call(solve(HELD, "pba"), tmp_path / "file.csv")
