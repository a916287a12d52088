"""Our methods beside the plain formulations on general solvers."""

import time

import uecp_pyomo as uecp
from benchmarks.solving import gcg
from benchmarks.solving.harness import apart, row, table
from tests.support.cases import reference
from uecp_pyomo.formulations import interval_model, schedule_of
from uecp_pyomo.solvers import solve_model

MINUTE = 60
LONG = 5 * MINUTE  # GCG needs more than a minute to solve its root node.
MOMENTS = (0.1, 1, 10, MINUTE)
LADDER = (10, 20, 40, 80, 160, 320, 640, 1280)
PROVERS = {
    "`exact`": ("exact", "highs"),
    "(5) on HiGHS": ("compact", "highs"),
    "(5) on CBC": ("compact", "cbc"),
    "Plain intervals on HiGHS": ("intervals", "highs"),
}


def provers():
    """The methods that can prove an optimum. Call it before a table, since it may print a line."""
    if gcg.is_installed():
        return PROVERS | {"(5) on GCG": ("compact", "gcg")}
    print(f"\n{gcg.MISSING}")
    return PROVERS


def proven_gap(cost, bound):
    return max(cost / bound - 1, 0) if bound and bound > 0 else None


def course(instance, method, solver, seconds):
    """(time, cost) whenever a schedule became available, and the gap proven at the end."""
    if solver == "gcg":
        steps, bound = gcg.solve(instance, seconds)
        return steps, proven_gap(steps[-1][1], bound)
    if method != "intervals":
        result = uecp.solve(instance, method, solver, seconds, gap=0 if seconds else 1e-4)
        return [(step.time, step.cost) for step in result.steps], result.gap
    began = time.monotonic()
    model = interval_model(instance, pruned=True)
    outcome = solve_model(model, solver, max(seconds - (time.monotonic() - began), 0))
    cost = instance.uncached_cost
    if outcome.objective is not None:
        cost = uecp.evaluate(instance, schedule_of(model)).total
    return [(time.monotonic() - began, cost)], proven_gap(cost, outcome.bound)


def against_time(run):
    instance, _, lp_bound = reference("paper-size")[0]
    slow = provers()
    moments = [f"{moment} s" for moment in MOMENTS[:-1]]
    table(
        "Cost above the LP bound, against time",
        "Method",
        *moments,
        "End",
        "Ends after",
        "Proven gap",
        "Memory",
    )
    quick = {f"`{method}`": (method, "highs") for method in ("auto", "cga", "pba")}
    patient = {f"{name}, given {LONG} s": how for name, how in slow.items() if "gcg" in how}
    ends = {}
    for name, how in (quick | slow | patient).items():
        seconds = None if name in quick else max(MINUTE, 100 * ends["`auto`"][0])
        seconds = LONG if name in patient else seconds
        (steps, gap), memory = apart(course, instance, *how, seconds)
        ends[name] = steps[-1]
        costs = [min((c for t, c in steps if t <= m), default=None) for m in MOMENTS[:-1]]
        cells = [
            "none" if cost in (None, instance.uncached_cost) else f"{cost / lp_bound - 1:.3%}"
            for cost in (*costs, steps[-1][1])
        ]
        proven = "" if gap is None else f"{gap:.3%}"
        row(name, *cells, f"{steps[-1][0]:.2f} s", proven, f"{memory:.2f} GiB")
    verdict = run.target("(5) with 100 × the time", ends["(5) on HiGHS"][1] > ends["`auto`"][1])
    print(f"\nWith at least 100 times `auto`'s time, (5) on HiGHS is still costlier: {verdict}.")


def proofs(run):
    methods = provers()
    table("Proofs of optimality within 60 s", "Method", "Largest proven", "Seconds, by contents")
    largest = dict.fromkeys(methods, 0)
    for name, how in methods.items():
        cells = []
        misses = 0
        for contents in LADDER:
            instance = uecp.generate(users=3 * contents, contents=contents)
            (steps, gap), _ = apart(course, instance, *how, MINUTE)
            proven = gap is not None and gap <= 1e-9 and steps[-1][0] <= MINUTE
            cells.append(f"{contents}: {steps[-1][0]:.0f}" if proven else f"{contents}: no")
            if proven:
                largest[name] = contents
            misses = 0 if proven else misses + 1
            if misses == 2:
                break
        row(name, f"{largest[name]} × 24" if largest[name] else "none", ", ".join(cells))
    ratio = largest["`exact`"] / max(largest["(5) on HiGHS"], largest["(5) on CBC"], 1)
    verdict = run.target("proofs", ratio >= 5)
    print(f"\n`exact` proves {ratio:.0f} times the size that (5) does on HiGHS or CBC: {verdict}.")
