"""Whole maps against independent counts of roots, on awkward grids and with the axes either way round.

Each model is reduced to one equation by hand. SymPy isolates a polynomial's real roots in exact arithmetic; for other
equations, the changes of sign along a fine mesh are counted.
"""

import warnings

import numpy as np
import pytest
import sympy
from scipy.special import expit

import sweep
from sweep.model.catalogue import load_model
from sweep.solvers import roots
from sweep.solvers.points import Points
from tests.measures.textbook import scan

BUDWORM = "x' = r*x*(1 - x/K) - x^2/(1 + x^2)\npar r=0.5, K=10\ninit x=2"
# Two roots inside a small circle of the parameters, and one far away throughout.
ISOLA = "x' = (40 - x)*((x - 3)^2 + (a - 0.5)^2 + (b - 0.5)^2 - 0.0003)/(1 + x^2)\npar a=0, b=0\ninit x=30"
BAZYKIN = "x' = x*(1 - y/(1 + a*x) - 0.01*x)\ny' = y*(x/(1 + a*x) - 1 - d*y)\npar a=0.3, d=0.1\ninit x=1, y=1"
TOGGLE = "u' = a/(1 + v^n) - u\nv' = b/(1 + u^n) - v\npar a=3, b=3, n=2\ninit u=1, v=0.5"
# Neither variable enters either equation linearly.
CONICS = "x' = a - x^2 - y^2\ny' = y^2 - x^2 + x - b\npar a=1, b=0\ninit x=-1"
Z = sympy.Symbol("z")


def grid_of(first, second):
    return np.array(np.meshgrid(np.linspace(*first), np.linspace(*second), indexing="ij"))


def assert_counts(text, domain, grid, expected):
    model = load_model(text)
    for values, truth in ((grid, expected), (grid.transpose(0, 2, 1), expected.T)):
        points = Points(np.array(model.defaults), (0, 1), values.reshape(2, -1).copy(), truth.shape[1])
        at, _ = roots.all_equilibria(model, points, domain, np.zeros(1, dtype=np.int64))
        np.testing.assert_array_equal(np.bincount(at, minlength=points.count).reshape(truth.shape), truth)


def roots_between(coefficients, low=None, high=None):
    polynomial = sympy.Poly.from_list(coefficients, Z, domain="QQ")
    return len(polynomial.intervals(inf=low, sup=high, sqf=True))


def budworm(r, K):
    return 1 + roots_between([-r / K, r, -r / K - 1, r], 0)


def isola(a, b):
    return 1 + 2 * bool((2 * a - 1) ** 2 + (2 * b - 1) ** 2 < sympy.QQ(12, 10000))


def bazykin(a, d):
    """y = (1 + a x)(1 - x/100) is positive for x below 100. Two more equilibria have no predators."""
    e = sympy.QQ(1, 100)
    return 2 + roots_between([d * a * a * e, d * a * (2 * e - a), 1 - a + d * (e - 2 * a), -1 - d], 0, 100)


def toggle(a, b):
    """(u - a)(1 + u²)² + b² u = 0"""
    return roots_between([1, -a, 2, -2 * a, 1 + b * b, -a], 0)


def conics(a, b):
    """2 x² - x = a - b, with two values of y for each root that has x² < a."""
    x = np.roots([2, -1, float(b - a)])
    return 2 * int(((x.imag == 0) & (x.real**2 < float(a))).sum())


@pytest.mark.parametrize(
    ("text", "domain", "first", "second", "exact"),
    [
        (BUDWORM, "nonnegative", (0.56, 0.66, 5), (2, 40, 301), budworm),
        (ISOLA, "nonnegative", (0.47, 0.53, 7), (-4, 5, 1100), isola),
        (BAZYKIN, "nonnegative", (0.2, 0.5, 4), (0.01, 0.6, 260), bazykin),
        (TOGGLE, "nonnegative", (2.01, 2.4, 3), (0.1, 12, 400), toggle),
        (CONICS, "real", (0.013, 0.3, 4), (-2.01, 2, 300), conics),
    ],
    ids=lambda each: getattr(each, "__name__", ""),
)
def test_every_cell_holds_every_root(text, domain, first, second, exact):
    grid = grid_of(first, second)
    counts = [exact(*(sympy.QQ(*each.as_integer_ratio()) for each in pair)) for pair in grid.reshape(2, -1).T.tolist()]
    expected = np.reshape(counts, grid.shape[1:])
    assert len(np.unique(expected)) > 1
    assert_counts(text, domain, grid, expected)


@pytest.mark.parametrize("factor", ["y", "tanh(y)"])
def test_double_roots_on_an_axis_that_only_the_values_make(factor):
    """With c = 0, there is one root with y = 0, and a double one with x = 0 at each root of y² - 7 y + b."""
    text = f"x' = c + a*x^2*{factor}\ny' = b - 0.58*x - 7*y + y^2\npar a=1, b=1, c=0\ninit x=1, y=1"
    grid = grid_of((-5, 4, 2), (0.3, 14, 40))
    assert_counts(text, "real", grid, 1 + 2 * (grid[1] < 49 / 4))


