"""How fast large logs are read, against pandas, Polars and an earlier release in the same run.

    python benchmarks/reading.py [--lines 5000000] [--earlier FOLDER] [--previous FOLDER]
        [--keep FOLDER] [CASE ...]

Each reading has a process of its own, and is timed after the imports. The cases "scale" and "start"
time whole runs of `uecp inspect`, with its progress bar. The exit status is 1 if a target is
missed. Needs Linux, the extra `parquet`, and 2.6 kB of disk for each of --lines.
"""

import argparse
import json
import os
import pty
import subprocess
import sys
import tempfile
import time
from pathlib import Path

import numpy as np
import polars as pl

ROOT = Path(__file__).resolve().parents[1]
URLS = 200_000
CLIENTS = 5_000
DAYS = 7
BLOCK = 500_000
MONDAY = 1709510400
AGENT = "Mozilla/5.0 (X11; Linux x86_64; rv:{}.0) Gecko/20100101 Firefox/{}.0"
COMBINED = r'\[([^\]]+)\] "(\S+) (\S+) [^"]*" (\d+) (\d+|-)'
GROUPS = f"pl.first().str.extract_groups({COMBINED!r})"
FIELDS = ["time", "method", "url", "status", "bytes"]
OURS = "uecp.read_trace(source).requests"
PEERS = {
    "csv": "f = pd.read_csv(source); pd.to_datetime(f.time); pd.factorize(f.url)",
    "combined": f"pl.scan_lines(source).select({GROUPS}).collect()",
    "jsonl": f"pl.scan_ndjson(source).select({FIELDS}).collect()",
}
TYPED = ("frame", "parquet", "oracle")
# Against the previous release: each kind of log, with its share of --lines.
SHARES = {
    "csv": 0.4,
    "combined": 0.4,
    "cache-status": 0.4,
    "jsonl": 0.4,
    "caddy": 0.1,
    "caddy-rare": 0.1,
}
DAY_OF_A_SMALL_SITE = 14_000  # Lines.
NOISE = 1.05
RARE_HEADERS = 200
CASES = (*PEERS, *TYPED, "scale", "start", "previous")
HEADERS = {
    "Accept": "text/html,application/xhtml+xml,application/xml;q=0.9,*/*;q=0.8",
    "Accept-Encoding": "gzip, deflate, br",
    "Accept-Language": "en-US,en;q=0.5",
    "Cache-Control": "max-age=0",
    "Cookie": "REDACTED",
    "Referer": "https://example.org/",
    "Sec-Ch-Ua": '"Chromium";v="122", "Not(A:Brand";v="24"',
    "Sec-Fetch-Mode": "navigate",
    "User-Agent": AGENT.format(123, 123),
}
TIMED = """
import sys, time, pandas as pd, polars as pl, uecp_pyomo as uecp
uecp.read_trace
source = pd.read_parquet(sys.argv[1]) if sys.argv[2] == "frame" else sys.argv[1]
began = time.perf_counter()
{}
print(time.perf_counter() - began)
"""


