"""The numerical parts of the analysis, against NumPy and against cases worked by hand."""

import numpy as np
import pytest

from sweep.analysis.hurwitz import examine_polynomial, hurwitz_matrix
from sweep.analysis.invariance import examine_orthant
from sweep.analysis.lyapunov_functions import quadratic_function
from sweep.analysis.notation import Letters
from sweep.analysis.stability import examine
from sweep.model.catalogue import load_model
from sweep.model.values import read_values
from sweep_kernels.symbolic.expression import evaluate

LETTERS = Letters("s", "a", "H")


def at(text, state, *values):
    model = load_model(text.replace(";", "\n"))
    return examine(model, read_values(model, values).inputs, np.array(state, dtype=float), None)


@pytest.mark.parametrize("n", [1, 2, 3, 4, 6, 12, 40])
def test_routh_hurwitz_agrees_with_the_eigenvalues_at_any_order(n):
    random = np.random.default_rng(n)
    for margin in (1e-6, -1e-6, 0.5, -0.5):
        values = np.linalg.eigvals(random.normal(size=(n, n))).astype(complex)
        values += margin - values.real.max()
        coefficients, criteria, descartes = examine_polynomial(values, LETTERS)
        assert all(each.holds for each in criteria[n:]) == (margin < 0)
        real = values.real[values.imag == 0]
        for changes, count in ((descartes.positive, sum(real > 0)), (descartes.negative, sum(real < 0))):
            assert changes - count in range(0, n + 1, 2)
        if n <= 6:
            np.testing.assert_allclose(coefficients, np.poly(values)[1:], rtol=1e-7)
            minors = [np.linalg.det(hurwitz_matrix([1, *coefficients], k, 0)) for k in range(1, n + 1)]
            np.testing.assert_allclose([each.value for each in criteria[n:]], minors, rtol=1e-6)


def test_a_zero_pivot_hides_no_determinant():
    # (s - 2)(s^2 + 2s + 2) = s^3 - 2s - 4, so H1 = 0, H2 = 4 and H3 = -16.
    _, criteria, _ = examine_polynomial(np.array([2, -1 + 1j, -1 - 1j]), LETTERS)
    assert [each.value for each in criteria] == [0, -2, -4, 0, 4, -16]


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        ("x'=-x;y'=x-y", ("stable", "node", True)),
        ("x'=y;y'=-9*x-6*y", ("stable", "node", True)),
        ("x'=x-y;y'=x+y", ("unstable", "focus", True)),
        ("x'=y;y'=x", ("unstable", "saddle", True)),
        ("x'=-x-y;y'=x-y;z'=z", ("unstable", "saddle-focus", True)),
        ("x'=0.3*x+0.7*y;y'=-1.1*x-0.3*y", ("nonhyperbolic", "centre", False)),
        ("x'=x^2;y'=-y", ("nonhyperbolic", "degenerate", False)),
        ("x'=x^2;y'=y", ("unstable", "degenerate", False)),
        ("x'=-sqrt(x);y'=-y", ("undefined", "undefined", False)),
    ],
)
def test_types_at_the_origin(text, expected):
    found = at(text, [0] * text.count("'"))
    assert (found.stability, found.type, found.hyperbolic) == expected


def test_hopf_condition():
    # In gause the real part is half the trace, whose slope in K at the Hopf point 7/3 is 6/35.
    hopf = at("gause", [2 / 3, 25 / 21], "K=7/3").hopf
    assert hopf.holds
    assert hopf.crossing_speeds["K"] == pytest.approx(3 / 35)
    assert "r" not in hopf.crossing_speeds
    assert not at("gause", [2 / 3, 10 / 9], "K=2").hopf.holds
    centre = at("lotka-volterra", [3, 2]).hopf
    assert (centre.frequency, centre.holds) == (pytest.approx(0.75**0.5), False)
    neutral_saddle = at("x'=a*y;y'=x;par a=1", [0, 0]).hopf
    assert (neutral_saddle.determinant, neutral_saddle.holds) == (0, False)


