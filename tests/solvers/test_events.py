"""Pulses, switches, sliding and resets, against closed forms."""

import math

import numpy as np
import pytest
from scipy.special import i0e

import sweep
from sweep.model.catalogue import load_model
from sweep.solvers.integrator import Integrator, Observation
from sweep.solvers.options import SolverOptions
from sweep.solvers.points import Points
from sweep_kernels.integration.bumps import narrow_parts
from sweep_kernels.integration.problem import Problem
from sweep_kernels.observers.table import stretching

pytestmark = pytest.mark.filterwarnings("ignore:.*list of two values")

HARVEST = "x' = x*(1 - x) - h*{season}*x\npar h=10, w=0.04\ninit x=1"
SEASONS = ["heav(-cos(2*pi*t) - cos(pi*w))", "heav(w/2 - abs(mod(t,1) - 0.5))", "heav(w - mod(t + 0.5 + w/2, 1))"]
DOSE = "y' = -2*y + 500*exp(-((t - t1)/w)^2)/(w*sqrt(pi))\npar w=0.0003, t1=4.013\ninit y=500"
THERMOSTAT = "T' = -0.1*(T - 10) + q*heav(20 - T)*heav(off - t)\npar q=3, off=100\ninit T=15"
PULSES = "x' = r*x*(1 - x)\nglobal -1 sin(2*pi*t) {x=(1-h)*x}\npar r=1, h=0.4\ninit x=0.5"
BALL = "y' = v\nv' = -2\nglobal %d y {v=-e*v}\npar e=0.5\ninit y=1, v=0"


def final(text, *values, **options):
    return sweep.simulate(text, *values, points=2, **options).states[-1]


def scanned(text, *values, **options):
    return sweep.scan(text, *values, measure="final", **options)["final_state"]


def logistic(x, rate, time):
    """x' = x (rate - x), for a time."""
    return rate / (1 + (rate / x - 1) * math.exp(-rate * time))


def harvested(h, w, years):
    x = 1.0
    for _ in range(years):
        x = logistic(logistic(logistic(x, 1, 0.5 - w / 2), 1 - h, w), 1, 0.5 - w / 2)
    return x


@pytest.mark.parametrize("season", SEASONS)
def test_a_season_is_found_however_it_is_written_and_however_short(season):
    text = HARVEST.format(season=season)
    found = [scanned(text, {"h": [0.4 / w], "w": w}, t_end=100)[0, 0] for w in (0.04, 1e-4)]
    np.testing.assert_allclose(found, [0.6022924488, harvested(4000, 1e-4, 100)], rtol=1e-7)


@pytest.mark.parametrize("options", [{"method": "dop853"}, {"method": "rosenbrock"}, {"dt": 0.005}])
def test_every_method_finds_a_season(options):
    assert final(HARVEST.format(season=SEASONS[0]), t_end=100, **options)[0] == pytest.approx(0.6022924488, rel=1e-7)


def test_a_narrow_dose_is_found_wherever_it_falls():
    widths, times = np.array([3e-4, 1e-6]), np.linspace(1, 9, 17)
    found = scanned(DOSE, {"w": widths, "t1": times}, t_end=10)[..., 0]
    np.testing.assert_allclose(
        found, 500 * np.exp(-20) + 500 * np.exp(widths[:, None] ** 2 - 2 * (10 - times)), rtol=1e-7
    )


def test_pulses_of_every_shape_are_found_late_in_a_long_run():
    """Each has the area 1, but the Lorentzian, whose tails are cut off. `s` is a clock."""
    text = """
    a' = 1/(pi*w*(1 + ((t - 700)/w)^2))
    b' = (tanh((t - 3000)/w) - tanh((t - 3000 - 20*w)/w))/(40*w)
    c' = max(0, 1 - abs(t - 5000)/w)/w
    d' = 1/cosh((s - 7000)/w)^2/(2*w)
    e' = heav((t - 9000)*(9000 + w - t))/w
    s' = 1
    par w=1e-3
    init a=1, b=1, c=1, d=1, e=1
    """
    tails = (math.atan(1e-3 / 700) + math.atan(1e-3 / 9300)) / math.pi
    np.testing.assert_allclose(final(text, t_end=1e4)[:5], [2 - tails, 2, 2, 2, 2], rtol=3e-8)


def test_a_high_power_of_a_wave_is_a_train_of_pulses():
    """Wallis: the mean of sin^(2m) is C(2m, m) / 4^m."""
    found = final("x' = sin(pi*t)^20000\ninit x=1", t_end=20)[0]
    assert found == pytest.approx(1 + 20 * math.comb(20000, 10000) / 4**10000, rel=1e-7)


