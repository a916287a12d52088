"""Small logs, made in memory."""

import numpy as np
import pandas as pd
import pytest

import uecp_pyomo as uecp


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


@pytest.fixture
def interrupt_solve(monkeypatch):
    """Press Ctrl-C inside the module's nth solve."""

    def press(step):
        if step.phase == "start":
            raise KeyboardInterrupt

    def arm(module, nth):
        calls = []

        def solve(*arguments, **options):
            calls.append(arguments)
            return uecp.solve(*arguments, **options, progress=press if len(calls) == nth else None)

        monkeypatch.setattr(f"uecp_pyomo.studies.{module}.solve", solve)
        return calls

    return arm