def traffic(lines):
    """A week of Zipf traffic, in which one request in twenty fails, and some are logged late."""
    rng = np.random.default_rng(0)
    popularity = np.cumsum(np.arange(1, URLS + 1) ** -0.9)
    sizes = (1 + rng.lognormal(10, 1.5, URLS)).astype(int)
    for first in range(0, lines, BLOCK):
        number = np.arange(first, min(first + BLOCK, lines))
        item = np.searchsorted(popularity, rng.random(len(number)) * popularity[-1])
        columns = {
            "epoch": MONDAY + number * DAYS * 86400 // lines - 2 * (number % 100 == 99),
            "item": item,
            "client": rng.integers(0, CLIENTS, len(number)),
            "status": np.where(number % 20, 200, 404),
            "bytes": sizes[item],
        }
        item = pl.col("item")
        client = pl.col("client")
        yield pl.DataFrame(columns).with_columns(
            time=pl.from_epoch("epoch"),
            method=pl.lit("GET"),
            url=pl.format("/section/{}/item-{}.html", item % 40, item),
            address=pl.format("10.0.{}.{}", client // 250, client % 250),
            referer=pl.lit("https://example.org/"),
            agent=pl.format(AGENT, 100 + client % 20, 100 + client % 20),
        )


def caddy_lines(block, rare):
    """Each client sends other headers, and Caddy logs them in any order.

    Of the ``rare`` ones, a share of k ** -1.5 of the clients send the k-th.
    """
    rng = np.random.default_rng(1)
    chosen = (rng.permutation(list(HEADERS))[: rng.integers(2, 10)] for _ in range(CLIENTS))
    by_client = ({name: [HEADERS[name]] for name in names} for names in chosen)
    shares = np.arange(1, rare + 1) ** -1.5
    by_client = (
        usual | {f"X-Trace-{k}": ["1"] for k in np.flatnonzero(rng.random(rare) < shares)}
        for usual in by_client
    )
    headers = pl.Series([json.dumps(each, separators=(",", ":")) for each in by_client])
    request = pl.struct(
        remote_ip="address",
        proto=pl.lit("HTTP/2.0"),
        method="method",
        host=pl.lit("example.org"),
        uri="url",
        headers=pl.lit("?"),
    )
    record = pl.struct(
        level=pl.lit("info"),
        ts=pl.col("epoch") + pl.col("client") / CLIENTS,
        msg=pl.lit("handled request"),
        request=request,
        duration=pl.col("bytes") / 1e7,
        size="bytes",
        status="status",
        resp_headers=pl.struct(Server=pl.lit(["Caddy"])),
    )
    around = block.select(record.struct.json_encode()).to_series().str.split_exact('"?"', 1)
    before, after = around.struct.unnest()
    return pl.DataFrame(before + headers.gather(block["client"]) + after)


def write_block(kind, block, file):
    is_common = kind in ("combined", "cache-status")
    spelling = "%d/%b/%Y:%H:%M:%S +0000" if is_common else "%Y-%m-%dT%H:%M:%SZ"
    block = block.with_columns(pl.col("time").dt.strftime(spelling))
    if kind == "csv":
        block.select("time", "url", "bytes").write_csv(file, include_header=not file.tell())
    elif kind == "jsonl":
        block.select("address", *FIELDS, "referer", "agent").write_ndjson(file)
    elif kind.startswith("caddy"):
        lines = caddy_lines(block, 0 if kind == "caddy" else RARE_HEADERS)
        lines.write_csv(file, include_header=False, quote_style="never")
    elif is_common:
        line = pl.format(
            '{} - - [{}] "{} {} HTTP/1.1" {} {} "{}" "{}"', "address", *FIELDS, "referer", "agent"
        )
        if kind == "cache-status":
            is_hit = pl.col("client") % 3 > 0
            line += pl.when(is_hit).then(pl.lit(" HIT")).otherwise(pl.lit(" MISS"))
        block.select(line).write_csv(file, include_header=False, quote_style="never")
    else:
        records = np.zeros(len(block), "<u4,<u8,<u4,<i8")
        records["f0"], records["f1"], records["f2"] = block["epoch", "item", "bytes"]
        file.write(records.tobytes())
    file.flush()


def made(folder, kind, lines):
    kind = "parquet" if kind == "frame" else kind
    path = folder / f"{lines}.{kind}"
    draft = folder / "draft"
    if not path.exists():
        with draft.open("wb") as file:
            if kind == "parquet":
                pl.concat(b["time", "url", "bytes"] for b in traffic(lines)).write_parquet(file)
            for block in traffic(0 if kind == "parquet" else lines):
                write_block(kind, block, file)
        draft.rename(path)
    return path


def seconds(code, path, case, package=ROOT):
    return float(run([sys.executable, "-c", TIMED.format(code), path, case], package)[2])


def run(command, package):
    """Seconds, peak bytes, standard output, and what the terminal was shown."""
    screen, terminal = pty.openpty()
    with tempfile.TemporaryFile() as output:
        began = time.perf_counter()
        environment = os.environ | {"TERM": "xterm", "PYTHONPATH": str(package)}
        child = subprocess.Popen(
            command, stdout=output, stderr=terminal, env=environment, cwd=package
        )
        os.close(terminal)
        shown = b""
        try:
            while data := os.read(screen, 1 << 16):
                shown += data
        except OSError:  # The child has closed the terminal.
            os.close(screen)
        _, status, usage = os.wait4(child.pid, 0)
        elapsed = time.perf_counter() - began
        if status:
            sys.exit(f"{command[0]} failed: {shown[-500:].decode(errors='replace')}")
        output.seek(0)
        return elapsed, usage.ru_maxrss * 1024, output.read(), shown


def inspected(path, lines, package=ROOT):
    command = [sys.executable, "-m", "uecp_pyomo", "inspect", path, "--json"]
    elapsed, peak, output, shown = run(command, package)
    assert json.loads(output)["requests"] == lines - len(range(0, lines, 20))
    assert b"Reading" in shown, "no progress bar"
    return elapsed, peak


def against_previous(lines, folder, previous):
    """Checking the guesses against the whole file must cost next to nothing."""
    for kind, share in SHARES.items():
        for count, rounds in ((int(share * lines), 7), (DAY_OF_A_SMALL_SITE, 9)):
            path = made(folder, kind, count)
            times = [
                [seconds(OURS, path, kind, p) for p in (ROOT, previous)] for _ in range(rounds)
            ]
            yield f"{kind}, {count:,} lines, against previous", *median_pair(times), NOISE
    yield "a small file, against previous", *start_times(folder, previous), NOISE


def start_times(folder, other):
    """Of a whole run on a small file: ours, and that of another checkout."""
    path = made(folder, "combined", 1000)
    times = [[inspected(path, 1000, p)[0] for p in (ROOT, other)] for _ in range(15)]
    return median_pair(times)


def median_pair(times):
    """Each pair ran back to back. Two best times might come from different spells of load."""
    return sorted(times, key=lambda pair: pair[0] / pair[1])[len(times) // 2]


def measure(case, lines, folder, earlier):
    """For each target: its name, our figure, the one it is divided by, and the highest ratio."""
    if case == "scale":
        few, _ = inspected(made(folder, "combined", lines), lines)
        many, peak = inspected(made(folder, "combined", 10 * lines), 10 * lines)
        return [("ten times the lines", many, few, 12), ("their memory, GiB", peak / 2**30, 1, 3)]
    if case == "start":
        return [("a small file, against earlier", *start_times(folder, earlier), 1)]
    path = made(folder, case, lines)
    counted = lines - len(range(0, lines, 20)) if case in ("combined", "jsonl") else lines
    ours = f"assert {OURS} == {counted}"
    if case in TYPED:
        times = seconds(ours, path, case), seconds(OURS, path, case, earlier)
        return [(f"{case}, against earlier", *times, 0.2)]
    # In turns, so that a slow spell of the machine falls on both.
    times = [[seconds(code, path, case) for code in (ours, PEERS[case])] for _ in range(5)]
    peer = "pandas" if case == "csv" else "Polars"
    limit = 1 if case == "csv" else 2
    return [(f"{case}, against {peer}", *median_pair(times), limit)]


def main():
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("cases", nargs="*", metavar="CASE", help=", ".join(CASES))
    parser.add_argument("--lines", type=int, default=5_000_000)
    parser.add_argument("--earlier", type=Path, help="a checkout of release 1.0.0")
    parser.add_argument("--previous", type=Path, help="a checkout of the last release")
    parser.add_argument("--keep", type=Path, help="keep the logs in this folder for the next run")
    arguments = parser.parse_args()
    if unknown := set(arguments.cases) - set(CASES):
        parser.error(f"{unknown.pop()} is no case. Choose from {', '.join(CASES)}.")
    missed = False
    earlier = arguments.earlier and arguments.earlier.resolve()
    with tempfile.TemporaryDirectory() as scratch:
        folder = (arguments.keep or Path(scratch)).resolve()
        for case in arguments.cases or CASES:
            if case in (*TYPED, "start") and not earlier:
                print(f"{case}: not measured, as it needs --earlier")
                continue
            if case != "previous":
                targets = measure(case, arguments.lines, folder, earlier)
            elif arguments.previous:
                targets = against_previous(arguments.lines, folder, arguments.previous.resolve())
            else:
                print(f"{case}: not measured, as it needs --previous")
                continue
            for name, ours, base, limit in targets:
                verdict = "met" if ours / base <= limit else "MISSED"
                missed |= verdict == "MISSED"
                figures = f"{ours:6.3f} / {base:6.3f} = {ours / base:5.2f}"
                print(f"{name:<50}{figures} (at most {limit}): {verdict}", flush=True)
    return int(missed)


if __name__ == "__main__":
    sys.exit(main())
