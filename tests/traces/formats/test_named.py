"""Records that name their fields mean the same wherever they stand, and in a file of any size."""

import json
import math
import os
import random
from collections import Counter

import pytest

from uecp_pyomo import InputError
from uecp_pyomo.traces.batches import paths

ROUNDS = 4 * int(os.environ.get("UECP_FUZZ", "1"))
WRITERS = {
    "json": json.dumps,
    "nested": lambda record: json.dumps({"http": record}, separators=(",", ":")),
    "logfmt": lambda record: " ".join(f"{key}={value}" for key, value in record.items()),
    "ltsv": lambda record: "\t".join(f"{key}:{value}" for key, value in record.items()),
}
USUAL = {"time": 1709542920, "uri": "/a", "status": 200, "bytes": 100, "agent": "curl"}
# What a record has instead of the usual (None drops a key), and the id, requests and size it gives.
RARE = [
    ({"args": "v=1", "agent": None}, ("a.org/a?v=1", 1, 100)),
    ({"http_host": "b.org", "bytes": 7}, ("b.org/a", 1, 7)),
    ({"uri": "/film", "status": 206, "content_range": "0-99/400"}, ("a.org/film", 0.25, 400)),
    ({"uri": "/b", "bytes": None, "body_bytes_sent": 900}, ("a.org/b", 1, 900)),
    ({"uri": None, "request_uri": "/c"}, ("a.org/c", 1, 100)),
    ({"uri": "/d", "time": None, "ts": 1709542920000}, ("a.org/d", 1, 100)),
    ({"uri": "/e", "status": None}, ("a.org/e", 1, 100)),
    ({"uri": "/f", "bytes": None, "size_kb": 2}, ("a.org/f", 1, 2000)),
    ({"method": "HEAD"}, None),
    ({"status": None, "status_code": 404}, None),
    ({"uri": None, "status": None, "bytes": None, "name": "worker", "count": 5}, None),
    ({"status": None, "bytes": None, "msg": "started"}, None),
]


def record(changes):
    whole = USUAL | {"http_host": "a.org"} | changes
    return {key: value for key, value in whole.items() if value is not None}


def contents(trace):
    requests = Counter()
    for row, count in zip(trace.content, trace.count, strict=True):
        requests[row] += count
    return {name: (requests[k], trace.sizes[k]) for k, name in enumerate(trace.content_ids)}


@pytest.fixture
def small_blocks(monkeypatch):
    """So that most lines lie beyond every sample."""
    monkeypatch.setattr("uecp_pyomo.traces.streams.source.CHUNK", 6000)
    monkeypatch.setattr("uecp_pyomo.traces.streams.text.BLOCK", 6000)
    monkeypatch.setattr("uecp_pyomo.traces.streams.text._SAMPLE", 10)
    monkeypatch.setattr("uecp_pyomo.traces.streams.text.Block.spread.__defaults__", (5,))
    monkeypatch.setattr("uecp_pyomo.traces.formats.named._RENEWED", 2)


@pytest.mark.parametrize("name", WRITERS)
def test_neither_the_order_of_the_lines_nor_their_number_matters(
    name, read, small_blocks, monkeypatch
):
    rng = random.Random(name)
    for _ in range(ROUNDS):
        rare = [RARE[1], *rng.sample(RARE[:1] + RARE[2:], rng.randrange(1, len(RARE)))]
        usual = rng.choice([30, 400])
        expected = {gives[0]: gives[1:] for _, gives in rare if gives} | {"a.org/a": (usual, 100)}
        lines = [WRITERS[name](record(changes)) for changes in [{}] * usual + [c for c, _ in rare]]
        for order in (lines, lines[::-1], rng.sample(lines, len(lines))):
            for fast_from in (0, math.inf):
                monkeypatch.setattr(paths, "FAST_FROM", fast_from)
                trace = read("\n".join(order))
                assert contents(trace) == expected
                assert trace.individual
                assert set(trace.time) == {USUAL["time"]}


@pytest.mark.parametrize("first", ['"a"', "1", "1.5"])
def test_numeric_ids_are_spelled_alike_by_both_paths(first, read, either_path):
    ids = [first] * 9 + ["1e-7", "-0", "0", "1.0", "1E3", "12345678901234567890123", "true"]
    trace = read("".join(f'{{"time": 1, "id": {name}}}\n' for name in ids))
    expected = {
        first.strip('"'),
        "1e-07",
        "-0",
        "0",
        "1",
        "1000",
        "12345678901234567890123",
        "true",
    }
    assert set(trace.content_ids) == expected


def test_a_flag_may_name_a_key_that_comes_late(read, small_blocks, either_path):
    lines = [USUAL] * 300 + [USUAL | {"tenant": "x"}] * 100
    text = "\n".join(map(json.dumps, lines))
    assert read(text, where="tenant=x").requests == 100
    assert contents(read(text, id_column="uri,tenant")) == {"/a|": (300, 100), "/a|x": (100, 100)}
    with pytest.raises(InputError, match="--id-column 'tennant' is not a column"):
        read(text, id_column="tennant", strict=True)


def test_requests_may_follow_many_other_messages(read, small_blocks, either_path):
    lines = [{"time": 1709542000, "name": "boot"}] * 300 + [{"level": "info"}] * 400 + [USUAL] * 5
    trace = read("\n".join(map(json.dumps, lines)))
    assert (contents(trace), trace.readings[0].unreadable) == ({"/a": (5, 100)}, 700)


@pytest.mark.parametrize(
    "lines",
    [
        [{"records": [USUAL] * 2}, USUAL, {"id": 7, "time": 5, "events": [USUAL] * 3}],
        [[USUAL] * 2, [USUAL] * 4],
        [[{"records": [USUAL] * 3}] * 2],
        [USUAL | {"headers": [{"name": "accept"}]}] * 6,
    ],
)
def test_lines_that_hold_several_records(lines, read):
    assert read("\n".join(map(json.dumps, lines)), strict=True).requests == 6


def test_a_nested_key_may_give_its_unit(read, either_path):
    line = {"time": 1709542920, "uri": "/a", "response": {"size_kb": 2}}
    assert contents(read(json.dumps(line))) == {"/a": (1, 2000)}
