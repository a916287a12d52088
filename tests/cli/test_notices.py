"""What a user is told beside the result."""

import io
from pathlib import Path

import pytest


@pytest.mark.parametrize(
    ("flags", "words"),
    [
        ("--capacity 5", "No content fits"),
        ("--gap 1", "means 100%. Did you mean 1%?"),
        ("--age-weight 2 --age-penalty sqrt", "stale after 24h, age weight 2, age penalty sqrt."),
        ("--out a.csv --save b.json --report c.html", "Wrote a.csv, b.json and c.html."),
    ],
)
def test_notes(uecp, flags, words):
    assert words in uecp(f"solve combined.log --method pba {flags}").err
    assert words not in uecp("solve combined.log --method pba --capacity 10500").err


def test_the_count_column_is_named(uecp):
    Path("counts.csv").write_text("slot,url,hits\n0,/a,3\n")
    assert "id 'url', count 'hits'" in uecp("solve counts.csv --method pba").err


def test_a_batch_tells_of_guesses(uecp):
    Path("bare.csv").write_text("time,url\n1,/a\n")
    assert "bare.csv: no sizes were found" in uecp("batch bare.csv --workers 1 --method pba").err


def test_a_pipe_can_be_split(uecp, monkeypatch):
    data = io.BytesIO(b"time,url,edge\n1,/a,x\n2,/a,y\n")
    monkeypatch.setattr("sys.stdin", io.TextIOWrapper(data))
    rows = uecp("batch - --split-by edge --workers 1 --method pba --json").json["rows"]
    assert [row["cache"] for row in rows] == ["x", "y"]


@pytest.mark.parametrize(("name", "gap"), [("solve", "0.01%"), ("plan", "1%"), ("backtest", "1%")])
def test_the_help_gives_each_command_its_own_gap(uecp, name, gap):
    words = " ".join(uecp(f"{name} --help").out.replace("│", " ").split())
    assert f"0.1%. Default: {gap}." in words


def test_export_prints_no_warning(uecp, caplog):
    assert uecp("export combined.log --out model.lp").status == 0
    assert not caplog.records


@pytest.mark.skipif(not Path("/dev/full").exists(), reason="needs a device that is always full")
def test_a_full_device_is_named(uecp):
    assert "Error: /dev/full: No space" in uecp("solve combined.log --out /dev/full").err


def test_evaluate_says_how_the_files_were_read(uecp):
    uecp("solve combined.log --method pba --out schedule.csv")
    assert (
        uecp("evaluate combined.log --schedule schedule.csv --json").json["files"][0]["used"] == 14
    )


def test_ctrl_c_while_a_model_is_built_logs_no_error(uecp, monkeypatch, caplog):
    import pyomo.environ as pyo

    def press(model):
        raise KeyboardInterrupt

    def build(instance):
        pyo.ConcreteModel().rule = pyo.Constraint(rule=press)

    monkeypatch.setattr("uecp_pyomo.formulations.compact_model", build)
    assert uecp("export combined.log --out model.lp").status == 130
    assert not caplog.records
