"""uecp inspect, generate, evaluate, export and solvers."""

import json
from pathlib import Path

import pytest

from uecp_pyomo import generate, load


def test_inspect(uecp):
    facts = uecp("inspect awkward.log --json --top 1").json
    assert [facts[key] for key in ("requests", "contents", "slots", "catalogue")] == [
        pytest.approx(13 + 500 / 9000),
        3,
        3,
        14500,
    ]
    assert facts["top"] == [{"content": "/news", "requests": 6, "size": 4000}]
    assert (facts["first_time"], facts["files"][0]["unreadable"]) == ("2024-03-04T09:02:00Z", 2)
    text = uecp("inspect awkward.log counts-long.csv").out
    for part in ("awkward.log: common", "left out: not GET", "line 13", "count = 'requests'"):
        assert part in text


def test_inspect_warns_of_a_stray_time_that_solve_refuses(uecp):
    with Path("requests.csv").open("a") as file:
        file.write("2099-01-01,/news,4000\n")
    assert "line 16" in uecp("inspect requests.csv --json").json["warnings"][0]
    assert uecp("solve requests.csv").status == 2


def test_generate(uecp):
    flags = "--users 9 --contents 5 --slots 3 --zipf 1 --capacity-share 40% --seed 7 --max-age 1"
    assert uecp(f"generate {flags} --out a.json.gz").status == 0
    Path("b.json").write_text(uecp(f"generate {flags}").out)
    assert load("a.json.gz") == load("b.json") == generate(9, 5, 3, 1, 0.4, 7, max_age=1)
    assert uecp("inspect b.json --json").json["contents"] == 5
    assert "saved instance" in uecp("solve b.json iis.log").err
    assert uecp("generate --capacity 5 --capacity-share 1").status == 2


@pytest.mark.parametrize("flag", ["--out s.csv", "--out s.json", "--save s.json"])
def test_evaluate_agrees_with_solve(flag, uecp):
    uecp(f"solve iis.log --capacity 10500 {flag}")
    verdict = uecp(
        f"evaluate requests.csv --capacity 10500 --schedule {flag.split()[1]} --json"
    ).json
    assert (verdict["cost"], verdict["feasible"]) == (392_250, True)


def test_evaluate_names_the_broken_rules(uecp):
    Path("mine.csv").write_text("content,start,end\n/news,0,2\n")
    run = uecp("evaluate iis.log --capacity 3999 --schedule mine.csv")
    assert run.status == 1
    assert "slot 0 holds 4,000, over the capacity of 3,999" in run.out
    assert not json.loads(uecp("evaluate iis.log --schedule mine.csv --json").out)["feasible"]


def test_export(uecp):
    assert uecp("export iis.log --formulation intervals --out model.lp").status == 0
    assert "chosen(2_0_2)" in Path("model.lp").read_text()
    for flags in (
        "--out a.txt",
        "--out a.lp --formulation x",
        "--out a.json --formulation compact",
    ):
        assert uecp(f"export iis.log {flags}").status == 2


def test_solvers(uecp):
    assert uecp("solvers --json").json["solvers"][0]["available"]
    assert uecp("solvers").out.split()[:2] == ["highs", "available"]
