"""Periods read from the equations, against those that the formulas have by hand."""

from math import inf, nan, pi

import numpy as np
import pytest

import sweep
from sweep.model.angles import find_angles
from sweep.model.forcing import find_forcing
from sweep_kernels.symbolic.expression import evaluate


def forced(term, more=""):
    return sweep.models(f"x' = -x + {term}\npar w=3, v=2, Y=365, n=4, a=0.5, off=0\n{more}")


@pytest.mark.parametrize(
    ("term", "period"),
    [
        ("cos(2*pi*t)", 1),
        ("x*sin(w*t + x)", 2 * pi / 3),
        ("cos(-w*(t - 4))", 2 * pi / 3),
        ("tan(t)", pi),
        ("mod(t, Y)", 365),
        ("mod(t + 0.3, 0.7)", 0.7),
        ("t/Y - flr(t/Y)", 365),
        ("ceil(t) - t", 1),
        ("heav(1e-9 - abs(mod(t, 1) - 0.5))", 1),
        ("if(mod(flr(t), 7)<5)then(1)else(0)", 7),
        ("mod(mod(t, 365), 7)", 365),
        ("sin(w*t) + cos(v*t)", 2 * pi),
        ("sin(2*pi*t/365.25) + cos(2*pi*t)", 1461),
        ("sin(t + a*sin(t/2))", 4 * pi),
        ("sin(pi*t)^2", 1),
        ("sin(pi*t)^3", 2),
        ("sin(pi*t)^n", 1),
        ("abs(a*cos(t))", pi),
        ("x*sin(t)*cos(t)", pi),
        ("(sin(t) + cos(t))^2", pi),
        ("(sin(t) + a)^2", 2 * pi),
        ("max(sin(t), 0)", 2 * pi),
        ("exp(-(cos(pi*t)/0.001)^2)", 1),
        ("sin(t)^2 + sin(t)", 2 * pi),
        ("sin(t) + off*t + off*sin(pi*t)", 2 * pi),
    ],
)
def test_the_least_period_is_read(term, period):
    model = forced(term)
    forcing = find_forcing(model)
    assert forcing.period(model.defaults) == pytest.approx(period, rel=1e-14)
    assert evaluate([forcing.formula()], p=model.defaults)[0] == pytest.approx(period, rel=1e-14)


@pytest.mark.parametrize(
    ("term", "reason"),
    [
        ("exp(-t)*sin(t)", r"exp\(-t\)"),
        ("a*t", r"a\*t"),
        ("sin(t^2)", r"t\^2"),
        ("sin(x*t)", r"x\*t"),
        ("heav(t - 10)*sin(t)", "t - 10"),
        ("flr(t)", "flr"),
        ("sin(t) + sin(sqrt(2)*t)", "no common multiple"),
    ],
)
def test_a_dependence_that_does_not_repeat_is_refused_with_the_reason(term, reason):
    with pytest.raises(sweep.InputError, match=reason):
        find_forcing(forced(term))


def test_a_model_without_time_or_with_its_amplitude_at_zero_is_not_forced():
    assert find_forcing(forced("1")) is None
    assert find_forcing(forced("off*cos(t)")) is None


def test_the_period_is_found_point_by_point():
    model = forced("a*sin(w*t) + cos(v*t)")
    w, a = model.index("w"), model.index("a")
    forcing, inputs = find_forcing(model, varied=[w, a]), list(model.defaults)
    inputs[w], inputs[a] = np.array([1, 4, 2**0.5, 2**0.5, 0]), np.array([1, 1, 1, 0, 1])
    assert forcing.period(inputs) == pytest.approx([2 * pi, pi, nan, pi, pi], nan_ok=True)
    with pytest.raises(sweep.InputError, match="change their ratio"):
        forcing.formula()


def test_points_where_the_forcing_is_off_are_told():
    model = forced("off*sin(w*t)")
    off, w = model.index("off"), model.index("w")
    forcing, inputs = find_forcing(model, varied=[off, w]), list(model.defaults)
    inputs[off], inputs[w] = np.array([0, 1, 1]), np.array([2, 2, 0])
    assert forcing.acts(inputs).tolist() == [False, True, False]
    assert forcing.period(inputs) == pytest.approx([pi, pi, inf])


def test_a_given_period_is_used_once_it_is_checked():
    model = forced("sin(w*t)^4 + cos(w*t)^4")
    assert find_forcing(model, period="pi/(2*w)").period(model.defaults) == pytest.approx(pi / 6)
    hidden = forced("cos(sqrt(t^2))")
    assert find_forcing(hidden, period=2 * pi).period(hidden.defaults) == 2 * pi
    for term, period in [("sin(t)", 6.28), ("sin(t)", "pi"), ("heav(t - 50)*sin(t)", "2*pi"), ("1e-3*t", 1)]:
        with pytest.raises(sweep.InputError, match="does not repeat after"):
            find_forcing(forced(term), period=period)
    for period, reason in [(0, "positive"), ("-w", "positive"), ("x", "not on the states"), ([1], "a number")]:
        with pytest.raises(sweep.InputError, match=reason):
            find_forcing(forced("sin(t)"), period=period)
    with pytest.raises(sweep.InputError, match="no forcing period"):
        find_forcing(forced("1"), period=1)


def test_a_phase_works_like_forcing():
    model = sweep.models("ph' = w\nx' = -x + cos(ph)\npar w=4\ninit ph=0.5")
    forcing = find_forcing(model)
    assert (forcing.phases, forcing.system.n, forcing.reduced.n) == ((0,), 1, 1)
    assert forcing.period(model.defaults) == pytest.approx(pi / 2)
    at = {"x": [2.0], "p": model.defaults, "t": [3.0]}
    assert evaluate([*forcing.system.rhs, *forcing.system.states], **at) == pytest.approx([np.cos(12.5) - 2, 12.5, 2])
    assert find_forcing(sweep.models("s' = 0.01\nx' = s - x")) is None
    assert find_forcing(sweep.models("a' = 1\nb' = sqrt(2)\nx' = sin(a) + sin(b) - x")) is None


@pytest.mark.parametrize(
    ("text", "periods"),
    [
        ("th' = w\nw' = 1.5 - 0.5*w - sin(th)", {0: 2 * pi}),
        ("a' = 1 + sin(b - a)\nb' = 2 + sin(a - b)", {0: 2 * pi, 1: 2 * pi}),
        ("x' = 2 + cos(2*pi*x/L) + sin(4*pi*x/L)\npar L=5", {0: 5}),
        ("th' = w\nw' = -th - sin(th)", {}),
        ("x' = -x\ntotal' = sin(x)", {}),
        ("x' = sin(x) + sin(sqrt(2)*x)", {}),
    ],
)
def test_angles(text, periods):
    model = sweep.models(text)
    found = {i: float(evaluate([each], p=model.defaults)[0]) for i, each in find_angles(model).items()}
    assert found == pytest.approx(periods)
