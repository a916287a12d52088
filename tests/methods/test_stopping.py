"""An early stop loses nothing. How promptly it comes is measured in benchmarks/solving."""

import os
import signal
import sys
import threading
import time
from concurrent.futures import ThreadPoolExecutor

import psutil
import pytest

import uecp_pyomo as uecp
from tests.support.cases import lumpy_instance, reference
from tests.support.processes import Running
from uecp_pyomo.methods import isolation
from uecp_pyomo.methods.auto import reduced_mip
from uecp_pyomo.methods.search import Options, Search
from uecp_pyomo.methods.warm_up import PLAIN
from uecp_pyomo.runtime.errors import OutOfTime
from uecp_pyomo.runtime.interrupts import until_interrupted
from uecp_pyomo.runtime.kernels import compiling
from uecp_pyomo.solvers import base

PAPER, _, LP_BOUND = reference("paper-size")[0]
KNOWN_COST = 96_227.5  # Of a feasible schedule.
posix = pytest.mark.skipif(sys.platform == "win32", reason="needs signals")


@pytest.fixture(scope="module", autouse=True)
def _compiled():
    """Otherwise a compiler could be taken for a solver's process."""
    compiling.compile_all([PLAIN])


def workers():
    return [
        p for p in psutil.Process().children(recursive=True) if "runtime.children" in _command(p)
    ]


def _command(process):
    try:
        return " ".join(process.cmdline())
    except psutil.Error:
        return ""


def check(result, status):
    assert result.status == status
    assert uecp.evaluate(PAPER, result.schedule).feasible
    assert result.lower_bound is None or 0 < result.lower_bound <= KNOWN_COST
    assert not workers()


@pytest.mark.parametrize("method", ["auto", "cga", "compact", "exact", "pba", "rba"])
def test_no_time_at_all_still_gives_the_start_and_a_bound(method):
    start = uecp.solve(PAPER, "rba")
    result = uecp.solve(PAPER, method, time_limit=1e-6, start=start.schedule)
    check(result, "time_limit")
    assert result.cost == start.cost


@pytest.mark.parametrize(
    ("method", "phase"),
    [("auto", "negotiation"), ("exact", "prices"), ("cga", "columns"), ("cga", "rounding")],
)
def test_a_deadline_in_mid_method_keeps_its_findings(method, phase, monkeypatch):
    clock = time.monotonic

    def expire(step):
        if step.phase == phase and (phase != "columns" or step.columns > 500):
            monkeypatch.setattr(time, "monotonic", lambda: clock() + 1000)

    result = uecp.solve(PAPER, method, time_limit=900, gap=0, progress=expire)
    check(result, "time_limit")
    assert result.cost < PAPER.uncached_cost / 2
    assert result.lower_bound > result.steps[0].bound


def test_a_baseline_cut_short_keeps_the_slots_it_filled(monkeypatch):
    whole, checks = uecp.solve(PAPER, "pba").schedule, []

    def check_time(search):
        checks.append(search)
        if len(checks) > 12:
            raise OutOfTime

    monkeypatch.setattr(Search, "check_time", check_time)
    result = uecp.solve(PAPER, "pba")
    check(result, "time_limit")
    assert 5 < result.schedule.end.max() < 12
    assert (result.schedule.start == 3).sum() == (whole.start == 3).sum()


@pytest.mark.parametrize("method", ["auto", "pba"])
def test_ctrl_c_in_the_last_progress_call_keeps_the_result(method):
    def interrupt(step):
        if step.phase == "end":
            raise KeyboardInterrupt

    result = uecp.solve(PAPER, method, progress=interrupt)
    check(result, "interrupted")
    assert result.cost == uecp.solve(PAPER, method).cost


@pytest.mark.parametrize(
    ("method", "phase"),
    [("auto", "negotiation"), ("auto", "prices"), ("cga", "columns"), ("cga", "rounding")],
)
def test_ctrl_c_between_steps_keeps_the_best_so_far(method, phase):
    def interrupt(step):
        if step.phase == phase and (phase != "columns" or step.columns > 500):
            raise KeyboardInterrupt

    result = uecp.solve(PAPER, method, progress=interrupt)
    check(result, "interrupted")
    assert result.cost < PAPER.uncached_cost / 2


@posix
def test_ctrl_c_inside_highs_in_this_process(monkeypatch):
    import highspy

    run = highspy.Highs.run

    def run_with_ctrl_c(highs):
        if highs.getNumRow() > 600:
            os.kill(os.getpid(), signal.SIGINT)
        return run(highs)

    monkeypatch.setattr(highspy.Highs, "run", run_with_ctrl_c)
    check(uecp.solve(PAPER, "cga"), "interrupted")
    monkeypatch.undo()
    assert uecp.solve(PAPER, "cga").lower_bound == pytest.approx(LP_BOUND)
    assert signal.getsignal(signal.SIGINT) is signal.default_int_handler


def once_the_child_runs(action):
    def wait():
        for _ in range(6000):
            if found := workers():
                time.sleep(1.5)
                return action(found[0])
            time.sleep(0.01)
        return None

    threading.Thread(target=wait, daemon=True).start()


@posix
@pytest.mark.parametrize(("method", "name"), [("compact", "highs"), ("exact", "cbc")])
def test_ctrl_c_stops_a_child_process(method, name, needs):
    needs(name)
    once_the_child_runs(lambda child: os.kill(os.getpid(), signal.SIGINT))
    start = uecp.solve(PAPER, "pba")
    result = uecp.solve(PAPER, method, name, gap=0, start=start.schedule)
    check(result, "interrupted")
    assert result.cost <= (start.cost if method == "compact" else 1.001 * LP_BOUND)


