"""The sample files in tests/inputs all hold the same 14 requests."""

import io
from datetime import UTC, datetime
from pathlib import Path

import numpy as np
import pytest

from uecp_pyomo import read_trace


@pytest.fixture(scope="session")
def inputs():
    return Path(__file__).parents[1] / "inputs"


@pytest.fixture(scope="session")
def rows(inputs):
    """The requests as (time, url, bytes)."""
    lines = (inputs / "requests.csv").read_text().splitlines()[1:]
    cells = (line.split(",") for line in lines)
    return [(datetime.fromisoformat(t).replace(tzinfo=UTC), u, int(b)) for t, u, b in cells]


@pytest.fixture(scope="session")
def read():
    """Read text or bytes as a file, and check that every line is accounted for."""

    def read(data, **options):
        data = data.encode() if isinstance(data, str) else data
        trace = read_trace(io.BytesIO(data) if isinstance(data, bytes) else data, **options)
        for file in trace.readings:
            assert file.lines == file.used + sum(file.left_out.values()) + file.unreadable
        return trace

    return read


@pytest.fixture(scope="session")
def assert_sample():
    """Check that a trace is that of the sample files."""

    def check(trace, dated=True):
        instance = trace.to_instance()
        by_size = np.argsort(instance.sizes)
        assert instance.sizes[by_size].tolist() == [1500, 4000, 9000]
        assert np.asarray(instance.demand)[by_size].tolist() == [[1, 2, 1], [3, 1, 2], [2, 0, 2]]
        assert instance.start_time == (datetime(2024, 3, 4, 9, tzinfo=UTC) if dated else None)

    return check


@pytest.fixture(scope="session")
def field():
    """Files in the layouts of servers and public traces. Most hold the same 14 requests too."""
    return Path(__file__).parents[1] / "field"


@pytest.fixture(params=["python", "polars"])
def either_path(request, monkeypatch):
    """Run a test as for a small file, and as for a large one."""
    if request.param == "polars":
        monkeypatch.setattr("uecp_pyomo.traces.batches.paths.FAST_FROM", 0)
