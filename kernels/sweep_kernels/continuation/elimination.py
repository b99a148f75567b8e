"""Gaussian elimination on part of a rectangular matrix, whose last columns are right-hand sides."""

import numpy as np

from sweep_kernels.continuation.codes import BLOCK
from sweep_kernels.lanes.arithmetic import muladd
from sweep_kernels.lanes.jit import jit, jit_once
from sweep_kernels.lanes.memory import bank_reader

_as_blocks = bank_reader(BLOCK)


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


@jit
def clear(a: np.ndarray) -> None:
    """Of a matrix whose rows are whole blocks."""
    blocks = _as_blocks(a)
    for k in range(a.size // BLOCK):
        blocks[k] = 0.0


@jit_once
def solve_blocks(a: np.ndarray) -> None:
    """`eliminate` and `substitute` for a square system that is laid out by `codes.interval_matrix`.

    Rows of twenty numbers are too short for the compiler's own vectors, so this takes half the time. It works on
    whole blocks, and so leaves meaningless numbers left of the diagonal.
    """
    size, width, blocks = len(a), a.shape[1] // BLOCK, _as_blocks(a)
    for k in range(size):
        best, largest = k, abs(a[k, k])
        for i in range(k + 1, size):
            if abs(a[i, k]) > largest:
                best, largest = i, abs(a[i, k])
        pivot_row, first = blocks + k * width, k // BLOCK
        if best != k:
            other = blocks + best * width
            for j in range(first, width):
                pivot_row[j], other[j] = other[j], pivot_row[j]
        inverse = 1 / a[k, k]
        for j in range(first, width):
            pivot_row[j] = pivot_row[j] * inverse
        for i in range(k + 1, size):
            factor, row = -a[i, k], blocks + i * width
            if factor != 0:
                for j in range(first, width):
                    row[j] = muladd(factor, pivot_row[j], row[j])
    for j in range((size + BLOCK - 1) // BLOCK, width):
        for k in range(size - 2, -1, -1):
            total = blocks[k * width + j]
            for i in range(size - 1, k, -1):
                total = muladd(-a[k, i], blocks[i * width + j], total)
            blocks[k * width + j] = total
