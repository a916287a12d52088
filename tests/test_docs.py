"""The examples in the README and the docs run, their links lead somewhere, and the site is whole.

A page's python blocks share one namespace. An output block is what the block before it prints.
In a console block, each line that starts with "$ uecp" is run as a process of its own.

The tests of the site build it, unless UECP_SITE names a folder that holds a fresh build.
"""

import os
import re
import shlex
import shutil
import subprocess
import sys
from pathlib import Path

import matplotlib
import pytest

from tests.support.processes import uecp_command
from tests.test_interface import MODULES, python_names

ROOT = Path(__file__).parents[1]
README = ROOT / "README.md"
MANUAL = [*sorted((ROOT / "docs").glob("*.md")), ROOT / "docs" / "reference" / "index.md"]
PAGES = [README, ROOT / "CONTRIBUTING.md", *MANUAL]
BLOCK = re.compile(r"^```(\w+)\n(.*?)^```", re.DOTALL | re.MULTILINE)
SECONDS = 600  # For one command, which may have to compile its kernels.


def text(page):
    return page.read_text(encoding="utf-8")


@pytest.mark.parametrize(
    "page",
    [page for page in PAGES if re.search("```(python|console)", text(page))],
    ids=lambda page: page.name,
)
def test_examples(page, tmp_path, monkeypatch, capsys):
    matplotlib.use("agg")
    shutil.copytree(ROOT / "data", tmp_path / "data")
    monkeypatch.chdir(tmp_path)
    names = {}
    for kind, body in BLOCK.findall(text(page)):
        printed = capsys.readouterr().out
        if kind == "output":
            assert printed == body
        elif kind == "python":
            exec(compile(body, page.name, "exec"), names)
        elif kind == "console":
            for line in re.findall(r"^\$ uecp (.*)", body.replace("\\\n", ""), re.MULTILINE):
                command = uecp_command(*shlex.split(line, comments=True))
                ended = subprocess.run(command, capture_output=True, text=True, timeout=SECONDS)
                assert ended.returncode == 0, f"{line}\n{ended.stderr}"


@pytest.mark.parametrize("page", PAGES, ids=lambda page: str(page.relative_to(ROOT)))
def test_links(page):
    for link in re.findall(r"\]\((?!http)([^)\s]+)\)", BLOCK.sub("", text(page))):
        file, _, anchor = link.partition("#")
        target = page.parent / file if file else page
        assert target.exists(), link
        if anchor:
            headings = re.findall(r"^#+ (.*)", text(target), re.MULTILINE)
            assert anchor in {re.sub(r"[^\w -]", "", h.lower()).replace(" ", "-") for h in headings}


def test_the_readme_lists_every_page():
    assert [page for page in MANUAL if f"({page.relative_to(ROOT)})" not in text(README)] == []


@pytest.fixture(scope="module")
def site(tmp_path_factory):
    if built := os.environ.get("UECP_SITE"):
        return Path(built)
    pytest.importorskip("myst_nb", reason="The site needs the extra docs.")
    copy = tmp_path_factory.mktemp("site")  # A build writes beside its sources.
    for folder in ("docs", "notebooks"):
        shutil.copytree(ROOT / folder, copy / folder)
    command = [sys.executable, "-m", "sphinx", "-W", "-q", copy / "docs", copy / "site"]
    subprocess.run(command, check=True, cwd=ROOT, timeout=SECONDS)
    return copy / "site"


def described_names(site):
    """The names with an entry in the reference, or under Attributes or Parameters in a class's."""
    names = set()
    for page in (site / "reference").glob("uecp_pyomo*.html"):
        for entry in text(page).split('<dt class="sig sig-object py" id="')[1:]:
            name = entry.partition('"')[0]
            names.add(name)
            for group in re.findall(r"<strong>([\w, ]+)</strong>", entry):
                names.update(f"{name}.{member}" for member in group.split(", "))
    return names


@pytest.mark.long
def test_the_reference_describes_every_public_name(site):
    public = {re.match(r"[\w.]+", line)[0] for line in python_names()}
    inherited = {"uecp_pyomo.policies.Lru.name", "uecp_pyomo.policies.RollingHorizon.name"}
    assert sorted(public - set(MODULES) - inherited - described_names(site)) == []


@pytest.mark.long
def test_the_site_loads_nothing_from_the_network(site):
    for page in site.rglob("*.html"):
        assert not re.findall(r'(?:\bsrc|<link [^>]*href)="(?:https?:)?//[^"]*', text(page)), page
    for sheet in site.rglob("*.css"):
        assert not re.findall(r"""(?:url\(|@import )["']?(?:https?:)?//""", text(sheet)), sheet


@pytest.mark.long
def test_each_lesson_is_on_the_site_with_its_outputs_and_equations(site):
    for lesson in (ROOT / "notebooks").glob("*.ipynb"):
        page = text(site / "notebooks" / f"{lesson.stem}.html")
        assert "cell_output" in page, lesson
        assert page.count('<math display="block"') == text(lesson).count("$$") // 2, lesson
