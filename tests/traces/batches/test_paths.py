"""The same file gives the same trace, the same account and the same error by either path.

Set UECP_FUZZ to a factor for a longer run.
"""

import io
import json
import math
import os
import random
import struct
import subprocess
import sys
from datetime import UTC, datetime
from pathlib import Path

import numpy as np
import pandas as pd
import polars as pl
import pytest

from uecp_pyomo import InputError, read_trace
from uecp_pyomo.traces.batches import paths
from uecp_pyomo.traces.batches.columnar import Columnar, Memo

pytestmark = pytest.mark.filterwarnings("error")

ROUNDS = 3 * int(os.environ.get("UECP_FUZZ", "1"))
TESTS = Path(__file__).parents[2]
FILES = [
    path
    for folder in ("inputs", "field/no-flags", "field/with-a-note")
    for path in sorted((TESTS / folder).glob("[a-z]*"))
    if not path.name.startswith(("logs.", "counts-wide", "ibm-commented"))
]
PIECES = [*"\"',;|\t \n\0[]{}:-.#\\/=?09é\xa0\x1c", '""', "\n\n", "1.500", "-1", "true", "\\ud800"]
TIMES = [
    lambda t: f"{t:%Y-%m-%dT%H:%M:%S.%f}".rstrip("0").rstrip(".") + "Z",
    lambda t: f"{t:%Y-%m-%d %H:%M:%S}",
    lambda t: f"{t:%d/%m/%Y} {t.hour}:{t:%M:%S},{t.microsecond // 1000}",
    lambda t: f"{t:%d/%b/%Y:%H:%M:%S} +0100",
    lambda t: f"{t:%b %d %Y %I:%M:%S %p}",
    lambda t: t.timestamp(),
    lambda t: int(t.timestamp() * 1e9),
    lambda t: round(t.timestamp() % 2000, 3),
]
ODD = [None, "", "-", " 7 ", "+7", "007", -4, 1.125, 1e22, 2**70, True, [1], ["a", "b"], {"a": 1}]
ODD += ["a\nb", 'a"b', "\ud800", "url", "# a", "4 kB", "2024-03-04 09:00:60", "x:00:00"]


def outcome(source, options):
    try:
        trace = read_trace(io.BytesIO(source) if isinstance(source, bytes) else source, **options)
    except InputError as error:
        return str(error)
    for file in trace.readings:
        assert file.lines == file.used + sum(file.left_out.values()) + file.unreadable
    fields = vars(trace) | trace._changes._asdict() | {"times": trace.time, "rows": trace.content}
    del fields["_changes"]
    return {name: v.tolist() if isinstance(v, np.ndarray) else v for name, v in fields.items()}


@pytest.fixture
def compare(monkeypatch):
    """Read by both paths, in several blocks. Gives the share of the records that Polars split."""
    monkeypatch.setattr("uecp_pyomo.traces.streams.source.CHUNK", 4000)
    monkeypatch.setattr("uecp_pyomo.traces.streams.text.BLOCK", 4000)
    monkeypatch.setattr("uecp_pyomo.traces.formats.frame.ROWS_IN_BATCH", 40)
    monkeypatch.setattr(paths, "_WORTH_A_RETRY", 3)
    split = set()

    def spy(lines, *more):
        split.update(lines.tolist())
        return Columnar(lines, *more)

    monkeypatch.setattr("uecp_pyomo.traces.batches.columnar.Columnar", spy)

    def compare(source, **options):
        split.clear()
        monkeypatch.setattr(paths, "FAST_FROM", math.inf)
        slow = outcome(source, options)
        assert not split
        monkeypatch.setattr(paths, "FAST_FROM", 0)
        assert outcome(source, options) == slow
        return 0 if isinstance(slow, str) else len(split) / slow["readings"][0].used

    return compare


def damaged(text, rng):
    for _ in range(rng.choice([1, 5, 40])):
        at = rng.randrange(len(text))
        text = text[:at] + rng.choice(PIECES) + text[at + rng.choice([0, 0, 1, 1, 30]) :]
    return text.encode()


def records(rng, odd):
    time = rng.choice(TIMES)
    for k in range(120):
        record = {
            "time": time(datetime.fromtimestamp(1710288000 + 400 * k + 900 * rng.random(), UTC)),
            "method": rng.choice(["GET"] * 5 + ["PUT", "POST"]),
            "vhost": rng.choice(["a.org", "B.org:443"]),
            "url": f"/{rng.randrange(9)}",
            "args": rng.choice(["", "", "x=1"]),
            "status": rng.choice([200, 200, 206, 304, 404]),
            "bytes": rng.randrange(5000),
            "range": rng.choice(["-", "bytes=100-", "bytes 0-99/7000"]),
        }
        yield {name: rng.choice(ODD) if rng.random() < odd else v for name, v in record.items()}


