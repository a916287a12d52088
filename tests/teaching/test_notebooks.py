"""Every lesson and solution runs in an empty folder, and is fit to be read as it is stored."""

import ast
import json
import os
import re
import tempfile
from contextlib import contextmanager
from importlib import import_module
from pathlib import Path

import pytest

FOLDER = Path(__file__).parents[2] / "notebooks"
PUBLIC = {
    "uecp_pyomo",
    "uecp_pyomo.formulations",
    "uecp_pyomo.plots",
    "uecp_pyomo.solvers",
    "uecp_pyomo.extensions",
}
LESSONS, SOLUTIONS = sorted(FOLDER.glob("*.ipynb")), sorted(FOLDER.glob("solutions/*.ipynb"))
each_notebook = pytest.mark.parametrize(
    "path", LESSONS + SOLUTIONS, ids=lambda path: path.relative_to(FOLDER).as_posix()
)


@contextmanager
def started_kernel():
    manager = pytest.importorskip("jupyter_client").AsyncKernelManager()
    run_sync = pytest.importorskip("jupyter_core.utils").run_sync
    environment = {name: value for name, value in os.environ.items() if name != "MPLBACKEND"}
    with tempfile.TemporaryDirectory() as outer:
        os.mkdir(empty := Path(outer) / "empty")  # Nor is anything beside it, such as ../data.
        run_sync(manager.start_kernel)(cwd=str(empty), env=environment)
        try:
            yield manager
        finally:
            run_sync(manager.shutdown_kernel)(now=True)


@pytest.fixture(scope="module")
def kernel():
    """The lessons share a kernel, since loading the libraries is much of a lesson's time."""
    with started_kernel() as manager:
        yield manager


def run(path, kernel):
    """The lessons assert their own worked examples, so running one also checks its sums."""
    nbclient, nbformat = pytest.importorskip("nbclient"), pytest.importorskip("nbformat")
    notebook = nbformat.read(path, as_version=4)
    # No name and no file is there to lean on, and none is left for the next.
    clean = "import os\nassert (os.listdir(), os.listdir('..')) == ([], ['empty'])\n%reset -f"
    notebook.cells = [
        nbformat.v4.new_code_cell(clean),
        *notebook.cells,
        nbformat.v4.new_code_cell(clean),
    ]
    client = nbclient.NotebookClient(notebook, km=kernel, timeout=600)
    client.execute()
    client.kc.stop_channels()
    return [output for cell in notebook.cells for output in cell.get("outputs", ())]


def cells_of(path):
    return json.loads(path.read_text("utf-8"))["cells"]


def code_cells(path):
    return [cell for cell in cells_of(path) if cell["cell_type"] == "code"]


def draws(outputs):
    return any("image/png" in output.get("data", ()) for output in outputs)


@each_notebook
def test_a_notebook_runs_with_no_warning_and_a_lesson_draws(path, kernel):
    outputs = run(path, kernel)
    assert draws(outputs) or path in SOLUTIONS
    warned = [out.text for out in outputs if out.get("name") == "stderr" and "Warning" in out.text]
    assert not warned


def test_the_lesson_on_solvers_runs_with_highs_alone(tmp_path, monkeypatch):
    (tmp_path / "gurobipy.py").write_text("raise ModuleNotFoundError('gurobipy', name='gurobipy')")
    monkeypatch.setenv("PYTHONPATH", str(tmp_path), prepend=os.pathsep)
    monkeypatch.setenv("PATH", str(tmp_path))
    with started_kernel() as bare:
        outputs = run(FOLDER / "4-swapping-solvers.ipynb", bare)
    printed = "".join(out.get("text", "") for out in outputs)
    assert re.search(r"gurobi +is absent", printed)
    assert re.search(r"cbc +is absent", printed)
    assert "highs   optimal: 56.5" in printed


@each_notebook
def test_a_notebook_is_stored_with_the_outputs_of_one_clean_run(path):
    cells = code_cells(path)
    assert [cell["execution_count"] for cell in cells] == list(range(1, len(cells) + 1))
    outputs = [output for cell in cells for output in cell["outputs"]]
    assert draws(outputs) or path in SOLUTIONS
    assert not [
        out for out in outputs if out["output_type"] == "error" or out.get("name") == "stderr"
    ]
    assert path.stat().st_size < 400_000
    text = re.sub(r'"image/png": ".*"', "", path.read_text("utf-8"))
    assert not re.findall(r"/(?:home|tmp|Users|root|work|usr)/|\b[A-Z]:\\\\", text)
    assert all((path.parent / link).exists() for link in re.findall(r"\]\((?!http)(.*?)\)", text))


@each_notebook
def test_a_notebook_uses_only_public_names(path):
    tree = ast.parse("\n".join("".join(cell["source"]) for cell in code_cells(path)))
    aliases, used = {"uecp": "uecp_pyomo", "plots": "uecp_pyomo.plots"}, set()
    aliases["extensions"] = "uecp_pyomo.extensions"
    for node in ast.walk(tree):
        if isinstance(node, ast.ImportFrom) and node.module.startswith("uecp_pyomo"):
            used |= {(node.module, name.name) for name in node.names}
        elif isinstance(node, ast.Attribute):
            assert not node.attr.startswith("_")
            if getattr(node.value, "id", None) in aliases:
                used.add((aliases[node.value.id], node.attr))
    assert used
    for module, name in used:
        assert module in PUBLIC
        assert f"{module}.{name}" in PUBLIC or name in import_module(module).__all__


@pytest.mark.parametrize("path", LESSONS, ids=lambda path: path.stem)
def test_a_lesson_ends_with_exercises_whose_answers_are_elsewhere(path):
    _, heading, exercises = "".join(cells_of(path)[-1]["source"]).partition("## Exercises\n")
    assert heading
    assert "Answer" not in exercises
    solution = "\n".join("".join(c["source"]) for c in cells_of(FOLDER / "solutions" / path.name))
    asked = re.findall(r"^(\d)\. ", exercises, re.MULTILINE)
    assert asked
    assert re.findall(r"^\*\*(\d)\.\*\*", solution, re.MULTILINE) == asked
