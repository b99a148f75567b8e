"""R0 in `analyse`. Expected values are the closed forms in tests/solvers/epidemics.py."""

import inspect
import json
import math

import numpy as np
import pytest

import sweep
from sweep.analysis.algebra import Symbols
from sweep.analysis.next_generation import work_out_reproduction
from sweep.analysis.onset import find_onset
from sweep.analysis.reproduction import at_values
from sweep.cli.app import execute
from sweep.model.catalogue import load_model
from sweep.solvers.reproduction import choose_infected
from sweep_kernels.symbolic.expression import evaluate
from tests.solvers.epidemics import CLASSICS, FORMS, SEIR, VACCINE, seir, vaccine


def prepared(text, infected, **changes):
    model = load_model(text + "\n")
    p = np.array([changes.get(name, value) for name, value in zip(model.input_names, model.defaults, strict=True)])
    return model, p, at_values(model, choose_infected(model, p, infected), p)


def formula_of(text, infected):
    """The formula as a graph, read back from its text."""
    model, p, number = prepared(text, infected)
    *_, found = work_out_reproduction(number, Symbols(model, p, range(len(model.parameters))), p)
    return model, model.expression(found.formula.text.replace("Max(", "max("))


@pytest.mark.parametrize("name", CLASSICS)
def test_the_formula_holds_at_other_values_too(name):
    text, infected, closed_form = CLASSICS[name]
    model, graph = formula_of(text, infected)
    values = {
        key: each.default * (1 + 0.03 * k)
        for k, (key, each) in enumerate(inspect.signature(closed_form).parameters.items())
    }
    assert evaluate([graph], p=[values[key] for key in model.parameters])[0] == pytest.approx(closed_form(**values))


@pytest.mark.parametrize("name", FORMS)
def test_every_form_has_a_formula(name):
    text, infected, expected = FORMS[name]
    model, graph = formula_of(text, infected)
    assert evaluate([graph], p=model.defaults)[0] == pytest.approx(expected)


@pytest.mark.parametrize("s", [0.001, 0.002, 0.1, 0.5, 0.95, 0.99])
def test_a_leaky_vaccine_makes_the_bifurcation_backward(s):
    """The endemic equilibria solve a quadratic in I, whose middle coefficient at R0 = 1 gives this condition."""
    mu, phi, c, theta = 0.01, 0.5, 1, 0.02
    beta = 1 / vaccine(beta=1, s=s)
    backward = s * (beta - mu - c) > mu + theta + s * phi
    _, p, number = prepared(VACCINE, "I", s=s)
    onset = find_onset(number, p)
    assert (onset.parameter, onset.value) == ("beta", pytest.approx(beta))
    assert onset.direction == ("backward" if backward else "forward")


@pytest.mark.parametrize(("a", "direction"), [(0.1, "forward"), (3, "backward")])
def test_treatment_that_saturates_does_so_too(a, direction):
    """At beta = 1 + a, the rate is (a k − beta) I² and higher powers."""
    text = "I' = beta*I*(1 - I) - I - a*I/(1 + k*I)\npar beta=2, a=1, k=2"
    _, p, number = prepared(text, "I", a=a)
    onset = find_onset(number, p)
    assert (onset.direction, onset.coefficient) == (direction, pytest.approx(2 * a - (1 + a)))
    _, p, number = prepared(text, "I", a=1)
    assert "is zero" in find_onset(number, p)


def test_an_outbreak_with_no_births_has_no_endemic_branch():
    _, p, number = prepared(*FORMS["closed SIR"][:2])
    assert "no births" in find_onset(number, p)


def test_the_command_gives_the_formula_the_split_and_the_direction(tmp_path, capsys):
    (path := tmp_path / "seir.ode").write_text(SEIR)
    assert execute(["analyse", str(path), "--infected", "e,I", "--json", "-o", str(tmp_path / "r.txt")]) == 0
    found = json.loads(capsys.readouterr().out)["reproduction_number"]
    assert found["value"] == pytest.approx(seir()) and found["formula"] == "beta*sigma/((gamma + mu)*(mu + sigma))"
    assert found["new_infections"] == {"E": "I*S*beta/N", "I": "0"} and found["disease_free"] == {
        "S": pytest.approx(1000)
    }
    assert found["bifurcation"] == "forward" and found["onset"]["value"] == pytest.approx(0.5 / seir())
    assert "The bifurcation is forward" in (tmp_path / "r.txt").read_text()
    numbers = sweep.analyse(SEIR, infected="E,I", time_limit=0).reproduction_number
    assert numbers.formula is None and math.isclose(numbers.value, seir())