def as_json(rows):
    nested = (
        {"req": {"url": r["url"], "range": [r["range"]]}}
        | {name: value for name, value in r.items() if name not in ("url", "range")}
        for r in rows
    )
    return "\n".join(map(json.dumps, nested))


def as_varied_json(rows):
    """Headers come in any order, and some have the names of the keys that are read."""
    rng = random.Random(0)

    def some(**pairs):
        return dict(rng.sample(list(pairs.items()), rng.randrange(len(pairs) + 1)))

    def record(row):
        sent = some(url=["/other"], etag=['"a"', 2], note='x", "status": 500')
        request = {"url": row.pop("url"), "range": [row.pop("range")]} | some(a=None, b=0.5)
        return {"origin": sent, "req": request} | row

    return "\n".join(json.dumps(record(dict(row))) for row in rows)


WRITERS = {
    "json": as_json,
    "varied json": as_varied_json,
    "csv": lambda rows: pd.DataFrame(rows, dtype=object).to_csv(index=False, sep=";"),
    "quoted": lambda rows: pd.DataFrame(rows, dtype=object).to_csv(index=False, quoting=1),
    "spaces": lambda rows: pd.DataFrame(rows, dtype=object).to_csv(index=False, sep=" ", quoting=2),
    "ltsv": lambda rows: "\n".join("\t".join(f"{k}:{v}" for k, v in r.items()) for r in rows),
    "logfmt": lambda rows: "\n".join(" ".join(f'{k}="{v}"' for k, v in r.items()) for r in rows),
}


@pytest.mark.parametrize("path", FILES, ids=lambda path: path.name)
def test_damaged_samples(path, compare):
    text, rng = path.read_text(), random.Random(path.name)
    assert compare(text.encode()) > 0.8
    for _ in range(ROUNDS):
        compare(damaged(text * 3, rng), strict=rng.random() < 0.2)


@pytest.mark.parametrize("name", WRITERS)
def test_odd_values(name, compare):
    rng = random.Random(name)
    assert compare(WRITERS[name](list(records(rng, 0))).encode(), decimal=".") > 1
    for _ in range(2 * ROUNDS):
        text = WRITERS[name](list(records(rng, rng.choice([0.002, 0.03]))))
        text = text.encode(errors="backslashreplace")
        options = rng.choice([{}, {"timezone": "Asia/Kolkata"}, {"split_by": "status"}])
        compare(rng.choice([text, damaged(text.decode(), rng)]), **options)


def test_a_log_format(compare):
    text, rng = (TESTS / "field/with-a-format/range-206-slices.log").read_text(), random.Random(0)
    line = '%h %l %u %t "%r" %>s %b "%{Referer}i" "%{User-Agent}i" "%X" "%V" "%{Range}i"'
    assert compare(text.encode(), log_format=line) == 1
    for _ in range(ROUNDS):
        compare(damaged(text * 3, rng), log_format=line)


def test_frames(compare):
    rng = random.Random(0)
    for _ in range(2 * ROUNDS):
        frame = pd.DataFrame(records(rng, 0))
        times = pd.Timestamp("2024-03-04") + pd.to_timedelta(frame.index * 777.001, unit="s")
        frame["time"] = rng.choice([frame["time"], times, times.tz_localize("Asia/Tokyo")])
        frame["url"] = rng.choice([frame["url"], frame.index % 7, frame.index % 7 / 8])
        frame["bytes"] = frame["bytes"].astype(rng.choice(["int32", "Int64", "float32", "str"]))
        frame["method"] = frame["method"].astype(rng.choice(["category", "string", "object"]))
        assert compare(frame, decimal=".", timezone="+02:00") > 1
        gaps = np.random.default_rng(rng.randrange(99)).random(frame.shape) < 0.03
        compare(frame.mask(gaps))
        compare(pd.DataFrame(records(rng, 0.02), dtype=object))


def test_binary_records(compare):
    data = b"".join(struct.pack("<IQIq", k, 2**63 + k % 5, k % 7, -1) for k in range(500))
    assert compare(data + b"cut") >= 1