def test_the_quadratic_function():
    assert quadratic_function(np.array([[0.0, 1], [-1, -1]])).matrix == pytest.approx(np.array([[1.5, 0.5], [0.5, 1]]))
    assert quadratic_function(np.array([[-1, 1e12], [-1e-12, -1e-3]])).verified
    assert not quadratic_function(np.array([[1e-9, 1], [-1, 0]])).verified


CHAIN = "x'=x*(2-x-y);y'=y*(2*x-z-1);z'=z*(y-1)"
# May and Leonard's competitors: where a + b = 2, as here, the equilibrium is surrounded by closed orbits.
RIVALS = "x'=x*(1-x-a*y-b*z);y'=y*(1-b*x-y-a*z);z'=z*(1-a*x-b*y-z);par a=0.6,b=1.4"
TRIANGLE = "x'=x*(1-x+5*(1-y));y'=y*(1-y+5*(1-z));z'=z*(1-z+0.01*(1-x))"


@pytest.mark.parametrize(
    ("text", "state", "expected"),
    [
        ("migration", [0.0291 / 0.215, 0.3111 / 0.215], ("globally_stable", "proved", "Sylvester")),
        ("tiger-deer", [237.5, 50], ("globally_stable", "proved", "LaSalle")),
        (CHAIN, [1, 1, 1], ("globally_stable", "proved", "LaSalle")),
        (TRIANGLE, [1, 1, 1], ("globally_stable", "proved", "Sylvester")),
        ("x'=x*(1-x-y);y'=y*(x-2)", [1, 0], ("globally_stable", "proved", "LaSalle")),
        ("lotka-volterra", [3, 2], ("conserved", "proved", "zero")),
        ("x'=x*(1-y);y'=y*(x-1);z'=z*(1-z)", [1, 1, 1], ("stable", "proved", "not shown")),
        (RIVALS, [1 / 3] * 3, ("stable", "proved", "not shown")),
        ("x'=x*(1-x^2)", [1], ("globally_stable", "sampled", "none of")),
        # Each of these has a second attractor, so any verdict would be false.
        ("x'=x*(1-x-2*y);y'=y*(1-y-2*x)", [1, 0], ("inconclusive", "sampled", "No weights")),
        ("x'=x*(1-x)*(x-0.2)", [1], ("inconclusive", "sampled", "No weights")),
        ("x'=x*(1-x+9*heav(x-5))", [1], ("inconclusive", "sampled", "No weights")),
    ],
)
def test_the_logarithmic_function(text, state, expected):
    found = at(text, state).global_stability
    assert (found.verdict, found.basis) == expected[:2]
    assert expected[2] in found.reason
    if found.weights:
        model = load_model(text.replace(";", "\n"))
        x = np.exp(np.random.default_rng(5).normal(size=(len(state), 2000)) * 2)
        slopes = np.array(list(found.weights.values()))[:, None] * (1 - np.array(state)[:, None] / x)
        assert ((slopes * evaluate(model.equations, x=x, p=model.defaults)).sum(axis=0) < 1e-7).all()


@pytest.mark.parametrize(
    ("text", "basis"),
    [
        ("rhino-tiger-3", "proved"),
        ("v'=1-v;w'=(1+tanh(v-3))/2-w", "proved"),
        ("x'=y^2-2*y+2-x;y'=-y", "sampled"),
        ("x'=y^2-2*y+0.9-x;y'=-y", "counterexample"),
        ("x'=1/(y-1)-x;y'=-y", "counterexample"),
        ("x'=-1/(-1-y);y'=if(x>1)then(1)else(-x)", "counterexample"),
    ],
)
def test_invariance(text, basis):
    model = load_model(text.replace(";", "\n"))
    found = examine_orthant(model, np.array(model.defaults))
    assert (found.basis, found.invariant) == (basis, basis != "counterexample")
    if found.point:
        rates = evaluate(model.equations, x=list(found.point.values()), p=model.defaults)
        assert found.point[found.leaving] == 0 > rates[model.states.index(found.leaving)]


def test_a_factor_that_a_pole_cancels_does_not_keep_a_state_positive():
    model = load_model("x'=x*(1-y/x)\ny'=-y\ninit x=1,y=1")  # x' = x - y
    found = examine_orthant(model, np.array(model.defaults))
    assert (found.invariant, found.leaving) == (False, "x")