def load_a_module_at_ctrl_c(*_):
    """As a module that was built with pybind11 fails."""
    try:
        os.kill(os.getpid(), signal.SIGINT)
        time.sleep(60)
    except KeyboardInterrupt as interrupt:
        raise ImportError("initialization failed") from interrupt


@posix
def test_ctrl_c_while_a_module_loads(monkeypatch):
    monkeypatch.setattr("uecp_pyomo.methods.auto.outline.solve_reduced", load_a_module_at_ctrl_c)
    check(uecp.solve(PAPER, "exact"), "interrupted")


@posix
def test_ctrl_c_while_a_heuristic_or_a_study_loads_a_module(monkeypatch):
    assert uecp.solve(PAPER, load_a_module_at_ctrl_c).status == "interrupted"
    monkeypatch.setattr(sys.modules[uecp.compare.__module__], "_row", load_a_module_at_ctrl_c)
    assert list(uecp.compare(PAPER, methods=["pba"])["status"]) == ["interrupted"]


def test_a_module_that_fails_to_load_is_no_interrupt():
    with pytest.raises(ImportError), until_interrupted():
        raise ImportError("initialization failed")


@posix
def test_ctrl_c_while_a_child_process_loads_a_module():
    def load(search):
        try:
            os.kill(os.getppid(), signal.SIGINT)
            time.sleep(60)
        except KeyboardInterrupt:
            raise ImportError("initialization failed") from None

    now = time.monotonic()
    with pytest.raises(KeyboardInterrupt):
        isolation.run_apart(Search(PAPER, Options("cbc", 0, 0, now, now + 100)), load)


def test_a_dead_child_is_a_clear_error():
    once_the_child_runs(lambda child: child.kill())
    with pytest.raises(uecp.SolverError, match="process that ran highs died"):
        uecp.solve(PAPER, "compact", gap=0)


def die(*arguments):
    os._exit(9)


def test_auto_keeps_its_result_when_the_child_of_its_proof_dies(monkeypatch):
    # Split prices would close this gap before any proof is tried.
    monkeypatch.setattr("uecp_pyomo.methods.settings.Decomposition.least_gap", 1)
    monkeypatch.setattr(reduced_mip, "_solve", die)
    monkeypatch.setattr(reduced_mip, "_SMALL", 0)
    instance = lumpy_instance(0, contents=40, slots=12, share=0.15)
    with pytest.warns(RuntimeWarning, match="exit status 9"):
        result = uecp.solve(instance)
    assert "solver failed" in set(result.history.phase)
    assert 0.01 < result.gap < 0.1


def test_waiting_for_another_threads_solver_takes_none_of_the_time_limit():
    instance = uecp.generate(users=20, contents=6, slots=4)
    optimum = uecp.solve(instance, "compact", gap=0).cost
    with ThreadPoolExecutor(1) as pool:
        with base._ONE_AT_A_TIME:
            waiting = pool.submit(uecp.solve, instance, "compact", time_limit=3, gap=0)
            time.sleep(3.5)
        assert (waiting.result().status, waiting.result().cost) == ("optimal", optimum)


def prove_and_hang(search):
    search.prove(LP_BOUND)
    search.report("hanging")
    time.sleep(600)


def test_a_child_that_ignores_the_deadline_is_killed_and_its_findings_kept(monkeypatch):
    def expire(step):
        clock = time.monotonic
        monkeypatch.setattr(isolation.time, "monotonic", lambda: clock() + 1000)

    now = time.monotonic()
    search = Search(PAPER, Options("highs", 0, 0, now, now + 100), expire)
    with pytest.raises(OutOfTime):
        isolation.run_apart(search, prove_and_hang)
    assert LP_BOUND * (1 - 1e-13) < search.bound <= LP_BOUND
    assert not workers()


@pytest.mark.parametrize("contents", [200, 2000], ids=["as Python", "compiling"])
def test_the_limit_holds_with_an_empty_cache(contents, tmp_path, monkeypatch):
    script = f"""
import os, numba, uecp_pyomo as uecp
instance = uecp.generate(contents={contents})
result = uecp.solve(instance, time_limit=1.5)
print(result.status, result.cost < instance.uncached_cost, flush=True)
os._exit(0)
"""
    monkeypatch.setenv("NUMBA_CACHE_DIR", str(tmp_path / "cache"))
    with Running([sys.executable, "-c", script], tmp_path) as run:
        assert run.end() == 0, run.err
    assert run.out == "time_limit True\n"


def test_a_solve_that_never_gets_its_kernels_ends_with_the_schedule_of_pba(monkeypatch):
    def held_up(*_):
        while True:
            compiling._current_work().on_delay(True)
            time.sleep(0.02)

    monkeypatch.setattr("uecp_pyomo.pricing.pricer._price_groups", held_up)
    check(result := uecp.solve(PAPER, time_limit=1), "time_limit")
    assert "compiling" in set(result.history.phase)
    assert result.schedule == uecp.solve(PAPER, "pba").schedule


def test_compact_at_a_time_limit(solver):
    instance = uecp.generate(users=48, contents=16, slots=10, seed=0)
    best = uecp.solve(instance, "exact", gap=0).cost
    start = uecp.solve(instance, "pba")
    result = uecp.solve(instance, "compact", solver, time_limit=1.5, gap=0, start=start.schedule)
    assert "building" in set(result.history.phase)
    assert result.lower_bound <= best <= result.cost <= start.cost
