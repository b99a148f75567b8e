"""What the runner, the store and the pictures rely on, for every measure."""

from dataclasses import fields

import numpy as np
import pytest

import sweep
from sweep.measures.measure import STATUS, Settings
from sweep.measures.registry import MEASURES, choose_settings, declared, make_measure
from sweep.model.catalogue import load_model
from sweep.model.values import read_values
from sweep.solvers.points import Points
from sweep_kernels import status

FOOD = np.array([[5.0, 10.0, 20.0, np.nan, 30.0]])  # one point is broken, and must not spoil its neighbours
GOING = np.zeros(1, dtype=np.int64)


@pytest.fixture(scope="module", params=MEASURES)
def name(request):
    return request.param


@pytest.fixture(scope="module")
def computed(name):
    model = load_model("rhino-tiger")
    measure = make_measure(model, choose_settings(model, read_values(model), measure=name))
    points = Points(np.array(model.defaults), (model.index("P"),), FOOD)
    return measure, points, measure.compute(points, GOING)


def test_the_results_are_the_declared_outputs(computed):
    measure, points, results = computed
    assert STATUS in measure.outputs
    assert set(results) == {output.name for output in measure.outputs}
    for output in measure.outputs:
        cell = tuple(len(measure.coordinates[dimension]) for dimension in output.dimensions)
        assert results[output.name].shape == (points.count, *cell)
        assert results[output.name].dtype == output.dtype
        assert not output.flags or results[output.name].max() < len(output.flags)


def test_a_broken_point_is_marked_and_spoils_no_other(computed):
    _, _, results = computed
    assert (results["status"] == status.OK).tolist() == np.isfinite(FOOD[0]).tolist()


def test_the_same_points_give_the_same_bits(computed):
    measure, points, results = computed
    for key, again in measure.compute(points, GOING).items():
        np.testing.assert_array_equal(again, results[key])


def test_a_pointwise_measure_gives_the_same_bits_in_any_company(name, computed):
    if not declared(name).pointwise:
        pytest.skip("its tiles are never joined or cut")
    measure, few, _ = computed
    points = Points(few.base, few.varied, np.linspace(0, 40, 41)[None])
    together = measure.compute(points, GOING)
    for which in (np.arange(40, 0, -3), np.array([13])):
        for key, apart in measure.compute(points.chosen(which), GOING).items():
            np.testing.assert_array_equal(apart, together[key][which], err_msg=key)


def test_roles_name_outputs_and_options_name_settings(name, computed):
    declaration, outputs = declared(name), {output.name for output in computed[0].outputs}
    for role in fields(declaration.roles):
        named = getattr(declaration.roles, role.name) or ()
        assert set([named] if isinstance(named, str) else named) <= outputs
    assert set(declaration.options) <= {field.name for field in fields(Settings)}


def test_an_option_that_the_measure_would_ignore_is_refused(name):
    examples = {"when": "y < 1", "spectrum": True, "sensitivities": "P", "t_end": 5}
    ignored = [option for option in examples if option not in declared(name).options]
    assert ignored
    for option in ignored:
        with pytest.raises(sweep.InputError, match=f"has no effect on the {name} measure"):
            sweep.scan("rhino-tiger", "P=1,2,3", measure=name, **{option: examples[option]})


def test_a_scan_is_stored_read_and_drawn(name, tmp_path):
    scan = sweep.scan("rhino-tiger", "P=5:30:3", "a=5:25:2", measure=name, output=tmp_path / "map.h5")
    assert scan.complete and scan.failed == 0 and scan.picture.exists()
    assert sweep.open_scan(scan.path).settings == scan.settings
