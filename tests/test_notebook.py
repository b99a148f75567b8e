"""The example notebook, run in a real Jupyter kernel."""

from pathlib import Path

import nbformat
from nbclient import NotebookClient

NOTEBOOK = Path(__file__).parents[1] / "docs" / "examples" / "notebook.ipynb"
# With no quiet time, even quick work shows its bar.
WITH_A_BAR = """
sweep.notebook.QUIET_SECONDS = 0
_ = sweep.scan("gause", "K=0.5:5:600", "m=0.05:0.4:600", jobs=1)
"""


def test_the_notebook_runs_and_shows_each_picture_once(tmp_path):
    notebook = nbformat.read(NOTEBOOK, as_version=4)
    notebook.cells.append(nbformat.v4.new_code_cell(WITH_A_BAR))
    NotebookClient(notebook, timeout=300, resources={"metadata": {"path": tmp_path}}).execute()

    def shown(start, kind):
        (cell,) = (cell for cell in notebook.cells if cell.source.strip().startswith(start))
        return [output.data[kind] for output in cell.outputs if kind in output.get("data", {})]

    summary = shown("scan = ", "text/html")[-1]
    assert "<pre>Scan of gause (K: 200, m: 200)" in summary and "<img" in summary
    assert shown("scan = ", "image/png") == []
    assert len(shown("portrait = ", "image/png")) == len(shown("figure, ", "image/png")) == 1
    assert "2.333333" in shown("diagram = ", "text/html")[-1]  # the Hopf point is at K = 7/3
    (bar,) = shown("sweep.notebook", "text/html")
    assert '<progress value="360000" max="360000">' in bar
    assert not [
        output for cell in notebook.cells for output in cell.get("outputs", ()) if output.get("name") == "stderr"
    ]
    assert (tmp_path / "figure.pdf").read_bytes().startswith(b"%PDF")
