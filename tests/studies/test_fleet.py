"""Fleets in this process, on local processes and on Dask, with failures and reruns."""

import os
import signal
import subprocess
import sys
import threading
from concurrent.futures import ThreadPoolExecutor
from functools import partial

import pandas as pd
import psutil
import pytest

import uecp_pyomo as uecp
from uecp_pyomo.cli import main

FLEET = {f"edge {seed}": uecp.generate(60, 20, 6, seed=seed) for seed in range(6)}
FIGURES = ["cache", "cost", "lower_bound", "backhaul", "status"]


@pytest.fixture(scope="module")
def serial():
    return uecp.solve_many(FLEET, workers=1, gap=0.02)


def test_each_row_is_its_own_solve(serial):
    for row in serial.itertuples():
        assert row.result.schedule == uecp.solve(FLEET[row.cache], gap=0.02).schedule
        assert (row.cost, row.basis) == (row.result.cost, "hindsight")


def test_local_processes_outlast_every_kind_of_failure(serial):
    before = psutil.Process().children()
    broken = {
        "dies": partial(os._exit, 9),
        "raises": partial(uecp.generate, contents=-1),
        "stays": partial(print, threading.Lock()),
        "odd": 7,
    }
    table = uecp.solve_many(broken | FLEET, workers=2, gap=0.02)
    pd.testing.assert_frame_equal(table[FIGURES][4:].reset_index(drop=True), serial[FIGURES])
    assert table["status"][:4].tolist() == ["failed"] * 4
    reasons = ["died (exit status 9)", "contents", "workers=1", "instance has the type int"]
    assert all(reason in error for reason, error in zip(reasons, table["error"][:4], strict=True))
    assert psutil.Process().children() == before


def test_a_rerun_solves_only_what_changed(tmp_path):
    def skipped(fleet, **options):
        table = uecp.solve_many(fleet, folder=tmp_path, workers=1, **{"method": "pba"} | options)
        assert [uecp.load(file).cost for file in table["file"]] == table["cost"].tolist()
        return table["skipped"].tolist()

    a, b, c = list(FLEET.values())[:3]
    assert skipped({"a": a, "b": b}) == [False, False]
    assert skipped({"a": a, "b": b.replace(capacity=9), "c": c}) == [True, False, False]
    (tmp_path / "a.result.json.gz").write_bytes(b"damaged")
    assert skipped({"a": a, "c": c}) == [False, True]
    assert skipped({"a": a}, method="rba") == [False]


def test_no_name_leaves_the_folder_or_takes_anothers_file(tmp_path):
    names = ["../up", "/root", "a/b", "a_b", "A_b", "", ".", "x" * 999, "é"]
    fleet = dict.fromkeys(names, FLEET["edge 0"])
    table = uecp.solve_many(fleet, folder=tmp_path / "in", workers=1, method="pba")
    assert set(map(os.path.dirname, table["file"])) == {str(tmp_path / "in")}
    assert table["file"].str.lower().nunique() == len(names)


def test_ctrl_c_in_a_solve_stops_the_fleet_and_is_not_taken_for_finished(interrupt_solve, tmp_path):
    calls = interrupt_solve("fleet", 2)
    table = uecp.solve_many(FLEET, folder=tmp_path, workers=1, method="pba")
    assert table["status"].tolist() == ["finished"] + ["interrupted"] * 5
    assert len(calls) == 2
    again = uecp.solve_many(FLEET, folder=tmp_path, workers=1, method="pba")
    assert again["skipped"].tolist() == [True] + [False] * 5


UNGUARDED = """
import functools, time
import uecp_pyomo as uecp
fleet = [uecp.generate(9, 4, 3), functools.partial(time.sleep, 600)]
tell = lambda done, total: print(done, flush=True)
print(*uecp.solve_many(fleet, workers=2, method="pba", progress=tell)["status"])
"""


@pytest.mark.parametrize(
    ("stop", "printed"), [(signal.SIGINT, "finished interrupted\n"), (signal.SIGKILL, "")]
)
def test_a_script_needs_no_guard_and_leaves_no_process(tmp_path, stop, printed):
    (tmp_path / "script.py").write_text(UNGUARDED)
    command = [sys.executable, tmp_path / "script.py"]
    heed = partial(signal.signal, signal.SIGINT, signal.SIG_DFL)  # Background jobs ignore it.
    with subprocess.Popen(command, stdout=subprocess.PIPE, text=True, preexec_fn=heed) as script:
        assert script.stdout.readline() == "1\n"
        workers = psutil.Process(script.pid).children()
        script.send_signal(stop)
        assert script.stdout.read() == printed
    assert len(workers) == 2
    alive = psutil.wait_procs(workers, timeout=5)[1]
    assert all(worker.status() == psutil.STATUS_ZOMBIE for worker in alive)


def test_a_broken_executor_fails_the_rows_and_not_the_call():
    with ThreadPoolExecutor(1) as executor:
        pass
    assert set(uecp.solve_many(FLEET, executor=executor)["status"]) == {"failed"}


def test_dask_gives_the_serial_results_also_when_a_worker_is_killed(serial, tmp_path):
    distributed = pytest.importorskip("distributed")
    marker, last = tmp_path / "killed", FLEET["edge 3"]

    def kills_its_worker_once():
        if not marker.exists():
            marker.write_text(str(os.getpid()))
            os.kill(os.getpid(), signal.SIGKILL)
        return last

    with (
        distributed.LocalCluster(
            n_workers=2,
            threads_per_worker=1,
            processes=True,
            host="127.0.0.1",
            dashboard_address=None,
            scheduler_kwargs={"dashboard": False, "dashboard_address": "127.0.0.1:0"},
            local_directory=tmp_path,
        ) as cluster,
        distributed.Client(cluster) as client,
    ):
        workers = set(client.run(os.getpid).values())
        for fleet in (FLEET, FLEET | {"edge 3": kills_its_worker_once}):
            table = uecp.solve_many(fleet, executor=client.get_executor(pure=False), gap=0.02)
            pd.testing.assert_frame_equal(table[FIGURES], serial[FIGURES])
            assert [r.schedule for r in table["result"]] == [r.schedule for r in serial["result"]]
        arguments = ["--scheduler", cluster.scheduler_address, "--gap", "0.02"]
        uecp.save(last, tmp_path / "last.json")
        assert (
            main(["batch", f"{tmp_path}/last.json", "--out", f"{tmp_path}/t.csv", *arguments]) == 0
        )
    assert pd.read_csv(tmp_path / "t.csv")["cost"][0] == serial["cost"][3]
    assert len(workers) == 2
    assert int(marker.read_text()) in workers
