import gc
import os
import re
import signal

import numpy as np
import pandas as pd
import pytest

import uecp_pyomo as uecp
from uecp_pyomo.cli.rehearsals import every_rehearsal
from uecp_pyomo.runtime.kernels.compiling import compile_all
from uecp_pyomo.solvers import available_solvers

# The long matrices and the real servers, by the tests' ids. --full runs them too.
_OTHER_SOLVER = r"\[.*\b(cbc|gurobi|glpk|scip|cplex|xpress)\b"
LONG = (
    r"^tests/methods/extended/test_(properties|reference|stages)\.py",
    r"^tests/methods/extended/test_diagrams\.py::test_(every_method|with_room)",
    r"^tests/methods/extended/test_differential\.py::test_(every_method|on_other)",
    r"^tests/methods/test_reference\.py::test_(exact|cga|auto_closes|gaps)",
    rf"^tests/(methods|formulations|solvers|teaching|studies)/.*{_OTHER_SOLVER}",
    r"^tests/methods/extended/test_(traps|solve)\.py.*\b(cga|exact)\b",
    r"^tests/solvers/test_real_processes\.py",
    r"^tests/files/rules/test_(room|lifetimes|servers|upgrade)\.py",
    r"^tests/teaching/test_notebooks\.py::test_(a_notebook_runs.*\[(solutions/|[2-8]-)|the_lesson)",
    r"^tests/test_docs\.py::test_examples\[(?!README)",
)


def pytest_addoption(parser):
    parser.addoption(
        "--instances", type=int, default=120, help="random instances in each property test"
    )
    parser.addoption("--full", action="store_true", help="also run the long matrices, as CI does")


@pytest.hookimpl(tryfirst=True)
def pytest_sessionstart(session):
    """Compile once, before any worker starts. A run with no workers compiles what it needs."""
    if session.config.getoption("numprocesses", None) and not session.config.option.collectonly:
        compile_all(every_rehearsal())


@pytest.hookimpl(tryfirst=True)
def pytest_collection_modifyitems(config, items):
    """Whoever asks for more instances, for a marker or for one test by name gets the long ones."""
    for item in filter(_is_in_a_long_matrix, items):
        item.add_marker(pytest.mark.long)
    asked = config.getoption("full") or config.getoption("markexpr")
    if asked or any("::" in part or "--instances" in part for part in _arguments(config)):
        return
    config.hook.pytest_deselected(items=[i for i in items if i.get_closest_marker("long")])
    items[:] = [item for item in items if not item.get_closest_marker("long")]


def pytest_collection_finish():
    """Pyomo's models set off many collections, which need not visit all modules and tests."""
    gc.freeze()


def _arguments(config):
    return map(str, config.invocation_params.args)


def _is_in_a_long_matrix(item):
    parameters = item.callspec.params if hasattr(item, "callspec") else {}
    shard = parameters.get("shard", parameters.get("seeds", 0))
    is_later_shard = isinstance(shard, int) and shard > 0
    return is_later_shard or any(re.search(pattern, item.nodeid) for pattern in LONG)


def pytest_report_header(config):
    return None if config.getoption("full") else "Give --full to run the long matrices too."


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
