"""Single trajectories and their files, against SciPy and exact solutions."""

import csv
import json
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest
import xarray

import sweep
from sweep.simulation.storage import read_hdf5
from tests.measures.textbook import LORENZ, VAN_DER_POL, by_scipy

ROBERTSON = "a' = -0.04*a + 1e4*b*c\nb' = 0.04*a - 1e4*b*c - 3e7*b^2\nc' = 3e7*b^2\ninit a=1"
OREGONATOR = """
x' = 77.27*(y + x*(1 - 8.375e-6*x - y))
y' = (z - (1 + x)*y)/77.27
z' = 0.161*(x - z)
init x=1, y=2, z=3
"""
OSCILLATOR = "x' = v\nv' = -w^2*x\npar w=1\ninit x=1"


@pytest.mark.parametrize("name", [model.name for model in sweep.models().models])
def test_every_built_in_model_matches_scipy(name):
    result = sweep.simulate(name, t_end=1, points=11)
    np.testing.assert_allclose(result.states, by_scipy(name, t_end=1, t_eval=result.t, method="LSODA").y.T, rtol=1e-7)


@pytest.mark.parametrize(
    ("model", "t_end"),
    [(ROBERTSON, 1e7), (VAN_DER_POL, 1000), (OREGONATOR, 30)],
    ids=["Robertson", "van der Pol", "Oregonator"],
)
def test_stiff_problems_match_radau(model, t_end):
    result = sweep.simulate(model, t_end=t_end, points=4)
    expected = by_scipy(model, t_end=t_end, t_eval=result.t, method="Radau", rtol=1e-7, atol=1e-15)
    np.testing.assert_allclose(result.states, expected.y.T, rtol=2e-6)
    assert result.steps < 4000


def test_the_stiff_study_takes_few_steps():
    result = sweep.simulate("tiger-deer-rhino", t_end=17, spectrum=True)
    assert result.steps < 1000
    np.testing.assert_allclose(result.states[-1], [133.1689832995, 740.7470174339, 2220.427842231], rtol=1e-9)
    np.testing.assert_allclose(result.spectrum, [-22.89842309, -43.2634274, -6410.86943428], rtol=1e-6)
    assert abs(np.diff(result.states[:, 0])).max() < 0.11 * np.ptp(result.states[:, 0])  # the fast start is sampled


def test_the_spectrum_of_lorenz():
    """0.9056, 0, -14.5723 (Sprott)."""
    np.testing.assert_allclose(
        sweep.simulate(LORENZ, t_end=2000, spectrum=True, points=2).spectrum, [0.906, 0, -14.572], atol=0.03
    )


@pytest.mark.parametrize("method", ["dopri5", "dop853", "rosenbrock", "rk4"])
def test_every_event_is_found(method):
    result = sweep.simulate(OSCILLATOR, t_end=400, when="x = 0", method=method, dt=0.005 if method == "rk4" else None)
    np.testing.assert_allclose([event.t for event in result.events], np.pi * np.arange(0.5, 127), atol=1e-6)
    np.testing.assert_allclose(result.states[:, 0], np.cos(result.t), atol=1e-6)


def test_an_inequality_is_met_each_time_that_it_comes_to_hold():
    events = sweep.simulate(OSCILLATOR, t_end=10, when="x > 0.5").events
    np.testing.assert_allclose([event.t for event in events], [0, 5 * np.pi / 3], atol=1e-7)


def test_a_short_pulse_is_not_stepped_over():
    text = "x' = heav(t - 500)*heav(500.001 - t) + (mod(t, 100) < 1e-4)"
    assert sweep.simulate(text, t_end=950).states[-1, 0] == pytest.approx(2e-3, rel=1e-6)


def test_extinction_in_finite_time():
    """x = (1 - t/2)² until t = 2."""
    states = sweep.simulate("x' = -sqrt(x)\ninit x=1", t_end=3, points=[1, 3]).states
    np.testing.assert_allclose(states[:, 0], [0.25, 0], atol=1e-9)


