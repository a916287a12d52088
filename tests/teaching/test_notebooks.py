"""Every lesson runs from top to bottom, and is fit to be read as it is stored."""

import ast
import json
import os
import re
from contextlib import contextmanager
from importlib import import_module
from pathlib import Path

import pytest

FOLDER = Path(__file__).parents[2] / "notebooks"
PUBLIC = {"uecp_pyomo", "uecp_pyomo.formulations", "uecp_pyomo.plots", "uecp_pyomo.solvers"}
each_lesson = pytest.mark.parametrize("path", sorted(FOLDER.glob("*.ipynb")), ids=lambda p: p.stem)


@contextmanager
def started_kernel():
    manager = pytest.importorskip("jupyter_client").AsyncKernelManager()
    run_sync = pytest.importorskip("jupyter_core.utils").run_sync
    environment = {name: value for name, value in os.environ.items() if name != "MPLBACKEND"}
    run_sync(manager.start_kernel)(cwd=str(FOLDER), env=environment)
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
    notebook.cells.insert(0, nbformat.v4.new_code_cell("%reset -f"))  # No name is left to lean on.
    client = nbclient.NotebookClient(notebook, km=kernel, timeout=600)
    client.execute()
    client.kc.stop_channels()
    return [output for cell in notebook.cells for output in cell.get("outputs", ())]


def code_cells(path):
    cells = json.loads(path.read_text("utf-8"))["cells"]
    return [cell for cell in cells if cell["cell_type"] == "code"]


@each_lesson
def test_a_lesson_runs_and_draws_with_no_warning(path, kernel):
    outputs = run(path, kernel)
    assert any("image/png" in output.get("data", ()) for output in outputs)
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


@each_lesson
def test_a_lesson_is_stored_with_the_outputs_of_one_clean_run(path):
    cells = code_cells(path)
    assert [cell["execution_count"] for cell in cells] == list(range(1, len(cells) + 1))
    outputs = [output for cell in cells for output in cell["outputs"]]
    assert any("image/png" in output.get("data", ()) for output in outputs)
    assert not [
        out for out in outputs if out["output_type"] == "error" or out.get("name") == "stderr"
    ]
    assert path.stat().st_size < 400_000
    text = re.sub(r'"image/png": ".*"', "", path.read_text("utf-8"))
    assert not re.findall(r"/(?:home|tmp|Users|root|work|usr)/|\b[A-Z]:\\\\", text)
    assert all((FOLDER / link).exists() for link in re.findall(r"\]\((?!http)(.*?)\)", text))


@each_lesson
def test_a_lesson_uses_only_public_names(path):
    tree = ast.parse("\n".join("".join(cell["source"]) for cell in code_cells(path)))
    aliases, used = {"uecp": "uecp_pyomo", "plots": "uecp_pyomo.plots"}, set()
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
