"""Models from Python. The references are the functions themselves, under SciPy's solve_ivp."""

import math
import pickle
import random
from functools import partial
from math import exp

import numpy as np
import pytest
import scipy.special
import sympy
from scipy.integrate import solve_ivp
from scipy.interpolate import interp1d

import sweep
from sweep.model.python.observables import observable_texts
from sweep_kernels.symbolic.expression import evaluate

COMMUNITY = np.array([[1, 0.8, 1.3], [1.3, 1, 0.6], [0.7, 1.1, 1]])
LINE = interp1d([0, 1, 3], [1, 2, 0], fill_value="extrapolate")
START = {"x": 0.6, "y": 0.3, "z": 0.1}


def competition(t, n, r, A):
    return r * n * (1 - A @ n)


def holling(x, h):
    return x / (1 + h * exp(-x))


def filled_in(t, y, a, b):
    rates = np.zeros(3)
    rates[0] = a * holling(y[0], b)
    rates[1:] = np.diff(y)
    rates += np.array([0.0, 1.0, 2.0]) * math.sin(t)
    rates[2] -= float(max(y[0], y[1], 0.5)) + min(each for each in y)
    return rates


def clipped(t, y, a, b):
    y = np.array(y, dtype=float)
    y[y < 0.2] = 0
    dy = np.empty_like(y)
    dy[:] = np.clip(y, 0, np.inf) * (t % 2 < b) + np.where((y > 0.4) & ~(y > a), y.mean(), np.linalg.norm(y))
    return dy


def with_a_mass_matrix(t, y, a, b):
    mass = np.eye(3)
    mass[0, 1] = mass[1, 0] = 0.3 * np.cos(y[0])
    return np.linalg.solve(mass, -y) + np.linalg.inv(COMMUNITY).dot(y) + np.linalg.solve(COMMUNITY, a * y)


class Stock:
    def __init__(self):
        self.rate, self.line = 0.4, LINE

    def __call__(self, t, y, a, b):
        return [self.growth(each) + self.line(t) for each in y]

    def growth(self, x):
        from math import tanh

        return self.rate * tanh(np.float64(x))


FUNCTIONS = {
    "filled in": filled_in,
    "clipped": clipped,
    "mass matrix": with_a_mass_matrix,
    "object": Stock(),
    "method": Stock().__call__,
    "partial": partial(lambda t, y, a, b, scale: scale * np.roll(y, 1), scale=3),
    "names in another order": lambda t, y, b, a: y * a - b,
    "ufuncs": lambda t, y, a, b: np.arcsinh(y) + np.log1p(y**2) + scipy.special.expit(y) + 2**y + np.cbrt(y) // b,
    "reductions": lambda t, y, a, b: [np.max([y[0], a]), np.sum(np.outer(y, y)), np.prod(y) + np.cumsum(y)[1]],
    "switches": lambda t, y, a, b: np.select([y > 0.5, y > 0.2], [y, a], b) + np.heaviside(t - 1, 1) + np.sign(y),
    "pieces": lambda t, y, a, b: np.piecewise(y, [y < 0.6, y < 0.2], [a, lambda u: 2 * u, b]) * np.any(y > 0.8),
    "joined": lambda t, y, a, b: np.concatenate([np.exp(np.array([a, y[0]])), [np.einsum("i,i", y, y)]]),
    "data": lambda t, y, a, b: np.interp(y, [0, 0.2, 1], [1, 3, 2]) + np.interp(t, [0.5, 1], [4, 5], period=2),
    "interp1d": lambda t, y, a, b: y * LINE(t),
    "constant": lambda t, y, a, b: (1, np.float64(2) * a, np.maximum(0, y).sum()),
}


@pytest.mark.parametrize("function", FUNCTIONS.values(), ids=FUNCTIONS)
def test_the_trace_has_the_values_of_the_function(function):
    model = sweep.define(function, START, {"a": 0.7, "b": 1.5})
    for t, y in [(0.3, [0.5, 0.1, 0.9]), (5.8, [0.25, 0.65, -0.3])]:
        found = evaluate(model.equations, t=[t], x=y, p=[0.8, 1.1])
        assert found == pytest.approx(np.array(function(t, np.array(y), a=0.8, b=1.1), dtype=float), rel=1e-12)


