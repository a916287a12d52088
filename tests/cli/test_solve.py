"""uecp solve, and the flags that other commands share with it."""

import io
import json
import os
import sys
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest

from uecp_pyomo import Instance, load, save, solve

SAMPLES = sorted(path.name for path in (Path(__file__).parents[1] / "inputs").glob("[a-z]*"))
LOG = "solve combined.log --capacity 10500"


@pytest.mark.parametrize("name", SAMPLES)
def test_every_sample_has_the_known_optimum(name, uecp):
    answer = uecp(f"solve {name} --capacity 10500 --json").json
    facts = [answer[key] for key in ("cost", "requests", "contents", "slots", "capacity")]
    # One request of awkward.log is a piece: 500 of 9,000 bytes. Its optimum is by enumeration.
    known = [349_250, pytest.approx(13 + 500 / 9000)] if name == "awkward.log" else [392_250, 14]
    assert facts == [*known, 3, 3, 10_500]
    assert answer["lower_bound"] <= answer["cost"]


def test_summary(uecp):
    run = uecp("solve awkward.log --capacity 10500")
    assert run.status == 0
    for text in ("349,250", "575,000 with no cache", "Gap", "Hit ratio", "Mean age", "hindsight"):
        assert text in run.out
    for text in ("14 of 22 lines used", "2 unreadable", "3 slots of 1 h", "stale after 24h"):
        assert text in run.err


def test_report(uecp):
    assert uecp(f"{LOG} --report report.html").status == 0
    assert "392,250" in Path("report.html").read_text(encoding="utf-8")


def test_no_file_is_the_papers_setting(uecp):
    run = uecp("solve --method pba --json")
    assert (run.json["contents"], run.json["slots"], run.json["gap"]) == (200, 24, None)
    assert "paper's setting" in run.err


@pytest.mark.parametrize("saved", [False, True])
def test_standard_input(saved, uecp, monkeypatch):
    uecp("export squid.log --out instance.json")
    data = Path("instance.json" if saved else "squid.log").read_bytes()
    monkeypatch.setattr(sys, "stdin", io.TextIOWrapper(io.BytesIO(data)))
    assert uecp("solve - --capacity 10.5kB --json").json["cost"] == 392_250


def test_flags_change_a_saved_instance_as_they_would_the_log(uecp):
    Path("held.csv").write_text("Content;Age\n/news;2h\n/gone;1\n")
    Path("sizes.txt").write_text("10500\n50%\n4kB\n")
    flags = (
        "--capacity @sizes.txt --download-limit 9000,9000,0 --max-age 3h --stale-after 6h "
        "--server-cost 20 --cache-cost 2 --initial held.csv --age-penalty sqrt"
    )
    uecp("export combined.log --out plain.json")
    assert "left out 1 content" in uecp(f"solve combined.log {flags} --save a.json").err
    uecp(f"solve plain.json {flags} --save b.json")
    instance = load("a.json").instance
    assert instance == load("b.json").instance
    assert instance.capacity.tolist() == [10_500, 7250, 4000]
    assert instance.download_limit.tolist() == [9000, 9000, 0]
    assert (instance.max_age, instance.initial_ages.tolist()) == (3, [-1, -1, 2])


def test_flags_change_the_papers_setting(uecp):
    uecp("solve --method pba --capacity 100 --max-age 2 --age-weight 3 --save result.json")
    instance = load("result.json").instance
    assert (instance.capacity[0], instance.max_age, instance.age_weight) == (100, 2, 3)


def test_a_start_is_never_made_worse(uecp):
    uecp(f"{LOG} --out best.csv")
    assert (
        uecp(f"{LOG} --method rba --time-limit 0 --start best.csv --json").json["cost"] == 392_250
    )


