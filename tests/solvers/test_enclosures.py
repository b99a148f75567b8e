"""Interval bounds against values sampled inside the boxes."""

import numpy as np
import pytest

from sweep.model.catalogue import load_model
from sweep.solvers.enclosures import Enclosure, with_tight_saturation
from sweep_kernels.symbolic.expression import evaluate

SMOOTH = ["x*y - x*x", "exp(x*y) - cosh(x - y)", "sin(x)*cos(3*y)", "tanh(x)^3 - y^2", "max(x, y) - abs(min(x, 1))"]
BREAKING = [
    *("x/y", "x^y", "x^(-2) + y^(-3)", "x^2.5*y", "sqrt(x) + ln(y)", "asin(x) + acos(y)", "2*x/(y + x)"),
    *("heav(x - y)", "flr(x)*y", "if(x > 1)then(y)else(-x)", "sign(x)"),
]


def enclosure_of(text):
    system = load_model(f"x' = {text}\ny' = x").system
    return system, Enclosure(with_tight_saturation(system.rhs[:1]))


@pytest.mark.parametrize("text", SMOOTH + BREAKING)
def test_bounds_hold_every_value_and_close_in_on_a_point(text):
    (system, enclosure), random = enclosure_of(text), np.random.default_rng(1)
    ends = random.normal(size=(2, 2, 3000)) * 10.0 ** random.uniform(-1, 1.5, 3000)
    ends[..., ::2] = ends[..., ::2].round()  # zeros, whole exponents and single points
    low, high = np.sort(ends, axis=0)
    ((least, most),), rough = enclosure.over(dict(zip(system.x, zip(low, high, strict=True), strict=True)))
    for share in (0, 1, *random.random((20, 2, 1))):
        (value,) = evaluate(system.rhs[:1], x=np.clip(low + share * (high - low), low, high))
        slack = 1e-13 * (1 + abs(np.nan_to_num(value, posinf=0, neginf=0)))
        assert not (np.isfinite(value) & ((value < least - slack) | (value > most + slack))).any()
        assert not (np.isnan(value) & ~rough).any()
    assert rough.any() == (text in BREAKING)
    ((least, most),), _ = enclosure.over({x: (at, at + 1e-9) for x, at in zip(system.x, (0.3, 0.7), strict=True)})
    assert 0 <= most - least < 1e-6


def test_a_hill_function_is_bounded_over_all_states():
    system, enclosure = enclosure_of("3*x^12.5/(2 + x^12.5)")
    assert enclosure.over({system.x[0]: (np.zeros(1), np.full(1, 1e30))})[0] == [(0, 3)]
