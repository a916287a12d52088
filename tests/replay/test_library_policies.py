from pathlib import Path

import pytest

import uecp_pyomo as uecp


def test_expiry_leaves_a_policys_memory_of_evicted_contents_alone():
    pytest.importorskip("libcachesim")
    trace = uecp.read_trace(Path(__file__).parents[2] / "data" / "sample.log.gz")
    table = uecp.compare(trace.to_instance(capacity="1%"), trace, methods=["arc"])
    assert table["byte_hit_ratio"][0] == pytest.approx(0.0594, abs=5e-5)
