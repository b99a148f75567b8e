"""Orbits of periodically forced models and of angles, against closed forms and against shooting with SciPy."""

import numpy as np
import pytest
from scipy.integrate import solve_ivp
from scipy.optimize import brentq

import sweep
from sweep.bifurcation.storage import read_diagram
from tests.bifurcation.textbook import counts, listed, nearest_on, of_type

# The resident x is a seasonal logistic, whose mean is that of its growth rate: 1. So y invades where m = a.
INVASION = """
x' = x*(1 + e*{season} - x - y)
y' = y*(a*x - m)
catch' = m*y
par a=1, m=1, e=0.5
init x=0.5, y=0.1, catch=0
"""
DUFFING = "x' = v\nv' = -0.1*v - x - x^3 + g*cos({phase})\npar w=1.5, g=0.3\ninit x=0, v=0\n"
PENDULUM = "th' = w\nw' = I - g*w - sin(th)\npar I=1.5, g=0.5\ninit th=0, w=0"


@pytest.mark.parametrize(
    "season", ["sin(2*pi*t)", "(heav(0.3 - mod(t, 1)) - 0.3)", "(1000*heav(1e-3 - mod(t - 0.4, 1)) - 1)"]
)
def test_a_species_invades_a_seasonal_orbit(season):
    result = sweep.bifurcations(INVASION.format(season=season), "m=0.6:1.5")
    assert listed(result) == [("cycle_branch", pytest.approx(1, abs=1e-8))]
    assert (result.points[0].subharmonic, result.branches, result.warnings) == (1, (), ())
    (both,) = [branch for branch in result.cycles if branch.maximum["y"].max() > 0]
    assert sorted(both.ends) == ["cycle_branch", "range"]
    orbit = both.orbit(int(np.argmin(both.parameters["m"])))
    means = [np.trapezoid(orbit.state[name], orbit.time) for name in "xy"]
    assert (means, orbit.stable) == (pytest.approx([0.6, 0.4], abs=1e-3), True)
    assert np.isnan(orbit.state["catch"]).all()


def test_the_curve_of_an_invasion_parts_two_regions(tmp_path):
    model, path = INVASION.format(season="sin(2*pi*t)"), tmp_path / "portrait.h5"
    result = sweep.bifurcations(model, "m=0.6:1.5 a=0.8:1.2", jobs=2, output=path)
    (curve,) = result.curves
    assert (curve.type, curve.ends, curve.subharmonic) == ("cycle_branch", ("range", "range"), 1)
    np.testing.assert_allclose(curve.parameters["m"], curve.parameters["a"], atol=1e-6)
    # Nothing at all is an equilibrium, though an unstable one.
    assert counts(result) == [(0, 1, 1, 0), (0, 1, 1, 1)]
    assert [region.share for region in result.regions] == pytest.approx([5 / 9, 4 / 9], abs=1e-5)
    np.testing.assert_equal(sweep.bifurcations(model, "m=0.6:1.5 a=0.8:1.2", jobs=1).to_json(), result.to_json())
    stored = read_diagram(path)
    np.testing.assert_equal(stored.to_json(), result.to_json())
    np.testing.assert_equal(stored.regions[1].outline, result.regions[1].outline)
    np.testing.assert_equal(stored.regions[1].orbits[1].to_json(), result.regions[1].orbits[1].to_json())


def test_a_phase_that_is_a_state_works_like_forcing():
    result = sweep.bifurcations(DUFFING.format(phase="ph") + "ph' = w\ninit ph=0", "w=1.2:2")
    # From AUTO-07p, and again by shooting.
    assert listed(result) == [("cycle_fold", pytest.approx(w, abs=1e-9)) for w in (1.3242362008, 1.7797195243)]


def test_the_length_of_a_season_can_be_the_range():
    # The resident's mean is that of its growth rate, 1 - 0.8 L, and the invader needs 0.6.
    model = INVASION.format(season="heav(L - mod(t, 1))") + "par L=0.5"
    result = sweep.bifurcations(model, "L=0.1:0.9 e=-0.8 m=0.6")
    assert listed(result) == [("cycle_branch", pytest.approx(0.5, abs=1e-8))]
    (alone,) = [each for each in result.cycles if each.maximum["x"].max() > 0 and not each.maximum["y"].any()]
    orbit = alone.orbit(int(alone.parameters["L"].argmax()))
    assert orbit.time[orbit.state["x"].argmin()] == pytest.approx(0.9, abs=0.01)
    with pytest.raises(sweep.InputError, match="do not move in proportion"):
        sweep.bifurcations(model.replace("heav(L", "heav(L^2"), "L=0.1:0.9")


