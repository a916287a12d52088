"""The solvers side by side, on instances of the library that every free licence allows."""

import numpy as np

import uecp_pyomo as uecp
from benchmarks.solving.harness import row, table
from uecp_pyomo.solvers import available_solvers

INSTANCES, METHODS, SECONDS = (
    ["small-[1-5]", "tight-small", "uneven-small"],
    ["cga", "compact", "exact"],
    20,
)


def solvers(run):
    table(
        "Solvers, by their seconds for all instances",
        "Solver",
        *(f"`{m}`" for m in METHODS),
        "Target",
    )
    for solver in filter(lambda info: info.available, available_solvers()):
        runs = uecp.benchmark(METHODS, INSTANCES, solver=solver.name, time_limit=SECONDS, gap=0)
        proofs = runs[runs["method"] != "cga"]
        right = np.allclose(proofs["distance"], 0) and (proofs["status"] == "optimal").all()
        seconds = runs.groupby("method")["runtime"].sum(skipna=False)
        met = run.target(f"optima on {solver.name}", right and runs["cost"].notna().all())
        row(f"{solver.name} {solver.version}", *(f"{seconds[m]:.1f}" for m in METHODS), met)
