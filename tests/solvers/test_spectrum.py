"""Eigenvalues and their errors, against mpmath at 120 digits and against closed forms."""

import mpmath
import numpy as np
import pytest

from sweep.model.catalogue import load_model
from sweep.solvers.newton import newton
from sweep.solvers.spectrum import spectrum
from sweep.solvers.stability import judged

BINDING = """
A' = 3 - 0.5*A - k*A*B + k*C
B' = 2 - B - k*A*B + k*C
C' = k*A*B - (k + 0.25)*C
par k=1
init A=1, B=1, C=0
"""


def exactly(matrix):
    with mpmath.workdps(120):
        return np.array([complex(value) for value in mpmath.eig(mpmath.matrix(matrix), right=False)])


@pytest.mark.parametrize("seed", range(12))
def test_rates_up_to_forty_decades_apart_keep_their_own_digits(seed):
    random = np.random.default_rng(seed)
    n = random.integers(3, 7)
    matrix = 10.0 ** random.choice([-14, 0, 0, 12, 26], (n, 1)) * random.normal(size=(n, n))
    found = spectrum(matrix)
    for value in exactly(matrix.tolist()):
        nearest = abs(found.values - value).argmin()
        assert abs(found.values[nearest] - value) <= found.errors[nearest] < 1e-8 * abs(value)


@pytest.mark.parametrize(
    ("matrix", "verdict"),
    [
        ([[-1e-11, -1], [1, -1e-11]], "stable"),
        ([[0.3, -1], [1, -0.3]], "nonhyperbolic"),
        ([[-0.1, 0.3], [0.1, -0.3]], "nonhyperbolic"),
        ([[0, 1], [-1, -2]], "stable"),  # a double eigenvalue with one eigenvector
        ([[0, 0], [0, 0]], "nonhyperbolic"),
        ([[1e-30, 0], [5, -1]], "unstable"),
        ([[np.inf, 0], [0, -1]], "undefined"),
        (np.eye(30, k=-1) - np.eye(30), "stable"),  # a chain of equal stages
    ],
)
def test_a_real_part_is_zero_only_within_its_own_error(matrix, verdict):
    assert spectrum(np.array(matrix, dtype=float)).stability == verdict


@pytest.mark.parametrize("k", [1e9, 1e12, 1e26])
def test_a_fast_binding_reaction_hides_neither_the_root_nor_its_slow_rates(k):
    system, p = load_model(BINDING).system, [k, 1, 1, 0]
    with mpmath.workdps(120):
        k = mpmath.mpf(k)
        C = mpmath.findroot(lambda C: (6 - C / 2) * (2 - C / 4) - (1 + 0.25 / k) * C, 4)
        A, B = 6 - C / 2, 2 - C / 4
        expected = exactly([[-0.5 - k * B, -k * A, k], [-k * B, -1 - k * A, k], [k * B, k * A, -k - 0.25]])
    x = newton(system, np.array([[4.0, 1, 4.5]]), p).x
    np.testing.assert_allclose(x[0], np.array([A, B, C], dtype=float), rtol=1e-12)
    found, verdicts = judged(system, x, p)
    np.testing.assert_allclose(found.values[0], np.sort(expected)[::-1], rtol=1e-10)
    assert verdicts == ["stable"]


def test_newton_gives_nan_where_there_is_no_root_and_holds_what_must_not_move():
    system = load_model("x' = a - x^2\ny' = 1 - y\npar a=1").system
    moving = np.array([[True, True], [True, False], [True, True]])
    found = newton(system, np.full((3, 2), 3.0), [np.array([4, 9.61, -1]), 0, 0], moving=moving)
    np.testing.assert_allclose(found.x, [[2, 1], [3.1, 3], [np.nan, np.nan]], rtol=1e-12)
