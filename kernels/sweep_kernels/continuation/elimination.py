"""Gaussian elimination on part of a rectangular matrix, whose last columns are right-hand sides."""

import numpy as np

from sweep_kernels.lanes.jit import jit, jit_once


@jit
def _subtract(target: np.ndarray, source: np.ndarray, factor: float, first: int) -> None:
    # Unsigned indices spare numba's test for negative ones, which stops the loop from being vectorised.
    for j in range(np.uint64(first), np.uint64(len(target))):
        target[j] -= factor * source[j]


@jit_once
def eliminate(a: np.ndarray, columns: int, candidates: int) -> float:
    """Clear the first `columns` below the diagonal, with pivots from the first `candidates` rows.

    Returns the sign of the determinant. A zero pivot leaves infinities or NaN, which callers find in the solution.
    """
    sign = 1.0
    for k in range(columns):
        best = k
        for i in range(k + 1, candidates):
            if abs(a[i, k]) > abs(a[best, k]):
                best = i
        if best != k:
            sign = -sign
            for j in range(k, a.shape[1]):
                a[k, j], a[best, j] = a[best, j], a[k, j]
        if a[k, k] < 0:
            sign = -sign
        for i in range(k + 1, len(a)):
            if a[i, k] != 0:
                _subtract(a[i], a[k], a[i, k] / a[k, k], k + 1)
    return sign


@jit_once
def substitute(a: np.ndarray, columns: int) -> None:
    """After `eliminate`, replace each later column of the pivot rows by the solution for that right-hand side."""
    for k in range(columns - 1, -1, -1):
        for i in range(k + 1, columns):
            if a[k, i] != 0:
                _subtract(a[k], a[i], a[k, i], columns)
        for j in range(columns, a.shape[1]):
            a[k, j] /= a[k, k]
