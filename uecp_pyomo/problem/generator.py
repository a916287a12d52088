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
    *,
    persistence: float = 0.0,
    size_spread: float = 0.0,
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
    persistence
        The share of the contents, from 0 to 1, that keep their rank from one slot to the next.
    size_spread
        Each size is multiplied by a log-normal factor with this σ, and rounded up. Web logs have
        about 2.
    **settings
        Further parameters of `Instance`, such as ``age_weight``.

    Returns
    -------
    Instance
        The problem that was drawn.

    Raises
    ------
    InputError
        If an argument is not valid. The message lists every fault.
    """
    with Faults() as faults:
        users = faults.whole("users", users)
        seed = faults.whole("seed", seed)
        contents = faults.whole("contents", contents, 1)
        slots = faults.whole("slots", slots, 1)
        zipf = faults.number("zipf", zipf)
        share = faults.number("capacity_share", capacity_share)
        lasting = faults.number("persistence", persistence)
        spread = faults.number("size_spread", size_spread)
        if lasting > 1 or spread > 6:
            faults.add("persistence is a share from 0 to 1, and size_spread runs from 0 to 6.")
        needed = 40 * (contents + min(8 * users, contents * slots)) + 300 * slots  # Bytes, roughly.
        if needed > memory_available() or users > 10**15:
            faults.add(
                f"{users:,} users, {contents:,} contents and {slots:,} slots are more than fits in "
                "memory. Give fewer."
            )

    rng = np.random.default_rng(seed)
    sizes = rng.integers(1, 11, contents)
    # The variations have a generator of their own, so that a seed keeps the paper's instance.
    more = np.random.default_rng([seed, 1])
    if spread:
        sizes = np.ceil(sizes * more.lognormal(0, spread, contents))
    rank = more.permutation(contents) if lasting else None
    users_by_requests = rng.multinomial(users, np.full(15, 1 / 15))
    requests = users_by_requests @ np.arange(1, 16)
    popularity = np.arange(1.0, contents + 1) ** -zipf
    popularity /= popularity.sum()
    rows, counts = [], []
    for in_slot in rng.multinomial(requests, np.full(slots, 1 / slots)):
        by_rank = rng.multinomial(in_slot, popularity)
        by_content = rng.permutation(by_rank) if rank is None else by_rank[rank]
        if rank is not None:
            moving = np.flatnonzero(more.random(contents) >= lasting)
            rank[moving] = more.permutation(rank[moving])
        rows.append(np.flatnonzero(by_content).astype(np.int32))
        counts.append(by_content[rows[-1]].astype(np.float32 if in_slot < 2**24 else np.float64))
    slot = np.repeat(np.arange(slots, dtype=np.int32), [len(row) for row in rows])
    demand = Demand.from_cells(
        np.concatenate(rows), slot, np.concatenate(counts), (contents, slots)
    )
    return Instance(demand, **{"sizes": sizes, "capacity": share * sizes.sum()} | settings)
