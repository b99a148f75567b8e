"""XPPAUT's own example files against XPPAUT's own results. They are not part of the project, so this may be skipped."""

import json
from pathlib import Path

import pytest

import sweep

FOLDER = Path(__file__).parents[3] / "shared" / "ode"
EXPECTED = json.loads((FOLDER / "expected.json").read_text()) if (FOLDER / "expected.json").exists() else {}


@pytest.mark.filterwarnings("ignore:.*Boundary conditions")
@pytest.mark.parametrize("name", EXPECTED)
def test_the_file_runs_unchanged(name):
    model, (own, other) = sweep.models(FOLDER / name), EXPECTED[name]["runs"]
    assert [state.lower() for state in model.states] == [state.lower() for state in EXPECTED[name]["variables"]]
    for run, values in ((own, {}), (other, dict(zip(model.states, other["initial_state"], strict=True)))):
        final = sweep.simulate(model, values, t_end=run["t_end"]).states[-1]
        assert list(final) == pytest.approx(run["final_state"], rel=1e-6, abs=1e-8)
