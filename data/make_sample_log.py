"""Write sample.log.gz: two weeks of made-up traffic to a news site, as a Combined log.

python data/make_sample_log.py

The package gets the same log, and changes.csv: made-up edits to what the log requests.
"""

import gzip
from datetime import UTC, datetime, timedelta
from pathlib import Path

import numpy as np

import uecp_pyomo as uecp

START = datetime(2024, 3, 4, tzinfo=UTC)  # A Monday.
DAYS, REQUESTS = 14, 17_000
# A kind of content: its URL, how many there are, their median size, and their share of requests.
KINDS = [
    ("/static/{}.js", 20, 30e3, 0.20),
    ("/news/{}", 140, 20e3, 0.35),
    ("/img/{}.jpg", 180, 120e3, 0.37),
    ("/video/{}.mp4", 20, 1.2e6, 0.08),
]


def catalogue(rng):
    """URLs, sizes, and the expected requests of each content in each hour."""
    hours = np.arange(DAYS * 24)
    rhythm = (1.15 - np.cos(2 * np.pi * (hours - 3) / 24)) * np.where(hours // 24 % 7 < 5, 1, 0.7)
    urls, sizes, rates = [], [], []
    for pattern, count, median, share in KINDS:
        urls += [pattern.format(k) for k in range(count)]
        sizes += list(rng.lognormal(np.log(median), 0.8, count).astype(int))
        rate = np.arange(1, count + 1)[:, None] ** -0.9 * np.ones(len(hours))
        if "news" in pattern:  # A story comes out, and fades within days.
            age = hours - rng.integers(-24, len(hours), (count, 1))
            rate = rng.lognormal(0, 0.8, (count, 1)) * (age >= 0) * np.exp(-abs(age) / 24)
        elif "static" not in pattern:  # Each has its own time of day.
            rate *= 1 + 0.8 * np.cos(2 * np.pi * (hours - rng.integers(0, 24, (count, 1))) / 24)
        rates.append(share * REQUESTS * rate * rhythm / (rate * rhythm).sum())
    return urls, sizes, np.vstack(rates)


def lines(rng):
    urls, sizes, rates = catalogue(rng)
    for hour, counts in enumerate(rng.poisson(rates).T):
        contents = rng.permutation(np.repeat(np.arange(len(urls)), counts))
        for content, second in zip(
            contents, np.sort(rng.integers(0, 3600, len(contents))), strict=True
        ):
            time = START + timedelta(hours=hour, seconds=int(second))
            method, url, status, size = "GET", urls[content], 200, sizes[content]
            if (draw := rng.random()) < 0.04:
                status, size = 304, "-"
            elif draw < 0.05:
                url, status, size = "/missing", 404, 153
            elif draw < 0.055:
                method, url, size = "POST", "/comments", 17
            yield (
                f'192.0.2.1 - - [{time:%d}/Mar/{time:%Y:%H:%M:%S} +0000] "{method} {url} HTTP/1.1" '
                f'{status} {size} "-" "Mozilla/5.0"\n'
            )


def hours_changed(url, first_request, rng):
    """When a content changes, in hours from the start. Videos never do."""
    if "static" in url:  # Tuesdays and Thursdays at 10 bring a release, with half of the scripts.
        return [24 * day + 10 for day in (1, 3, 8, 10) if rng.random() < 0.5]
    if "news" in url:  # A story is corrected a few times, mostly while it is new.
        return first_request + rng.exponential(12, rng.poisson(3))
    if url in ("/img/1.jpg", "/img/4.jpg", "/img/9.jpg"):  # Weather maps.
        return np.arange(3, DAYS * 24, 3)
    return rng.uniform(0, DAYS * 24, rng.poisson(0.3)) if "img" in url else []


def changes(requests, rng):
    """A line for each change between the first request and the last."""
    found, first, last = [], requests["time"].min(), requests["time"].max()
    for url, since in requests.groupby("content")["time"].min().items():
        hours = hours_changed(url, (since - START) / timedelta(hours=1), rng)
        found += [(START + timedelta(minutes=round(60 * hour)), url) for hour in hours]
    return [
        f"{time:%Y-%m-%dT%H:%M:%SZ},{url}\n" for time, url in sorted(found) if first < time < last
    ]


if __name__ == "__main__":
    root = Path(__file__).parents[1]
    shipped = root / "uecp_pyomo" / "traces" / "sample"
    log = gzip.compress("".join(lines(np.random.default_rng(0))).encode(), mtime=0)
    for folder in (root / "data", shipped):
        (folder / "sample.log.gz").write_bytes(log)
    requests = uecp.read_trace(shipped / "sample.log.gz").to_frame()
    table = ["time,url\n", *changes(requests, np.random.default_rng(1))]
    (shipped / "changes.csv").write_bytes("".join(table).encode())
