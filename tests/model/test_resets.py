"""What `global` lines mean. Expected values are from runs of XPPAUT 6.11, unless they are plain arithmetic."""

from math import pi

import pytest

import sweep
from sweep.model.angles import find_angles
from sweep.model.domain import choose_domain
from sweep.model.forcing import find_forcing
from sweep.model.ode.printing import model_text
from sweep.model.ode.reader import read_model
from sweep.model.values import read_values
from sweep_kernels.symbolic.expression import evaluate

IN_ORDER = """a'=0
b'=0
c'=0
d'=0
e'=0
par k=1
q=a*10
f(u)=u*a
global 1 t-0.5003 {a=a+1; b=a; k=5; c=k; d=q; e=f(2)}
init a=1
"""
HARVEST = "x' = r*x*(1 - x)\nglobal -1 sin(2*pi*t) {x=(1-h)*x}\npar r=1, h=0.4\ninit x=0.5"


def after_first_reset(model):
    start = evaluate(model.system.start, p=model.defaults)
    return dict(zip(model.states, evaluate(model.system.resets[0].assignments, x=start, p=model.defaults), strict=True))


def test_states_change_at_once_and_parameters_and_fixed_quantities_after_the_line():
    model = read_model(IN_ORDER)
    assert after_first_reset(model) == {"a": 2, "b": 2, "c": 1, "d": 10, "e": 4, "k": 5}
    assert model.parameters == ()


@pytest.mark.parametrize("text", [IN_ORDER, HARVEST, "x'=1\ny'=1\nu=x\nglobal 0 {mod(t, 2)} {x=y; y=u}"])
def test_resets_are_printed_as_they_were_read(text):
    model = read_model(text)
    again = read_model(model_text(model))
    assert (again.system, again.defaults) == (model.system, model.defaults)


@pytest.mark.parametrize("line", ["global 1 x-1 {x=0}", "glob +1 {x - 1} { X = 0; }", "g 1 x - 1{x=0"])
def test_forms_of_the_line(line):
    (reset,) = read_model("x'=1\n" + line).system.resets
    assert (reset.direction, *evaluate([reset.condition, *reset.assignments], x=[3])) == (1, 2, 0)


def test_the_sign_zero_acts_on_the_start():
    model = read_model("x'=-x\npar a=3\nglobal 0 t {x=2*a}")
    assert (model.system.resets, model.system.autonomous, model.notes) == ((), True, ())
    assert evaluate(model.system.start, p=model.defaults) == [6]
    doses = read_model("x'=-x\npar T=8\nglobal 0 mod(t,T) {x=x+1}")
    assert evaluate(doses.system.start, p=doses.defaults) == [1]
    assert find_forcing(doses).period(doses.defaults) == pytest.approx(8)


@pytest.mark.parametrize("condition", ["x>0.5", "mod(t,1)", "t"])
def test_a_condition_that_cannot_pass_through_zero_is_remarked_on(condition):
    model = read_model(f"x'=1\nglobal 1 {condition} {{x=0}}")
    assert model.system.resets == ()
    assert "never acts" in model.notes[0]


def test_what_is_read_from_the_equations_allows_for_resets():
    harvest = read_model(HARVEST)
    assert find_forcing(harvest).period(harvest.defaults) == pytest.approx(1)
    assert choose_domain(harvest, read_values(harvest)) == "nonnegative"
    assert choose_domain(harvest, read_values(harvest, ["h=0:2:5"])) == "real"
    epidemic = "S'=-S*I\nI'=S*I-I\nR'=I\nmoved=0.3*S\nglobal -1 sin(t) {S=S-moved%s}\ninit S=3, I=1"
    assert read_model(epidemic % "").laws == ()
    vaccinated = read_model(epidemic % ";R=R+moved")
    assert (len(vaccinated.laws), len(vaccinated.reduced.resets[0].assignments)) == (1, 2)
    kicked = read_model("th'=w\nw'=-sin(th)\nglobal 1 w-1 {th=th+1; w=0}")
    assert evaluate([find_angles(kicked)[0]]) == pytest.approx([2 * pi])
    assert find_angles(read_model("th'=2+sin(th)\nglobal 1 th-7 {th=0}")) == {}


@pytest.mark.parametrize("command", [sweep.equilibria, sweep.analyse])
def test_commands_that_need_a_smooth_flow_say_so(command):
    with pytest.raises(sweep.InputError, match="resets"):
        command("v'=2-v\nglobal 1 v-1 {v=0}")


def test_izhikevichs_chattering_neuron_against_xppaut():
    text = "v'=0.04*v^2+5*v+140-u+I\nu'=a*(b*v-u)\npar I=10,a=.02,b=.2,c=-50,d=2\nglobal 1 v-30 {v=c;u=u+d}"
    run = sweep.simulate(text, "v=-65", "u=-13", t_end=100)
    assert run.states[-1] == pytest.approx([-68.58165, -5.1098638], rel=1e-6)  # RK4 with dt=2e-4, in single precision
