"""Make a site of pages that are written to be read in the repository.

Sphinx reads only what is under docs/, so the lessons are copied there and the links between the
two folders are adjusted. The sidebar is made from the lists of links in index.md.
"""

import re
import shutil
from pathlib import Path

LISTED_PAGE = re.compile(r"^(?:-|\d+\.) \[[^]]+\]\(([^)#]+)\.(?:md|ipynb)\)", re.MULTILINE)


def copy_lessons(app, config) -> None:
    docs = Path(app.srcdir)
    shutil.rmtree(docs / "notebooks", ignore_errors=True)
    shutil.copytree(
        docs.parent / "notebooks", docs / "notebooks", ignore=shutil.ignore_patterns(".*")
    )


def toctree(pages: list[str], *options: str) -> str:
    return "\n".join(["", "```{toctree}", ":hidden:", *options, "", *pages, "```", ""])


def sidebar(index: str) -> str:
    """A group for each section of the index, with the pages that the section lists."""
    groups = []
    for section in index.split("\n## ")[1:]:
        heading = section.partition("\n")[0]
        groups.append(toctree(LISTED_PAGE.findall(section), f":caption: {heading}"))
    return "".join(groups)


def adapt_page(app, name: str, source: list[str]) -> None:
    text = source[0]
    if name.startswith("notebooks/"):
        text = text.replace("../docs/", "../")
    else:
        text = text.replace("](../notebooks/", "](notebooks/")
    if name == "index":
        text += sidebar(text)
    elif name == "reference/index":
        text += toctree(["*"], ":glob:")
    elif name == "lessons":
        text += toctree(["notebooks/*"], ":glob:")
    source[0] = text


def hide_solutions(app, doctree) -> None:
    """The answers to the exercises are linked, but are in neither the sidebar nor the search."""
    name = app.env.docname
    if name.startswith("notebooks/solutions/"):
        app.env.metadata[name].update({"orphan": True, "no-search": True})


def setup(app):
    app.connect("config-inited", copy_lessons)
    app.connect("source-read", adapt_page)
    app.connect("doctree-read", hide_solutions, priority=900)
    return {"parallel_read_safe": True}
