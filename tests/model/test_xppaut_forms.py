"""Odd forms that XPPAUT runs. What it makes of each was seen by running version 6.11."""

import math
import warnings

import numpy as np
import pytest

import sweep
from sweep.model.ode.printing import model_text
from sweep.model.ode.reader import read_model, read_stored_model
from sweep.model.remainders import truncate, with_plain_remainders
from sweep.model.values import Range, read_values, varying
from sweep_kernels.symbolic.derivatives import jacobian
from sweep_kernels.symbolic.expression import evaluate, variable
from sweep_kernels.symbolic.structure import magnitudes

# From shared/reference/traps/field_syntax.ode.
FIELD_SYNTAX = """par a=2
!b=a*a
par c=7
u[1...3]'=-u[j]
u[1..3](0)=a*[j]
x[3..1]'=-x[j]+shift(u2,1)
v'=shift(a,1)-v
init v=-70
param v(0)=-70
aux gap=v-u1
aux gap=v-u1
"""


def test_the_forms_of_published_files():
    model = read_model(FIELD_SYNTAX)
    assert model.states == ("u1", "u2", "u3", "x3", "x2", "x1", "v")
    start = evaluate(model.system.start, p=model.defaults)
    assert start.tolist() == [2, 4, 6, 0, 0, 0, -70]
    assert evaluate(model.system.rhs, x=start, p=model.defaults).tolist() == [-2, -4, -6, 6, 6, 6, 74]
    assert [note.split(": ")[0] for note in model.notes] == ["model, line 9, column 7", "model, line 11, column 5"]


@pytest.mark.parametrize(
    ("lines", "a", "x", "remark"),
    [
        ("par a=(-2)", -2, 0, "no arithmetic"),
        ("par a=2 % rate (1/ms)", 2, 0, "after %"),
        ("par a=2mV", 2, 0, "'mV'"),
        ("par a=2uA/cm2, b=1", 2, 0, "'uA/cm2'"),
        ("par a=, b=2", 0, 0, "no value"),
        ("par a=1;@ total=2*3", 1, 0, "no arithmetic"),
        ("par a=1;@ total=100ms", 1, 0, "'ms'"),
        ("par a=1;# the rate \\alpha;init x=3", 1, 3, "lose the next line"),
        ("par a=1;x(0)=-2 % mV", 1, -2, "after %"),
        ("par a=1;x(0)=-2 mV", 1, -2, "'mV'"),
        ("par a=1;x(0)=2 # mV", 1, 2, "XPPAUT would take 0"),
        ("par a=2 (per ms), b=1", 2, 0, "'(per ms)'"),
        ("par a=2 [mV]", 2, 0, "'[mV]'"),
        ("par a=2 // see Table 1", 2, 0, "'// see Table 1'"),
        ("par a=0.1/ms", 0.1, 0, "'/ms'"),
        ("par a=-0.5,0.7", -0.5, 0, "'0.7'"),
        ("par a=2, c'=3", 2, 0, "not of the form"),
        ("par a=1d-3", 0.001, 0, "XPPAUT would stop"),
        ("par a=1 000", 1000, 0, "XPPAUT would stop"),
        ("par a=- 1", -1, 0, "no arithmetic"),
        ("a=1. 5e -1", 0.15, 0, "drops the spaces"),
        ("a=g na;par gna=3", 3, 0, "drops the spaces"),
        ("a=2*G_i/e;par g_i/e=4", 8, 0, "g_i_e"),
        ("a=k+-1;k+=4", 3, 0, "one name"),
        ("a=3*2b;par 2b=4, _2b=1", 12, 0, "one name"),
        ("a=3*2B;2B=x-5;aux 2b=2B", 12, 0, "one name"),
        ("a=k_5HT*5HT;5HT'=-5ht;k_5HT=2", 18, 0, "one name"),
        ("a=5HT;d5HT/dt=1", 9, 0, "one name"),
        ("a=1;init x=-4+7*ran", 1, -4, "'+7*ran'"),
        ("a=1;global 2 x-1 {x=0}", 1, 0, "NEVER acts"),
        ("a=1;+ 2*x", 1, 0, "LEFT OUT"),
        ("a=y;dy/ds=1", 9, 0, "always t"),
        ("a=u4;u[4..4]=[j/2]", 4, 0, "NOT worked out"),
        ("a=u4;u[4..4]=[j*2+1]", 84, 0, "NOT worked out"),
        ("a=u4;u[4..4]=[J]", 4, 0, "takes 0"),
        ("a=u1+u2;%[1..2];u[j]=[j];init x=3", 3, 3, "never closed"),
        ("q=5;aux a=shift(x,1)", 5, 0, "reaches 'q'"),
        ("a=shift(a,-1)", 9, 0, "reaches 'x'"),
        ("par a=1;set s a=2", 1, 0, "in braces"),
        ("par a=1;@ dt=-1", 1, 0, "BACKWARDS"),
        ("par a=1;@ total=long", 1, 0, "no number"),
        ("par a=1;@ total = 3", 1, 0, "would pass over"),
        ("par a=1;global 1{x-5}{arret=1}", 1, 0, "GOES ON"),
        ("par a=1;aux late=delay(x,1)", 1, 0, "do not feel"),
        ("a=1+s*ran(1);number s=0", 1, 0, "do not feel"),
        ("par a=1;y'=0;y(0)=2, x(0)=3", 1, 3, "only the first"),
        ("par a=4;x(0)=a", 4, 4, "follows this formula"),
        ("par a=2*b, b=3", 6, 0, "follows the names"),
        ("a=sum(1,n)of(i');par n=3", 6, 0, "limit of a sum"),
        ("par a=1;wiener w;aux noise=w", 1, 0, "do not feel"),
        ("par a=1;aux x=3", 1, 0, "name of a state"),
        ("par a=1;hello world", 1, 0, "no statement"),
        ("par a=1;const b=3", 1, 0, "no statement"),
        ("par a=1;***** gating *****", 1, 0, "no statement"),
        ("par a=1;=========", 1, 0, "no statement"),
        ("par a=1;!a remark", 1, 0, "no statement"),
        ("par a=1;data follow;init x=3", 1, 0, "ends the model"),
        ("!a=x+1;init x=1", 2, 1, "value at the start"),
        ("par a=1;y[1..2]'=0;y[1..2](0)=3;init y1=7", 1, 0, "XPPAUT would keep"),
    ],
)
def test_what_is_passed_over_or_read_differently_draws_one_remark(lines, a, x, remark):
    model = read_model("x'=a\n" + lines.replace(";", "\n"))
    rate = evaluate(model.equations[:1], x=[9, 9, 9], p=model.defaults)[0]
    assert (rate, model.defaults[model.index("x")]) == (a, x)
    (note,) = model.notes
    assert remark in note


