"""Schedule files, and the table writer behind them."""

import csv
import json
from datetime import timedelta

import numpy as np
import pandas as pd
import pytest

from uecp_pyomo import InputError, Instance, Schedule, generate, read_schedule, write_schedule
from uecp_pyomo.reporting.tables import write_table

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
