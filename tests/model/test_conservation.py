"""Linear conservation laws. Each expected law follows from adding the equations by hand."""

import pickle

import numpy as np
import pytest

from sweep.errors import SweepWarning
from sweep.model.ode.printing import law_text
from sweep.model.ode.reader import read_model
from sweep_kernels.symbolic.expression import evaluate

SIRS = (
    "S'=b - beta*S*I + w*R - m*S\nI'=beta*S*I - g*I - m*I\nR'=g*I - w*R - m*R\npar beta=2,g=1,w=.1,b=0,m=0\ni S=9,I=1"
)
CHAIN = "x[1..9]'=(k*x[j-1] - k*x[j])/V[j]\nx0'=k*(x9 - x0)/V0\npar k=2\npar V[0..9]=1[j]\ninit x0=1"

LAWS = {
    "A'=-k*A+k*B*C\nB'=k*A-k*B*C-k*B+k*C\nC'=k*B-k*C\npar k=0.1\ninit A=100,B=1,C=1": ["A + B + C"],
    "M'=-2*k*M^2+2*D\nD'=k*M*M-D\npar k=1\ninit M=1": ["M + 2*D"],
    "v=k*E*S-C\nE'=-v+c*C\nS'=-v\nC'=v-c*C\nP'=c*C\npar k=1,c=2\ninit E=1e-3,S=1e6": ["E + C", "S + C + P"],
    "x'=-0.1*x+y/3\ny'=(1-0.9)*x-y*(1/3)": ["x + y"],
    "x'=x/(K+x)-y\ny'=y+K/(K+x)-1\npar K=1": ["x + y"],
    "x'=if(x>1)then(-x)else(y)\ny'=if(x>1)then(x)else(-y)": ["x + y"],
    "x'=-exp(x)*sin(t)\ny'=sin(t)*exp(x)": ["x + y"],
    "v'=i-v\ni'=0": ["i"],
    "x'=y-x\ny'=e*(x-y)\npar e=0.5\ninit x=5": ["e*x + y"],
    "S'=-u*S*X/Y+d*X/Y\nX'=u*S*X-d*X\npar u=1,Y=0.5,d=0.1": ["S + 1/Y*X"],
    "x'=y-x\ny'=exp(-a)*(x-y)\npar a=1": ["exp(-a)*x + y"],
    # None of these conserves anything, however nearly or however often.
    "x'=y-x\ny'=x-y*(1+1e-12)": [],
    "x'=y-x\ny'=x-y+heav(x-1e9)": [],
    "x'=y-x\ny'=x-y+1": [],
    "x'=y\ny'=-x": [],
    SIRS: [],
}


@pytest.mark.parametrize(("text", "expected"), LAWS.items())
def test_laws_are_found(text, expected):
    model = read_model(text)
    assert [law_text(model, law) for law in model.laws] == expected
    assert model.reduced.n == len(model.states) - len(expected)
    assert (model.reduced is model.system) == (not expected)


@pytest.mark.parametrize(
    "text",
    [
        *(text for text, laws in LAWS.items() if laws),
        CHAIN,
        "x'=(y-x)*(1-f)/V\ny'=(x-y)/(1+K*B)\npar f=0.2,V=3,K=2,B=5",
        "x'=-x*y*a\ny'=x*y*(a+b)-c*y\nz'=y*c*(1-q)\npar a=1,b=2,c=3,q=.5",
    ],
)
def test_the_reduced_system_is_the_full_one_on_the_level_set(text):
    model, random = read_model(text), np.random.default_rng(0)
    reduced, p = model.reduced, random.uniform(0.2, 0.8, len(model.defaults))
    assert reduced.n < len(model.states)
    start = evaluate(reduced.start, p=p)
    np.testing.assert_allclose(evaluate(reduced.states, x=start, p=p), p[len(model.parameters) :], rtol=1e-12)
    # The states are linear in the reduced variables, so a step along the reduced rates is a step along the full ones.
    x = random.uniform(1, 2, reduced.n)
    states = evaluate(reduced.states, x=x, p=p)
    moved = evaluate(reduced.states, x=x + evaluate(reduced.rhs, x=x, p=p, t=[1]), p=p)
    np.testing.assert_allclose(moved - states, evaluate(model.system.rhs, x=states, p=p, t=[1]), atol=1e-10)


def test_a_state_that_can_be_absent_is_kept():
    model = read_model("I'=b*S*I-g*I\nS'=g*I-b*S*I\npar b=1,g=1\ninit I=100,S=1")
    assert [model.states[law.eliminated] for law in model.laws] == ["S"]


def test_laws_of_particular_values():
    model = read_model(SIRS)
    beta, births = model.index("beta"), model.index("b")
    closed = model.holding(model.defaults, [beta])
    assert [law_text(closed, law) for law in closed.laws] == ["S + I + R"]
    assert pickle.loads(pickle.dumps(closed)).reduced.rhs == closed.reduced.rhs
    assert model.holding(model.defaults, [births]).reduced.n == closed.holding(model.defaults, [births]).reduced.n == 3
    balanced = read_model("S'=b*(S+I)-S*I-m*S\nI'=S*I-m*I\npar b=0.3,m=0.3")
    assert balanced.holding(balanced.defaults).reduced.n == 1
    assert balanced.holding([0.3, 0.31, 0, 0]).reduced.n == 2


def test_weights_that_are_too_involved_draw_a_warning():
    with pytest.warns(SweepWarning, match="too involved"):
        assert read_model("x'=y-x\ny'=(x-y)*(1+a+b+c)^7\npar a=1,b=1,c=1").reduced.n == 2


def test_one_state_stays_when_nothing_moves():
    assert read_model("x'=0\ny'=0").reduced.n == 1