def test_cells_that_share_a_place_in_the_memo_keep_their_codes():
    memo, rng = Memo(3), np.random.default_rng(0)
    for numbers in rng.integers(0, 40, (20, 30)):
        codes = memo.codes([pl.Series(numbers)], lambda texts: np.array(texts).astype(int))
        assert codes.tolist() == numbers.tolist()


def test_a_small_file_does_not_load_polars(inputs):
    code = "import sys, uecp_pyomo as u; u.read_trace(sys.argv[1]); print('polars' in sys.modules)"
    assert subprocess.check_output([sys.executable, "-c", code, inputs / "iis.log"]) == b"False\n"


def test_a_header_that_is_too_rare_for_a_sample_is_left_to_python_only_at_first(
    compare, monkeypatch
):
    monkeypatch.setattr("uecp_pyomo.traces.streams.text.Block.spread.__defaults__", (2,))
    monkeypatch.setattr("uecp_pyomo.traces.formats.named._RENEWED", 2)
    monkeypatch.setattr(paths, "_WORTH_A_RETRY", math.inf)

    def line(k):
        headers = {"Accept": ["*/*"], f"X-Rare-{k % 23}": ["1"]}
        return json.dumps({"ts": k, "request": {"uri": f"/{k % 7}", "headers": headers}})

    assert compare("\n".join(map(line, range(3000))).encode()) > 0.9


@pytest.mark.parametrize("name", ["json", "logfmt"])
def test_lines_that_the_first_sample_lacked_are_split_by_a_second(name, compare, monkeypatch):
    monkeypatch.setattr("uecp_pyomo.traces.streams.text.BLOCK", math.inf)
    monkeypatch.setattr("uecp_pyomo.traces.streams.text.Block.spread.__defaults__", (2,))
    rows = list(records(random.Random(0), 0))
    for row in rows[1:-1]:  # The sample is of the first line and the last.
        row["agent"] = "curl"
    assert compare(WRITERS[name](rows).encode(), decimal=".") > 1


@pytest.mark.parametrize("depth", [0, 2])
@pytest.mark.parametrize("twin", ["other", "uri"])
def test_rare_keys_are_renamed_only_where_they_were_seen(depth, twin, compare, monkeypatch):
    """The keys are searched for, in the line or in their object, or else the line is parsed."""
    monkeypatch.setattr("uecp_pyomo.traces.batches.json_patterns._MOST_KEYS", 0)
    monkeypatch.setattr("uecp_pyomo.traces.formats.named._RENEWED", 2)
    monkeypatch.setattr("uecp_pyomo.traces.formats.named._RECENT", 10)
    monkeypatch.setattr(paths, "_WORTH_A_RETRY", math.inf)
    rng = random.Random(0)

    def line(k):
        request = {"uri": f'/{k % 7}"X-3":', f"X-{k % 23}": "1"}
        record = {"ts": k, "request": request, "origin": {twin: "a", "server": {"name": "b"}}}
        if k > 1400:  # A key that told nothing in one object tells the cache's answer in another.
            record["origin"]["X-3"] = rng.choice(["HIT", "MISS"])
        for _ in range(depth):
            record["origin"]["server"] = {"inner": record["origin"]["server"]}
        return json.dumps(record)

    text = "\n".join(map(line, range(1500)))
    assert compare(text.encode()) > 0.8
    assert read_trace(io.StringIO(text)).readings[0].columns["cache"] == "origin.X-3"
    for _ in range(ROUNDS):
        compare(damaged(text[-20_000:], rng))


@pytest.mark.parametrize("first", ['{"uri": "/a"}', "null", "{}"])
def test_of_two_objects_with_one_key_the_first_counts(first, compare):
    usual = [
        '{"ts": 1, "request": {"uri": "/a", "host": "a.org"}}',
        '{"request": {"uri": "/a", "host": "a.org"}, "ts": 1}',
    ]
    odd = f'{{"ts": 1, "request": {first}, "request": {{"uri": "/b", "host": "b.org"}}}}'
    assert compare("\n".join([*usual * 100, odd]).encode()) > 0.9


def test_a_header_that_was_written_into_a_row_is_a_bad_row(compare):
    rows = ["2024-03-04 09:02:00,/news,4000"] * 20
    text = "\n".join(["time,url,bytes", *rows, "2024-03time,url,bytes", *rows]).encode()
    assert compare(text) > 0.9
    assert read_trace(io.BytesIO(text)).readings[0].unreadable == 1