def test_a_file_of_the_first_release_keeps_its_order_of_states():
    assert read_stored_model("x[3..1]'=1", "old", 1).states == ("x1", "x2", "x3")
    assert read_stored_model("x[3..1]'=1", "new", 2).states == ("x3", "x2", "x1")


def test_noise_that_is_turned_off_cannot_be_turned_on():
    model = read_model("x'=I-x*(1+I+sigma*w)\nwiener w\npar I=0, sigma=0")
    assert (model.parameters, evaluate(model.equations, x=[2], p=[3])) == (("I",), -5)
    assert "turns the noise or delay off" in model.notes[0]
    with pytest.raises(sweep.InputError, match="fixed"):
        read_values(model, ["sigma=1"])
    with pytest.raises(sweep.InputError, match="Unknown name"):
        model.expression("w")


def test_an_axis_over_such_a_state_holds_at_its_default_too():
    model = read_model("S'=-S\npar N=10\nS(0)=N-1")
    inputs = read_values(model, ["N=20", "S=8:10:3"]).inputs
    assert evaluate(model.system.start, p=[inputs[0], np.array([8, 9, 10])]).tolist() == [[8, 9, 10]]


@pytest.mark.parametrize(
    ("network", "rates"),
    [
        ("conv(even,4,5,w,u0)", [1828, 1466, 1276, 919]),
        ("conv(periodic,4,2,w,u0)", [137, 260, 157, 111]),
        ("conv(0,4,2,w,u0)", [110, 249, 140, 67]),
        ("conv(even,4,1,w,q0)", [26, 134, 659, 392]),
        ("mmult(3,4,w,u0)", [30, 174, 462, 894]),
        ("sparse(4,2,w,c,u0)", [10, 115, 34, 235]),
    ],
)
def test_a_network_gives_xppauts_sums(network, rates):
    tables = "table w % 12 0 11 1+t^2\ntable c % 8 0 7 mod(t*3,5)-1"
    model = read_model(f"u[0..3]'=k([j])\nv'=k(v)\nq[0..3]=u[j]^2\n{tables}\nspecial k={network}")
    assert evaluate(model.equations, x=[1, 2, 5, 11, 2]).tolist() == [*rates, rates[2]]


