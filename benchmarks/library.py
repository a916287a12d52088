"""Rebuild the library of instances with known answers.

    python -m benchmarks.library [--afresh] [SECONDS]

Each instance is drawn, and solved by the method exact for at most SECONDS (120). Unless --afresh is
given, a proven optimum stays, and another answer is only ever improved.
"""

import argparse
from dataclasses import replace

import numpy as np

import uecp_pyomo as uecp
from uecp_pyomo.studies.validation.library import FOLDER, SUFFIX

SMALL, MEDIUM = (
    {"users": 45, "contents": 15, "slots": 8},
    {"users": 180, "contents": 60, "slots": 12},
)
# The settings of `generate`, whose defaults are the paper's.
RECIPES = {
    **{
        f"small-{k}": {"users": 6 * k + 12, "contents": 2 * k + 4, "slots": k + 3}
        for k in range(1, 7)
    },
    **{f"paper-{k:02}": {} for k in range(1, 11)},
    "large-1000": {"users": 3000, "contents": 1000},
    "large-5000": {"users": 15_000, "contents": 5000},
    "large-week": {"users": 4200, "slots": 168},
    "tight-small": SMALL | {"capacity_share": 0.15},
    "tight-medium": MEDIUM | {"capacity_share": 0.1},
    "tight-paper": {"capacity_share": 0.05},
    "loose-medium": MEDIUM | {"capacity_share": 0.7},
    "loose-paper": {"capacity_share": 0.7},
    "uneven-small": SMALL | {"size_spread": 1, "capacity_share": 0.3},
    "uneven-medium": MEDIUM | {"size_spread": 2, "capacity_share": 0.2},
    "uneven-paper": {"size_spread": 2, "capacity_share": 0.1},
    "limit-downloads": MEDIUM | {"download_limit": 40},
    "limit-age": MEDIUM | {"max_age": 2},
    "limit-capacity": MEDIUM | {"capacity": np.rint(120 + 60 * np.sin(np.arange(12) / 2))},
    "limit-initial": MEDIUM | {"initial_ages": {f: f % 4 for f in range(20)}, "download_limit": 60},
    "lasting-medium": MEDIUM | {"persistence": 0.9, "capacity_share": 0.2},
    "lasting-paper": {"persistence": 0.9, "capacity_share": 0.2},
    "lasting-uneven": {"persistence": 0.95, "size_spread": 1.5, "zipf": 0.9, "capacity_share": 0.1},
    "stale-quadratic": MEDIUM | {"age_penalty": "quadratic", "age_weight": 2},
    "stale-never": MEDIUM | {"age_weight": 0},
}


def best_known(instance, old, seconds):
    if old is None or old.instance != instance:
        return uecp.solve(instance, "exact", time_limit=seconds, gap=0)
    if old.status == "optimal":
        return old
    new = uecp.solve(instance, "exact", time_limit=seconds, gap=0, start=old.schedule)
    return replace(new, lower_bound=max(new.lower_bound, old.lower_bound))


def main():
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("seconds", nargs="?", type=float, default=120)
    parser.add_argument("--afresh", action="store_true")
    arguments = parser.parse_args()
    known = {} if arguments.afresh else uecp.library()
    for seed, (name, settings) in enumerate(RECIPES.items(), start=1000):
        result = best_known(
            uecp.generate(seed=seed, **settings), known.get(name), arguments.seconds
        )
        if result.status == "interrupted":
            return
        uecp.save(result, FOLDER / f"{name}{SUFFIX}")
        print(name, result, flush=True)


if __name__ == "__main__":
    main()
