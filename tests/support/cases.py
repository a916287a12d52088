"""Instances with known answers, and random ones that seek out the corners."""

import json
from functools import cache
from pathlib import Path

import numpy as np

import uecp_pyomo as uecp


@cache
def reference(*names):
    """(instance, optimum, LP value) for each case in these files of tests/reference."""
    folder = Path(__file__).parents[1] / "reference"
    cases = [case for name in names for case in json.loads((folder / f"{name}.json").read_text())]
    return [(uecp.Instance(**c["instance"]), c.get("optimum"), c.get("lp_bound")) for c in cases]


def small_cases():
    return reference("small", "one-request-per-slot", "small-with-limits")


def random_instance(seed, most_contents=4, most_slots=4):
    """Most also have changes, fees, prices by slot or ages by content."""
    instance = paper_instance(seed, most_contents, most_slots)
    rng, (contents, slots) = np.random.default_rng([seed, 14]), instance.demand.shape
    if rng.random() < 0.4:
        return instance
    margin, typical = instance.server_cost - instance.cache_cost, np.median(instance.sizes)
    drawn = {
        "changes": rng.poisson(rng.choice([0.3, 1, 3]), (contents, slots)),
        "max_missed": rng.integers(0, 3),
        "fetch_fee": margin * typical * rng.choice([0.1, 1, 20]),
        "server_cost": instance.cache_cost + margin * rng.choice([0.1, 1, 1, 3], slots),
        "max_age": rng.choice([0, 1, 2, np.inf], contents),
    }
    chances = 0.6, 0.3, 0.4, 0.5, 0.3
    more = {
        name: v for (name, v), p in zip(drawn.items(), chances, strict=True) if rng.random() < p
    }
    if "fetch_fee" in more and rng.random() < 0.3:
        more["server_cost"] = instance.cache_cost + margin * rng.choice([0, 0, 0, 1], slots)
    if not isinstance(instance.age_penalty, str):
        more["age_penalty"] = np.pad(instance.age_penalty, ((0, 0), (0, 10 * slots)), "edge")
    return instance.replace(**more)


def paper_instance(seed, most_contents=4, most_slots=4):
    rng = np.random.default_rng(seed)
    contents, slots = rng.integers(1, most_contents + 1), rng.integers(1, most_slots + 1)

    def one_of(*choices):
        return choices[rng.integers(len(choices))]

    def sometimes(value, chance=0.3):
        return value if rng.random() < chance else None

    demand = rng.poisson(one_of(0, 0.7, 2, 2, 2, 6, 6, 1000), (contents, slots))
    demand = demand * (rng.random(demand.shape) < 0.8) * one_of(1, 1, 1, rng.random(demand.shape))
    sizes = one_of(
        rng.integers(1, 11, contents),
        rng.integers(1, 11, contents),
        rng.integers(1, 5, contents) * 512,
        rng.integers(1, 10, contents) / 10,
        rng.uniform(0.01, 3, contents),
        10.0 ** rng.integers(0, 13, contents),  # 1 byte to 1 TB
        np.rint(10 ** rng.uniform(0, 12, contents)),
    )

    def limit():
        snug = sizes @ rng.integers(0, 2, contents)
        shares = one_of(0, 1, rng.random(), rng.random(), rng.random(), rng.random(slots))
        return one_of(shares * sizes.sum(), shares * sizes.sum(), snug, max(snug - 1, 0))

    steps = rng.integers(0, 4, (contents, slots + 4)) * np.sign(np.arange(slots + 4))
    cache_cost = one_of(0, 1, 1, 0.3)
    return uecp.Instance(
        demand,
        sizes,
        limit(),
        server_cost=cache_cost + one_of(9, 9, 1, 0.01),
        cache_cost=cache_cost,
        age_weight=one_of(0, 0.5, 0.5, 3),
        age_penalty=one_of("linear", "quadratic", "sqrt", "step", steps.cumsum(axis=1)),
        age_scale=one_of(1, sizes, sizes * rng.random(contents)),
        max_age=sometimes(rng.integers(0, 4)),
        download_limit=sometimes(limit()),
        initial_ages=sometimes(rng.integers(-1, 3, contents)),
    )


def lumpy_instance(seed, contents=300, slots=24, share=0.05):
    """Like a web log: sparse demand, and sizes over five orders of magnitude."""
    rng = np.random.default_rng(seed)
    sizes = np.ceil(rng.lognormal(8, 2, contents))
    demand = rng.poisson(8 / np.arange(1, contents + 1)[:, None] ** 0.7, (contents, slots))
    return uecp.Instance(demand, sizes, share * sizes.sum(), age_weight=1, age_scale=sizes * 9 / 24)
