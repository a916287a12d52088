"""Write sample.log.gz: two weeks of made-up traffic to a news site, as a Combined log.

python data/make_sample_log.py
"""

import gzip
from datetime import UTC, datetime, timedelta
from pathlib import Path

import numpy as np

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


if __name__ == "__main__":
    log = "".join(lines(np.random.default_rng(0))).encode()
    Path(__file__).with_name("sample.log.gz").write_bytes(gzip.compress(log, mtime=0))
