"""The report is one page that stands alone, says what is true, and keeps ids as text."""

import base64
from dataclasses import replace
from html.parser import HTMLParser
from pathlib import Path
from xml.etree import ElementTree

import pandas as pd
import pytest

import uecp_pyomo as uecp
from uecp_pyomo.cli import main

SAMPLE = Path(__file__).parents[2] / "data" / "sample.log.gz"
TINY = uecp.Instance([[4, 3, 2], [3, 3, 4], [0, 1, 3]], [2, 1, 3], 4, server_cost=2)


class Page(HTMLParser):
    def __init__(self, path):
        super().__init__()
        self.tags, self.links, self.pieces = set(), [], []
        self.feed(path.read_text("utf-8"))
        self.text = " ".join(" ".join(self.pieces).split())
        self.pictures = [base64.b64decode(link.partition(",")[2]) for link in self.links]

    def handle_starttag(self, tag, attributes):
        self.tags.add(tag)
        self.links += [value for name, value in attributes if name in ("src", "href")]

    def handle_data(self, data):
        self.pieces.append(data)


@pytest.fixture
def report(tmp_path):
    def write(result, trace=None):
        uecp.write_report(result, tmp_path / "report.html", trace)
        return Page(tmp_path / "report.html")

    return write


def test_the_command_reports_what_was_read_and_assumed(tmp_path):
    flags = ["--gap", "10%", "--stale-after", "6h", "--max-age", "4", "--capacity", "5MB"]
    assert main(["solve", str(SAMPLE), *flags, "--report", str(tmp_path / "r.html")]) == 0
    page, (reading,) = Page(tmp_path / "r.html"), uecp.read_trace(SAMPLE).readings
    assert f"Used {reading.used:,}" in page.text
    assert f"Left out: not GET {reading.left_out['not GET']:,}" in page.text
    for words in ("Capacity 5 MB", "at 6 h", "an age of 4 slots", "This is hindsight"):
        assert words in page.text
    assert len(page.links) == 4
    assert all(link.startswith("data:image/svg+xml") for link in page.links)
    assert not page.tags & {"script", "link", "iframe"}


@pytest.mark.parametrize(("slots", "drawn"), [(360, False), (361, True)])
def test_the_caption_speaks_of_the_peak_only_where_it_is_drawn(report, slots, drawn):
    page = report(uecp.solve(uecp.Instance([[2] * slots], 1, 1), "pba"))
    assert any(b">peak<" in picture for picture in page.pictures) == drawn
    assert ("palest" in page.text) == drawn


def test_the_figures_are_the_results(report):
    text = report(uecp.solve(TINY, "cga")).text
    assert "It costs 56.5, against 80 with no cache." in text
    assert "No schedule can cost less than 56," in text
    assert "Total cost 70.6% 56.5" in text
    # Content, saving (10.5, 7 and 6 of 80), size, requests, those served, downloads and slots held.
    assert "Slots held 0 13.1% 2 9 7 1 2 1 8.8% 1 10 10 3 3 2 7.5% 3 4 3 1 1" in text


def test_another_objective_is_not_told_in_shares_of_the_cost(report):
    def most_copies(m):
        m.cost.expr = -sum(m.stored.values())

    text = report(uecp.solve(TINY, extend=most_copies)).text
    assert "Share of the cost" not in text
    assert "Content Saving Size" in text


def test_a_baseline_claims_no_proof(report):
    page = report(uecp.solve(TINY, "pba"))
    assert "proves nothing" in page.text
    assert "from optimal" not in page.text
    assert len(page.pictures) == 2


def test_an_early_stop_is_not_hidden(report):
    text = report(uecp.solve(uecp.generate(), time_limit=0)).text
    assert "stopped at its time limit" in text
    assert "It is optimal" not in text


def test_no_demand_still_gives_a_page(report):
    assert "The schedule caches nothing." in report(uecp.solve(uecp.Instance([[0]], 1, 0))).text


@pytest.mark.filterwarnings("error")
def test_ids_stay_text(report):
    ids = [
        "<script>alert(1)</script>",
        "{{ 7*7 }}&amp;",
        r"$\x{$",
        "007",
        "/ニュース",
        "a\u202e\x01b",
    ]
    log = pd.DataFrame({"time": "2024-03-04 09:00", "url": ids * 2, "size": 500})
    trace = uecp.read_trace(log)
    page = report(uecp.solve(trace.to_instance(capacity="100%")), trace)
    shown = {*ids[:-1], r"a\u202e\x01b"}
    assert shown <= set(page.pieces)
    assert "script" not in page.tags
    assert shown <= set(ElementTree.fromstring(page.pictures[0]).itertext())


def test_a_bad_path_is_refused_before_the_solve(tmp_path, capsys):
    assert main(["solve", "--report", str(tmp_path / "report.pdf")]) == 2
    printed = capsys.readouterr()
    assert "End the name in .html" in printed.err
    assert not printed.out


def test_a_path_is_no_trace(report):
    with pytest.raises(uecp.InputError, match="trace has the type str"):
        report(uecp.solve(TINY, "pba"), "access.log")


def test_the_share_of_the_saving_is_not_rounded_up(tmp_path):
    result = uecp.solve(uecp.generate(users=20, contents=8, slots=4))
    result = replace(
        result, status="finished", lower_bound=result.costs.uncached - result.costs.saving / 0.9616
    )
    uecp.write_report(result, tmp_path / "report.html")
    assert "at least 96.1%" in (tmp_path / "report.html").read_text(encoding="utf-8")


def test_initial_contents_are_counted(tmp_path):
    uecp.write_report(uecp.solve(uecp.generate(9, 4, 3, initial_ages={1: 0})), tmp_path / "r.html")
    assert "holds 1 content." in (tmp_path / "r.html").read_text(encoding="utf-8")
