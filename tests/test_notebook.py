"""The example notebook, in a real kernel."""

import nbformat
import pytest
from nbclient import NotebookClient

from tests.commands import PATIENCE, ROOT, rows


@pytest.mark.ray
def test_the_notebook_runs_and_its_class_is_not_run_twice(tmp_path, monkeypatch):
    monkeypatch.setenv("PYTHONPATH", str(ROOT))
    monkeypatch.setenv("IPYTHONDIR", str(tmp_path / "ipython"))
    notebook = nbformat.read(ROOT / "examples" / "notebook.ipynb", as_version=4)
    learner, sweep = (
        next(cell for cell in notebook.cells if words in cell.source) for words in ("class ", "sweeps.run")
    )
    notebook.cells += [nbformat.v4.new_code_cell(cell.source) for cell in (learner, sweep)]
    NotebookClient(notebook, timeout=PATIENCE, resources={"metadata": {"path": tmp_path}}).execute()

    first, again = (
        "".join(each.get("text", "") for each in cell.outputs) for cell in (sweep, notebook.cells[-1])
    )
    assert "Computed 6 trials" in first and "Every trial is done already" in again
    assert "<table" in sweep.outputs[-1].data["text/html"]
    summary = rows(tmp_path / "results" / "notebook" / "summary.csv")
    regret = {row["learner"]: float(row["regret_mean"]) for row in summary}
    assert regret["Counting"] < regret["random"] / 5
