"""How promptly a solve stops at its time limit and at Ctrl-C, and how quickly it starts."""

import signal
import subprocess
import sys
import tempfile
import time
from pathlib import Path

import psutil

import uecp_pyomo as uecp
from benchmarks.solving.harness import row, table, warm_up

LIMITS = (0.01, 1, 5)
PAPER, LARGE = {}, {"users": 150_000, "contents": 50_000}
CASES = [
    ("auto", "highs", LARGE),
    ("exact", "highs", LARGE),
    ("cga", "highs", LARGE),
    ("cga", "cbc", LARGE),
    ("exact", "highs", PAPER),
    ("compact", "highs", PAPER),
    ("compact", "cbc", PAPER),
]
COMMAND = [sys.executable, "-m", "uecp_pyomo", "solve"]


def stopping(run):
    warm_up()
    signal.signal(signal.SIGINT, signal.default_int_handler)  # A background job inherits "ignore".
    limits = [f"Limit {limit} s" for limit in LIMITS]
    table("Stopping", "Method, solver, contents", *limits, "Ctrl-C", "Target")
    for method, solver, settings in CASES:
        instance = uecp.generate(**settings)
        name, times = f"`{method}`, {solver}, {instance.contents:,}", []
        for limit in LIMITS:
            began = time.monotonic()
            uecp.solve(instance, method, solver, limit, gap=0)
            times.append(time.monotonic() - began)
        delay, clean = _interrupt(instance, method, solver)
        prompt = all(took <= 1.1 * limit + 1 for took, limit in zip(times, LIMITS, strict=True))
        verdict = run.target(name, prompt and clean and delay <= 2)
        row(name, *(f"{took:.2f} s" for took in times), f"{delay:.2f} s", verdict)
    began = time.monotonic()
    subprocess.run(COMMAND, check=True, capture_output=True)
    print(
        f"\n`uecp solve` on the paper's setting takes {run.time(time.monotonic() - began)} in all."
    )


def _interrupt(instance, method, solver):
    """Seconds from Ctrl-C to exit, and whether the schedule was saved and no process was left."""
    with tempfile.TemporaryDirectory() as folder:
        saved, out = Path(folder, "instance.json"), Path(folder, "schedule.csv")
        uecp.save(instance, saved)
        flags = ["--method", method, "--solver", solver, "--gap", "0", "--time-limit", "60"]
        silent = {"stdout": subprocess.DEVNULL, "stderr": subprocess.DEVNULL}
        process = subprocess.Popen([*COMMAND, saved, *flags, "--out", out], **silent)
        time.sleep(6)
        family, began = psutil.Process(process.pid).children(recursive=True), time.monotonic()
        process.send_signal(signal.SIGINT)
        status = process.wait()
        delay = time.monotonic() - began
        left = [p for p in family if p.is_running() and p.status() != psutil.STATUS_ZOMBIE]
        return delay, status == 130 and out.exists() and not left
