"""Seeded properties of the reader and the printer."""

import random
from dataclasses import replace

import pytest

from sweep.errors import InputError
from sweep.model.catalogue import models
from sweep.model.ode.printing import model_text
from sweep.model.ode.reader import read_model
from sweep.model.values import read_values
from sweep_kernels.symbolic.expression import TIME, apply, constant, nodes, variables

UNARY = ["neg", "neg", "abs", "sqrt", "floor", "exp", "log", "log10", "cos", "atan", "erf"]
BINARY = ["add", "sub", "mul", "div", "pow"] * 3 + ["min", "max", "atan2", "lt", "le", "eq", "ne"]
RICH = """# Title
par a=1, A=2 b=.5e-1
number n=2
!c=a*A
f(u,v)=if(u>v)then(u^2)else(-mod(v,n))
%[1..2]
x[j]'=f(x[j],c)-sum(0,n-1)of(shift(x1,i'))*\\
  b/(1-exp(-y))*y  # patch
%
dy/dt=x1-x2+q
q=heav(t-1)
aux e.1=q+y
y(0)=-1
set s {a=2,total=3}
@ total=10, dt=.1
done
"""
PIECES = [
    *"()[]{}=',.;:!@#%\\\"^*/+-<>&| \n\t\r0159eEjtxaé²−\x00\ud800",
    "..",
    "1e308",
    "if",
    "sum(",
    "shift(",
    "par ",
    "(0)",
]


def essence(model):
    sets = {name: (each.values, each.t_end, each.dt) for name, each in model.sets.items() if not each.fault}
    return model.input_names, model.defaults, model.system, model.auxiliaries, model.labels, model.t_end, model.dt, sets


def random_graph(generator, size):
    pool = [*variables("x", 2), *variables("p", 3), TIME]
    for _ in range(size):
        op = generator.choice([*UNARY, *BINARY, "where"])
        args = [generator.choice(pool[-8:]) for _ in range(1 if op in UNARY else 3 if op == "where" else 2)]
        if len(args) > 1 and generator.random() < 0.3:
            args[generator.randrange(len(args))] = constant(generator.choice([-2, 0.1, -1e-300, 1 / 3, 1e22]))
        if (graph := apply(op, *args)).op != "const":
            pool.append(graph)
    return pool[-1]


def test_a_printed_graph_reads_back_as_itself():
    generator, base = random.Random(0), read_model("not'=0\nβ'=0\npar a=1,A=2,part1=3")
    sizes = []
    for _ in range(300):
        equations = (random_graph(generator, generator.randrange(60)), random_graph(generator, 5))
        again = read_model(model_text(replace(base, equations=equations)))
        assert (again.equations, again.notes) == (equations, ())
        sizes.append(len(nodes(equations)))
    assert max(sizes) > 40


@pytest.mark.parametrize("model", [*models().models, read_model(RICH)], ids=lambda model: model.name)
def test_a_printed_model_reads_back_as_itself(model):
    assert essence(read_model(model_text(model))) == essence(model)
    assert read_model(str(model), model.name) == model


def mangled(generator, text):
    for _ in range(generator.randint(1, 3)):
        at, other = generator.randrange(len(text) + 1), generator.randrange(len(text) + 1)
        inserted = generator.choice(["", generator.choice(PIECES), text[other : other + 6]])
        text = text[:at] + inserted + text[at + generator.choice([0, 0, 1, 4]) :]
    return text


def test_mangled_text_gives_a_model_or_our_own_error():
    generator, read = random.Random(1), 0
    for _ in range(1500):
        try:
            model = read_model(mangled(generator, RICH))
        except InputError:
            continue
        read += 1
        assert model.reduced.n <= len(model.states)
        assert essence(read_model(model_text(model))) == essence(model)
    assert 100 < read < 1000


@pytest.mark.filterwarnings("ignore::sweep.errors.SweepWarning")
def test_mangled_values_and_formulas_give_a_result_or_our_own_error():
    generator, model, refused = random.Random(2), read_model(RICH), 0
    readers = {
        "a=0:4:5": lambda text: read_values(model, [text]),
        "A=.1:1:3:log b=1,2.5 set=s": lambda text: read_values(model, text.split(" ")),
        "f(x1,a) > y+1": model.condition,
        "z = e.1*2": lambda text: model.observables([text]),
    }
    for text, reader in [*readers.items()] * 500:
        try:
            reader(mangled(generator, text))
        except InputError:
            refused += 1
    assert 1000 < refused < 1900
