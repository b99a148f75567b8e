"""Models that several test files use, and a slow, obvious integrator beside the fast ones."""

import numpy as np
from scipy.integrate import solve_ivp

import sweep
from sweep.model.catalogue import load_model
from sweep.model.values import read_values
from sweep_kernels.symbolic.expression import nodes
from sweep_kernels.symbolic.operations import OPERATIONS

LORENZ = (
    "x' = s*(y - x)\ny' = r*x - y - x*z\nz' = x*y - b*z\npar s=10, r=28, b=2.6666666666666665\ninit x=1, y=1, z=1\n"
)
ROSSLER = "x' = -y - z\ny' = x + a*y\nz' = b + z*(x - c)\npar a=0.2, b=0.2, c=5.7\ninit x=1, y=1, z=0\n"
MORRIS_LECAR = """
V' = (Iapp - 2*(V + 60) - 8*w*(V + 84) - 4.4*(1 + tanh((V + 1.2)/18))/2*(V - 120))/20
w' = 0.04*((1 + tanh((V - 2)/30))/2 - w)*cosh((V - 2)/60)
par Iapp=0
init V=-60, w=0.01
"""
VAN_DER_POL = "x' = v\nv' = mu*(1 - x^2)*v - x\npar mu=1000\ninit x=2, v=0\n"
HETEROCLINIC = """
N1' = N1*(1 - N1 - a*N2 - b*N3)
N2' = N2*(1 - b*N1 - N2 - a*N3)
N3' = N3*(1 - a*N1 - b*N2 - N3)
par a=0.8, b=1.3
init N1=0.6, N2=0.6, N3=0.1
"""
TOGGLE = "u' = a/(1 + v^2) - u\nv' = a/(1 + u^2) - v\npar a=3\ninit u=1, v=1\n"
RUNAWAY = "x' = -x + x*y\ny' = y - x*y\ninit x=1, y=2\n"
SIR = "S' = -b*S*I\nI' = b*S*I - g*I\nR' = g*I\npar b=0.5, g=0.1\ninit S=0.99, I=0.01, R=0\n"


def scan(model, *values, **options):
    return sweep.scan(model, *values, jobs=1, plot=False, **options)


def named(result, dataset):
    """A coded dataset as words."""
    return np.array(result.output(dataset).flags)[result[dataset]]


def by_scipy(model, *values, t_end, method="DOP853", rtol=1e-12, atol=1e-20, **options):
    model = load_model(model)
    p = read_values(model, values).inputs

    graph = nodes(model.system.rhs)

    def rhs(t, x):
        vectors, known = {"t": [t], "x": x, "p": p}, {}
        for each in graph:
            if each.args:
                known[each] = OPERATIONS[each.op](*(known[arg] for arg in each.args))
            else:
                known[each] = each.value if each.op == "const" else vectors[each.value[0]][each.value[1]]
        return [known[rate] for rate in model.system.rhs]

    return solve_ivp(rhs, (0, t_end), p[len(model.parameters) :], method, rtol=rtol, atol=atol, **options)
