"""Rate laws that are 0/0 at one point. Expected values and derivatives are mpmath's, at 120 digits."""

import mpmath
import pytest

from sweep.model.ode.reader import read_model
from sweep_kernels.symbolic.derivatives import jacobian
from sweep_kernels.symbolic.expression import evaluate

PARAMETERS = {"k": 8, "h": -54, "z": 2}


@pytest.mark.parametrize(
    ("formula", "point"),
    [
        ("0.1*(v+40)/(1-exp(-(v+40)/10))", -40),
        ("0.01*(10-v)/(exp((10-v)/10)-1)", 10),
        ("-0.125*(v+32)/(-1+exp(-0.125*v-4))*(1-v)", -32),
        ("(0.25*v+5)/(1-exp(-0.5*(v+20)))", -20),
        ("1/(1-exp((h-v)/k))*(v-h)", -54),
        ("z^2*v/k*(3-5*exp(-z*v/k))/(1-exp(-z*v/k))", 0),
        ("v/(exp(v/k)-exp(-v/z))", 0),
        ("1/((v-h)/(exp((v-h)/k)-1)+(v-h)/(1-exp(-(v-h)/z)))", -54),
        ("(1-exp(-k*v))/v", 0),
        ("(exp(v)-1)/(exp(v/k)-1)", 0),
        ("(v+40)/(10-10*exp(-(v+40)/10))", -40),
        ("v/(k*exp(v/k)^2-k)", 0),
        ("v/(1-1/exp(v))", 0),
        ("v/(-exp(v/z)+1)", 0),
        ("sin(v)^2/v^2", 0),
        ("(v-h)/sinh((v-h)/k)", -54),
        ("v/tanh(v/z)", 0),
    ],
)
def test_values_and_derivatives_at_and_near_the_point(formula, point):
    model = read_model(f"v'={formula}\npar k=8,h=-54,z=2")
    graphs = [model.system.rhs[0]]
    for _ in range(3):
        graphs.append(jacobian(graphs[-1:], model.system.x)[0][0])

    def true(v):
        return eval(formula.replace("^", "**"), {**vars(mpmath), **PARAMETERS, "v": v})

    for offset in (0, 1e-14, -1e-9, 1e-4, -0.03, 0.24, 0.26, -0.49, 0.51, 1.9, 2.1, -2.4, 2.6, 30):
        v = float(point + offset)
        with mpmath.workdps(120):
            expected = [float(each) for each in mpmath.diffs(true, mpmath.mpf(v) + mpmath.mpf("1e-25"), 3)]
        computed = evaluate(graphs, x=[v], p=model.defaults)
        assert list(computed) == pytest.approx(expected, rel=1e-10, abs=1e-12 * abs(expected[0]))


def test_a_clamped_voltage_aux_quantities_and_observables():
    model = read_model("rate(v)=v/(1-exp(-v/k))\nn'=rate(V)-n\naux a=rate(n)\npar k=4,V=0")
    graphs = [*model.system.rhs, *model.observables(["b = rate(2*n)"]).values()]
    assert evaluate(graphs, x=[0], p=model.defaults).tolist() == [4, 4, 4]


@pytest.mark.parametrize(
    "formula",
    ["(v+41)/(1-exp(-(v+40)/10))", "(v-h)/(1-exp(z-v))", "v/(k-z*exp(v))", "v/(1+exp(v))", "sin(k*v)/k", "v*tanh(v)"],
)
def test_true_poles_and_regular_formulas_are_left_as_written(formula):
    model = read_model(f"v'={formula}\npar k=8,h=2,z=2")
    assert model.system.rhs == model.equations
