"""Print the tables of docs/rules.md: rules in backtests, and in a real Varnish and nginx.

python -m benchmarks.rules FOLDER [backtest | replay | throughput]

FOLDER holds cran-2014.csv.xz, epa-1995.csv.gz, calgary-1994.log.gz and nasa-1995.tsv.gz. It needs
Debian's varnish, nginx and wrk. The exit status is 1 if a figure falls short of its limit below.
"""

import re
import subprocess
import sys
import tempfile
from contextlib import contextmanager
from functools import cache
from pathlib import Path

import numpy as np
import pandas as pd

import uecp_pyomo as uecp
from tests.support.servers import LOOPBACK, SERVERS, Client, free_ports, plain_nginx
from uecp_pyomo.files.rules.listing import Listing
from uecp_pyomo.files.rules.nginx import nginx_text
from uecp_pyomo.files.rules.varnish import varnish_text

CAPACITIES = ("1%", "5%", "20%")
TRACES = {
    "CRAN": "cran-2014.csv.xz",
    "EPA": "epa-1995.csv.gz",
    "Calgary": "calgary-1994.log.gz",
    "NASA": "nasa-1995.tsv.gz",
}
FEWER_BYTES_ON_CRAN, MORE_COST_ELSEWHERE = (0.12, 0.20, 0.14), 0.01
FEWER_BYTES_IN_VARNISH, HIT_RATIO_ERROR, LEAST_REQUESTS = 0.15, 0.03, 200_000
THROUGHPUT_KEPT = 0.5

SCALE, LEARNT, REPLAYED = 64, 7, 2  # Sizes are divided by the first. The others are days.
DAY, YEAR = 86400, 365 * 86400
# Days pass in seconds here, so every hit must count in the order of use.
SETTINGS = {"varnish": {"parameters": ("nuke_limit=10000", "lru_interval=0")}, "nginx": {}}
TEXTS = {"varnish": varnish_text, "nginx": nginx_text}
RULES, SECONDS = 100_000, 3


@cache
def read(folder, name):
    return uecp.read_trace(Path(folder, TRACES[name]))


def show(*cells):
    print(f"| {' | '.join(map(str, cells))} |", flush=True)


def signed(change):
    return f"{change:+.1%}".replace("-", "−")


def backtested(instance, trace, **lengths):
    """The solves do not bear on the rows used here, so they take the quickest method."""
    return uecp.backtest(instance, trace, method="pba", **lengths).set_index("method")


def backtest(folder):
    print("\nlru-rules against lru-ttl: cost, bytes from the server\n")
    show("Log", *CAPACITIES)
    met = True
    for name in TRACES:
        trace = read(folder, name)
        tables = [backtested(trace.to_instance(capacity=size), trace) for size in CAPACITIES]
        costs, data = (
            np.array([rows[column]["lru-rules"] / rows[column]["lru-ttl"] - 1 for rows in tables])
            for column in ("cost", "backhaul")
        )
        show(name, *(f"{signed(a)}, {signed(b)}" for a, b in zip(costs, data, strict=True)))
        met &= all(-data >= FEWER_BYTES_ON_CRAN if name == "CRAN" else costs <= MORE_COST_ELSEWHERE)
    return met


@contextmanager
def scratch():
    with tempfile.TemporaryDirectory() as name:
        yield Path(name)


@contextmanager
def origin(folder, serving):
    (port,) = free_ports(1)
    with plain_nginx(folder, f"server {{ listen {LOOPBACK}:{port}; {serving} }}", port):
        yield port


def scaled_cran(folder):
    """The log with smaller sizes, the bounds of the replayed days, and 5% of the catalogue."""
    frame = read(folder, "CRAN").to_frame()
    frame["size"] = np.ceil(frame["size"] / SCALE)
    days = frame["time"][0].floor("D") + pd.to_timedelta(LEARNT + np.arange(REPLAYED + 1), unit="D")
    capacity = round(0.05 * frame.groupby("content")["size"].max().sum())
    return uecp.read_trace(frame, until=days[-1]), days, capacity


def through(kind, trace, days, capacity, rules):
    """The origin's bytes when the days go through a real cache, and the most on nginx's disk."""
    with scratch() as site, scratch() as folder:
        (site / "files").mkdir()
        for name, size in zip(trace.content_ids, trace.sizes, strict=True):
            with (site / "files" / name).open("wb") as file:
                file.truncate(int(size))
        urls, path = [b"/" + name.encode() for name in trace.content_ids], folder / "rules"
        path.write_bytes(TEXTS[kind](Listing({}, 0, False), False))
        serving, most = f"root {site}/files; sendfile on; access_log {site}/log;", 0
        with (
            origin(site, serving) as source,
            SERVERS[kind](folder, source, rules and path, capacity, YEAR, **SETTINGS[kind]) as real,
        ):
            port, reload = real
            for k in range(REPLAYED):
                if rules:
                    getattr(rules[k], f"write_{kind}")(path)
                    reload()
                with Client(port) as client:
                    for n, f in enumerate(trace.window(days[k], days[k + 1]).content.tolist()):
                        status, _, body = client.get(urls[f])
                        assert (status, len(body)) == (200, trace.sizes[f])
                        most = most if n % 10_000 else max(most, on_disk(folder / "cache"))
        return sum(int(line.split()[9]) for line in (site / "log").read_text().splitlines()), most


