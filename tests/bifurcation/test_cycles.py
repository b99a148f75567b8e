"""Periodic orbits, against closed forms and against SciPy's integrators."""

import numpy as np
import pytest
from scipy.integrate import solve_ivp

import sweep
from sweep.bifurcation.census import cycles_at
from sweep.bifurcation.storage import read_diagram
from sweep.model.catalogue import load_model
from sweep.model.values import read_values
from tests.bifurcation.textbook import BAUTIN, BOGDANOV_TAKENS, HOPF_IN_A_DISC, listed, of_type

# A cycle of radius sqrt(p) and period 2 pi drives (u, v), which turn at the rate w. With whole = 1 they grow at
# p - 1/2 (v at c less). With half = 1 they are stretched along an axis that turns half as fast as the cycle.
DRIVEN = """
R = x^2 + y^2
S = u^2 + v^2
x' = p*x - y - x*R
y' = x + p*y - y*R
u' = (whole*R - 0.5 - S)*u - w*v + half*(x*u + y*v)
v' = (whole*R - 0.5 - c - S)*v + w*u + half*(y*u - x*v)
par p=0, w=1.3, whole=1, half=0, c=0
init x=1, y=0, u=0.1, v=0
"""


def test_a_fold_of_cycles():
    result = sweep.bifurcations(BAUTIN, "a=-1:1", cycles=True)
    assert listed(result) == [("cycle_fold", pytest.approx(-0.25, abs=1e-9)), ("hopf", pytest.approx(0, abs=1e-12))]
    (branch,) = result.cycles
    square = branch.maximum["x"] ** 2
    np.testing.assert_allclose(branch.parameters["a"], square**2 - square, atol=1e-6)
    np.testing.assert_allclose(branch.minimum["y"], -branch.maximum["x"], atol=1e-7)
    np.testing.assert_allclose(branch.period, 2 * np.pi, rtol=1e-9)
    np.testing.assert_allclose(branch.multipliers[:, 1], np.exp(4 * np.pi * square * (1 - 2 * square)), rtol=1e-5)
    assert np.array_equal(branch.stable, square > 0.5 + 1e-6)


def test_a_branch_that_turns_just_outside_the_range_comes_back():
    result = sweep.bifurcations(BAUTIN, "a=-0.2:1", cycles=True)
    assert [branch.ends for branch in result.cycles] == [("hopf", "range"), ("range", "range")]
    assert result.cycles[1].stable.all()
    assert result.cycles[1].parameters["a"][[0, -1]].tolist() == [-0.2, 1]
    assert not of_type(result, "cycle_fold")


@pytest.mark.parametrize("radius", [0.5, 1e-3])
def test_a_branch_between_two_hopf_points_is_computed_once(radius):
    (branch,) = sweep.bifurcations(HOPF_IN_A_DISC, "p=-1:1", {"r": radius}, cycles=True).cycles
    assert branch.ends == ("hopf", "hopf")
    np.testing.assert_allclose(np.hypot(branch.maximum["x"], branch.parameters["p"] - 0.31), radius, rtol=1e-6)


def test_a_torus_point():
    result = sweep.bifurcations(DRIVEN, "p=-1:1", cycles=True)
    assert listed(result) == [("hopf", pytest.approx(0, abs=1e-12)), ("torus", pytest.approx(0.5, abs=1e-8))]
    assert result.points[1].multipliers[1] == pytest.approx(np.exp(2j * np.pi * 0.3), abs=1e-7)


def test_a_period_doubling_and_its_doubled_branch():
    # In the turning frame u' = (sqrt(p) - 1/2 - u^2) u.
    result = sweep.bifurcations(DRIVEN, "p=-1:1 whole=0 half=1 w=0.5", cycles=True)
    assert listed(result)[1:] == [("period_doubling", pytest.approx(0.25, abs=1e-8))]
    _, doubled = result.cycles
    assert (doubled.doublings, doubled.ends, doubled.stable.all()) == (1, ("period_doubling", "range"), True)
    np.testing.assert_allclose(doubled.period, 4 * np.pi, rtol=1e-8)
    np.testing.assert_allclose(doubled.maximum["u"] ** 2, np.sqrt(doubled.parameters["p"]) - 0.5, atol=1e-6)


