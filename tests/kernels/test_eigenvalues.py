"""Eigenvalues in the lanes, against LAPACK."""

import numpy as np
import pytest
from scipy.optimize import linear_sum_assignment

from sweep_kernels.lanes.kernel import Kernel

WIDTH = 8


def matrices(n):
    """Dense, sparse, badly scaled and stiff random matrices; a cycle; a chain with one repeated rate; zero."""
    random = np.random.default_rng(n)
    dense, sparse, scaled, stiff = random.normal(size=(4, 24, n, n))
    units = 10 ** random.uniform(-6, 6, (24, n))
    special = [np.roll(np.eye(n), 1, axis=0), np.eye(n, k=-1) - np.eye(n), np.eye(n, k=1) - np.eye(n), -np.eye(n)] * 2
    special[-1] = np.zeros((n, n))
    rates = 10 ** random.uniform(-2, 3, (24, n, 1))
    parts = [
        dense,
        sparse * (random.random(sparse.shape) < 0.6),
        scaled * units[:, None] / units[:, :, None],
        stiff * rates,
    ]
    return np.concatenate([*parts, special])


def in_lanes(a):
    return np.ascontiguousarray(a.reshape(-1, WIDTH, a[0].size).transpose(0, 2, 1))


@pytest.mark.parametrize("n", [2, 3, 4, 7, 16, 32, 64])
def test_the_qr_algorithm(n):
    a = matrices(n)
    work = in_lanes(a)
    Kernel("tests.kernels.sample_kernels:spectra", WIDTH, largest=64)(work, n)
    found = work.transpose(0, 2, 1).reshape(len(a), -1)[:, : 2 * n].copy().view(complex)
    for mine, lapack in zip(found, np.linalg.eigvals(a), strict=True):
        gaps = abs(mine[:, None] - lapack)
        assert gaps[linear_sum_assignment(gaps)].max() <= 1e-11 * abs(lapack).max()


def test_a_nan_matrix_harms_no_other():
    a = matrices(5)[:WIDTH]
    clean, spoiled = in_lanes(a), in_lanes(a)
    spoiled[0, 7, 0] = np.nan
    for work in (clean, spoiled):
        Kernel("tests.kernels.sample_kernels:spectra", WIDTH, largest=64)(work, 5)
    assert np.isnan(spoiled[0, :10, 0]).all()
    np.testing.assert_array_equal(spoiled[0, :10, 1:], clean[0, :10, 1:])


@pytest.mark.parametrize("n", [1, 2, 3])
def test_the_closed_forms_are_right_where_they_are_trusted(n):
    a = matrices(n)
    out = np.empty((len(a) // WIDTH, 4, WIDTH))
    Kernel("tests.kernels.sample_kernels:closed_form", WIDTH, n=n)(in_lanes(a), out)
    real, imaginary, scale, trusted = out.transpose(1, 0, 2).reshape(4, -1)
    lapack = np.sort(np.linalg.eigvals(a).astype(complex), axis=1)[:, -1]
    assert trusted.mean() > 0.8
    assert (abs(real + 1j * imaginary - lapack) <= 1e-12 * scale)[trusted == 1].all()
