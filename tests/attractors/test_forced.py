"""Forced models, angles and counters. The forced values are SciPy's DOP853 at 1e-12, after 3,000 periods."""

from pathlib import Path

import numpy as np
import pytest
from scipy.integrate import solve_ivp

import sweep
from tests.attractors.starts import classify, kinds
from tests.measures.textbook import by_scipy, named, scan

DUFFING = "x' = v\nv' = -delta*v - x - x^3 + g*cos(w*t)\npar w=1.5, delta=0.1, g=0.3\ninit x=0, v=0\n"
# Rinaldi, Muratori and Kuznetsov (1993), with a seasonal half-saturation constant.
SEASONAL = """
b = b0*(1 + eps*sin(2*pi*t))
x' = 2*pi*x*(1 - x) - 4*pi*x*y/(b + x)
y' = 4*pi*x*y/(b + x) - 2*pi*y
par b0=0.3, eps=0.5
init x=0.3, y=0.2
"""
PENDULUM = "th' = w\nw' = I - 0.5*w - sin(th)\nwork' = I*w\npar I=1.5\ninit th=0, w=0, work=0\n"


def seasonal(b0, eps):
    return scan(SEASONAL, {"b0": b0, "eps": eps}, measure="attractor")


def test_both_responses_of_duffing_s_oscillator():
    w = np.array([1.6, 1.6, 2.2])
    found = classify(DUFFING, w=w, x=[0, 1, 0], v=[0, 1.5, 0])
    assert kinds(found) == ["periodic"] * 3 and (found.subharmonic == 1).all()
    np.testing.assert_allclose(found.period, 2 * np.pi / w, rtol=1e-12)
    np.testing.assert_allclose([found.lyapunov, np.log(found.multiplier) / found.period], -0.05, rtol=1e-5)
    at_phase_zero = [[-0.1938484, 0.03252183], [0.8595499, 1.947153], [-0.0779644, 0.009841575]]
    for start, time, frequency, expected in zip(found.state, found.time, w, at_phase_zero, strict=True):

        def rates(t, u, frequency=frequency):
            return [u[1], -0.1 * u[1] - u[0] - u[0] ** 3 + 0.3 * np.cos(frequency * t)]

        end = solve_ivp(rates, (time, 2 * np.pi / frequency), start, "DOP853", rtol=1e-11, atol=1e-13).y[:, -1]
        np.testing.assert_allclose(end, expected, rtol=1e-6)


def test_subharmonics_and_chaos_under_strong_seasons():
    result = seasonal([0.55, 0.42, 0.36, 0.28, 0.24], 0.5)
    assert named(result, "attractor").tolist() == ["periodic"] * 4 + ["chaotic"]
    assert result["subharmonic"].tolist() == [1, 2, 4, 3, 0] and result["period"][:4].tolist() == [1, 2, 4, 3]
    np.testing.assert_allclose(result["lyapunov"][:4], [-0.324252, -0.620066, -0.185497, -0.913399], rtol=1e-5)
    assert result["lyapunov"][4] == pytest.approx(0.429, rel=0.05)


def test_tori_under_weak_seasons():
    result = seasonal([0.4, 0.325, 0.3], 0.1)
    assert named(result, "attractor").tolist() == ["periodic", "quasiperiodic", "quasiperiodic"]
    assert result["subharmonic"].tolist() == [1, 0, 0]
    assert result["lyapunov"][0] == pytest.approx(-0.310384, rel=1e-5) and not result["lyapunov"][1:].any()


def test_with_no_forcing_a_cycle_has_its_own_period():
    """The Hopf point is at b0 = 1/3, where the period is √3."""
    result = seasonal([0.4, 0.33333], [0, 0.1])
    assert named(result, "attractor")[:, 0].tolist() == ["equilibrium", "periodic"]
    assert result["subharmonic"][1, 0] == 0 and result["period"][1, 0] == pytest.approx(np.sqrt(3), rel=1e-4)


def test_a_predator_that_the_seasons_starve_leaves_an_equilibrium():
    """With x = 1, its mean growth rate is 4π / √((1 + b0)² - (b0 eps)²) - 2π."""
    b0 = np.array([1.1, 1.5])
    result = seasonal(b0, 0.5)
    assert set(named(result, "attractor")) == {"equilibrium"} and (result["present"] == [1, 0]).all()
    np.testing.assert_allclose(result["mean"], [[1, 0]] * 2, rtol=1e-7)
    np.testing.assert_allclose(
        result["lyapunov"], 4 * np.pi / np.sqrt((1 + b0) ** 2 - b0**2 / 4) - 2 * np.pi, rtol=1e-5
    )