def test_a_branch_point_of_cycles_gives_both_mirror_images():
    result = sweep.bifurcations(DRIVEN, "p=-1:1 w=0 c=2", cycles=True)
    assert listed(result)[1:] == [("cycle_branch", pytest.approx(0.5, abs=1e-7))]
    ends = [branch.maximum["u"][-1] for branch in result.cycles]
    assert sorted(ends) == pytest.approx([-(0.5**0.5), 0, 0.5**0.5], abs=1e-7)


def test_a_saddle_node_on_the_cycle():
    # The cycle has a = R + R^2, and on it the angle turns at the rate 1 - sqrt(R) cos(angle).
    result = sweep.bifurcations(BAUTIN, "a=-1:3 b=-1 k=1", cycles=True)
    (branch,) = result.cycles
    assert branch.ends == ("hopf", "saddle_node_on_cycle")
    assert branch.parameters["a"][-1] == pytest.approx(2, abs=1e-6)
    square = (np.sqrt(1 + 4 * branch.parameters["a"]) - 1) / 2
    np.testing.assert_allclose((2 * np.pi / branch.period) ** 2, 1 - square, atol=1e-8)


def test_a_homoclinic_orbit():
    # Near the Bogdanov-Takens point, Melnikov's method puts it at a = -6 b^2 / 25.
    (branch,) = sweep.bifurcations(BOGDANOV_TAKENS, "a=-1e-4:1e-4 b=-0.01", cycles=True).cycles
    assert branch.ends == ("hopf", "homoclinic")
    assert branch.parameters["a"][-1] == pytest.approx(-6e-4 / 25, rel=0.01)


def test_a_canard_and_a_stiff_relaxation_cycle():
    model = "x' = (y - x^3/3 + x)/eps\ny' = a - x\npar a=0, eps=1e-2\ninit x=-1, y=0"
    result = sweep.bifurcations(model, "a=-1.5:0", cycles=True)
    (branch,) = result.cycles
    assert listed(result) == [("hopf", pytest.approx(-1))]
    assert (branch.ends, branch.stable.all()) == (("hopf", "range"), True)
    explosion = branch.parameters["a"][np.argmax(branch.maximum["x"] > 1)]
    assert explosion == pytest.approx(-1 + 1e-2 / 8 + 3e-4 / 32, abs=3e-7)  # the canard's asymptotic series in eps

    def rates(t, z):
        return [100 * (z[1] - z[0] ** 3 / 3 + z[0]), -z[0]]

    run = solve_ivp(rates, (0, 7), [2, 0], "LSODA", rtol=1e-11, atol=1e-12, events=lambda t, z: z[0])
    assert branch.period[-1] == pytest.approx(run.t_events[0][-1] - run.t_events[0][-3], rel=1e-8)


def test_a_deep_population_low_keeps_its_relative_accuracy():
    (branch,) = sweep.bifurcations("gause", "K=1:60", cycles=True).cycles

    def rates(t, logs):
        x, y = np.exp(logs)
        return [1 - x / 60 - y / (1 + x), 0.5 * x / (1 + x) - 0.2]

    def lows(t, logs):
        return rates(t, logs)[0]

    def laps(t, logs):  # the prey's rate is rounding noise while it rests at K, so it cannot time the period
        return logs[0]

    lows.direction = laps.direction = 1
    with np.errstate(all="ignore"):  # rejected steps overflow
        run = solve_ivp(rates, (0, 1500), [0, 0], "DOP853", rtol=1e-12, atol=1e-12, events=[lows, laps])
    before, last = run.t_events[1][-2:]
    lowest = np.exp(run.y_events[0][run.t_events[0] > before, 0].min())
    assert lowest < 1e-50
    assert branch.minimum["x"][-1] == pytest.approx(lowest, rel=1e-5, abs=0)
    assert branch.period[-1] == pytest.approx(last - before, rel=1e-8)


