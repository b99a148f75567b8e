"""Extremes, their times and integrals, against closed forms."""

import numpy as np
import pytest
from scipy.integrate import quad
from scipy.special import lambertw

import sweep
from sweep.model.ode.reader import read_model

SIR = read_model(
    """
    S' = -beta*S*I
    I' = beta*S*I - gam*I
    R' = gam*I
    aux cases = beta*S*I
    par beta=0.5, gam=0.1
    init S=0.999, I=0.001, R=0
    """,
    "sir",
)
S0, GAMMA = 0.999, 0.1
DAMPED = read_model("x' = v\nv' = -x - 2*z*v\npar z=0.1\ninit x=0, v=1", "damped")


def infected(S, beta):
    """Kermack and McKendrick's first integral."""
    return 1 - S + GAMMA / beta * np.log(S / S0)


def time_to_reach(S, beta):
    return quad(lambda s: 1 / (beta * s * infected(s, beta)), S, S0, epsrel=1e-12)[0]


@pytest.fixture(scope="module")
def epidemics():
    return sweep.scan(SIR, "beta=0.2:2:5", measure="transient", t_end=1000, when="I > 0.05", jobs=1)


def test_the_peak_of_an_epidemic_and_its_time(epidemics):
    beta = epidemics["beta"]
    np.testing.assert_allclose(epidemics["maximum"][:, 1], infected(GAMMA / beta, beta), rtol=1e-8)
    expected = [time_to_reach(GAMMA / each, each) for each in beta]
    np.testing.assert_allclose(epidemics["time_of_maximum"][:, 1], expected, rtol=1e-7)


def test_integrals_give_the_final_size(epidemics):
    r0 = epidemics["beta"] / GAMMA
    escaped = -lambertw(-r0 * S0 * np.exp(-r0)).real / r0
    np.testing.assert_allclose(epidemics["minimum"][:, 0], escaped, rtol=1e-7)
    np.testing.assert_allclose(epidemics["integral"][:, 1], (1 - escaped) / GAMMA, rtol=1e-8)
    np.testing.assert_allclose(epidemics["cases_integral"], S0 - escaped, rtol=1e-8)


def test_a_state_that_levels_off_has_its_extremes_at_the_two_ends(epidemics):
    assert epidemics["time_of_maximum"][:, [0, 2]].tolist() == [[0, 1000]] * 5
    assert epidemics["time_of_minimum"][:, [0, 2]].tolist() == [[1000, 0]] * 5


def test_the_state_at_an_event(epidemics):
    beta, (S, I, _) = epidemics["beta"], epidemics["crossing_state"].T  # noqa: E741
    np.testing.assert_allclose([I, infected(S, beta)], 0.05, rtol=1e-7)
    np.testing.assert_allclose(epidemics["crossing_time"], list(map(time_to_reach, S, beta)), rtol=1e-7)


@pytest.mark.parametrize(("options", "error"), [({}, 1e-7), ({"method": "rosenbrock", "rtol": 1e-8}, 1e-5)])
def test_the_first_swings_of_a_damped_oscillator_are_its_extremes(options, error):
    scan = sweep.scan(DAMPED, "z=0.01:0.8:9", measure="transient", t_end=50, jobs=1, **options)
    z = scan["z"]
    peak, half_period = np.arccos(z) / np.sqrt(1 - z**2), np.pi / np.sqrt(1 - z**2)
    np.testing.assert_allclose(scan["time_of_maximum"][:, 0], peak, rtol=error)
    np.testing.assert_allclose(scan["time_of_minimum"][:, 0], peak + half_period, rtol=error)
    np.testing.assert_allclose(scan["maximum"][:, 0], np.exp(-z * peak), rtol=error)
    np.testing.assert_allclose(scan["minimum"][:, 0], -np.exp(-z * (peak + half_period)), rtol=error)


def test_observables_are_resolved_though_the_steps_know_nothing_of_them():
    model = read_model("x' = r\npar r=1\ninit x=0", "ramp")
    observe = [
        "wave = sin(x)",
        "kink = abs(x - 7)",
        "gate = heav(x - 3)",
        "pole = 1/(x - 3.3)",
        "noise = (x + 1) - x - 1",
    ]
    with pytest.warns(sweep.SweepWarning, match="pole has a pole") as caught:
        scan = sweep.scan(model, "r=0.5,1,2", measure="transient", t_end=100, observe=observe, jobs=1)
    r = scan["r"]
    assert len(caught) == 1 and np.isnan([scan["pole_maximum"], scan["pole_integral"]]).all()
    np.testing.assert_allclose(scan["wave_integral"], (1 - np.cos(100 * r)) / r, atol=1e-7)
    np.testing.assert_allclose([scan["wave_maximum"], -scan["wave_minimum"]], 1, rtol=1e-9)
    np.testing.assert_allclose(scan["kink_time_of_minimum"], 7 / r, rtol=1e-9)
    np.testing.assert_allclose(scan["kink_integral"], (49 + (100 * r - 7) ** 2) / (2 * r), rtol=1e-9)
    np.testing.assert_allclose(scan["gate_integral"], 100 - 3 / r, rtol=1e-9)
    np.testing.assert_allclose(scan["noise_integral"], 0, atol=1e-11)


def test_both_turns_of_a_polynomial_are_found_within_one_long_step():
    # x = t³ − 4.5 t² + 6 t has a maximum of 2.5 at t = 1, and is back at 2.24 by t = 2.4.
    model = "x' = v\nv' = a\na' = j\npar j=6\ninit x=0, v=6, a=-9"
    scan = sweep.scan(model, {"j": [6]}, measure="transient", t_end=2.4, jobs=1)
    np.testing.assert_allclose([scan["maximum"][0, 0], scan["time_of_maximum"][0, 0]], [2.5, 1], rtol=1e-8)


def test_a_harvest_has_its_extremes_on_the_two_sides_of_the_jump():
    # shared/reference/traps/pulse_harvest.ode: just after each harvest the stock is 0.36720932.
    model = "x' = x*(1 - x)\nglobal -1 sin(2*pi*t) {x=(1-h)*x}\npar h=0.4\ninit x=0.5"
    scan = sweep.scan(model, {"h": [0.4]}, measure="transient", t_end=60, jobs=1)
    np.testing.assert_allclose(scan["minimum"], 0.36720932, rtol=1e-7)
    np.testing.assert_allclose([scan["maximum"][0, 0], scan["time_of_maximum"][0, 0]], [1 / (1 + np.exp(-0.5)), 0.5])


def test_global_sensitivity_ranks_the_peak_and_its_time():
    options = {"method": "prcc", "samples": 200, "measure": "transient", "t_end": 1000, "when": "I > 0.05"}
    with pytest.warns(sweep.SweepWarning, match="maximum:S is constant at 0.999"):
        result = sweep.sensitivity(SIR, "beta=0.3:0.6", "gam=0.08:0.12", **options)
    prcc = dict(zip(result.outputs, result["prcc"].tolist(), strict=True))
    assert prcc["maximum:I"][0] > 0.9 and prcc["maximum:I"][1] < -0.9
    assert prcc["time_of_maximum:I"][0] < -0.9 and prcc["integral:I"][1] < -0.9
