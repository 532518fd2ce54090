"""The Python page's examples and the notebook run as they are written."""

import re
import runpy
from pathlib import Path

import nbclient
import nbformat

DOCS = Path(__file__).parents[3] / "docs"


def test_the_pages_examples_run_in_order(tmp_path):
    blocks = re.findall(r"```python\n(.*?)```", (DOCS / "python.md").read_text("utf-8"), re.DOTALL)
    (tmp_path / "page.py").write_text("\n".join(blocks), "utf-8")
    assert len(blocks) >= 6 and "header" in runpy.run_path(str(tmp_path / "page.py"))


def test_the_notebook_runs_and_draws_its_plots(tmp_path, monkeypatch):
    monkeypatch.setenv("IPYTHONDIR", str(tmp_path))
    monkeypatch.setenv("JUPYTER_DATA_DIR", str(tmp_path))  # so the kernel is this Python, and not the user's
    monkeypatch.delenv("MPLBACKEND", raising=False)
    notebook = nbformat.read(DOCS / "tour.ipynb", as_version=4)
    progress = "from xlmbs.hosts.python import progress_line\nprogress_line.PAUSE = 0"
    notebook.cells.insert(0, nbformat.v4.new_code_cell(progress))
    nbclient.execute(notebook, cwd=str(tmp_path), timeout=900, startup_timeout=300)
    outputs = [output for cell in notebook.cells for output in cell.get("outputs", [])]
    assert sum("image/png" in output.get("data", {}) for output in outputs) == 4
    assert any(re.search(r"\r\w+_fit +[0-9]+% ", output.get("text", "")) for output in outputs)
