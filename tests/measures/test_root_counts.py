"""Whole maps of rational models against exact counts of roots, on awkward grids and with the axes either way round.

Each model is reduced to one polynomial by hand. SymPy isolates its real roots in exact arithmetic.
"""

import numpy as np
import pytest
import sympy

from sweep.model.catalogue import load_model
from sweep.solvers.points import Points
from sweep.solvers.roots import all_equilibria
from tests.measures.textbook import scan

BUDWORM = "x' = r*x*(1 - x/K) - x^2/(1 + x^2)\npar r=0.5, K=10\ninit x=2"
# Two roots inside a small circle of the parameters, and one far away throughout.
ISOLA = "x' = (40 - x)*((x - 3)^2 + (a - 0.5)^2 + (b - 0.5)^2 - 0.0003)/(1 + x^2)\npar a=0, b=0\ninit x=30"
BAZYKIN = "x' = x*(1 - y/(1 + a*x) - 0.01*x)\ny' = y*(x/(1 + a*x) - 1 - d*y)\npar a=0.3, d=0.1\ninit x=1, y=1"
TOGGLE = "u' = a/(1 + v^n) - u\nv' = b/(1 + u^n) - v\npar a=3, b=3, n=2\ninit u=1, v=0.5"
# Neither variable enters either equation linearly.
CONICS = "x' = a - x^2 - y^2\ny' = y^2 - x^2 + x - b\npar a=1, b=0\ninit x=-1"
Z = sympy.Symbol("z")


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
    roots = np.roots([2, -1, float(b - a)])
    return 2 * int(((roots.imag == 0) & (roots.real**2 < float(a))).sum())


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
    model, grid = load_model(text), np.array(np.meshgrid(np.linspace(*first), np.linspace(*second), indexing="ij"))
    counts = [exact(*(sympy.QQ(*each.as_integer_ratio()) for each in pair)) for pair in grid.reshape(2, -1).T.tolist()]
    expected = np.reshape(counts, grid.shape[1:])
    assert len(np.unique(expected)) > 1
    for values, truth in ((grid, expected), (grid.transpose(0, 2, 1), expected.T)):
        points = Points(np.array(model.defaults), (0, 1), values.reshape(2, -1).copy(), truth.shape[1])
        at, _ = all_equilibria(model, points, domain, np.zeros(1, dtype=np.int64))
        np.testing.assert_array_equal(np.bincount(at, minlength=points.count).reshape(truth.shape), truth)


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
