"""Schedule files, and the table writer behind them."""

import csv
import json
from datetime import timedelta
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import uecp_pyomo as uecp
from uecp_pyomo import InputError, Instance, Schedule, generate, read_schedule, write_schedule
from uecp_pyomo.files.tables import write_table

IDS = ("=cmd()", "'=cmd()", "+1", "-1", "@a", "\t=a", " a", "a", "'a", "007", "7", "NA", 'é,";\n|')
INSTANCE = Instance(
    np.ones((len(IDS), 3)), 5, 99, content_ids=IDS, start_time="2024-03-04T09:00", slot_length="1h"
)
SCHEDULE = Schedule(range(len(IDS)), [-2] + [1] * (len(IDS) - 1), [2] * len(IDS), IDS)


@pytest.mark.parametrize("suffix", [".csv", ".CSV.gz", ".tsv", ".json", ".parquet"])
@pytest.mark.parametrize(
    ("instance", "schedule"),
    [
        (INSTANCE, SCHEDULE),
        (INSTANCE, Schedule(content_ids=IDS)),
        (generate(9, 4, 3), Schedule([3], [0], [1])),
    ],
)
def test_round_trip(instance, schedule, suffix, tmp_path):
    if suffix == ".parquet":
        pytest.importorskip("pyarrow")
    write_schedule(instance, schedule, tmp_path / f"a{suffix}")
    assert read_schedule(instance, tmp_path / f"a{suffix}") == schedule


def test_csv_has_clock_times_and_no_formulas(tmp_path):
    write_schedule(INSTANCE, SCHEDULE, tmp_path / "a.csv")
    with (tmp_path / "a.csv").open(newline="", encoding="utf-8") as file:
        header, *rows = csv.reader(file)
    assert header == ["content", "start", "end", "start_time", "end_time", "size"]
    assert rows[0] == ["'=cmd()", "-2", "2", "2024-03-04T07:00:00Z", "2024-03-04T12:00:00Z", "5"]
    assert not any(row[0].startswith(tuple("=+-@\t")) for row in rows)


def test_clock_times_alone_will_do(tmp_path):
    text = "Plan\n\nContent;Start time;End time\n007;04.03.2024 10:00;04.03.2024 12:00\n"
    (tmp_path / "a.csv").write_text(text, "utf-16")
    assert read_schedule(INSTANCE, tmp_path / "a.csv") == Schedule([9], [1], [2], IDS)


def test_a_schedule_for_other_slots_is_refused(tmp_path):
    write_schedule(INSTANCE, SCHEDULE, tmp_path / "a.csv")
    with pytest.raises(InputError, match=r"line 2: .*--slot"):
        read_schedule(INSTANCE.replace(slot_length="30m"), tmp_path / "a.csv")


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("", "is empty"),
        ("content,from,to\n", "needs the columns content, start, end"),
        ("content,start,end\nb,0,1\n", "line 2: content 'b' is not in the instance"),
        ("content,start,end\na,0,1.5\n", "line 2: end '1.5' is not a slot"),
        ("content,start,end\na,0\n", "line 2: end ''"),
        ("content,start,end\na,0,1,2\n", "line 2 has more fields"),
        ("content,start_time,end_time\na,2024-03-04 09:30,\n", "not a time at which a slot begins"),
    ],
)
def test_faults_are_named(text, message, tmp_path):
    (tmp_path / "a.csv").write_text(text)
    with pytest.raises(InputError, match=message):
        read_schedule(INSTANCE, tmp_path / "a.csv")


def test_any_table_becomes_strict_json(tmp_path):
    frame = pd.DataFrame(
        {
            "x": [np.inf, np.nan],
            "y": [timedelta(minutes=1), None],
            "z": pd.to_datetime(["2024", None]),
        }
    )
    write_table(frame, tmp_path / "a.json")
    assert json.loads((tmp_path / "a.json").read_text()) == [
        {"x": None, "y": 60, "z": "2024-01-01T00:00:00"},
        {"x": None, "y": None, "z": None},
    ]


@pytest.mark.parametrize("suffix", ["csv", "tsv"])
@pytest.mark.parametrize("seed", range(10))
def test_any_ids_come_back_and_start_no_formula_under_any_separator(suffix, seed, tmp_path):
    rng, path = np.random.default_rng(seed), tmp_path / f"schedule.{suffix}"
    drawn = ("".join(rng.choice(list("a;,\t\r\n=-'\" "), rng.integers(1, 6))) for _ in range(200))
    ids = list(dict.fromkeys(["/a;=1+1;", "a\rb", "a\nb", *drawn]))
    instance = uecp.Instance([[2]] * len(ids), 1, len(ids), content_ids=ids)
    schedule = uecp.Schedule(range(len(ids)), [0] * len(ids), [0] * len(ids), tuple(ids))
    uecp.write_schedule(instance, schedule, path)
    assert uecp.read_schedule(instance, path) == schedule
    for separator in ",;\t":
        with path.open(newline="") as file:
            cells = [cell for row in csv.reader(file, delimiter=separator) for cell in row]
        assert not [cell for cell in cells if cell.lstrip().startswith(("=", "-"))]


def test_the_first_releases_table_is_still_read():
    ids = ["/a;=1+1;", "/b;'=2", "=c;'=3", "a\rb"]
    instance = uecp.Instance([[2, 2]] * 4, 1, 4, content_ids=ids)
    schedule = uecp.read_schedule(instance, Path(__file__).parents[1] / "saved/schedule-v1.csv")
    assert schedule == uecp.Schedule(range(4), [0] * 4, [1] * 4, tuple(ids))
