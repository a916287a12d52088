"""What `solve` promises, whatever the method."""

import logging
import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest

import uecp_pyomo as uecp
from tests.support.cases import lumpy_instance

METHODS = ["auto", "cga", "compact", "exact", "pba", "rba"]
SMALL = uecp.generate(users=20, contents=8, slots=6, seed=1)


@pytest.mark.parametrize("method", METHODS)
def test_history_only_improves_and_is_what_progress_saw(method, capfd):
    seen = []
    result = uecp.solve(SMALL, method, progress=seen.append)
    history = result.history
    assert list(history) == ["phase", "time", "cost", "bound", "columns"]
    assert tuple(seen) == result.steps
    assert history.cost.is_monotonic_decreasing
    assert history.cost.iloc[-1] == result.cost
    if method in ("pba", "rba"):
        assert result.lower_bound is result.gap is result.prices is None
    else:
        assert history.bound.round(6).is_monotonic_increasing
        assert result.gap == (result.cost - result.lower_bound) / result.lower_bound
    assert capfd.readouterr() == ("", "")


def test_statuses():
    paper = uecp.generate()
    assert uecp.solve(SMALL, gap=0).status == "optimal"
    assert uecp.solve(paper, gap=0.01).status == "gap_reached"
    assert uecp.solve(paper, gap=1e-6).status == "finished"
    assert uecp.solve(paper, time_limit=0).status == "time_limit"


def test_prices_are_the_worth_of_more_capacity():
    # The LP fills the cache with the first content and half of the second, which gains 18 a unit.
    instance = uecp.Instance([[5], [3], [2]], sizes=[1, 2, 1], capacity=2)
    assert uecp.solve(instance, "cga").prices == pytest.approx([18])
    assert uecp.solve(instance.replace(capacity=50)).prices == pytest.approx([0])


@pytest.mark.parametrize("instance", [uecp.generate(seed=4), lumpy_instance(3, contents=80)])
def test_a_seed_fixes_the_answer(instance):
    first, second = (uecp.solve(instance, seed=7) for _ in range(2))
    assert (first.schedule, first.lower_bound) == (second.schedule, second.lower_bound)


def test_the_answer_does_not_depend_on_the_number_of_threads(monkeypatch):
    instance = uecp.generate(users=60_000, contents=20_000)
    code = "import uecp_pyomo as u; print(u.solve(u.generate(users=60_000, contents=20_000)).cost)"
    monkeypatch.setenv("NUMBA_NUM_THREADS", "1")
    alone = subprocess.run([sys.executable, "-c", code], capture_output=True, check=True).stdout
    monkeypatch.undo()
    assert float(alone) == uecp.solve(instance).cost


@pytest.mark.parametrize(
    "settings", [{}, {"age_weight": 0}, {"capacity_share": 0.05}, {"download_limit": 15_000}]
)
def test_large_instances_reach_the_gap(settings):
    result = uecp.solve(uecp.generate(users=60_000, contents=20_000, **settings), gap=2e-4)
    assert result.status == "gap_reached"


@pytest.mark.parametrize("method", METHODS)
def test_a_start_is_never_lost(method):
    best = uecp.solve(SMALL, "exact", gap=0)
    assert uecp.solve(SMALL, method, gap=0.5, start=best.schedule).cost == best.cost
    assert uecp.solve(SMALL, method, time_limit=0, start=best.schedule.to_frame()).cost == best.cost


def test_an_absurd_guess_at_the_prices_costs_nothing_but_time():
    instance = uecp.generate()
    assert uecp.solve(instance, prices=np.arange(24) * 1e3, gap=1e-3).status == "gap_reached"


def test_an_infeasible_start_is_refused():
    everything = uecp.Schedule(range(8), [0] * 8, [5] * 8)
    with pytest.raises(uecp.InputError, match="start is not feasible: slot 0 holds"):
        uecp.solve(SMALL, start=everything)


def test_bad_options_are_all_named():
    with pytest.raises(
        uecp.InputError, match=r"(?s)'best'.*time_limit is negative.*gap is NaN.*seed"
    ):
        uecp.solve(SMALL, "best", time_limit=-1, gap=np.nan, seed=0.5)
    with pytest.raises(uecp.InputError, match="instance has the type str"):
        uecp.solve("access.log")


def test_a_model_too_large_is_refused_with_its_size_and_the_way_out():
    instance = uecp.generate(users=1000, contents=3000, slots=500)
    with pytest.raises(uecp.InputError, match=r"377,250,000 variables.*GB.*method auto"):
        uecp.solve(instance, "compact")


@pytest.mark.skipif(sys.platform != "linux", reason="needs a cap on the address space")
def test_a_cap_on_memory_lowers_the_limit():
    code = (
        "import resource; resource.setrlimit(resource.RLIMIT_AS, (2 * 10**9, 2 * 10**9));"
        "import uecp_pyomo as u; u.solve(u.generate(contents=1000), 'compact')"
    )
    run = subprocess.run([sys.executable, "-c", code], capture_output=True, text=True)
    assert "over the limit of 1.0 GB" in run.stderr


def test_two_threads_can_solve_at_once(solver):
    instances = [uecp.generate(users=30, contents=10, slots=6, seed=seed) for seed in range(4)]
    alone = [uecp.solve(instance, "cga", solver).cost for instance in instances]
    with ThreadPoolExecutor(2) as pool:
        results = pool.map(lambda i: uecp.solve(i, "cga", solver), instances, timeout=120)
        assert [result.cost for result in results] == alone


def test_logging_is_left_alone():
    before = list(logging.root.handlers), logging.root.level
    uecp.solve(SMALL)
    assert (logging.root.handlers, logging.root.level) == before