def test_measles_turns_biennial_where_shooting_says():
    model = """
    B = 1800*(1 + b*cos(2*pi*t))
    S' = 0.02 - B*S*I - 0.02*S
    E' = B*S*I - 35.86*E
    I' = 35.84*E - 100.02*I
    par b=0.1
    init S=0.06, E=0.001, I=0.001
    """
    (point,) = sweep.bifurcations(model, "b=0.04:0.07").points

    def year(logs):
        def rates(t, y):
            (s, e, i), contact = np.exp(y), 1800 * (1 + point.parameters["b"] * np.cos(2 * np.pi * t))
            return [0.02 / s - contact * i - 0.02, contact * s * i / e - 35.86, 35.84 * e / i - 100.02]

        return solve_ivp(rates, (0, 1), logs, "DOP853", rtol=1e-12, atol=1e-12).y[:, -1]

    start = np.log(list(point.state.values()))
    np.testing.assert_allclose(year(start), start, atol=1e-8)
    monodromy = [(year(start + nudge) - year(start - nudge)) / 2e-5 for nudge in 1e-5 * np.eye(3)]
    assert (point.type, np.linalg.eigvals(monodromy).real.min()) == ("period_doubling", pytest.approx(-1, abs=1e-5))


def test_a_rotation_ends_at_a_homoclinic_orbit():
    def gap(torque):
        """The speed with which the saddle's unstable manifold passes the next saddle, or how far short it turns."""
        saddle = np.pi - np.arcsin(torque)
        rate = np.roots([1, 0.5, np.cos(saddle)]).max()

        def passes(t, z):
            return min(saddle + 2 * np.pi - z[0], z[1])

        passes.terminal = True
        start = [saddle + 1e-8, 1e-8 * rate]
        run = solve_ivp(
            lambda t, z: [z[1], torque - z[1] / 2 - np.sin(z[0])],
            (0, 200),
            start,
            "DOP853",
            events=passes,
            rtol=1e-12,
            atol=1e-14,
        )
        return run.y[1, -1] + run.y[0, -1] - saddle - 2 * np.pi

    result = sweep.bifurcations(PENDULUM, "I=0:1.5", cycles=True)
    assert listed(result) == [
        ("homoclinic", pytest.approx(brentq(gap, 0.5, 0.7, xtol=1e-10), abs=1e-8)),
        ("fold", pytest.approx(1)),
    ]
    (branch,) = result.cycles
    assert branch.period.min() == pytest.approx(2.10719373)  # at I = 1.5, by SciPy's DOP853
    orbit = branch.orbit(int(branch.period.argmin()))
    assert orbit.state["th"][-1] - orbit.state["th"][0] == pytest.approx(2 * np.pi)


def test_a_lone_angle_locks_at_a_saddle_node_on_its_cycle():
    result = sweep.bifurcations("th' = I - sin(th)\npar I=0\ninit th=0", "I=0:2", cycles=True)
    assert of_type(result, "saddle_node_on_cycle")[0].parameters == {"I": pytest.approx(1, abs=1e-10)}
    (branch,) = result.cycles
    np.testing.assert_allclose((2 * np.pi / branch.period) ** 2, branch.parameters["I"] ** 2 - 1, atol=1e-8)


def test_a_fold_of_subharmonics_ends_on_the_doubling_curve():
    # Seasonal Rosenzweig-MacArthur. The fold of two-year cycles is born where their doubling turns subcritical.
    model = (
        "b = b0*(1 + eps*sin(2*pi*t))\nx' = 2*pi*x*(1 - x) - 4*pi*x*y/(b + x)\ny' = 4*pi*x*y/(b + x) - 2*pi*y\n"
        "par b0=0.3, eps=0.5\ninit x=0.3, y=0.2"
    )
    result = sweep.bifurcations(model, "eps=0.28:0.34 b0=0.39:0.43", jobs=1)
    (fold,) = [each for each in result.curves if each.type == "cycle_fold"]
    assert sorted(fold.ends) == ["period_doubling", "range"] and result.warnings == ()
    tip = {name: values[-fold.ends.index("period_doubling")] for name, values in fold.parameters.items()}
    assert nearest_on(result, "period_doubling", tip)[0] < 3e-4
