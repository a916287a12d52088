"""The garbage collector is the user's, so reading leaves it as it was."""

import gc
import io

import pytest

from uecp_pyomo import InputError, read_trace
from uecp_pyomo.runtime.garbage import sweeping_only_new_objects


@pytest.fixture(autouse=True)
def thresholds():
    before = gc.get_threshold()
    gc.set_threshold(700, 10, 10)
    yield
    gc.set_threshold(*before)


def test_a_refusal_restores_the_thresholds():
    before = gc.get_threshold()
    with pytest.raises(InputError):
        read_trace(io.StringIO("no\nlog at all, this\n"), format="jsonl", strict=True)
    assert gc.get_threshold() == before


def test_readings_that_overlap_restore_the_thresholds():
    before = gc.get_threshold()
    first = sweeping_only_new_objects()
    first.__enter__()
    with sweeping_only_new_objects():
        assert gc.get_threshold() != before
        first.__exit__(None, None, None)
    assert gc.get_threshold() == before


def test_a_collector_that_is_switched_off_stays_off():
    gc.set_threshold(0)
    with sweeping_only_new_objects():
        assert gc.get_threshold()[0] == 0