def test_a_community_matrix_is_simulated_observed_and_pickled():
    model = sweep.define(competition, START, {"r": 2, "A": COMMUNITY}, t_end=5)
    assert (model.name, model.parameters[:3]) == ("competition", ("r", "A_0_0", "A_0_1"))
    assert pickle.loads(pickle.dumps(model)) == model
    changed = COMMUNITY.copy()
    changed[0, 1] = 0.5
    expected = solve_ivp(competition, (0, 5), [*START.values()], args=(2, changed), rtol=1e-11, atol=1e-13).y[:, -1]
    observe = {"pressure": lambda t, n, A: (A @ n)[0], "total": lambda t, n: n.sum(), "twice": "2*total"}
    run = sweep.simulate(model, "A_0_1=0.5", observe=observe)
    assert run.states[-1] == pytest.approx(expected, rel=1e-6)
    assert run.observables["pressure"][-1] == pytest.approx(changed[0] @ expected, rel=1e-6)
    assert run.observables["twice"][-1] == pytest.approx(2 * expected.sum(), rel=1e-6)


def test_an_observable_function_is_named_after_itself():
    def eaten(t, y, a, h):
        return a * y[0] * y[1] / (1 + h)

    model = sweep.models("gause")
    assert observable_texts(model, [eaten, "u = x"]) == ("eaten = a*x*y/(1 + h)", "u = x")
    for observe, reason in [(lambda t, y: y[0], "needs a name"), ({"u": lambda t, y: y}, "one value"), (3, "not int")]:
        with pytest.raises(sweep.InputError, match=reason):
            observable_texts(model, observe)


def branching(t, y, a):
    try:
        if y[0] > a:
            return -y
    except Exception:
        pass
    return y


def remembering(t, y, a, calls=[]):  # noqa: B006
    calls.append(t)
    return y * len(calls)


@pytest.mark.parametrize(
    ("function", "reason"),
    [
        (branching, r"(?s)np.where.*line \d+: if y\[0\] > a:"),
        (lambda t, y, a: y if 0 < t < 1 else -y, "np.where"),
        (lambda t, y, a: [a and 1], "np.where"),
        (lambda t, y, a: y * COMMUNITY[0, int(t)], "count or an index"),
        (lambda t, y, a: scipy.special.airy(y)[0], "airy"),
        (lambda t, y, a: y + np.random.normal(), "random numbers"),
        (lambda t, y, a: y + random.random(), "random numbers"),
        (remembering, "where the original gives"),
        (lambda t, y, a: [1, 2], "returns 2 rates"),
        (lambda t, y, a: None, "returns nothing"),
        (lambda t, y, a: y[3], "IndexError"),
        (lambda y, t, a: y, "odeint"),
        (lambda t, y, k, m: y, "would be called with"),
        ("x'=1", "not str"),
    ],
)
def test_what_cannot_be_traced_is_refused_with_the_fix(function, reason):
    with pytest.raises(sweep.InputError, match=reason):
        sweep.define(function, {"x": 1}, {"a": 2})


@pytest.mark.parametrize(
    ("states", "parameters", "reason"),
    [
        (["x"], {}, "maps names"),
        ({"x y": 1}, {}, "cannot name"),
        ({"x": 1}, {"t": 1}, "the time"),
        ({"x": 1}, {"x": 1}, "twice"),
        ({"x": [1, 2]}, {}, "one initial value"),
        ({"x": 1}, {"a": math.nan}, "finite"),
        ({}, {}, "from 1 to 64"),
    ],
)
def test_bad_names_and_values(states, parameters, reason):
    with pytest.raises(sweep.InputError, match=reason):
        sweep.define(lambda t, y, *p: y, states, parameters)


def test_sympy_expressions():
    t, S, beta = sympy.symbols("t S beta")
    infected = sympy.Function("I")(t)
    season = sympy.Piecewise((1, sympy.Mod(t, 1) < sympy.Rational(1, 2)), (sympy.sqrt(2), True))
    rhs = {infected: beta * season * S * infected / (S + infected) ** 2 - sympy.Max(infected, 0), S: sympy.E ** (-S)}
    model = sweep.define(rhs, {"S": 3, infected: 1}, {beta: 2})
    assert model.states == ("S", "I")
    found = evaluate(model.equations, t=[0.7], x=[3, 1], p=[2])
    assert found == pytest.approx([math.exp(-3), 6 * math.sqrt(2) / 16 - 1])
    faults = {beta * t * sympy.Symbol("gama"): "gama", sympy.I * S: "real", sympy.zeta(S): "zeta", "S": ".ode text"}
    for rate, reason in faults.items():
        with pytest.raises(sweep.InputError, match=reason):
            sweep.define({S: rate}, {"S": 3}, {"beta": 2})
    with pytest.raises(sweep.InputError, match="needs a rate"):
        sweep.define({S: 1}, {"S": 3, "R": 0})
