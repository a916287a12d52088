"""`uecp plan` with --varnish and --nginx. tests/files/rules loads such files into the servers."""

from pathlib import Path

import pytest

PLAN = "plan scan.csv --method pba"


@pytest.fixture(autouse=True)
def _scan(uecp):
    urls = [(h, url) for h in range(24) for k in range(4) for url in ("/a", "/b?q", f"/{h}/{k}")]
    lines = [f"2024-03-04T{h:02}:00:00Z,{url},100" for h, url in [(0, "/x y"), (0, "bare"), *urls]]
    Path("scan.csv").write_text("\n".join(["time,url,size", *lines]))


def test_it_writes_both_and_says_how_to_load_them(uecp):
    run = uecp(f"{PLAN} --capacity 200 --varnish r.vcl --nginx r.conf")
    for words in ("would have paid", "Unlisted ones are kept out", "systemctl reload", "-s reload"):
        assert words in run.out
    assert f'include "{Path("r.vcl").absolute()}";' in run.out
    assert "1 URL that cannot be written" in run.err
    assert "1 id with no leading slash" in run.err
    assert '"/b?q"' in Path("r.conf").read_text()
    rules = uecp(f"{PLAN} --capacity 200 --varnish r.vcl --json").json["rules"]
    assert (rules["admitted"], rules["unlisted_seconds"], rules["left_out"]) == (2, 0, 1)
    assert [row["method"] for row in rules["trial"]] == ["lru-ttl", "lru-rules"]


@pytest.mark.parametrize("cache", ["varnish", "nginx"])
def test_flags_reach_the_file(uecp, cache):
    def text(flags):
        assert uecp(f"{PLAN} --capacity 200 --{cache} rules {flags}").status == 0
        return Path("rules").read_text()

    assert text("") == text("") != text("--lengthen")
    assert "\\?" not in text("")
    assert "\\?" in text("--drop-query")


@pytest.mark.parametrize(
    ("flags", "words"),
    [
        ("--capacity 100% --stale-after never", "would have saved nothing"),
        ("--period 2d", "too short to try"),
        ("--max-age 10m", "admit nothing"),
    ],
)
def test_it_says_when_there_is_no_saving(uecp, flags, words):
    run = uecp(f"{PLAN} --varnish r.vcl {flags}")
    assert words in run.out + run.err


@pytest.mark.parametrize(
    ("line", "words"),
    [
        (f"{PLAN} --varnish scan.csv", "also an input"),
        (f"{PLAN} --varnish r --nginx r", "another output"),
        (f"{PLAN} --varnish r --nginx no/r", "no folder"),
        (f"{PLAN} --lengthen", "--varnish FILE"),
        (f"{PLAN} --nginx r --period 2 --capacity 1kB,2kB", "rules take one"),
        ("plan counts-wide.csv --nginx r", "individual requests"),
    ],
)
def test_refusals_write_nothing(uecp, line, words):
    run = uecp(line)
    assert run.status == 2
    assert words in run.err
    assert not Path("r").exists()