def test_a_phase_works_like_forcing():
    phased = "ph' = w\nx' = v\nv' = -0.1*v - x - x^3 + 0.3*cos(ph)\npar w=1.6\ninit x=-1e-9\n"
    result, direct = scan(phased, {"w": [1.6, 2.2]}, measure="attractor"), classify(DUFFING, w=[1.6, 2.2])
    assert result["subharmonic"].tolist() == [1, 1] and result["maximum"][:, 0] == pytest.approx(np.pi)
    np.testing.assert_allclose(result["maximum"][:, 1:], direct.maximum, rtol=1e-5)
    np.testing.assert_allclose(result["lyapunov"], -0.05, rtol=1e-5)


def test_a_given_period_is_the_stroboscope_s():
    result = scan(DUFFING, {"w": [1.6, 2.2]}, measure="attractor", period="2*pi/w")
    np.testing.assert_allclose(result["period"], 2 * np.pi / np.array([1.6, 2.2]))
    with pytest.raises(sweep.InputError, match="does not repeat after"):
        scan(DUFFING, {"w": [1.6, 2.2]}, measure="attractor", period=1)


def test_time_that_does_not_repeat_is_refused_before_a_file_is_made(tmp_path):
    with pytest.raises(sweep.InputError, match="does not repeat"):
        scan("x' = -x + exp(-a*t)\npar a=1", "a=1:2:3", measure="attractor", output=tmp_path / "ramp.h5")
    assert not list(tmp_path.iterdir())


def test_rotation_is_a_cycle_and_a_counter_does_not_spoil_it():
    """The periods are SciPy's. The work done is I times the angle, so it stops with the pendulum."""
    found = classify(PENDULUM, I=[0.5, 1.2, 1.5])
    assert kinds(found) == ["equilibrium", "periodic", "periodic"]
    np.testing.assert_allclose(found.mean[0], [np.pi / 6, 0, np.pi / 12], rtol=1e-6)
    np.testing.assert_allclose(found.period[1:], [2.65743588, 2.10719373], rtol=1e-8)
    np.testing.assert_allclose(found.multiplier[1:], np.exp(-0.5 * found.period[1:]), rtol=1e-5)
    np.testing.assert_allclose(found.mean[1:, 1], 2 * np.pi / found.period[1:], rtol=1e-6)
    assert (found.maximum[1:, 0] == np.pi).all() and np.isnan(found.maximum[1:, 2]).all()


def test_starts_whole_turns_apart_reach_the_same_attractor():
    found = classify(PENDULUM, I=0.5, th=2 * np.pi * np.array([-40, -1, 0, 3]))
    np.testing.assert_allclose(found.mean[:, 0], np.pi / 6)


def test_a_counter_costs_a_method_that_reuses_its_last_slope_nothing(monkeypatch):
    """Differences would take over, and find the same cycle, if the tangent vector ran out of steps."""
    monkeypatch.delattr("sweep.attractors.monodromy._by_differences")
    result = scan(PENDULUM, {"I": [1.5]}, measure="attractor", method="dopri5")
    assert result["period"] == pytest.approx(2.10719373, rel=1e-8)


def test_points_whose_forcing_never_repeats_say_why_they_are_undecided():
    two_tones = "x' = sin(t) + sin(w*t) - x\npar w=2"
    with pytest.warns(sweep.SweepWarning, match="no common multiple"):
        result = sweep.scan(two_tones, {"w": [1.5, np.sqrt(2)]}, measure="attractor")
    assert named(result, "attractor").tolist() == ["periodic", "undecided"]
    assert result["period"][0] == pytest.approx(4 * np.pi)


def test_the_flood_does_what_the_manual_says():
    flood = Path(__file__).parents[2] / "docs" / "examples" / "rhino-flood.ode"
    result = scan(flood, rows={"P": [10, 15.5, 19, 19, 32], "F": [0, 6, 3, 20, 30]}, measure="attractor")
    assert named(result, "attractor").tolist() == [
        "equilibrium",
        "periodic",
        "quasiperiodic",
        "periodic",
        "equilibrium",
    ]
    assert result["subharmonic"].tolist() == [0, 3, 0, 1, 0] and not result["present"][-1].any()
    tigers = by_scipy(flood, "P=19", "F=20", t_end=40, rtol=1e-7, t_eval=np.linspace(39, 40, 200)).y[2]
    assert result["maximum"][3, 2] == pytest.approx(tigers.max(), rel=1e-3)
