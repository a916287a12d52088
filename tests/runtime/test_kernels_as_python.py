"""Every kernel gives the same bits as Python and compiled, and the rehearsals reach them all."""

import copy
import importlib
import pkgutil
from collections import Counter
from contextlib import suppress

import numpy as np
import pytest

import uecp_pyomo as uecp
from tests.support.cases import lumpy_instance, random_instance
from tests.support.random_extensions import random_extension, tame_instance
from tests.support.recipes import all_waiting
from uecp_pyomo import extensions
from uecp_pyomo.cli.rehearsals import every_rehearsal
from uecp_pyomo.runtime import compiled, threads
from uecp_pyomo.runtime.kernels.digest import _names_in

CALLS = 4  # Of each kernel, in each case.


def assert_identical(ours, theirs, kernel):
    assert type(ours) is type(theirs), kernel
    if isinstance(ours, tuple):
        for pair in zip(ours, theirs, strict=True):
            assert_identical(*pair, kernel)
    elif isinstance(ours, np.ndarray) and ours.dtype.names:
        for name in ours.dtype.names:
            assert_identical(ours[name], theirs[name], kernel)
    else:
        np.testing.assert_array_equal(ours, theirs, f"In {kernel}", strict=True)


@pytest.fixture(scope="module")
def rehearsed():
    """The argument types of each kernel in the rehearsals; none if only other kernels call it."""
    found = {}

    def note(kernel, *arguments):
        signatures = found.setdefault(kernel, set())
        if compiled._thread.interpreting:
            return kernel.py_func(*arguments)
        signatures.add(tuple(map(kernel.typeof_pyval, arguments)))
        return kernel.interpret(*arguments)

    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(compiled._Kernel, "__call__", note)
        for rehearsal in every_rehearsal():
            rehearsal.perform()
    return found


@pytest.fixture
def both_ways(monkeypatch, rehearsed):
    """Run the first calls of each kernel both ways, and compare all that they write and return."""
    calls = Counter()
    call = compiled._Kernel.__call__

    def compare(kernel, *arguments):
        if compiled._thread.interpreting:
            return kernel.py_func(*arguments)
        calls[kernel] += 1
        if calls[kernel] > CALLS:
            return call(kernel, *arguments)
        signature = tuple(map(kernel.typeof_pyval, arguments))
        assert signature in rehearsed[kernel], f"No rehearsal gives {kernel} these types."
        kernel.compile(signature)
        copies = copy.deepcopy(arguments)
        expected = kernel.interpret(*copies)
        answer = call(kernel, *arguments)
        assert_identical((answer, arguments), (expected, copies), kernel)
        return answer

    monkeypatch.setattr(compiled._Kernel, "__call__", compare)
    monkeypatch.setattr(threads, "_NAME", "")  # So that no other thread writes meanwhile.
    return calls


def our_functions():
    for folder in ("pricing", "replay", "methods", "studies"):
        package = importlib.import_module(f"uecp_pyomo.{folder}")
        for module in pkgutil.walk_packages(package.__path__, f"{package.__name__}."):
            for value in vars(importlib.import_module(module.name)).values():
                if isinstance(value, compiled._Kernel | compiled._Step):
                    yield value


def test_the_rehearsals_reach_every_kernel(rehearsed):
    functions = set(our_functions())
    named = set().union(*(_names_in(f.py_func.__code__) for f in functions))
    kernels = {f for f in functions if isinstance(f, compiled._Kernel) and f.__name__ not in named}
    assert len(kernels) > 20
    assert not kernels - rehearsed.keys(), "Add work for these to cli/rehearsals.py."


def test_they_reach_the_paths_that_keep_a_contents_own_rows(rehearsed):
    from uecp_pyomo.pricing.extended.diagrams import path

    assert path.best_value in rehearsed
    assert rehearsed[path.private_costs]


def test_no_kernel_uses_what_numpy_computes_in_its_own_way():
    """On some processors NumPy has its own exp and log, which differ in the last bit."""
    unlike = {"exp", "expm1", "log", "log2", "log10", "log1p", "power", "sum", "dot", "argsort"}
    for function in our_functions():
        names = function.py_func.__code__.co_names
        assert "math" in names or not unlike.intersection(names), function


@compiled.kernel
def arithmetic(narrow, wide, floats):
    total = 0
    for entry in narrow:
        total += 1000 + entry * entry + narrow[0] * 2**40
    return total, wide[0] * wide[0] + 1, 1 / floats[0]


@pytest.mark.parametrize("kind", [np.int8, np.int32])
def test_python_widens_wraps_and_divides_as_machine_code_does(kind):
    arguments = np.array([100, -100], kind), np.array([2**62 + 1]), np.zeros(1)
    arithmetic.build(tuple(map(arithmetic.typeof_pyval, arguments)))
    expected = 2 * (11_000 + 100 * 2**40), -(2**63) + 2, np.inf
    assert arithmetic.interpret(*arguments) == arithmetic(*arguments) == expected


def test_solving_with_diagrams(both_ways, monkeypatch):
    from uecp_pyomo.pricing.extended.diagrams.path import private_costs

    monkeypatch.setattr("uecp_pyomo.methods.settings.Recombination.effort", 1e4)
    monkeypatch.setattr("uecp_pyomo.methods.settings.Rounds.long", 1)
    deadlines = all_waiting(uecp.generate(30, 10, 5), slots=2)
    uecp.solve(deadlines.instance, "exact", gap=0, extend=deadlines)
    assert both_ways[private_costs]


def test_solving(both_ways, monkeypatch):
    monkeypatch.setattr("uecp_pyomo.methods.settings.Recombination.effort", 1e4)
    for seed in range(25):
        both_ways.clear()
        uecp.solve(random_instance(seed, 8, 6), gap=0)
    both_ways.clear()
    monkeypatch.setattr("uecp_pyomo.methods.settings.ReducedMip.wide_gap", 1)
    monkeypatch.setattr("uecp_pyomo.methods.settings.Rounds.long", 1)
    uecp.solve(lumpy_instance(0, contents=40, slots=12, share=0.15))
    assert {"_respond", "_search", "_pack", "_differences"} <= {k.__name__ for k in both_ways}


def test_solving_under_extensions(both_ways):
    used = set()
    for seed in range(10):
        both_ways.clear()
        with suppress(uecp.InputError):
            uecp.solve(tame_instance(seed), extend=random_extension(seed))
        used.update(kernel.__name__ for kernel in both_ways)
    for extend in (extensions.least_holding(3), extensions.billed_peak(2)):
        both_ways.clear()
        uecp.solve(uecp.generate(60, 12, 6), extend=extend, gap=0.01)
        used.update(kernel.__name__ for kernel in both_ways)
    assert {"_best_paths", "_respond", "adjust"} <= used


@pytest.mark.parametrize("changing", [False, True])
def test_replaying(both_ways, random_log, changing):
    trace = random_log(requests=300, contents=140, hours=12)
    instance = trace.to_instance(capacity="30%", initial_ages={"/001": 1})
    if changing:
        rng = np.random.default_rng(0)
        instance = instance.replace(
            changes=rng.poisson(0.3, instance.demand.shape),
            max_missed=2,
            server_cost=rng.choice([3, 10], instance.slots),
            download_limit=600,
        )
    uecp.compare(instance, trace, methods=["lru", "min-uses-2", "w-tinylfu", "offline"], gap=0.01)
    both_ways.clear()
    uecp.backtest(instance.replace(initial_ages=None), trace, period=2, warm_up=6, gap=0.05)
    assert {"replay_lru", "_solve_rows", "_tally"} <= {kernel.__name__ for kernel in both_ways}
