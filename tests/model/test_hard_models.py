"""Models that trip other tools, from their text through to results. Expected values are closed forms or SciPy's."""

import math

import numpy as np
import pytest
from scipy.integrate import solve_ivp
from scipy.special import exprel

import sweep

HODGKIN_HUXLEY = """
v' = i0 - 120*m^3*h*(v-50) - 36*n^4*(v+77) - 0.3*(v+54.4)
m' = 0.1*(v+40)/(1-exp(-(v+40)/10))*(1-m) - 4*exp(-(v+65)/18)*m
h' = 0.07*exp(-(v+65)/20)*(1-h) - h/(1+exp(-(v+35)/10))
n' = 0.01*(v+55)/(1-exp(-(v+55)/10))*(1-n) - 0.125*exp(-(v+65)/80)*n
par i0=0
init v=-65, m=0.05, h=0.6, n=0.32
"""


def hodgkin_huxley(t, state):
    v, m, h, n = state
    return [
        -120 * m**3 * h * (v - 50) - 36 * n**4 * (v + 77) - 0.3 * (v + 54.4),
        (1 - m) / exprel(-(v + 40) / 10) - 4 * math.exp(-(v + 65) / 18) * m,
        0.07 * math.exp(-(v + 65) / 20) * (1 - h) - h / (1 + math.exp(-(v + 35) / 10)),
        0.1 * (1 - n) / exprel(-(v + 55) / 10) - 0.125 * math.exp(-(v + 65) / 80) * n,
    ]


def test_starting_where_a_rate_law_is_zero_over_zero():
    starts = [-65, -55, -40]
    scan = sweep.scan(HODGKIN_HUXLEY, {"v": starts}, measure="final", t_end=3)
    for v, final in zip(starts, scan["final_state"], strict=True):
        expected = solve_ivp(hodgkin_huxley, (0, 3), [v, 0.05, 0.6, 0.32], "DOP853", rtol=1e-11, atol=1e-13).y[:, -1]
        np.testing.assert_allclose(final, expected, rtol=1e-5)


def test_a_conserved_total():
    # With the total 102, B = C and A = B^2 give B^2 + 2B = 102.
    text = "A'=-k*A+k*B*C\nB'=k*A-k*B*C-k*B+k*C\nC'=k*B-k*C\npar k=0.1\ninit A=100, B=1, C=1"
    (found,) = sweep.equilibria(text).equilibria
    b = math.sqrt(103) - 1
    assert (found.state, found.stability) == (pytest.approx({"A": b * b, "B": b, "C": b}, rel=1e-12), "stable")


def test_an_epidemic_that_is_closed_only_at_its_values():
    text = (
        "S'=b-beta*S*I+w*R-m*S\nI'=beta*S*I-(g+m)*I\nR'=g*I-(w+m)*R\npar beta=1,g=.7,w=.1,b=0,m=0\ninit S=.7,I=.1,R=.3"
    )
    betas = np.linspace(0.1, 3, 30)
    scan = sweep.scan(text, {"beta": betas})
    susceptible = np.minimum(0.7 / betas, 1.1)
    expected = np.stack([susceptible, (1.1 - susceptible) / 8, (1.1 - susceptible) * 7 / 8], axis=1)
    np.testing.assert_allclose(scan["equilibrium"], expected, rtol=1e-10, atol=0)
    assert (scan["growth_rate"] < 0).all()


def test_states_of_very_different_size_far_from_the_start():
    text = "x' = x*(1 - x/2e6) - 500*x*y\ny' = y*(1e-6*x - 1)\ninit x=1, y=1"
    found = sweep.equilibria(text).equilibria[0]
    assert (found.state, found.stability) == (pytest.approx({"x": 1e6, "y": 1e-3}, rel=1e-12, abs=0), "stable")


def test_names_that_mean_something_elsewhere():
    text = "E'=-E/N\nI'=-gamma*I\nS'=-(beta+lambda)*S\npar N=5,gamma=0.1,beta=0.1,lambda=0.2\ninit E=1,I=1,S=1"
    np.testing.assert_allclose(sweep.simulate(text, t_end=10).states[-1], np.exp([-2, -1, -3]), rtol=1e-7)
