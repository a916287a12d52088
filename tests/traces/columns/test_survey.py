"""The roles come from all of a file, so the order of its rows changes nothing."""

import gzip
import io
import json
import random
import subprocess
import sys
import zipfile

import numpy as np
import pandas as pd
import pytest

from uecp_pyomo import InputError
from uecp_pyomo.traces.columns.reservoir import Reservoir

ROWS = 4000
EARLY = 1200  # More rows than choose the first roles.


def size(k):
    return 1000 * (1 + k % 7)


# Further columns by the row's number, and the requests and contents that the file then has.
CASES = {
    "writes come late": ({"op": lambda k: "" if k < EARLY else ["GET", "PUT"][k % 2]}, 1400, 7),
    "statuses come late": ({"status": lambda k: "" if k < EARLY else [200, 404][k % 2]}, 1400, 7),
    "a latency begins as a status": ({"code": lambda k: 200 if k < EARLY else 700 + k}, 4000, 7),
    "clients come late": ({"host": lambda k: "" if k < EARLY else f"10.0.0.{k % 9}"}, 4000, 7),
    "sites come late": ({"host": lambda k: "edge" if k < EARLY else f"www.s{k % 2}.org"}, 4000, 21),
    "counts come late": ({"hits": lambda k: "" if k < EARLY else 2}, 5600, 7),
    "a rare range": ({"range": lambda k: "bytes=0-99" if k == 3500 else ""}, 3999.1, 7),
    "a rare method": ({"method": lambda k: "POST" if k == 3500 else ""}, 4000, 7),
    "a stray operation": ({"x": lambda k: "?" if k == 3501 else ["R", "W"][k % 2]}, 2000, 7),
    "a running number": ({"n": lambda k: k + 1}, 4000, 7),
    "a size that is none at first": ({"size": lambda k: size(k) if k < EARLY else k}, 4000, 7),
}


def frame_of(more):
    columns = {"time": lambda k: 1709542800 + k, "url": lambda k: f"/{k % 7}", "bytes": size}
    cells = {name: [str(cell(k)) for k in range(ROWS)] for name, cell in (columns | more).items()}
    return pd.DataFrame(cells)


def orders(frame):
    return frame, frame[::-1], frame.sample(frac=1, random_state=0)


def requests_in(trace):
    cells = zip(trace.time, trace.content, trace.count, strict=True)
    return sorted(cells), trace.content_ids, trace.sizes.tolist()


FORMS = {
    "csv": lambda frame: frame.to_csv(index=False),
    "frame": lambda frame: frame,
    "w3c": lambda frame: "#Fields: " + frame.to_csv(index=False, sep="\t"),
    "jsonl": lambda frame: "\n".join(map(json.dumps, frame.to_dict("records"))),
}


@pytest.mark.parametrize("form", FORMS)
@pytest.mark.parametrize("case", CASES)
def test_the_order_of_the_rows_changes_nothing(case, form, read, monkeypatch):
    monkeypatch.setattr("uecp_pyomo.traces.streams.source.CHUNK", 20_000)
    monkeypatch.setattr("uecp_pyomo.traces.streams.text.BLOCK", 20_000)
    more, requests, contents = CASES[case]
    first, *others = (read(FORMS[form](frame)) for frame in orders(frame_of(more)))
    assert (first.requests, first.contents) == (pytest.approx(requests), contents)
    assert first.sizes.max() == 7000
    for other in others:
        assert requests_in(other) == requests_in(first)


@pytest.mark.parametrize("form", FORMS)
def test_a_second_reading_by_either_path(form, read, either_path):
    more, requests, _ = CASES["statuses come late"]
    assert read(FORMS[form](frame_of(more))).requests == requests


@pytest.fixture(scope="module")
def late_clients():
    return frame_of(CASES["clients come late"][0]).to_csv(index=False).encode()


def test_a_file_in_an_archive_is_read_again(late_clients, read, tmp_path):
    with zipfile.ZipFile(tmp_path / "logs.zip", "w") as archive:
        archive.writestr("a.csv", "time,url,bytes\n1709542800,/first,5\n")
        archive.writestr("b.csv.gz", gzip.compress(late_clients))
    trace = read([io.StringIO("time,url,bytes\n1709542800,/other,5\n"), tmp_path / "logs.zip"])
    assert trace.content_ids == (*(f"/{k}" for k in range(7)), "/first", "/other")
    assert [file.used for file in trace.readings] == [1, 1, ROWS]
    assert not trace._hosts


def test_a_pipe_is_refused_with_a_flag_that_works(late_clients):
    command = [sys.executable, "-m", "uecp_pyomo", "inspect", "-", "--json"]
    refused = subprocess.run(command, input=late_clients, capture_output=True, check=False)
    assert refused.returncode
    assert "give --host-column none" in " ".join(refused.stderr.decode().split())
    output = subprocess.check_output([*command, "--host-column", "none"], input=late_clients)
    assert json.loads(output)["contents"] == 7


def test_counts_that_are_times_further_down_are_refused(read):
    frame = frame_of({"count": lambda k: 1 if k < EARLY else 1709542800 + k})
    for rows in orders(frame):
        with pytest.raises(InputError, match="look like times"):
            read(rows)


def test_the_sample_is_even_however_the_lines_are_offered():
    numbers = np.arange(1, 100_001)
    samples = []
    for cuts in ([], sorted(random.Random(0).sample(range(100_000), 50))):
        reservoir = Reservoir(1000)
        for some in np.split(numbers, cuts):
            reservoir.offer(some, lambda positions, some=some: some[positions].tolist())
        samples.append(reservoir.items)
    assert samples[0] == samples[1]
    for kinds in (np.array(samples[0]) // 10_001, np.array(samples[0]) % 10):
        assert np.bincount(kinds).tolist() == pytest.approx([100] * 10, abs=15)
