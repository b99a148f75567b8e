"""The recurrences of every smooth operation, and interval bounds, against mpmath and against sampling."""

import mpmath
import numpy as np
import pytest

from sweep.model.catalogue import built_in_names, load_model
from sweep_kernels.integration.problem import Problem, with_tangents
from sweep_kernels.symbolic.expression import TIME, apply, constant, evaluate, nodes, variable, variables
from sweep_kernels.symbolic.factoring import series_products, with_fewest_products
from sweep_kernels.symbolic.intervals import Interval, bounds
from sweep_kernels.symbolic.series import Series, with_powers_multiplied

X, ORDER = variable("x"), 8
PATH = [0.4, 0.3, -0.2, 0.1]  # x as a cubic in s
UNARY = "sqrt exp expm1 log log10 sin cos tan asin acos atan sinh cosh tanh erf erfc".split()  # noqa: SIM905
CASES = {
    **{name: (apply(name, X), getattr(mpmath, name)) for name in UNARY},
    "quotient": ((1 + X) / (2 - X * X), lambda x: (1 + x) / (2 - x * x)),
    "whole powers": (X**5 + X**-3, lambda x: x**5 + x**-3),
    "fractional power": (X**1.7, lambda x: x**1.7),
    "moving power": (X ** (1 + X), lambda x: x ** (1 + x)),
    "atan2": (apply("atan2", X, X - 1), lambda x: mpmath.atan2(x, x - 1)),
    "abs, min": (abs(X - 1) * apply("min", X, 2), lambda x: (1 - x) * x),
    "jn": (apply("jn", 2, X), lambda x: mpmath.besselj(2, x)),
    # mpmath takes a limit at a whole order, slowly. Y of order 3/2 is elementary, and has the same recurrence.
    "yn": (apply("yn", 1.5, X), lambda x: mpmath.bessely(1.5, x)),
}


@pytest.mark.parametrize("name", CASES)
def test_coefficients_match_mpmath(name):
    formula, function = CASES[name]
    series, roots = Series({X: [X, *map(constant, PATH[1:])]}), with_powers_multiplied([formula])
    found = evaluate([series.of(roots, k)[0] for k in range(ORDER + 1)], x=PATH[:1])
    with mpmath.workdps(30):
        expected = mpmath.taylor(lambda s: function(mpmath.polyval(PATH[::-1], s)), 0, ORDER)
    np.testing.assert_allclose(found, np.array(expected, dtype=float), rtol=1e-10, atol=1e-15)


def test_bounds_hold_every_value():
    formulas = [
        apply("sin", 3 * TIME) * apply("cos", TIME + 1),
        apply("exp", -((TIME - 1) ** 2)) / (2 + apply("tanh", TIME)),
        1 / (TIME - 1),
        abs(TIME) ** 1.5 - apply("cosh", TIME),
        TIME**3 + TIME**-2,
    ]
    found = bounds(formulas, {TIME: Interval(variable("p", 0), variable("p", 1))})
    ends = np.sort(np.random.default_rng(0).uniform(-3, 3, (2, 300)), axis=0)
    low, high = (evaluate([found[each].ends[side] for each in formulas], p=ends) for side in (0, 1))
    values = evaluate(formulas, t=[np.linspace(*ends, 200)])
    slack = 1e-12 * abs(values)
    assert (low[:, None] <= values + slack).all() and (values - slack <= high[:, None]).all()
    assert np.isfinite(high[:2]).all()


@pytest.mark.parametrize("name", built_in_names())
def test_regrouping_products_keeps_the_rates(name):
    system, random = load_model(name).system, np.random.default_rng(0)
    rates = with_tangents(Problem.of(system, nonnegative=False), (None,)).rhs
    at = {"x": random.uniform(0.5, 2, (len(rates), 20)), "p": random.uniform(0.1, 0.9, (system.inputs, 20)), "t": [1]}
    np.testing.assert_allclose(evaluate(with_fewest_products(rates), **at), evaluate(rates, **at), rtol=1e-11)


def test_a_shared_functional_response_is_formed_once():
    """y / D, x1 times that, and the square of x2."""
    rates = with_fewest_products(load_model("rhino-tiger").system.rhs)
    assert sum(map(series_products, nodes(rates))) == 2.5


def test_currents_share_one_product_with_the_voltage():
    model = load_model("V' = -a*m*(V - 1) - b*n*(V + 2) - V\nm' = V - m\nn' = V - 2*n\npar a=3, b=5")
    rates = with_fewest_products(model.system.rhs)
    assert sum(map(series_products, nodes(rates))) == 1
    assert evaluate(rates, x=[7, 11, 13], p=model.defaults)[0] == -3 * 11 * 6 - 5 * 13 * 9 - 7


def test_regrouping_keeps_random_sums_of_products():
    random = np.random.default_rng(0)
    x, p = variables("x", 3), variables("p", 3)

    def factor():
        u, c = x[random.integers(3)], p[random.integers(3)]
        return [u, c, u - c, 1 - c * u, -u, 1 / (c + u), apply("tanh", u)][random.integers(7)]

    at = {"x": random.uniform(0.5, 2, (3, 5)), "p": random.uniform(0.1, 0.9, (3, 5))}
    for _ in range(100):
        rates = tuple(factor() * factor() - factor() * factor() * factor() + factor() * factor() for _ in x)
        np.testing.assert_allclose(evaluate(with_fewest_products(rates), **at), evaluate(rates, **at), atol=1e-12)
