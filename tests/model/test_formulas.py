"""Operators and functions. Expected values are what XPPAUT 6.11 prints for `aux y=FORMULA`, unless said otherwise."""

import mpmath
import numpy as np
import pytest

from sweep.model.ode.reader import read_model
from sweep_kernels.symbolic.expression import evaluate

XPPAUT = {
    "-a^2": -4,
    "a^b^2": 64,
    "a**b**2": 64,
    "a^(-1)": 0.5,
    "a/b/a": 0.33333334,
    "a/b*a": 1.3333334,
    "-a+b": 1,
    "1+a<b": 2,
    "a<b+1": 2,
    "a*a<b": 2,
    "-a<b": -1,
    "a^2<b": 0,
    "b<a^2": 0,
    "a<b<2": 1,
    "a<b&b<a": 0,
    "1+1&0": 1,
    "1&1*2": 2,
    "0|1+1": 2,
    "1+0|1": 1,
    "1|0&0": 1,
    "-a&1": 1,
    ".5&.5": 1,
    "a==2": 1,
    "a!=2": 0,
    "a>=2": 1,
    "not(a)+1": 1,
    "not(0)*3": 3,
    "not(0)^0": 0,
    "heav(c)": 1,
    "sign(c)": 0,
    "mod(-1,b)": 2,
    "mod(1,-b)": 1,
    "mod(-4,-b)": -4,
    "flr(-1.5)": -2,
    "log(10)": 2.3025851,
    "LN(10)": 2.3025851,
    "(-a)^b": -8,
    "1.e2": 100,
    "PI": 3.1415927,
    "sin(a)^2": 0.8268218,
    "erf(1)": 0.84270078,
    "atan2(1,a)": 0.4636476,
    "lgamma(b)": 0.69314718,
    "besselj(1,a)": 0.57672483,
    "bessely(0,a)": 0.51037568,
    "if(a>b)then(1)else(2)+5": 7,
    "2*if(a<b)then(1)else(2)^2": 2,
    "sum(1,3)of(i'^2)*2": 28,
}
# XPPAUT rejects these, but they have one meaning.
ARITHMETIC = {"a^-1": 0.5, "a*-b": -6, "a--b": 5, "+a": 2, "a>-1": 1, "a^-1*b": 1.5, "ceil(a/b)": 1, "a>1 && b>4": 0}


@pytest.mark.parametrize(("formula", "expected"), (XPPAUT | ARITHMETIC).items())
def test_value(formula, expected):
    model = read_model(f"x'={formula}\npar a=2,b=3,c=0")
    assert evaluate(model.system.rhs, p=model.defaults)[0] == pytest.approx(expected, rel=1e-7)


@pytest.mark.parametrize(
    ("formula", "doubtful"),
    (
        {"x>a+1": True, "2*x<a": True, "-x<a": True, "x^2<a": False, "x<a^2": True, "x^a^2": True}
        | {"x>(a+1)": False, "2*(x<a)": False, "x>a&x<3": False, "(x^a)^2": False, "x>-1": False}
    ).items(),
)
def test_surprising_precedence_is_remarked_on(formula, doubtful):
    assert bool(read_model(f"x'={formula}\npar a=2").notes) == doubtful


@pytest.mark.parametrize(
    ("formula", "true", "points"),
    [
        ("lgamma(x)", lambda x: mpmath.log(abs(mpmath.gamma(x))), [-7.3, -0.5, 1e-9, 0.3, 1.7, 11.9, 12.1, 1e4, 1e30]),
        ("besseli(0,x)", lambda x: mpmath.besseli(0, x), [0, 0.1, -3, 59.9, 60.1, 600]),
        ("besseli(-3,x)", lambda x: mpmath.besseli(3, x), [0, 1e-3, -3, 59.9, -60.1]),
        ("besseli(20,x)", lambda x: mpmath.besseli(20, x), [1, 59.9, 60.1]),
        ("besselj(2,x)", lambda x: mpmath.besselj(2, x), [0, 0.1, -3, 50]),
        ("bessely(0,x)", lambda x: mpmath.bessely(0, x), [0.1, 3, 50]),
    ],
)
def test_special_functions_and_their_slopes_match_mpmath(formula, true, points):
    system = read_model(f"x'={formula}").system
    with mpmath.workdps(60):
        expected = [[float(mpmath.re(each)) for each in mpmath.diffs(true, mpmath.mpf(x), 1)] for x in points]
    computed = evaluate([system.rhs[0], system.jacobian[0][0]], x=[np.array(points)])
    np.testing.assert_allclose(computed.T, expected, rtol=1e-11, atol=1e-18)