@pytest.mark.parametrize("method", ["taylor", "dopri5", "rosenbrock"])
def test_bumps_of_every_shape_in_a_state_are_found(method):
    """The position s moves at the speed v, which is a state, so s is no clock. Each bump has the area 1."""
    text = """
    a' = v*exp(-((s - 100)/w)^2)/(w*sqrt(pi))
    b' = v*(tanh((s - 300)/w) - tanh((s - 300 - 20*w)/w))/(40*w)
    c' = v*max(0, 1 - abs(s - 500)/w)/w
    d' = v*4*sin(pi/8)/(pi*w*(1 + ((s - 700)/w)^8))
    e' = v*heav((s - 900)*(900 + w - s))/w
    s' = v
    v' = 0.001
    par w=1e-3
    init a=1, b=1, c=1, d=1, e=1, v=1
    """
    np.testing.assert_allclose(final(text, t_end=1000, method=method)[:5], 2, rtol=1e-6)


def test_pulses_that_an_oscillator_drives_are_found():
    """u = sin t. Over a period, exp(k (u - 1)) has the mean I0(k) / e^k, and u^(2m) has Wallis's C(2m, m) / 4^m."""
    oscillator = "u' = v\nv' = -u\ninit x=1, u=0, v=1"
    for pulse, mean in [("exp(1e4*(u - 1))", i0e(1e4)), ("u^20000", math.comb(20000, 10000) / 4**10000)]:
        found = final(f"x' = {pulse}\n{oscillator}", t_end=20 * math.pi, rtol=1e-11)[0]
        assert found - 1 == pytest.approx(20 * math.pi * mean, rel=1e-5)


def test_a_thin_barrier_turns_back_a_slow_particle():
    """Eckart's potential 1/cosh²(x/w) is higher than the energy 1/2, so the particle returns at its own speed."""
    found = final("x' = v\nv' = 2*tanh(x/w)/(w*cosh(x/w)^2)\npar w=0.01\ninit x=-3, v=1", t_end=5)
    np.testing.assert_allclose(found, [-2, -1], rtol=1e-7)


def test_a_bump_that_only_an_observable_has_is_found():
    """x = e^-t passes 1/2 at the speed 1/2, so a bump of area 1 in x has the integral 2 in time."""
    bump = "near = exp(-((x - 0.5)/1e-5)^2)/(1e-5*sqrt(pi))"
    scan = sweep.scan("x' = -k*x\npar k=1\ninit x=1", {"k": [1]}, measure="transient", t_end=5, observe=bump)
    assert scan["near_integral"][0] == pytest.approx(2, rel=1e-6)


def test_the_seam_of_a_mended_rate_law_is_no_bump():
    problem = Problem.of(load_model("v' = (v + 40)/(1 - exp(-(v + 40)/10))").system, nonnegative=False)
    assert {part.op for part in narrow_parts(problem, problem.rhs)} <= {"exp", "expm1"}


def test_a_steep_sigmoid_in_a_state_is_not_passed_by_a_series():
    """x' = 2 + tanh(1000 (x - 5)) takes, by symmetry, 5 + 5/3 less (ln 3) / 3000 to go from 0 to 10."""
    time = 5 + 5 / 3 - math.log(3) / 3000
    assert final("x' = 2 + tanh(1000*(x - 5))", t_end=time, method="taylor")[0] == pytest.approx(10, rel=1e-8)


def test_a_series_is_not_fooled_by_coefficients_that_vanish():
    """At t = 0 the first thirty derivatives of x are zero, and y^1.5 has no series."""
    found = final("x' = 31*t^15*t^15\ny' = 1\nz' = 2.5*y^1.5\ninit x=1, z=1", t_end=1.25, method="taylor")
    np.testing.assert_allclose(found, [1 + 1.25**31, 1.25, 1 + 1.25**2.5], rtol=1e-8)


@pytest.mark.parametrize("when", ["h = 0", "h <= 0"])
def test_reaching_zero_is_an_event(when):
    """The level is (3 - t/20)² until t = 60."""
    result = sweep.simulate("h' = -0.1*sqrt(h)\ninit h=9", t_end=100, when=when, points=2)
    assert [event.t for event in result.events] == [pytest.approx(60, rel=1e-7)]
    assert result.states[-1, 0] == 0


def test_underflow_is_no_event():
    assert sweep.simulate("x' = -x\ninit x=1", t_end=2000, when="x = 0", points=2).events == ()


def test_a_brief_excursion_is_an_event():
    events = sweep.simulate("x' = y\ny' = -x\ninit x=0, y=1", t_end=10, when="x > 0.999999", points=2).events
    np.testing.assert_allclose([event.t for event in events], math.asin(0.999999) + np.array([0, math.tau]), rtol=1e-5)


@pytest.mark.parametrize("when", ["mod(t + 0.5, 1) < 1e-3*x", "x*cos(2*pi*(t - 0.5001)) > x*cos(2e-4*pi)"])
def test_a_condition_may_change_faster_than_the_states(when):
    events = sweep.simulate("x' = -1e-3*x\ninit x=1", t_end=50, when=when, points=2).events
    np.testing.assert_allclose([event.t for event in events], np.arange(50) + 0.5, atol=1e-8)


@pytest.mark.parametrize("method", ["auto", "dopri5", "rosenbrock"])
def test_a_thermostat_slides_along_its_switch_and_leaves_it(method):
    result = sweep.simulate(THERMOSTAT, "off=20", t_end=30, points=[1, 10, 20, 30], when="T >= 20", method=method)
    np.testing.assert_allclose(result.states[:, 0], [40 - 25 * math.exp(-0.1), 20, 20, 10 + 10 / math.e], rtol=1e-8)
    assert [event.t for event in result.events] == [pytest.approx(10 * math.log(1.25), rel=1e-8)]


