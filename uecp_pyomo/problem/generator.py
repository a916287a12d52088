"""Random instances in the setting of the paper's section V."""

from typing import Any

import numpy as np

from uecp_pyomo.problem.demand import Demand
from uecp_pyomo.problem.instance import Instance
from uecp_pyomo.runtime import Faults
from uecp_pyomo.runtime.memory import memory_available


def generate(
    users: int = 600,
    contents: int = 200,
    slots: int = 24,
    zipf: float = 0.54,
    capacity_share: float = 0.5,
    seed: int = 0,
    **settings: Any,
) -> Instance:
    """Draw an instance as in the paper's section V; the defaults are its setting.

    Each user makes 1 to 15 requests, each in a random slot. Popularity follows Zipf's law, with
    the ranks reshuffled in every slot. Sizes are whole numbers from 1 to 10.

    Parameters
    ----------
    users, contents, slots
        U, F and T.
    zipf
        γ: the exponent of the popularity law.
    capacity_share
        ρ: the capacity as a share of the sum of all sizes.
    seed
        The same seed gives the same instance.
    **settings
        Further parameters of `Instance`, such as ``age_weight``.
    """
    with Faults() as faults:
        users, seed = faults.whole("users", users), faults.whole("seed", seed)
        contents, slots = faults.whole("contents", contents, 1), faults.whole("slots", slots, 1)
        zipf, share = faults.number("zipf", zipf), faults.number("capacity_share", capacity_share)
        needed = 40 * (contents + min(8 * users, contents * slots)) + 300 * slots  # Bytes, roughly.
        if needed > memory_available() or users > 10**15:
            faults.add(
                f"{users:,} users, {contents:,} contents and {slots:,} slots are more than fits in "
                "memory. Give fewer."
            )

    rng = np.random.default_rng(seed)
    sizes = rng.integers(1, 11, contents)
    requests = rng.multinomial(users, np.full(15, 1 / 15)) @ np.arange(1, 16)
    popularity = np.arange(1.0, contents + 1) ** -zipf
    popularity /= popularity.sum()
    rows, counts = [], []
    for in_slot in rng.multinomial(requests, np.full(slots, 1 / slots)):
        by_content = rng.permutation(rng.multinomial(in_slot, popularity))
        rows.append(np.flatnonzero(by_content).astype(np.int32))
        counts.append(by_content[rows[-1]].astype(np.float32 if in_slot < 2**24 else np.float64))
    slot = np.repeat(np.arange(slots, dtype=np.int32), [len(row) for row in rows])
    demand = Demand.from_cells(
        np.concatenate(rows), slot, np.concatenate(counts), (contents, slots)
    )
    return Instance(demand, **{"sizes": sizes, "capacity": share * sizes.sum()} | settings)