def test_a_hopf_point_with_no_cubic_term_is_degenerate():
    (point,) = sweep.bifurcations(BAUTIN, "a=-1:1 b=0").points
    assert point.criticality == "degenerate"


def test_cycles_that_slow_down_as_a_rate_falls_to_zero():
    (branch,) = sweep.bifurcations("gause", "m=0:0.8", cycles=True).cycles
    assert branch.ends == ("hopf", "infinite_period")
    assert branch.parameters["m"][[0, -1]] == pytest.approx([0.25, 0], abs=1e-3)  # K = (e + m) / (e - m) = 3


def test_a_state_fed_by_another_keeps_its_relative_accuracy():
    (branch,) = sweep.bifurcations("rhino-tiger-3", "rho=0.004:1", cycles=True).cycles

    def rates(t, logs):
        x1, x2, y = np.exp(logs)
        d = 3 + 0.2 * x1
        return [45 * x2 / x1 - 27 - 10 * y / d, 22 * x1 / x2 - 10.3 - 0.004 * x2, 0.05 * (10 * x1 + 10) / d - 1]

    run = solve_ivp(rates, (0, 130), [0, 0, 0], "LSODA", rtol=1e-11, atol=1e-11, events=lambda t, z: rates(t, z)[0])
    lowest = np.exp(run.y_events[0][-2:, 0].min())
    assert lowest < 1e-14
    assert branch.minimum["x1"][-1] == pytest.approx(lowest, rel=1e-5, abs=0)


def test_a_stable_cycle_that_no_hopf_point_in_the_range_leads_to():
    model = """
    am = 0.1*(v + 40)/(1 - exp(-(v + 40)/10))
    an = 0.01*(v + 55)/(1 - exp(-(v + 55)/10))
    v' = I - 120*m^3*h*(v - 50) - 36*n^4*(v + 77) - 0.3*(v + 54.387)
    m' = am*(1 - m) - 4*exp(-(v + 65)/18)*m
    h' = 0.07*exp(-(v + 65)/20)*(1 - h) - h/(1 + exp(-(v + 35)/10))
    n' = an*(1 - n) - 0.125*exp(-(v + 65)/80)*n
    par I=0
    init v=-65, m=0.05, h=0.6, n=0.32
    """
    (spiking,) = [each for each in sweep.bifurcations(model, "I=8:50", cycles=True).cycles if each.stable.all()]
    assert spiking.parameters["I"][[0, -1]].tolist() == [8, 50]
    assert spiking.period[[0, -1]] == pytest.approx([16.0077128, 8.5443804])  # Hodgkin and Huxley's axon, by LSODA


def test_an_unstable_cycle_in_the_plane_is_found_without_its_hopf_point():
    # r' = r (a + r^2): a repelling cycle of radius sqrt(-a), and no other.
    model = "x' = x*(a + x^2 + y^2) - y\ny' = y*(a + x^2 + y^2) + x\npar a=-1\ninit x=0.1, y=0"
    (branch,) = sweep.bifurcations(model, "a=-2:-1", cycles=True).cycles
    np.testing.assert_allclose(branch.maximum["x"] ** 2, -branch.parameters["a"], rtol=1e-6)
    assert not branch.stable.any()


def test_an_asymmetric_cycle_leads_back_to_its_parent():
    # With its Hopf point outside the range, the symmetric cycle is stable only below p = 0.5, at the range's very end.
    result = sweep.bifurcations(DRIVEN, "p=0.499:1 w=0 c=2", cycles=True)
    assert listed(result) == [("cycle_branch", pytest.approx(0.5, abs=1e-7))]
    ends = [branch.maximum["u"][branch.parameters["p"].argmax()] for branch in result.cycles]
    assert sorted(ends) == pytest.approx([-(0.5**0.5), 0, 0.5**0.5], abs=1e-7)


