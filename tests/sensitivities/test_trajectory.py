"""Elasticities of trajectories, against the derivatives of closed forms."""

import numpy as np
import pytest
from scipy.integrate import quad

import sweep
from tests.measures.test_transient import SIR

LOGISTIC = "x' = r*x*(1 - x/K)\npar r=0.8, K=50\ninit x=2"


def slopes(formula, point):
    """By the complex step, which is exact to rounding."""
    return np.array([np.imag(formula(*(np.array(point) + 1e-30j * unit))) * 1e30 for unit in np.eye(len(point))])


def test_the_history_is_that_of_the_logistic_curve(tmp_path):
    result = sweep.sensitivity(LOGISTIC, t_end=10, times=20, output=tmp_path / "s.h5")
    t = np.array(result.times)
    expected = slopes(lambda r, K, x: K / (1 + (K / x - 1) * np.exp(-r * t)), [0.8, 50, 2])
    assert result.parameters == ("r", "K", "x") and result.outputs == ("x",)
    np.testing.assert_allclose(result.history["derivative"][:, 0].T, expected, rtol=1e-8)
    again = sweep.load(tmp_path / "s.h5")
    assert again.to_json() | {"files": []} == result.to_json() | {"files": []}
    assert again.plot(output=tmp_path / "again.png").axes[0].get_xlabel() == "time"


def test_the_peak_its_time_an_integral_and_an_event():
    result = sweep.sensitivity(SIR, measure="transient", t_end=600, when="S < 0.5")
    derivative, point = dict(zip(result.outputs, result["derivative"], strict=True)), [0.5, 0.1, 0.999, 0.001]

    def infected(S, beta, gam, S0, I0):
        return S0 + I0 - S + gam / beta * np.log(S / S0)

    def time_to_reach(S, beta, gam, S0, I0):
        def slowness(share):
            at = S + share * (S0 - S)
            return (S0 - S) / (beta * at * infected(at, beta, gam, S0, I0))

        return quad(lambda share: slowness(share).imag * 1e30, 0, 1, epsrel=1e-11, limit=200)[0] * 1e-30j

    expected = {
        "maximum:I": lambda beta, gam, *start: infected(gam / beta, beta, gam, *start),
        "time_of_maximum:I": lambda beta, gam, *start: time_to_reach(gam / beta, beta, gam, *start),
        "crossing_time": lambda *inputs: time_to_reach(0.5, *inputs),
        "crossing_state:I": lambda *inputs: infected(0.5, *inputs),
    }
    for name, formula in expected.items():
        np.testing.assert_allclose(derivative[name], slopes(formula, point), rtol=1e-7, err_msg=name)
    np.testing.assert_allclose(derivative["cases_integral"], [0, 0, 1, 0] - derivative["S"], atol=1e-9)


def test_resets_that_move_with_the_parameters():
    # x grows to `top` at t1 = log(top/x)/r, is cut once, and grows on until t = 2.5.
    model = "x' = r*x\nglobal 1 x - top {x=keep*x}\npar r=1, top=8, keep=0.3\ninit x=1"
    with pytest.warns(sweep.SweepWarning, match="central differences: maximum:x, time_of_maximum:x"):
        result = sweep.sensitivity(model, measure="transient", t_end=2.5, times=2)
    derivative, point = dict(zip(result.outputs, result["derivative"], strict=True)), [1, 8, 0.3, 1]
    expected = {
        "x": lambda r, top, keep, x: keep * x * np.exp(2.5 * r),
        "integral:x": lambda r, top, keep, x: (top - x + keep * x * np.exp(2.5 * r) - keep * top) / r,
        "maximum:x": lambda r, top, keep, x: top,
        "time_of_maximum:x": lambda r, top, keep, x: np.log(top / x) / r,
    }
    for name, formula in expected.items():
        np.testing.assert_allclose(derivative[name], slopes(formula, point), rtol=1e-6, atol=1e-7, err_msg=name)


def test_a_range_needs_a_global_method():
    with pytest.raises(sweep.InputError, match="Give r one value, or add --method"):
        sweep.sensitivity(LOGISTIC, "r=0:1", t_end=10)
