"""The flags for changes, patterns and prices, and what they print."""

from pathlib import Path

import pytest

LOG = "requests.csv --capacity 10500"


@pytest.fixture
def ids(uecp):
    top = uecp("inspect requests.csv --json").json["top"]
    Path("changes.csv").write_text(
        f"time,content\n2024-03-04 10:20,{top[0]['content']}\n2024-03-04 10:30,/gone\n"
    )
    return [entry["content"] for entry in top]


def test_changes_are_counted_priced_and_reported(uecp, ids):
    command = "solve requests.csv --capacity 100% --changes changes.csv"
    run = uecp(f"{command} --stale-cost 0.1 --report r.html")
    assert "1 of its rows match no content, such as '/gone'" in run.err
    assert "A stale answer costs as much as 0.1 trips to the server (--stale-cost)." in run.err
    assert "21.4%  of answers have missed a change" in run.out
    assert "21.4%</b> of the answers are stale" in Path("r.html").read_text()
    run = uecp(f"{command} --json")
    assert "as much as 1 trip to" in run.err
    assert run.json["costs"]["stale_ratio"] == 0
    assert uecp(f"solve {LOG} --json").json["costs"]["stale_ratio"] is None


@pytest.mark.parametrize(
    "command", ["compare", "curve --freshness --workers 1 --plot c.png", "backtest --period 1"]
)
def test_tables_have_the_stale_share(uecp, ids, command):
    out = uecp(f"{command} {LOG} --changes changes.csv").out
    assert "Stale" in out
    assert "lru-purge" in out


def test_each_rule_says_how_much_it_matched(uecp, ids):
    rules = f"--stale-after '{ids[0]}=never' --stale-after 2h --max-age '*.none=1h'"
    err = uecp(f"solve {LOG} {rules}").err
    assert f"--stale-after {ids[0]}=never: 1 content, 42.9% of requests, 36.4% of bytes." in err
    assert "--stale-after 2h (the rest): 2 contents, 57.1% of requests" in err
    assert "--max-age *.none=1h: no content." in err


def test_prices(uecp):
    def uncached(flags):
        return uecp(f"solve {LOG} {flags} --json").json["costs"]["uncached"]

    Path("costs.txt").write_text("10\n20\n10\n")
    assert (
        uncached("--server-cost 10:00-11:00=20") == uncached("--server-cost @costs.txt") == 730_000
    )
    assert uncached("--fetch-fee 5") == 660_070
    assert uncached("--fewest-misses") == 14
    plan = uecp(f"plan {LOG} --period 3 --server-cost 12-13=2 --server-cost 900 --json").json
    assert {row["slot"] for row in plan["rows"] if row["action"] != "drop"} == {0}


@pytest.mark.parametrize(
    ("flags", "message"),
    [
        ("--changes changes.csv --stale-after 6h", "both say when"),
        ("--changes changes.csv --out changes.csv", "also an input"),
        ("--changes none.csv", "none.csv"),
        ("--server-cost 2,5", "not a cost"),
    ],
)
def test_refusals(uecp, ids, flags, message):
    run = uecp(f"solve {LOG} {flags}")
    assert (run.status, message in run.err) == (2, True), run.err
