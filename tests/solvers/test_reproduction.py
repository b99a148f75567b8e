"""R0 in numbers: at a point, in scans and in sensitivities. Expected values are the closed forms in epidemics.py."""

import inspect

import numpy as np
import pytest

import sweep
from sweep.measures.registry import MEASURES
from sweep.model.catalogue import load_model
from sweep.solvers.reproduction import ReproductionNumber, choose_infected
from tests.solvers.epidemics import CLASSICS, FORMS, SEIR, seir


def reproduction(text, infected, **changes):
    model = load_model(text + "\n")
    number = ReproductionNumber(model, choose_infected(model, np.array(model.defaults), infected))
    p = [changes.get(name, value) for name, value in zip(model.input_names, model.defaults, strict=True)]
    return number, p, number.at(p, max(map(np.size, p)))


def elasticity_of(closed_form, name, **values):
    """By a complex step, which is exact."""
    value = values.get(name, inspect.signature(closed_form).parameters[name].default)
    return closed_form(**values | {name: value * (1 + 1e-30j)}).imag / 1e-30 / closed_form(**values)


@pytest.mark.parametrize("name", FORMS)
def test_however_the_terms_are_written(name):
    text, infected, expected = FORMS[name]
    assert reproduction(text, infected)[2].value == pytest.approx([expected], rel=1e-12)


@pytest.mark.parametrize("name", CLASSICS)
def test_values_and_derivatives_over_wide_ranges(name):
    text, infected, closed_form = CLASSICS[name]
    defaults = {each.name: each.default for each in inspect.signature(closed_form).parameters.values()}
    random = np.random.default_rng(0)
    values = {key: value * 2 ** random.uniform(-1, 1, 200) for key, value in defaults.items()}
    number, p, found = reproduction(text, infected, **values)
    np.testing.assert_allclose(found.value, closed_form(**values), rtol=1e-11)
    slopes = number.derivatives(found, p, [number.model.index(key) for key in values])
    for slope, (key, value) in zip(slopes.T, values.items(), strict=True):
        np.testing.assert_allclose(slope * value / found.value, elasticity_of(closed_form, key, **values), atol=1e-9)


def test_an_edge_with_no_births_is_the_limit_of_its_neighbours():
    mu = np.array([0, 1e-9, 1e-3])
    np.testing.assert_allclose(reproduction(SEIR, "E,I", mu=mu)[2].value, seir(mu=mu), rtol=1e-12)


@pytest.mark.parametrize(
    ("text", "changes", "reason"),
    [
        ("S'=1-S-b*S*I\nI'=b*S*I-g*I\npar b=2,g=1", {"g": 0}, "never leave"),
        ("S'=1-S-b*S*I\nI'=b*S*I-g*I\npar b=2,g=1", {"b": -1}, "is negative"),
        ("S'=1-S-b*S*I\nI'=b*S*I-I+i*S\npar b=2,i=0", {"i": 0.1}, "from outside"),
        ("S'=1+r*S-b*S*I\nI'=b*S*I-I\npar b=2,r=-1", {"r": 1}, "no stable equilibrium"),
        ("S'=1-S-b*S*I\nI'=b*S*sqrt(I)-I\npar b=2", {}, "no finite derivatives"),
        # Host and predator cycle, as in Rosenzweig and MacArthur's model with a large capacity.
        ("S'=S*(1-S/9)-S*P/(1+S)-S*I\nP'=S*P/(1+S)-0.4*P\nI'=S*I-I\ninit S=1,P=1", {}, "no stable equilibrium"),
        # An unlisted outbreak leaves a number of susceptibles that depends on its whole course.
        ("S'=-S*I-3*S*J\nJ'=3*S*J-J\nI'=S*I-I\ninit S=1,J=0.01", {}, "no stable equilibrium"),
    ],
)
def test_where_there_is_no_threshold_there_is_no_number(text, changes, reason):
    found = reproduction(text, "I", **changes)[2]
    assert np.isnan(found.value).all() and [reason in each for each in found.faults] == [True]


