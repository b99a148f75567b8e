"""Every operation in the table is served by everything that reads graphs. The reference is its value in NumPy."""

from functools import cache

import numpy as np
import pytest

from sweep.model.ode.printing import whole_text
from sweep.model.ode.reader import read_model
from sweep_kernels.lanes.kernel import Kernel
from sweep_kernels.symbolic.columns import store_column
from sweep_kernels.symbolic.derivatives import directional
from sweep_kernels.symbolic.expression import apply, constant, evaluate, variables
from sweep_kernels.symbolic.intervals import Interval, bounds
from sweep_kernels.symbolic.operations import OPERATIONS
from sweep_kernels.symbolic.series import Series
from sweep_kernels.tapes.tape import Tape

X = variables("x", 3)
SPECIAL_ARGUMENTS = {
    "jn": (3, X[0]),
    "yn": (3, abs(X[0]) + 0.1),
    "lookup": (store_column(np.sin(np.arange(100.0))), apply("floor", 120 * X[0])),
}
GRAPHS = {name: apply(name, *SPECIAL_ARGUMENTS.get(name, X[: each.arguments])) for name, each in OPERATIONS.items()}
POINT, DIRECTION = np.array([0.312, 0.7, 0.45]), np.array([1, -0.6, 0.8])
WIDTH = 4

pytestmark = pytest.mark.parametrize("name", OPERATIONS)


def points():
    """(point, variable): more than two of a tape's batches, with ties, zeros and negative numbers."""
    x = np.random.default_rng(0).uniform(0.1, 1, (38 * WIDTH, 3))
    x[::7, 1] = x[::7, 0]
    x[1::5] *= -1
    x[2::5, 0] = 0
    return x


def along_the_line(name, distances):
    return evaluate([GRAPHS[name]], x=POINT[:, None] + DIRECTION[:, None] * distances)[0]


@cache
def in_lanes():
    kernel = Kernel("tests.kernels.test_vector_maths:build", WIDTH, expressions=tuple(GRAPHS.values()))
    results = np.empty((len(points()) // WIDTH, len(GRAPHS), WIDTH))
    for batch, result in zip(np.split(points(), len(results)), results, strict=True):
        kernel(np.ascontiguousarray(batch.T), result)
    return dict(zip(GRAPHS, np.hstack(results), strict=True))


def test_on_a_tape_and_in_the_lanes(name):
    expected = evaluate([GRAPHS[name]], x=points().T)[0]
    np.testing.assert_allclose(Tape([GRAPHS[name]], X)(points())[:, 0], expected, rtol=1e-12, atol=1e-300)
    np.testing.assert_allclose(in_lanes()[name], expected, rtol=1e-12, atol=1e-300)


def test_its_derivative_and_series_match_a_fitted_polynomial(name):
    distances = np.linspace(-2e-3, 2e-3, 9)
    fitted = np.polynomial.polynomial.polyfit(distances, along_the_line(name, distances), 5)
    (slope,) = directional([GRAPHS[name]], {x: constant(rate) for x, rate in zip(X, DIRECTION, strict=True)})
    series = Series({x: [x, constant(rate)] for x, rate in zip(X, DIRECTION, strict=True)})
    found = evaluate([slope, *series.of([GRAPHS[name]], 1), *series.of([GRAPHS[name]], 2)], x=POINT)
    assert found == pytest.approx(fitted[[1, 1, 2]], rel=1e-6, abs=1e-7)


def test_its_bounds_hold(name):
    found = bounds([GRAPHS[name]], {x: Interval(x - 0.2, x + 0.2) for x in X})[GRAPHS[name]]
    low, high = evaluate(found.ends, x=POINT)
    values = along_the_line(name, np.linspace(-0.2, 0.2, 201))
    assert low - 1e-12 <= values.min() <= values.max() <= high + 1e-12


def test_it_is_printed_as_text_that_reads_back(name):
    if name == "lookup":
        pytest.skip("it is printed as the table that it belongs to")
    model = read_model("a'=0\nb'=0\nc'=0")
    text = whole_text(model, GRAPHS[name], 100)
    assert evaluate([model.expression(text)], x=POINT) == evaluate([GRAPHS[name]], x=POINT)
