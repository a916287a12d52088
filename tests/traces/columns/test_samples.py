"""The columns of a sample whose rows differ in length."""

import tracemalloc

from uecp_pyomo.traces.columns.samples import Sample


def test_a_row_with_very_many_cells_does_not_widen_the_others():
    sample = Sample(["a", "b"], [("1", " 2")] * 1000 + [("3",), ("x",) * 5000])
    tracemalloc.start()
    cells = sample.cells(1)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert cells == ["2"] * 1000 + ["", "x"]
    assert peak < 4e6  # All columns would take 40 MB.


def test_a_column_beyond_every_row_is_empty():
    assert Sample(["a", "b", "c"], [("1",), ("2",)]).cells(2) == ["", ""]