@pytest.mark.parametrize("rate", [2e12, 1e26])
def test_a_fast_follower_leaves_the_hopf_point_and_its_cycles(rate):
    # z follows x at once, which leaves the Brusselator: a Hopf point at B = 2, with l1 < 0 and a period of 2 pi.
    model = "x' = 1 + y*z^2 - B*x - x\ny' = B*x - y*z^2\nz' = k*(x - z)\npar B=1, k=1\ninit x=1, y=1, z=1"
    result = sweep.bifurcations(model, "B=1:4", {"k": rate}, cycles=True)
    assert listed(result) == [("hopf", pytest.approx(2, abs=1e-9))]
    (point,), (branch,) = result.points, result.branches
    assert (point.frequency, point.transversality) == pytest.approx((1, 0.5), abs=1e-9)
    assert (point.criticality, branch.stability[0], branch.stability[-1]) == ("supercritical", "stable", "unstable")
    assert result.cycles[0].period[-1] == pytest.approx(9.04369, abs=1e-5)  # of the Brusselator, by SciPy
    (curve,) = sweep.bifurcations(model.replace("1 + y", "A + y") + "\npar A=1", "A=0.5:2 B=1:4", {"k": rate}).curves
    np.testing.assert_allclose(curve.parameters["B"], 1 + curve.parameters["A"] ** 2, rtol=1e-9)


def test_fast_binding_leaves_the_slow_dynamics():
    # Half of x is bound at once, which halves its rate: the trace is (B - 1)/2 - 1, and the determinant 1/2.
    model = (
        "x' = 1 + y*x^2 - B*x - x - k*(x - c)\ny' = B*x - y*x^2\nc' = k*(x - c)\npar B=1, k=1e20\ninit x=1, y=1, c=1"
    )
    (point,) = sweep.bifurcations(model, "B=1:5").points
    assert (point.type, point.parameters["B"], point.frequency) == ("hopf", pytest.approx(3), pytest.approx(0.5**0.5))
    assert point.state == pytest.approx({"x": 1, "y": 3, "c": 1})


def test_a_branch_keeps_its_orbits_in_a_file(tmp_path):
    sweep.bifurcations(BAUTIN, "a=0.5:2", cycles=True, output=tmp_path / "diagram.h5")
    (branch,) = read_diagram(tmp_path / "diagram.h5").cycles
    orbit = branch.orbit(int(branch.parameters["a"].argmax()))  # R^2 - R = 2
    turned = orbit.state["x"] + 1j * orbit.state["y"]
    np.testing.assert_allclose(turned, 2**0.5 * np.exp(1j * (np.angle(turned[0]) + orbit.time)), atol=1e-6)
    assert (orbit.period, orbit.stable) == (pytest.approx(2 * np.pi), True)


def test_the_cycles_at_one_point():
    model = load_model(BAUTIN)
    orbits = cycles_at(model, read_values(model, ["a=-0.16"]), "real")  # R - R^2 = 0.16
    found = {orbit.stable: orbit.state["x"].max() ** 2 for orbit in orbits}
    assert (len(orbits), found) == (2, pytest.approx({True: 0.8, False: 0.2}, rel=1e-3))


def test_a_homoclinic_curve_reaches_its_bogdanov_takens_point_in_a_small_box():
    # Morris-Lecar. Its cycles there are too small to follow, against a voltage of -29, well before the point.
    model = """
    V' = (I - 2*(V + 60) - 8*w*(V + 84) - 2*(1 + tanh((V + 1.2)/18))*(V - 120))/20
    w' = phi*((1 + tanh((V - 12)/17.4))/2 - w)*cosh((V - 12)/34.8)
    par I=0, phi=0.067
    init V=-60, w=0
    """
    result = sweep.bifurcations(model, "I=39.7:40.1 phi=0.01:0.025", cycles=True, jobs=1)
    ends = sorted(sorted(curve.ends) for curve in result.curves if curve.type == "homoclinic")
    assert ends == [["bogdanov_takens", "range"], ["fold", "range"]] and result.warnings == ()