def test_units_do_not_matter():
    small = sweep.simulate(OSCILLATOR, "x=1e-12", "w=1e6", t_end=1e-5, points=2)
    assert small.states[-1, 0] == pytest.approx(1e-12 * np.cos(10), rel=1e-7, abs=0)


def test_failures_name_the_remedy():
    with pytest.raises(sweep.RunError, match="too long for RK4"):
        sweep.simulate("tiger-deer-rhino", method="rk4", dt=0.01, t_end=1)
    with pytest.raises(sweep.RunError, match="without bound near t = 1\\."):
        sweep.simulate("x' = x^2\ninit x=1")
    with pytest.warns(sweep.SweepWarning, match="1 of 2 runs failed"):
        result = sweep.simulate("x' = x^2\ninit x=1", "x=-1.0,1", t_end=3)
    assert [run.status for run in result.runs] == ["ok", "diverged"]
    assert result.to_json()["runs"][1]["t"] == pytest.approx(1)
    with pytest.raises(sweep.InputError, match=r"Write P=12\.45 for one number"):
        sweep.simulate("rhino-tiger", "P=12,45")


def test_files_hold_the_runs(tmp_path):
    options = {"t_end": 4, "points": 5, "when": "x = 0", "observe": "time = 2*t"}
    result = sweep.simulate(OSCILLATOR, "x=1.0,2", output=tmp_path / "new" / "run.h5", **options)
    assert read_hdf5(result.output).to_json() == result.to_json()
    for data in (xarray.load_dataset(result.output, engine="netcdf4"), result.to_xarray()):
        np.testing.assert_allclose(data["trajectory"].sel(run=1, state="x"), 2 * np.cos(data["time"]), atol=1e-7)
        np.testing.assert_array_equal(data["time_"][0], 2 * data["time"])
    sweep.simulate(OSCILLATOR, "x=1.0,2", output=tmp_path / "run.csv", **options)
    header, *rows = csv.reader((tmp_path / "run.csv").read_text().splitlines())
    assert header == ["t", "x", "v", "time", "x(0)"]
    np.testing.assert_array_equal(np.array(rows, dtype=float)[5:, 1:3], result.runs[1].states)
    with pytest.raises(sweep.InputError, match="--overwrite"):
        sweep.simulate(OSCILLATOR, output=tmp_path / "run.csv")


def test_a_file_of_format_1_opens_and_draws(tmp_path):
    stored = Path(__file__).with_name("trajectory-1.h5")
    result = read_hdf5(stored)
    np.testing.assert_allclose(result.runs[1].states[:, 0], 2 * np.cos(result.t), atol=1e-7)
    assert result.runs[1].events[0].t == pytest.approx(np.pi / 2) and result.runs[0].spectrum.shape == (2,)
    for view in (None, "phase", "x,energy,v"):
        sweep.plot(stored, view, output=tmp_path / "run.svg")
        assert ("equilibrium" in (tmp_path / "run.svg").read_text()) == (view != "x,energy,v")
    with pytest.raises(sweep.InputError, match="Did you mean 'energy'"):
        sweep.plot(stored, "x,enrgy", output=tmp_path / "run.svg")


def test_the_commands_print_the_agreed_json():
    def run(*words):
        return json.loads(
            subprocess.run([sys.executable, "-m", "sweep", *words, "--json"], capture_output=True, check=True).stdout
        )

    printed = run("simulate", "migration", "--t-end", "200", "--when", "N1 = N2")
    assert printed["t"] == 200 and printed["state"] == pytest.approx({"N1": 0.135349, "N2": 1.446977}, abs=1e-6)
    assert printed["events"][0]["t"] == pytest.approx(0.76004, abs=1e-5) and set(printed["events"][0]["state"]) == {
        "N1",
        "N2",
    }
    first = run("equilibria", "rhino-tiger")["equilibria"][0]
    assert first["stability"] == "stable" and first["state"]["y"] == pytest.approx(3.198137700137, rel=1e-12)
    assert first["eigenvalues"][0] == pytest.approx([-0.1883252335928, 2.563830385054], rel=1e-11)
