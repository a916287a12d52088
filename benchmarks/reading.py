"""How fast a large Combined log is read, against GoAccess in the same run.

    python benchmarks/reading.py [--lines 5000000] [--keep FOLDER]

Each program is a whole process that reads the same file. `uecp inspect` writes to a terminal, so
its progress bar is timed too. The exit status is 1 if a target is missed. Needs Linux.
"""

import argparse
import json
import os
import pty
import shutil
import subprocess
import sys
import tempfile
import time
from pathlib import Path

import numpy as np

URLS, CLIENTS, DAYS, BLOCK = 200_000, 5_000, 7, 100_000
AGENT = "Mozilla/5.0 (X11; Linux x86_64; rv:{0}.0) Gecko/20100101 Firefox/{0}.0"


def write_log(path, lines):
    """A week of Zipf traffic, in which one request in twenty fails."""
    rng = np.random.default_rng(0)
    popularity = np.cumsum(np.arange(1, URLS + 1) ** -0.9)
    sizes = (1 + rng.lognormal(10, 1.5, URLS)).astype(int).tolist()
    with path.open("w") as log:
        for first in range(0, lines, BLOCK):
            numbers = range(first, min(first + BLOCK, lines))
            urls = np.searchsorted(popularity, rng.random(len(numbers)) * popularity[-1]).tolist()
            clients = rng.integers(0, CLIENTS, len(numbers)).tolist()
            for number, url, client in zip(numbers, urls, clients, strict=True):
                t = number * DAYS * 86400 // lines
                clock = f"{t // 3600 % 24:02}:{t // 60 % 60:02}:{t % 60:02}"
                log.write(
                    f"10.0.{client // 250}.{client % 250} - - [{4 + t // 86400:02}/Mar/2024:"
                    f'{clock} +0100] "GET /section/{url % 40}/item-{url}.html HTTP/1.1" '
                    f'{200 if number % 20 else 404} {sizes[url]} "https://example.org/" '
                    f'"{AGENT.format(100 + client % 20)}"\n'
                )


def run(command):
    """Seconds, peak bytes, standard output, and what the terminal was shown."""
    screen, terminal = pty.openpty()
    with tempfile.TemporaryFile() as output:
        began = time.perf_counter()
        environment = os.environ | {"TERM": "xterm"}
        child = subprocess.Popen(command, stdout=output, stderr=terminal, env=environment)
        os.close(terminal)
        shown = b""
        try:
            while data := os.read(screen, 1 << 16):
                shown += data
        except OSError:  # The child has closed the terminal.
            os.close(screen)
        _, status, usage = os.wait4(child.pid, 0)
        seconds = time.perf_counter() - began
        if status:
            sys.exit(f"{command[0]} failed: {shown[-500:].decode(errors='replace')}")
        output.seek(0)
        return seconds, usage.ru_maxrss * 1024, output.read(), shown


def time_uecp(path, lines):
    seconds, peak, output, shown = run(
        [sys.executable, "-m", "uecp_pyomo", "inspect", path, "--json"]
    )
    assert json.loads(output)["requests"] == lines - len(range(0, lines, 20))
    assert b"Reading" in shown, "no progress bar"
    return report("uecp", lines, seconds, peak)


def time_goaccess(path, lines):
    command = ["goaccess", path, "--log-format=COMBINED", "--no-global-config", "-o", "json"]
    seconds, peak, output, _ = run(command)
    assert json.loads(output)["general"]["valid_requests"] == lines
    return report("GoAccess", lines, seconds, peak)


def report(name, lines, seconds, peak):
    print(f"{name:<9}{lines:>11,} lines {seconds:7.1f} s {peak / 2**20:6.0f} MiB", flush=True)
    return seconds, peak


def main():
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("--lines", type=int, default=5_000_000)
    parser.add_argument("--keep", type=Path, help="keep the logs in this folder for the next run")
    arguments = parser.parse_args()
    if not shutil.which("goaccess"):
        sys.exit("GoAccess is missing: apt install goaccess")
    many, few = arguments.lines, arguments.lines // 10
    with tempfile.TemporaryDirectory() as scratch:
        logs = {n: (arguments.keep or Path(scratch)) / f"{n}.log" for n in (few, many)}
        for lines, path in logs.items():
            if not path.exists():
                write_log(path, lines)
        tenth, _ = time_uecp(logs[few], few)
        ours, peak = time_uecp(logs[many], many)
        theirs, _ = time_goaccess(logs[many], many)
    targets = [
        ("time against GoAccess", ours / theirs, 1),
        ("peak memory in GiB", peak / 2**30, 1),
        ("time for ten times the lines", ours / tenth, 12),
    ]
    for name, value, limit in targets:
        print(f"{name}: {value:.2f} (at most {limit}): {'met' if value <= limit else 'MISSED'}")
    return int(any(value > limit for _, value, limit in targets))


if __name__ == "__main__":
    sys.exit(main())