def test_what_changes_the_equations_is_said_before_other_remarks():
    assert "LEFT OUT" in read_model("some prose\nmore prose\nx'=1\n+ x").notes[0]


def test_random_initial_values_differ_between_states_and_not_between_readings():
    text = "x[1..20]'=0\nx[1..20](0)=5+ran(2)"
    model = read_model(text)
    assert len(set(model.defaults)) == 20 and min(model.defaults) > 5 and max(model.defaults) < 7
    assert read_model(text + "\n").defaults == model.defaults
    assert "drawn once" in model.notes[0]


def xppaut_mod(a, b):
    return np.fmod(a, b) + np.where(np.fmod(a, b) < 0, b, 0)


@pytest.mark.parametrize(("formula", "largest"), [("mod(a,b)", 10**14), ("mod(x,b)", 10**8), ("f(a,b)", 10**14)])
def test_mod_follows_fmod_at_multiples_of_the_divisor(formula, largest):
    assert evaluate(read_model("x'=mod(1, 0.1)").equations) == [math.fmod(1, 0.1)]
    model, random = read_model(f"x'={formula}\npar a=1, b=1\nf(u,v)=mod(u,v)"), np.random.default_rng(0)
    b = random.integers(1, 1000, 5000) / 1000
    a = b * np.round(largest ** random.random(5000))
    assert np.array_equal(evaluate(model.equations, x=[a], p=[a, b])[0], xppaut_mod(a, b))
    assert evaluate(model.equations, x=[-a], p=[-a, b])[0] == pytest.approx(xppaut_mod(-a, b), abs=1e-15)
    assert "mod(" in model_text(model)


@pytest.mark.parametrize("formula", ["mod(a,b)", "mod(x,b)"])
def test_the_exact_remainder_keeps_its_slopes_and_the_size_of_its_terms(formula):
    """Newton's method judges a root against that size."""
    (rate,) = read_model(f"x'={formula}\npar a=1, b=1").equations
    (slope,), (size,) = jacobian([rate], [variable("p", 1)])[0], magnitudes([rate])
    found = evaluate([slope, size], x=[1.03], p=[1.03, 0.1])
    assert found[0] == -10 and found[1] < 10
    a, b = (variable("x") if "x" in formula else variable("p", 0)), variable("p", 1)
    assert with_plain_remainders([rate])[0].args[2] is a - b * truncate(a / b)


def test_mod_follows_fmod_in_the_kernels():
    a = np.arange(1, 17) / 10
    scan = sweep.scan(
        "x'=mod(a,b)\ny'=mod(z,b)\nz'=0\npar a=1, b=0.1\ninit z=1", {"a": a}, measure="final", t_end=1, jobs=1
    )
    assert scan["final_state"][:, 0] == pytest.approx(np.fmod(a, 0.1), abs=1e-7)
    assert scan["final_state"][:, 1] == pytest.approx(math.fmod(1, 0.1))


@pytest.mark.filterwarnings("ignore:N has no effect")
def test_an_initial_value_follows_its_parameters_unless_it_is_given():
    with warnings.catch_warnings(action="ignore"):
        model = sweep.models("S'=-S\nI'=0\npar N=10\ninit I=1\nS(0)=N-I")
    assert read_values(model, ["N=20", "I=4"]).inputs.tolist() == [20, 16, 4]
    assert "S(0)=N - I" in sweep.models(model, "N=20").text
    assert "init S=9\n" in sweep.models(model, "N=20", "S=9").text
    for values, starts in [([], [1, 3]), (["I=0.5"], [1.5, 3.5]), (["S=9"], [9, 9]), (["S=5"], [5, 5])]:
        scan = sweep.scan(model, "N=2,4.0", *values, measure="final", t_end=1, jobs=1)
        assert scan["final_state"][:, 0] == pytest.approx(np.array(starts) / math.e, rel=1e-5)


@pytest.mark.filterwarnings("ignore:.*follows this formula")
def test_sensitivities_see_the_parameters_through_an_initial_value():
    model = sweep.models("A'=B-k*A\nB'=k*A-B\npar N=10, k=1\nA(0)=N")
    inputs = read_values(model, ["N=20"]).inputs
    by_n_and_own = jacobian(model.system.start[:1], [variable("p", 0), variable("p", 2)])[0]
    assert evaluate(by_n_and_own, p=inputs).tolist() == [1, 1]
    sampled = varying(model, read_values(model, ["N=20"]), ranges=(Range("N", 0, 15, 25),)).inputs
    assert evaluate(model.system.start, p=[17, *sampled[1:]]).tolist() == [17, 0]
