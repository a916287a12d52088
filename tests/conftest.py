import os
import signal

import pytest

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
