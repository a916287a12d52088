import os
import signal

import numpy as np
import pandas as pd
import pytest

import uecp_pyomo as uecp
from uecp_pyomo.solvers import available_solvers


def pytest_addoption(parser):
    parser.addoption(
        "--instances", type=int, default=120, help="random instances in each property test"
    )


@pytest.hookimpl(wrapper=True)
def pytest_runtest_makereport():
    return _without_skips((yield))


@pytest.hookimpl(wrapper=True)
def pytest_make_collect_report():
    return _without_skips((yield))


def _without_skips(report):
    """CI installs every solver and extra, so a skip there would hide a test that never ran."""
    if report.skipped and os.environ.get("UECP_NO_SKIPS"):
        report.outcome, report.longrepr = "failed", f"Skipped, not allowed: {report.longrepr}"
    return report


@pytest.fixture(scope="session", autouse=True)
def _heed_ctrl_c():
    """A background job starts with Ctrl-C ignored, and would pass that on to what it runs."""
    signal.signal(signal.SIGINT, signal.default_int_handler)


@pytest.fixture(scope="session")
def needs():
    installed = {info.name for info in available_solvers() if info.available}

    def check(name):
        if name not in installed:
            pytest.skip(f"{name} is not installed")
        return name

    return check


@pytest.fixture(params=["highs", "cbc", "gurobi"])
def solver(request, needs):
    return needs(request.param)


@pytest.fixture(scope="session")
def log():
    """A trace from the hours at which contents are requested, and the size of each content."""

    def make(hours, contents, sizes):
        times = pd.Timestamp("2024-03-04", tz="UTC") + pd.to_timedelta(np.asarray(hours), unit="h")
        urls = [f"/{content:03}" for content in contents]
        size = np.asarray(sizes)[np.asarray(contents)]
        return uecp.read_trace(pd.DataFrame({"time": times.round("s"), "url": urls, "size": size}))

    return make


@pytest.fixture(scope="session")
def random_log(log):
    def make(seed=0, requests=1500, contents=30, hours=24):
        rng = np.random.default_rng(seed)
        popularity = 1 / np.arange(1, contents + 1)
        chosen = rng.choice(contents, requests, p=popularity / popularity.sum())
        times = np.sort(rng.uniform(0, hours - 0.01, requests))
        return log(times, chosen, rng.integers(10, 400, contents))

    return make
