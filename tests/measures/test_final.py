"""The integrators, against SciPy and exact solutions."""

import os
import subprocess
import sys

import numpy as np
import pytest

import sweep
from sweep.measures.measure import Settings
from sweep.measures.registry import make_measure
from sweep.model.catalogue import load_model
from sweep.solvers.points import Points
from tests.measures.textbook import HETEROCLINIC, RUNAWAY, by_scipy, named, scan

ADAPTIVE = ["auto", "dopri5", "dop853", "taylor", "rosenbrock"]


def final(model, *values, **options):
    return scan(model, *values, measure="final", **options)


@pytest.mark.parametrize("method", [*ADAPTIVE, "rk4"])
def test_each_method_matches_scipy(method):
    result = final("rhino-tiger", "P=5,12.45,39", method=method, t_end=10, dt=1e-3 if method == "rk4" else None)
    expected = [by_scipy("rhino-tiger", f"P={P}", t_end=10).y[:, -1] for P in (5, 12.45, 39)]
    np.testing.assert_allclose(result["final_state"], expected, rtol=1e-7)


@pytest.mark.parametrize("method", [*ADAPTIVE, "rk4"])
def test_a_lane_equals_a_lone_run_beside_nan_and_in_a_ragged_batch(method):
    model = load_model("rhino-tiger")
    accuracy = {"dt": 0.005} if method == "rk4" else {"rtol": 1e-8}
    measure = make_measure(model, Settings("final", "nonnegative", method=method, t_end=60, **accuracy))
    P = np.linspace(0, 40, 37)
    P[3] = np.nan

    def run(values):
        return measure.compute(
            Points(np.array(model.defaults), (model.index("P"),), values[None]), np.zeros(1, dtype=int)
        )

    together = run(P)
    assert together["status"].tolist() == [3 if np.isnan(each) else 1 for each in P]
    for index in range(0, len(P), 2):
        np.testing.assert_array_equal(together["final_state"][index], run(P[index : index + 1])["final_state"][0])


def test_results_hold_without_avx(tmp_path):
    script = (
        "import sweep; print(*sweep.scan('rhino-tiger', 'P=5,12.45', measure='final', t_end=5)['final_state'].flat,"
    )
    script += "*sweep.scan('rhino-tiger', 'P=5,12.45')['growth_rate'])"
    environment = {**os.environ, "NUMBA_CPU_NAME": "generic"}
    printed = subprocess.run(
        [sys.executable, "-c", script], env=environment, capture_output=True, check=True, cwd=tmp_path
    )
    here = [
        *final("rhino-tiger", "P=5,12.45", t_end=5)["final_state"].flat,
        *scan("rhino-tiger", "P=5,12.45")["growth_rate"],
    ]
    np.testing.assert_allclose(np.array(printed.stdout.split(), dtype=float), here, rtol=1e-8)


def test_runaway_points_get_their_own_status():
    result = final(RUNAWAY, "x=-2:2:41", "y=-2:2:41", t_end=100)
    status, states = named(result, "status"), result["final_state"]
    assert set(status.flat) == {"ok", "diverged"}
    assert (status[20:, 20:] == "ok").all() and (status[:20, 21:] == "diverged").all()
    assert np.isnan(states[status != "ok"]).all()
    # Positive starts keep x - ln x + y - ln y.
    start = np.stack(np.meshgrid(*(axis.values[21:] for axis in result.axes), indexing="ij"), axis=-1)
    kept = [(each - np.log(each)).sum(axis=-1) for each in (start, states[21:, 21:])]
    np.testing.assert_allclose(*kept, rtol=1e-6)


def test_the_causes_of_failure_are_told_apart():
    text = "x' = a*x^2 + sqrt(b - t) - c/x\npar a=0, b=9, c=0\ninit x=1"
    for options in ({}, {"dt": 0.001}):
        result = final(text, "a=0,1", "b=1,9", t_end=2, **options)
        assert named(result, "status").tolist() == [["not_finite", "ok"], ["diverged", "diverged"]]
    assert named(final(text, "c=50,60", t_end=2), "status")[0] != "ok"
    assert set(named(final(text, "b=8,9", t_end=2, max_steps=5), "status")) == {"step_limit"}


@pytest.mark.parametrize("dt", [0.03, 0.05, 0.2])
def test_rk4_says_when_its_step_is_too_long(dt):
    """The fastest rate on the way is about -95, so RK4 is stable only below dt = 0.029."""
    result = final("rhino-tiger", "P=0,1", method="rk4", dt=dt, t_end=10)
    assert set(named(result, "status")) == {"step_too_long"}
    assert np.isnan(result["final_state"]).all()


@pytest.mark.parametrize("method", [*ADAPTIVE, "rk4"])
def test_no_method_gives_a_negative_population(method):
    times = {"t_end": 3000, "method": method, "dt": 0.05 if method == "rk4" else None}
    result = final(HETEROCLINIC, "b=1.3,1.31", **times)
    assert (result["final_state"] > 0).all() and result["final_state"].min() < 1e-30


@pytest.mark.parametrize("method", ["auto", "dopri5"])
def test_a_species_returns_from_any_depth(method):
    """ln x = -d sin t, exactly."""
    result = final("x' = -d*cos(t)*x\npar d=1\ninit x=1", "d=70,2000", t_end=np.pi, method=method)
    np.testing.assert_allclose(result["final_state"], 1, rtol=1e-5)


def test_crossing_times_and_limits_of_the_migration_rows():
    """t* from the studies' tight-tolerance integration."""
    true = {1: np.nan, 2: np.nan, 3: 0.76004, 4: 0.92829, 5: np.nan, 6: 0.88397, 7: 0.57694, 8: 2.26681}
    for name, crossing in zip(load_model("migration").sets, true.values(), strict=True):
        start = load_model("migration").sets[name].values["N1"]
        result = final("migration", f"set={name}", {"N1": [start]}, when="N1 = N2", t_end=50)
        np.testing.assert_allclose(result["crossing_time"], crossing, atol=1e-5)


def test_time_to_extinction():
    result = final("y' = -k*y\npar k=1\ninit y=1", "k=0.01,1,2", "y=0.001,1", when="y < 0.01", t_end=10)
    np.testing.assert_allclose(
        result["crossing_time"], [[0, np.nan], [0, np.log(100)], [0, np.log(100) / 2]], rtol=1e-7
    )


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"measure": "finale"}, "Did you mean 'final'"),
        ({"measure": "final", "method": "RK45"}, "Did you mean 'dopri5'"),
        ({"t_end": 5}, "--t-end has no effect on the equilibrium measure"),
        ({"measure": "final", "t_end": float("nan")}, "--t-end must be a finite number"),
        ({"measure": "final", "method": "dopri5", "dt": 0.1}, "--dt is the step of --method rk4"),
        ({"measure": "final", "rtol": 1e-20}, "--rtol must lie between"),
        ({"measure": "final", "dt": 1e-12}, "would take more than"),
        ({"observe": "late = t"}, "depends on the time"),
    ],
)
def test_bad_options_are_refused(options, message):
    with pytest.raises(sweep.InputError, match=message):
        scan("rhino-tiger", "P=1,2", **options)
