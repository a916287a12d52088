"""The commands compare, curve, plan, backtest and batch."""

import json
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

from uecp_pyomo.studies.replays import STOCK

SMALL = "combined.log --capacity 10500"


@pytest.fixture
def edges(uecp):
    rng = np.random.default_rng(0)
    url, edge = rng.zipf(1.5, 600) % 12, rng.choice(["ams", "fra"], 600)
    size = 200 + url * np.where(edge == "ams", 10, 30)
    log = pd.DataFrame(
        {"time": 1.7e9 + 70 * np.arange(600), "url": url, "size": size, "edge": edge}
    )
    log.to_csv("edges.csv", index=False)
    for name, part in log.groupby("edge"):
        part.to_csv(f"{name}.csv", index=False)


def test_compare(uecp):
    answer = uecp(f"compare {SMALL} --json --out table.csv --plot table.png").json
    rows = {row["method"]: row for row in answer["rows"]}
    assert (rows["auto"]["cost"], rows["auto"]["basis"]) == (392_250, "hindsight")
    assert (rows["lru"]["basis"], rows["lru"]["ttl"]) == ("deployable", None)
    assert pd.read_csv("table.csv")["method"].tolist() == list(rows)
    assert Path("table.png").read_bytes().startswith(b"\x89PNG")
    text = uecp(f"compare {SMALL} --methods lru-ttl,exact").out
    uncached = rows["no-cache"]["cost"]
    assert rows["auto"]["cost_share"] == 392_250 / uncached
    assert f" {392_250 / uncached:.2%} " in text
    assert f"Cost: as a share of {uncached:,.0f}, the cost with no cache." in text
    assert "cannot be deployed" in text
    most = 1 - rows["offline"]["lower_bound"] / rows["lru"]["cost"]
    said = uecp(f"compare {SMALL} --methods lru,offline").out.split("save more than ")[1]
    assert 0 <= float(said.split("%")[0]) - 100 * most < 0.1


def test_curves(uecp):
    run = uecp("curve combined.log --capacities 10500,1% --byte-hit-ratio 99% --plot k.svg")
    uncached = uecp(f"solve {SMALL} --json").json["costs"]["uncached"]
    assert f" {392_250 / uncached:.2%} " in run.out
    assert "lru (deployable): none" in run.out
    assert "Capacity varies along the curve" in run.err
    assert "Give --capacity" not in run.err  # Nothing fits in the usual 10%, but that is not used.
    rows = uecp(f"curve {SMALL} --age-weights 0,1 --json --plot f.svg").json["rows"]
    assert [(r["age_weight"], r["method"]) for r in rows][1:4] == [
        (0, "lru-ttl"),
        (0, "offline"),
        (1, "auto"),
    ]
    assert rows[3]["cost"] == 392_250


def test_plan_takes_limits_for_the_planned_slots(uecp, edges):
    line = "plan edges.csv --period 3h --capacity 0B,100%,0B --out plan.csv --intervals ttl.csv"
    answer = uecp(f"{line} --json --plot plan.png").json
    assert (answer["basis"], answer["slots"]) == ("forecast", 3)
    assert {(row["slot"], row["action"]) for row in answer["rows"]} == {(1, "fetch"), (2, "drop")}
    assert len(pd.read_csv("plan.csv")) == len(answer["rows"])
    assert len(pd.read_csv("ttl.csv")) == 12
    assert "rests on a forecast" in uecp(line).out


def test_backtest(uecp, edges):
    line = "backtest edges.csv --capacity 30% --period 3h --warm-up 6h --gap 5%"
    answer = uecp(f"{line} --json --by-period periods.csv --plot b.png").json
    assert (answer["warm_up"], answer["periods"], answer["slots"]) == (6, 2, 6)
    sums = pd.read_csv("periods.csv").groupby("method")["cost"].sum().to_dict()
    assert sums == pytest.approx({row["method"]: row["cost"] for row in answer["rows"]})
    stock = {name: cost for name, cost in sums.items() if name in STOCK}
    text = uecp(line).out
    assert "less than lru-ttl" in text
    assert f"than {min(stock, key=stock.get)}, the best stock policy" in text


