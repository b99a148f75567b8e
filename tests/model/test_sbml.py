"""SBML. The small models have closed forms; the SBML Test Suite's cases come with their own results."""

import json
import math
import pickle
from pathlib import Path

import numpy as np
import pytest

import sweep
from sweep_kernels import status
from tests.model.by_scipy import values_at

libsbml = pytest.importorskip("libsbml")

FOLDER = Path(__file__).parents[3] / "shared" / "sbml"
EXPECTED = json.loads((FOLDER / "expected.json").read_text()) if (FOLDER / "expected.json").exists() else {}


def mathml(formula):
    return libsbml.writeMathMLToString(libsbml.parseL3Formula(formula)).partition("?>")[2]


def document(attributes="", **lists):
    body = "".join(f"<listOf{name}>{content}</listOf{name}>" for name, content in lists.items())
    head = f'<sbml xmlns="http://www.sbml.org/sbml/level3/version2/core" level="3" version="2" {attributes}>'
    return f'<?xml version="1.0" encoding="UTF-8"?>\n{head}<model id="m">{body}</model></sbml>'


def parameters(**values):
    return "".join(f'<parameter id="{name}" value="{value}" constant="false"/>' for name, value in values.items())


def rule(kind, name, formula):
    return f'<{kind}Rule variable="{name}">{mathml(formula)}</{kind}Rule>'


def event(trigger, assignments, initial="true", at_trigger="true", persistent="true", more=""):
    listed = "".join(f'<eventAssignment variable="{k}">{mathml(v)}</eventAssignment>' for k, v in assignments.items())
    return (
        f'<event useValuesFromTriggerTime="{at_trigger}"><trigger initialValue="{initial}" persistent="{persistent}">'
        f"{mathml(trigger)}</trigger>{more}<listOfEventAssignments>{listed}</listOfEventAssignments></event>"
    )


def decay(**lists):
    """An amount of 6 in a compartment of size 2, lost at the rate k times its concentration."""
    species = (
        '<species id="S" name="substrate" compartment="C" initialAmount="6" hasOnlySubstanceUnits="false" '
        'boundaryCondition="false" constant="false"/>'
    )
    reaction = (
        '<reaction id="loss" reversible="false"><listOfReactants><speciesReference species="S" stoichiometry="1" '
        f'constant="true"/></listOfReactants><kineticLaw>{mathml("k*S")}<listOfLocalParameters>'
        '<localParameter id="k" value="0.5"/></listOfLocalParameters></kineticLaw></reaction>'
    )
    compartment = '<compartment id="C" size="2" constant="false"/>'
    return document(**{"Compartments": compartment, "Species": species, "Reactions": reaction} | lists)


def test_a_species_is_a_concentration_and_its_start_follows_the_compartment(tmp_path):
    (path := tmp_path / "decay.sbml").write_text(decay(Parameters=parameters(k=9)), encoding="utf-16")
    model = sweep.models(path)
    assert (model.states, model.parameters, model.label("S")) == (("S",), ("C", "k", "loss_k"), "substrate")
    assert pickle.loads(pickle.dumps(model)) == model
    assert sweep.simulate(path, "C=3", t_end=6).states[-1] == pytest.approx([2 / math.e])


def test_a_concentration_follows_a_growing_compartment():
    model = sweep.models(decay(Rules=rule("assignment", "C", "2 + time")))
    amount = 6 * (2 / 5) ** 0.5  # n' = -k n / (2 + t)
    assert values_at(model, ["S", "S_amount"], [0, 3])[:, -1] == pytest.approx([amount / 5, amount])


def test_an_event_that_sets_a_concentration_uses_the_size_from_before_it():
    model = sweep.models(decay(Events=event("time >= 1", {"S": "0.2", "C": "1e9"})))  # as in the suite's case 01779
    assert values_at(model, ["S*C"], [0, 2])[0, -1] == pytest.approx(0.4)


@pytest.mark.parametrize(
    ("events", "a", "b"),
    [
        (event("time > 1", {"a": "b", "b": "a"}), 2, 1),
        (event("time > 0", {"a": "7"}), 7, 2),
        (event("time >= 0", {"a": "7"}), 1, 2),
        (event("time >= 0", {"a": "7"}, initial="false"), 7, 2),
        (event("time == 1", {"a": "a + 1"}), 2, 2),
        (event("time > 1 && !(x > 1.5)", {"a": "x"}), 1, 2),
        (event("x > 1.5 || b < 2", {"a": "x"}), 1.5, 2),
        (event("xor(x > 0.5, x > 1.5)", {"a": "x"}), 0.5, 2),
        (event("x > 1", {"a": "5"}) + event("a == 5", {"b": "a"}), 5, 5),
        (event("x > 1", {"a": "b"}) + event("2*x > 2", {"b": "a"}), 2, 1),
        (event("x > 1", {"a": "b"}) + event("x > 1", {"b": "a"}, at_trigger="false"), 2, 2),
        (event("x > 1", {"a": "0"}) + event("x > 1 && a > 0", {"b": "9"}, persistent="false"), 0, 2),
        (event("x > 1", {"a": "0"}) + event("x > 1 && a > 0", {"b": "9"}), 0, 9),
    ],
    ids=range(13),
)
def test_events(events, a, b):
    text = document(Parameters=parameters(a=1, b=2, x=0), Rules=rule("rate", "x", "1"), Events=events)
    assert values_at(sweep.models(text), ["a", "b"], [0, 2])[:, -1] == pytest.approx([a, b])


