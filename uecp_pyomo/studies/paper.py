"""The experiments of the paper's section V."""

from functools import partial
from typing import TYPE_CHECKING, Any, NamedTuple

from uecp_pyomo.problem import generate
from uecp_pyomo.runtime import Faults
from uecp_pyomo.studies.arguments import Progress
from uecp_pyomo.studies.fleet import solve_many
from uecp_pyomo.studies.rows import INTERRUPTED

if TYPE_CHECKING:
    import pandas as pd


class Setting(NamedTuple):
    """U, F and λ. The defaults are the paper's, as are those of `generate` for the rest."""

    users: int = 600
    contents: int = 200
    age_weight: float = 0.5


# What each figure varies. The paper's text gives no values of λ. Ours run from where age hardly
# counts to where one request of age 1 makes the baselines refresh even the largest content.
FIGURES: dict[int, tuple[str, tuple[float, ...]]] = {
    3: ("users", (400, 500, 600, 700, 800)),
    4: ("contents", (50, 100, 150, 200, 250, 300)),
    5: ("age_weight", (0.1, 0.5, 2, 5, 15, 50)),
}
METHODS = ("cga", "auto", "pba", "rba")
BOUND = "lower_bound"

_INSTANCE = [*Setting._fields, "seed"]
_MEASURES = ["cost", "gap", "backhaul", "backhaul_share", "mean_age"]


def run_experiments(
    seeds: int, workers: int | None = None, progress: Progress | None = None
) -> "pd.DataFrame":
    """Solve every setting of the figures with every method, on the seeds 0 to ``seeds`` − 1.

    Returns one row per solve. As in the paper, every gap is from the bound of column generation.
    Ctrl-C leaves the solves that did not end with the status "interrupted".
    """
    import pandas as pd

    with Faults() as faults:
        seeds = faults.whole("seeds", seeds, least=1)
    settings = dict.fromkeys(setting for figure in FIGURES for setting in _settings(figure))
    makers = {
        (*setting, seed): partial(generate, **setting._asdict(), seed=seed)
        for setting in settings
        for seed in range(seeds)
    }
    tables: list[pd.DataFrame] = []

    def count(done: int, each: int) -> None:
        if progress:
            progress(len(tables) * each + done, len(METHODS) * each)

    for method in METHODS:
        solved = solve_many(makers, method=method, workers=workers, progress=count)
        tables.append(_runs(solved, method, tables[0][BOUND] if tables else solved[BOUND]))
        if (solved["status"] == INTERRUPTED).any():
            break
    return pd.concat(tables, ignore_index=True)


def figure_table(runs: "pd.DataFrame", figure: int) -> "pd.DataFrame":
    """One figure's numbers: for each point and method, the mean and the spread over the seeds."""
    import pandas as pd

    runs = pd.DataFrame(_settings(figure)).merge(runs)
    bounds = runs.drop_duplicates(_INSTANCE)[[*_INSTANCE, BOUND]].rename(columns={BOUND: "cost"})
    rows = pd.concat([bounds.assign(method=BOUND), runs])
    groups = rows.groupby([FIGURES[figure][0], "method"], sort=False)
    columns: dict[str, Any] = {"seeds": groups.size()}
    for name in _MEASURES:
        columns |= {name: groups[name].mean(), f"{name}_std": groups[name].std()}
    return pd.DataFrame(columns | {"gap_max": groups["gap"].max()}).reset_index()


def _settings(figure: int) -> list[Setting]:
    name, values = FIGURES[figure]
    return [Setting._make((Setting()._asdict() | {name: value}).values()) for value in values]


def _runs(solved: "pd.DataFrame", method: str, bound: "pd.Series[float]") -> "pd.DataFrame":
    import pandas as pd

    requested = [result.instance.requested_data if result else None for result in solved["result"]]
    measured = solved.assign(
        method=method,
        lower_bound=bound,
        gap=solved["cost"] / bound - 1,
        backhaul_share=solved["backhaul"] / pd.Series(requested, dtype=float),
    )
    instances = pd.DataFrame(list(solved["cache"]), columns=_INSTANCE)
    return instances.join(measured[["method", BOUND, *_MEASURES, "runtime", "status", "error"]])