@pytest.mark.parametrize(
    "line", ["compare", "backtest --period 3h", "curve --capacities 30%", "curve --age-weights 1"]
)
def test_tables_fit_a_terminal(uecp, edges, line):
    log = pd.read_csv("edges.csv")
    log.assign(size=log["size"] * 10**6).to_csv("large.csv", index=False)
    log[::40][["time", "url"]].to_csv("changes.csv", index=False)
    more = "" if "capacities" in line else "--capacity 30%"
    lines = uecp(f"{line} large.csv --changes changes.csv --gap 5% {more}").out.splitlines()
    assert max(map(len, lines)) <= 80
    assert {"Stale", "limit", "Basis"} <= set(" ".join(lines).split())


def test_splitting_by_a_column_is_as_one_file_each(uecp, edges):
    flags = "--capacity 30% --method pba --workers 1 --json"
    split = uecp(f"batch edges.csv --split-by edge {flags}").json["rows"]
    files = uecp(f"batch ams.csv fra.csv {flags}").json["rows"]
    assert [row["cache"] for row in split] == ["ams", "fra"]
    assert [row["cost"] for row in split] == [row["cost"] for row in files]


def test_a_batch_survives_a_bad_file_and_resumes(uecp):
    line = f"batch missing.log {SMALL} --folder results --workers 2 --json --plot fleet.png"
    first = uecp(line)
    assert first.status == 1
    assert "Error in missing.log" in first.err
    assert [row["cost"] for row in json.loads(first.out)["rows"]] == [None, 392_250]
    Path("missing.log").write_bytes(Path("squid.log").read_bytes())
    second = uecp(line.replace("--workers 2", "--workers 1")).json["rows"]
    assert [(row["cost"], row["skipped"]) for row in second] == [(392_250, False), (392_250, True)]
    assert uecp(f"evaluate {SMALL} --schedule {second[1]['file']} --json").json["cost"] == 392_250


@pytest.mark.parametrize(
    ("line", "module"),
    [
        (f"compare {SMALL}", "compare"),
        ("curve combined.log --workers 1", "curves.curve"),
        (f"backtest {SMALL}", "planning.solved_forecast"),
        (f"batch {SMALL} --workers 1", "fleet"),
    ],
)
def test_ctrl_c_still_prints_and_writes(uecp, monkeypatch, line, module):
    def press(*arguments, **options):
        raise KeyboardInterrupt

    monkeypatch.setattr(f"uecp_pyomo.studies.{module}.solve", press)
    run = uecp(f"{line} --out table.csv --plot table.png")
    assert run.status == 130
    assert "interrupted" in run.out
    assert "interrupted" in pd.read_csv("table.csv")["status"].tolist()


@pytest.mark.parametrize(
    ("line", "words"),
    [
        ("compare combined.log --plot x.gif", "no picture format"),
        ("compare requests.csv --out requests.csv", "also an input"),
        ("compare counts-long.csv --methods lru-purge", "none are known"),
        (f"curve {SMALL}", "Give --capacities"),
        ("curve combined.log --freshness --byte-hit-ratio 0.5", "one curve at a time"),
        ("curve combined.log --age-weights 1,x", "not numeric"),
        ("plan combined.log --capacity 1kB,2kB", "the plan has 24 slots"),
        ("backtest combined.log --warm-up 3h", "leaves none"),
        ("batch requests.csv --split-by edge", "--split-by 'edge' is not a column"),
        ("batch combined.log --split-by edge", "whose fields are fixed"),
        ("batch combined.log --folder squid.log", "cannot be the folder"),
        ("batch combined.log --out results", "--folder results"),
        ("batch -", "is a pipe"),
    ],
)
def test_bad_input_is_named(uecp, line, words):
    run = uecp(line)
    assert run.status == 2
    assert words in run.err