def test_a_chain_sets_an_event_off_again_and_again_in_one_instant():
    """Two events pass a token to and fro, until a count reaches its limit."""
    serve = event("time > 1", {"a": "1"})
    rally = event("a > 0.5", {"a": "0", "b": "1", "n": "n + 1"}) + event("b > 0.5", {"b": "0", "a": "n < most"})
    model = sweep.models(document(Parameters=parameters(a=0, b=0, n=0, most=3), Events=serve + rally))
    scan = sweep.scan(model, "most=1,3,50,1e9", measure="final", t_end=2, jobs=1)
    assert scan["final_state"][:3, model.states.index("n")].tolist() == [1, 3, 50]
    assert scan["status"].tolist() == [status.OK] * 3 + [status.EVENTS_PILE_UP]


def test_simultaneous_and_chained_events_in_the_kernels():
    swap = event("x > 1", {"a": "b"}) + event("2*x > 2", {"b": "a"})
    chain = event("a == 2", {"c": "c + 10*a"}) + event("time > 0", {"c": "c + 1"})
    text = document(Parameters=parameters(a=1, b=2, c=0, x=0), Rules=rule("rate", "x", "1"), Events=swap + chain)
    assert sweep.simulate(text, t_end=2).states[-1, :4] == pytest.approx([2, 1, 21, 2])


@pytest.mark.parametrize(
    ("formula", "value"),
    [
        ("root(3, -8*a)", -(16 ** (1 / 3))),
        ("log(2, 4*a)", 3),
        ("rem(-7, a) + quotient(-7, a)", -4),
        ("factorial(3*a)", 720),
        ("piecewise(1, a < 1, 2, a < 3)", 2),
        ("implies(a > 1, a > 3) + (1 < a < 3)", 1),
        ("arccoth(a) + arcsinh(-a)", math.atanh(0.5) + math.asinh(-2)),
        ("rateOf(x)*t", 6),
    ],
)
def test_mathml(formula, value):
    rules = rule("rate", "x", "a") + rule("assignment", "y", formula)
    with pytest.warns(sweep.SweepWarning, match="called t_"):
        model = sweep.models(document(Parameters=parameters(a=2, x=0, y=0, t=3), Rules=rules))
    assert values_at(model, ["y"], [0, 1])[0, -1] == pytest.approx(value, rel=1e-13)


COMP = 'xmlns:comp="http://www.sbml.org/sbml/level3/version1/comp/version1" comp:required="true"'
FAST = decay().replace("version2", "version1").replace('version="2"', 'version="1"')


@pytest.mark.parametrize(
    ("text", "reason"),
    [
        (decay(Rules=f"<algebraicRule>{mathml('C - 2')}</algebraicRule>"), "Algebraic rules"),
        (decay(Rules=rule("rate", "C", "delay(S, 1)")), r"line \d+: Delays"),
        (decay(Events=event("S < 1", {"S": "2"}, more=f"<delay>{mathml('1')}</delay>")), "Events with delays"),
        (decay(Events=event("S < 1", {"S": "2"}, more=f"<priority>{mathml('1')}</priority>")), "priorities"),
        (FAST.replace('reversible="false"', 'reversible="false" fast="true"'), "Fast reactions"),
        (document(COMP), "uses 'comp'"),
        (decay().replace("<sbml", '<!DOCTYPE sbml [<!ENTITY size SYSTEM "size.txt">]><sbml'), "not followed"),
        (decay()[:-20], "not well-formed"),
        ("<?xml version='1.0'?><svg/>", "not SBML"),
        (decay().replace(' initialAmount="6"', ""), "no initial value"),
        (decay().replace("<ci> S </ci>", "<ci> Z </ci>"), "'Z' is used but not declared"),
        (decay(Rules=rule("assignment", "C", "S")), "Circular"),
        (decay().replace("<model", "<annotation>" + "<a>" * 300), "nested at most"),
        (decay(Parameters=parameters(S=1)), "declared twice"),
        (decay(Rules=rule("rate", "S", "1")), "both by a rule and by a reaction"),
        (decay().replace('compartment="C"', 'compartment="S"'), "not a compartment"),
    ],
    ids=range(16),
)
def test_what_cannot_be_done_is_refused_by_name(text, reason):
    with pytest.raises(sweep.InputError, match=reason):
        sweep.models(text)


@pytest.mark.parametrize("case", EXPECTED)
def test_a_case_of_the_sbml_test_suite(case):
    expected, source = EXPECTED[case], libsbml.readSBML(str(FOLDER / f"{case}.xml"))

    def as_listed(name):
        species = source.getModel().getSpecies(name)
        if species is None or (name in expected["as_amounts"]) == species.getHasOnlySubstanceUnits():
            return name
        if source.getModel().getCompartment(species.getCompartment()).getSpatialDimensionsAsDouble() == 0:
            return name
        return name + ("*" if name in expected["as_amounts"] else "/") + species.getCompartment()

    found = values_at(sweep.models(FOLDER / f"{case}.xml"), map(as_listed, expected["values"]), expected["times"])
    values = np.array(list(expected["values"].values()))
    assert np.all(abs(found - values) <= expected["absolute"] + expected["relative"] * abs(values))