def on_disk(folder):
    usage = subprocess.run(["du", "-sB1", folder], capture_output=True, check=False).stdout
    return int(usage.split()[0]) if usage else 0


def replay(folder):
    """A package never changes, and lifetimes could not pass in a replay that takes a minute."""
    trace, days, capacity = scaled_cran(folder)
    settings = {"capacity": capacity, "stale_after": "never"}
    pasts = [trace.window(until=day) for day in days[:-1]]
    rules = [uecp.cache_rules(past.to_instance(**settings), past) for past in pasts]
    rows = backtested(trace.to_instance(**settings), trace, warm_up=f"{LEARNT}d")
    tested = trace.window(since=days[0])
    asked, predicted = tested.sizes[tested.content].sum(), rows["byte_hit_ratio"]
    print(f"\n{tested.requests:,.0f} requests through a cache of {capacity:,} bytes\n")
    show("Cache", "Byte hits without rules", "With rules", "Origin's bytes", "Most on disk")
    change = rows["backhaul"]["lru-rules"] / rows["backhaul"]["lru"] - 1
    show("Backtest", f"{predicted['lru']:.1%}", f"{predicted['lru-rules']:.1%}", signed(change), "")
    met = tested.requests >= LEAST_REQUESTS
    for kind in SERVERS:
        taken, most = np.transpose([through(kind, trace, days, capacity, r) for r in (None, rules)])
        hits, change = 1 - taken / asked, taken[1] / taken[0] - 1
        disk = ", ".join(f"{size / capacity:.1f} × its size" for size in most if size)
        show(kind, *(f"{ratio:.1%}" for ratio in hits), signed(change), disk)
        if kind == "varnish":
            met &= -change >= FEWER_BYTES_IN_VARNISH
            met &= abs(hits[1] - predicted["lru-rules"]) <= HIT_RATIO_ERROR
    return met


def requests_a_second(port, folder, urls):
    """Each URL is asked for once, and then wrk goes round them."""
    with Client(port) as client:
        for url in urls:
            client.get(url)
    (script := folder / "urls.lua").write_bytes(
        b'urls, k = {"%s"}, 0\nfunction request() k = k %% #urls + 1\n' % b'", "'.join(urls)
        + b'return wrk.format("GET", urls[k], {Host = "site.test"}) end'
    )
    command = ["wrk", "-t1", "-c8", f"-d{SECONDS}s", "-s", script, f"http://{LOOPBACK}:{port}"]
    report = subprocess.check_output(command, text=True)
    assert "Non-2xx" not in report, report
    return float(re.search(r"Requests/sec:\s*([\d.]+)", report)[1])


def throughput(_):
    print(f"\nRequests a second, without rules and with {RULES:,}\n")
    show("Cache", "Hits", "Misses")
    urls = [b"/pictures/%d/of-a-rather-long-name-%d.jpg" % (k % 97, k) for k in range(RULES)]
    listing = Listing({url: DAY * (k % 2) for k, url in enumerate(urls)}, 0, False)
    cases, met = ((urls[1::100], DAY), (urls[::100], 0)), True
    with scratch() as site, origin(site, f'return 200 "{"x" * 2000}";') as source:
        for kind, server in SERVERS.items():
            (path := site / "rules").write_bytes(TEXTS[kind](listing, False))
            rates = []
            for (asked, ttl), rules in ((case, r) for case in cases for r in (None, path)):
                with scratch() as folder, server(folder, source, rules, ttl=ttl) as (port, _):
                    rates.append(requests_a_second(port, folder, asked))
            pairs = np.reshape(rates, (2, 2))
            show(kind, *(f"{a:,.0f} → {b:,.0f} ({b / a:.0%})" for a, b in pairs))
            met &= all(pairs[:, 1] > THROUGHPUT_KEPT * pairs[:, 0])
    return met


PARTS = {part.__name__: part for part in (backtest, replay, throughput)}

if __name__ == "__main__":
    if len(sys.argv) < 2 or set(sys.argv[2:]) - set(PARTS):
        sys.exit(__doc__)
    results = [PARTS[name](sys.argv[1]) for name in sys.argv[2:] or PARTS]
    sys.exit(0 if all(results) else 1)
