"""An early stop loses nothing. How promptly it comes is measured in benchmarks/stopping.py."""

import os
import signal
import sys
import threading
import time

import psutil
import pytest

import uecp_pyomo as uecp
from tests.support.cases import reference
from uecp_pyomo.methods import isolation, loading
from uecp_pyomo.methods.search import Options, OutOfTime, Search

PAPER, _, LP_BOUND = reference("paper-size")[0]
KNOWN_COST = 96_227.5  # Of a feasible schedule.
posix = pytest.mark.skipif(sys.platform == "win32", reason="needs signals")


def workers():
    return [p for p in psutil.Process().children(recursive=True) if "isolation" in _command(p)]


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
def test_no_time_at_all_still_gives_a_schedule_and_a_bound(method):
    check(uecp.solve(PAPER, method, time_limit=1e-6), "time_limit")


@pytest.mark.parametrize(
    ("method", "phase"),
    [("auto", "negotiation"), ("auto", "master"), ("cga", "columns"), ("cga", "rounding")],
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
    check(uecp.solve(PAPER, method, name, gap=0), "interrupted")


def test_a_dead_child_is_a_clear_error():
    once_the_child_runs(lambda child: child.kill())
    with pytest.raises(uecp.SolverError, match="process that ran highs died"):
        uecp.solve(PAPER, "compact", gap=0)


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


def test_the_limit_holds_while_the_kernels_compile(monkeypatch):
    from uecp_pyomo.methods import auto

    release = threading.Event()
    monkeypatch.setattr(loading, "_loads", {})
    monkeypatch.setattr(auto, "warm_up", lambda instance: release.wait(60))
    try:
        check(uecp.solve(PAPER, time_limit=0.2), "time_limit")
    finally:
        release.set()


def test_compact_at_a_time_limit(solver):
    instance = uecp.generate(users=48, contents=16, slots=10, seed=0)
    best = uecp.solve(instance, "exact", gap=0).cost
    result = uecp.solve(instance, "compact", solver, time_limit=1.5, gap=0)
    assert result.lower_bound <= best <= result.cost