@pytest.mark.parametrize(
    ("text", "infected", "message"),
    [
        (SEIR, "I", "Add any of E that carries it"),
        (SEIR, "R", "Add any of I"),
        (SEIR, "beta", "is a parameter"),
        (SEIR, "E,J", "no parameter or state 'J'"),
        (SEIR, ",", "needs the infected states"),
        ("I'=-I", "I", "looks like a new infection"),
        ("S'=1-S-S*I\nI'=(2+sin(t))*S*I-I", "I", "depends on the time"),
    ],
)
def test_a_wrong_list_of_infected_states_is_named(text, infected, message):
    with pytest.raises(sweep.InputError, match=message):
        reproduction(text, infected)


@pytest.mark.parametrize("measure", MEASURES)
def test_every_measure_stores_it(measure):
    """Gause's predator spreads like an infection of its prey: R0 = e a K / (m (1 + a h K))."""
    scan = sweep.scan("gause", "K=0.2:2:4", "m=0.2:0.4:3", measure=measure, infected="y")
    capacity, mortality = np.meshgrid(scan["K"], scan["m"], indexing="ij")
    np.testing.assert_allclose(scan["R0"], 0.5 * capacity / (mortality * (1 + capacity)), rtol=1e-12)


def test_elasticity_maps_hold_it_and_the_observables(tmp_path):
    path = tmp_path / "s.h5"
    options = {"infected": ["E", "I"], "sensitivities": "beta,mu,N", "observe": ["R0 = gamma*I"], "output": path}
    scan = sweep.scan(SEIR, "beta=0.05:1:8", "mu=0.001:0.01:3", **options)
    values = dict(zip(("beta", "mu"), np.meshgrid(scan["beta"], scan["mu"], indexing="ij"), strict=True))
    np.testing.assert_allclose(scan["R0"], seir(**values), rtol=1e-12)
    endemic = seir(**values) > 1

    def recoveries(beta=0.5, mu=0.001):
        return 0.1 * mu * 1000 * (seir(beta=beta, mu=mu) - 1) / beta

    np.testing.assert_allclose(scan["R0_"], np.where(endemic, recoveries(**values), 0), rtol=1e-9)
    for place, name in enumerate(values):
        np.testing.assert_allclose(scan["R0_elasticity"][..., place], elasticity_of(seir, name, **values), rtol=1e-9)
        expected = np.where(endemic, elasticity_of(recoveries, name, **values), np.nan)
        np.testing.assert_allclose(scan["R0_elasticity_"][..., place], expected, rtol=1e-7)
    assert not scan["R0_elasticity"][..., 2].any()  # N cancels
    assert scan.count_regimes() == {"endemic, stable": endemic.sum(), "disease-free": (~endemic).sum()}
    assert scan.picture.exists() and sweep.open_scan(path).settings.infected == ("E", "I")


@pytest.mark.filterwarnings("ignore::sweep.SweepWarning")
def test_it_is_an_output_of_every_sensitivity_method():
    local = sweep.sensitivity(SEIR, infected="E,I").to_json()
    assert local["value"]["R0"] == pytest.approx(seir())
    for name in ("beta", "sigma", "gamma", "mu", "N"):
        assert local["elasticity"]["R0"][name] == pytest.approx(elasticity_of(seir, name), abs=1e-12)
    box = ["beta=0.4:0.6", "N=500:2000"]
    for method, index, of_beta in (("sobol", "total_order", 1), ("prcc", "prcc", 1), ("morris", "mu", seir(0.2))):
        found = sweep.sensitivity(SEIR, *box, method=method, samples=256, infected="E,I").to_json()[index]["R0"]
        assert found == pytest.approx({"beta": of_beta, "N": 0}, abs=0.01)
