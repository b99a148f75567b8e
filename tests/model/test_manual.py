"""The examples on the pages about models are read, and do what the pages say."""

import re
from pathlib import Path

import pytest

import sweep
from sweep.model.angles import find_angles
from sweep.model.forcing import find_forcing

DOCS = Path(__file__).parents[2] / "docs"


def blocks(page, language):
    return re.findall(rf"```{language}\n(.*?)```", (DOCS / page).read_text(encoding="utf-8"), re.DOTALL)


@pytest.mark.filterwarnings("error")
def test_the_models(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "rain.csv").write_text(blocks("drivers.md", "text")[0].replace("...\n", ""))
    pages = ("ode-format.md", "forcing.md", "resets.md", "drivers.md")
    ring, seasonal, pendulum, harvest, grass = (sweep.models(text) for page in pages for text in blocks(page, "ode"))
    assert (ring.defaults[-3:], ring.label("v2")) == ((1, 2, 3), "cell 2")
    periods = [float(find_forcing(model).period(model.defaults)) for model in (seasonal, harvest, grass)]
    assert periods == pytest.approx([12, 1, 365])
    assert list(find_angles(pendulum)) == [0]


def test_the_python_examples():
    names = {}
    exec("".join(blocks("define.md", "python")), names)
    assert names["run"].observables["total"][0] == pytest.approx(1)
    assert names["sir"].states == ("S", "I")
