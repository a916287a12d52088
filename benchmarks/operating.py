"""Print the tables of docs/operating.md: what each method costs on the EPA and Calgary traces.

python benchmarks/operating.py FOLDER [compare | backtest]

FOLDER holds epa-1995.csv.gz and calgary-1994.log.gz. The exit status is 1 unless the guided cache
costs less than lru-ttl on Calgary at every capacity.
"""

import sys
from pathlib import Path

import numpy as np

import uecp_pyomo as uecp

CAPACITIES = ("1%", "5%", "20%")
TRACES = {"EPA": "epa-1995.csv.gz", "Calgary": "calgary-1994.log.gz"}
# The guided cache's settings were chosen on Calgary's first 31 days, so those are not tested.
BACKTESTS = {"EPA": {"period": "3h", "warm_up": "12h"}, "Calgary": {"warm_up": "31d"}}


def no_forecast(history, slots):
    return np.zeros((len(history), slots))


def cell(row, uncached):
    ttl = f", TTL {row.ttl:g} h" if row.method == "lru-ttl" else ""
    return f"{row.cost / uncached:.1%} ({row.byte_hit_ratio:.1%}{ttl})"


def show(title, tables):
    """Each cost as a share of the cost with no cache, and its byte hit ratio."""
    uncached = tables[0]["cost"].iloc[0]
    print(f"\n{title}\n\n| Method | Basis | {' | '.join(CAPACITIES)} |\n|---|---|--:|--:|--:|")
    for rows in zip(*(table.iloc[1:].itertuples() for table in tables), strict=True):
        cells = " | ".join(cell(row, uncached) for row in rows)
        print(f"| `{rows[0].method}` | {rows[0].basis} | {cells} |")
    bounds = " | ".join(f"{table['lower_bound'].max() / uncached:.1%}" for table in tables)
    print(f"| bound on schedules | hindsight | {bounds} |", flush=True)


def show_changes(label, tables):
    costs = [table.set_index("method")["cost"] for table in tables]
    changes = [cost["guided"] / cost["lru-ttl"] - 1 for cost in costs]
    cells = " | ".join(f"{change:+.1%}".replace("-", "−") for change in changes)
    print(f"| {label} | deployable | {cells} |", flush=True)
    return changes


def main(folder, parts):
    met = True
    for name, file in TRACES.items():
        trace = uecp.read_trace(Path(folder, file))
        instances = [trace.to_instance(capacity=capacity) for capacity in CAPACITIES]
        if "compare" in parts:
            show(f"{name}: compare", [uecp.compare(one, trace, gap=1e-3) for one in instances])
        if "backtest" in parts:
            tables = [uecp.backtest(one, trace, **BACKTESTS[name]) for one in instances]
            show(f"{name}: backtest", tables)
            changes = show_changes("`guided` against `lru-ttl`", tables)
            met &= name != "Calgary" or max(changes) < 0
            options = BACKTESTS[name] | {"forecaster": no_forecast, "method": "pba"}
            tables = [uecp.backtest(one, trace, **options) for one in instances]
            show_changes("the same with no forecast", tables)
    return 0 if met else 1


if __name__ == "__main__":
    if len(sys.argv) < 2:
        sys.exit(__doc__)
    sys.exit(main(sys.argv[1], sys.argv[2:] or ("compare", "backtest")))