def test_sliding_ends_when_the_flow_turns_away():
    """The heater holds 20 until t = 20, when it is 30 degrees colder outside. Then T = 50 - t - 10 e^(2 - t/10)."""
    text = "T' = -0.1*(T - 10 + t) + 3*heav(20 - T)\ninit T=20"
    np.testing.assert_allclose(scanned(text, "T=19,20,21", t_end=30)[:, 0], 20 - 10 / math.e, rtol=1e-8)


def test_dry_friction_loses_the_same_amplitude_in_each_swing_and_then_sticks():
    """Each half period π takes 2 mu off the amplitude, until the spring is weaker than mu."""
    found = scanned("x' = v\nv' = -x - 0.3*sign(v)\ninit x=1, v=0", "x=0.2,1,2", t_end=50)
    np.testing.assert_allclose(found, [[0.2, 0], [-0.2, 0], [-0.2, 0]], atol=1e-8)


def test_a_root_that_a_switch_protects():
    """Over a weir, the head u falls by u' = -1 - sqrt(u), which takes 2 - 2 ln 2 from 1 to 0."""
    found = final("u' = -1 - if(u > 0)then(sqrt(u))else(0)\ninit u=1", t_end=2)[0]
    assert found == pytest.approx(-2 * math.log(2), rel=1e-7)


def test_being_held_by_two_surfaces_is_reported():
    with pytest.raises(sweep.RunError, match="two thresholds at once"):
        final("x' = 1 - 2*heav(x - 1)\ny' = 1 - 2*heav(y - 2)", t_end=5)


def test_pulsed_harvest_settles_on_its_cycle_or_dies_out():
    """Just after a harvest the stock is ((1 - h) e - 1) / (e - 1). A rare one changes by (1 - h) e each year."""
    found = scanned(PULSES, "h=0.4,0.99", t_end=100.75)[:, 0]
    assert found[0] == pytest.approx(logistic((0.6 * math.e - 1) / (math.e - 1), 1, 0.25), rel=1e-8)
    x = logistic(0.5, 1, 0.5)
    for _ in range(100):
        x = logistic(0.01 * x, 1, 1)
    assert x < 1e-150 and found[1] == pytest.approx(logistic(0.01 * x, 1, 0.25), rel=1e-6, abs=0)


@pytest.mark.parametrize("direction", [-1, 0])
def test_a_ball_bounces_once_at_each_landing_and_piles_up(direction):
    """It lands at t = 1, 2, 2.5, ... and comes to rest at 3."""
    np.testing.assert_allclose(final(BALL % direction, t_end=2.25), [1 / 16, 0], atol=1e-9)
    with pytest.raises(sweep.RunError, match="ever faster near t = 3,"):
        final(BALL % direction, t_end=4)


def test_a_reset_at_the_very_end_acts_once():
    text = "x' = 0\nglobal 1 t - 0.3 {x=x+1}"
    assert [final(text, t_end=end)[0] for end in (0.29, 0.3, 0.31)] == [0, 1, 1]


def exponent(text, begin, end):
    """The growth of a tangent vector between two times, over the time between them."""
    model = load_model(text)
    integrator = Integrator(model.system, SolverOptions(rtol=1e-10), "real", width=1)
    orbits = integrator.start(Points.single(np.array(model.defaults)), np.zeros(1, np.int64))
    growth, found = Observation.of(stretching(1), 1, tangents=np.ones((1, 1, 1))), []
    for time in (begin, end):
        integrator.advance(orbits, np.arange(1), [growth], time, np.inf)
        found.append(growth["growth"][0, 0])
    return (found[1] - found[0]) / (end - begin)


def test_tangents_are_carried_across_events():
    # A shift along an autonomous cycle neither grows nor decays, though v' = 2 - v contracts between spikes.
    assert exponent("v' = 2 - v\nglobal 1 v - 1 {v=0}", 0.1, 0.1 + 5 * math.log(2)) == pytest.approx(0, abs=1e-8)
    # The harvested cycle has the multiplier 1 / ((1 - h) e).
    assert exponent(PULSES, 60.25, 62.25) == pytest.approx(-math.log(0.6 * math.e), rel=1e-7)
    # Where the speed triples, so does the distance between neighbours.
    assert exponent("x' = 1 + 2*heav(x - 1)", 0.5, 1.5) == pytest.approx(math.log(3), rel=1e-9)


def test_a_lane_with_events_equals_a_lone_run():
    text, starts = "x' = v\nv' = -x - 0.3*sign(v)\ninit x=1, v=0", np.linspace(0.1, 5, 23)
    together = scanned(text, {"x": starts}, t_end=9)
    for start, found in list(zip(starts, together, strict=True))[::4]:
        np.testing.assert_array_equal(scanned(text, {"x": [start]}, t_end=9)[0], found)