@pytest.mark.parametrize(
    ("line", "message"),
    [
        ("solve missing.log", "missing.log: no such file"),
        ("solve --slot 1h", "--slot is for logs"),
        ("solve --id-column url", "--id-column is for logs"),
        ("solve --stale-after 6h", "slots have no length"),
        ("solve --method best", "Choose from auto"),
        ("solve --gap small", "--gap: 'small'"),
        ("solve --time-limit -1", "--time-limit is negative"),
        ("solve --capacity 10,500", "one size or several"),
        ("solve --capacity 1,5GB", "one size or several"),
        ("solve --capacity 1,2", "24 slots"),
        ("solve awkward.log --strict", "awkward.log, line 2"),
        ("solve requests.csv --initial requests.csv", "needs the columns content, age"),
        ("solve requests.csv --out requests.csv", "also an input"),
        ("solve --out a.json --save a.json", "also another output"),
        ("solve missing.log --out no/where.csv", "there is no folder"),
        ("solve missing.log --out schedule.xml", "names no format"),
        ("solve missing.log --save result.pkl", "saved files are JSON"),
    ],
)
def test_bad_input_gets_one_message(line, message, uecp):
    before = sorted(os.listdir())
    run = uecp(line)
    assert (run.status, run.out) == (2, "")
    assert message in run.err
    assert "Traceback" not in run.err
    assert sorted(os.listdir()) == before


def test_an_interrupted_solve_is_printed_and_saved(uecp, monkeypatch):
    def interrupted(*arguments, **keywords):
        return replace(solve(*arguments, **keywords), status="interrupted")

    monkeypatch.setattr("uecp_pyomo.cli.commands.solve.solve_instance", interrupted)
    run = uecp(f"{LOG} --out schedule.csv --json")
    assert (run.status, json.loads(run.out)["status"]) == (130, "interrupted")
    assert uecp("evaluate combined.log --capacity 10500 --schedule schedule.csv").status == 0


def test_a_full_disk_does_not_cost_the_summary(uecp, monkeypatch):
    def full(_):
        raise OSError(28, "No space left on device")

    monkeypatch.setattr(os, "fsync", full)
    run = uecp(f"{LOG} --out schedule.csv")
    assert run.status == 1
    assert "392,250" in run.out
    assert "schedule.csv: No space left" in run.err


def test_stale_after_keeps_a_saved_instances_shape_and_weight(uecp):
    own = "combined.log --capacity 10500 --age-penalty quadratic --age-weight 3"
    assert uecp(f"export {own} --out saved.json").status == 0
    assert uecp(f"export {own} --stale-after 6h --out fresh.json").status == 0
    run = uecp("export saved.json --stale-after 6h --out changed.json")
    assert "age weight 3, age penalty quadratic" in run.err
    assert load("changed.json") == load("fresh.json")


def test_stale_after_scales_a_saved_table_of_penalties(uecp):
    save(Instance([[2, 2, 2]], 4, 9, age_penalty=[0, 1, 6, 7], age_weight=1), "saved.json")
    assert uecp("export saved.json --stale-after 2slots --out changed.json").status == 0
    assert load("changed.json").age_cost(0, np.arange(3)).tolist() == [0, 6, 36]


@pytest.mark.parametrize("flag", ["--capacity", "--download-limit"])
@pytest.mark.parametrize("command", ["solve", "compare", "plan", "backtest", "batch", "export"])
def test_a_list_of_limits_is_never_overwritten(uecp, command, flag):
    Path("caps.json").write_text("10500\n")
    run = uecp(f"{command} combined.log {flag} @caps.json --out ./caps.json")
    assert (run.status, Path("caps.json").read_text()) == (2, "10500\n")
    assert "also an input" in run.err


def test_generate_overwrites_no_input_either(uecp):
    Path("caps.json").write_text("10500\n")
    assert "also an input" in uecp("generate --slots 1 --capacity @caps.json --out caps.json").err


def test_wildcards_are_expanded_where_the_shell_left_them(uecp):
    assert uecp("inspect 'co*ed.log' 'sq?id.log' --json").out.count('"format"') == 2