WILSON_COWAN = """
E' = -E + 1/(1 + exp(-1.3*(12*E - 4*I + P - 4)))
I' = (-I + 1/(1 + exp(-2*(13*E - 11*I + Q - 3.7))))/2
par P=0, Q=0
init E=0.1, I=0.1
"""
# The stirred tank reactor. Beyond y = 40, rounding in 1 - x outweighs every other term.
REACTOR = "x' = -x + Da*(1 - x)*exp(y)\ny' = -3*y + B*Da*(1 - x)*exp(y)\npar Da=0.1, B=14\ninit x=0.1, y=0.1"
# A pair of roots 0.01 apart, in a few cells, which no seed is near and no neighbouring root leads to.
SPIKE = "x' = 1 - x/40 - a*exp(-((x - 7)/0.01)^2 - ((b - 0.5)/0.02)^2)\npar a=0, b=0\ninit x=30"


def changes_of_sign(values):
    return np.diff(values > 0).sum(axis=-1)


def wilson_cowan(P, Q):
    drive = np.linspace(-35, 30, 4001)
    inhibition = (12 * expit(drive) + P[..., None] - drive / 1.3 - 4) / 4
    return changes_of_sign(expit(2 * (13 * expit(drive) - 11 * inhibition + Q[..., None] - 3.7)) - inhibition)


def reactor(Da, B):
    x = np.linspace(-1e-9, 1, 2001)
    return changes_of_sign(Da[..., None] * (1 - x) * np.exp(B[..., None] * x / 3) - x)


def spike(a, b):
    return 1 + 2 * (a * np.exp(-(((b - 0.5) / 0.02) ** 2)) > 1 - 7 / 40)


@pytest.mark.parametrize(
    ("text", "first", "second", "count"),
    [
        (WILSON_COWAN, (-4, 5, 300), (-8, 6, 4), wilson_cowan),
        (REACTOR, (0, 0.2, 7), (5, 25, 300), reactor),
        (SPIKE, (0.1, 2, 4), (-4, 5, 1100), spike),
    ],
    ids=lambda each: getattr(each, "__name__", ""),
)
def test_every_cell_holds_every_root_where_algebra_does_not_reach(text, first, second, count):
    grid = grid_of(first, second)
    expected = count(*grid)
    assert len(np.unique(expected)) > 1
    assert_counts(text, "nonnegative", grid, expected)


def test_a_map_warns_only_if_it_is_neither_proved_nor_searched_in_every_cell(monkeypatch):
    """Both models have a second stable state for |b - 0.5| < 0.01. Intervals cannot bound atan2."""
    provable = "x' = (40 - x)*(1 - 1/cosh(x - 3) + (b - 0.5)^2 - 0.0001)\npar b=0\ninit x=30"
    unprovable, axis = provable.replace("(40 - x)", "atan2(40 - x, 50)"), "b=-4:5:1100"
    expected = 1 + (abs(np.linspace(-4, 5, 1100) - 0.5) < 0.01)
    with warnings.catch_warnings(action="error", category=sweep.SweepWarning):
        np.testing.assert_array_equal(scan(unprovable, axis)["n_stable"], expected)
        monkeypatch.setattr(roots, "AFFORDABLE_WORK", 1000)
        np.testing.assert_array_equal(scan(provable, axis)["n_stable"], expected)
    with pytest.warns(sweep.SweepWarning, match="could not be proved") as caught:
        scan(unprovable, axis)
    assert len(caught) == 1


def test_the_budworm_map_is_the_same_with_its_axes_swapped():
    """The cell is that of the reference trap budworm.ode. Two states are stable where the cubic has three roots."""
    one, other = scan(BUDWORM, "r=0.1:0.8:41", "K=2:40:301"), scan(BUDWORM, "K=2:40:301", "r=0.1:0.8:41")
    r, K = np.meshgrid(*(axis.values for axis in one.axes), indexing="ij")
    b, c, d = -K, 1 + K / r, -K
    three = 18 * b * c * d - 4 * b**3 * d + b**2 * c**2 - 4 * c**3 - 27 * d**2 > 0
    assert (one["n_stable"] == 1 + three).all() and (1 + three == other["n_stable"].T).all()
    np.testing.assert_allclose(one["equilibrium"][..., 0], other["equilibrium"][..., 0].T, rtol=1e-10)
    assert one["equilibrium"][30, 29, 0] == pytest.approx(1.2308, abs=1e-4)


def test_a_narrow_window_is_found_where_algebra_does_not_reach():
    """x = h + k tanh(x) has three roots for |h| below sqrt(k (k - 1)) - arccosh(sqrt(k))."""
    result = scan("x' = h + k*tanh(x) - x\npar k=1, h=0\ninit x=-1", "k=1.005:1.2:12", "h=-3.1:2.9:1500")
    k, h = np.meshgrid(*(axis.values for axis in result.axes), indexing="ij")
    assert (result["n_stable"] == 1 + (abs(h) < np.sqrt(k * (k - 1)) - np.arccosh(np.sqrt(k)))).all()
