"""Gaussian elimination with partial pivoting. A matrix is a Bank of n * n vectors, row by row."""

from typing import Any

from sweep_kernels.lanes.arithmetic import any_lane, muladd, where
from sweep_kernels.lanes.jit import jit


@jit
def factor(a: Any, swaps: Any, n: int) -> None:
    """Overwrite `a` with its LU factors, with reciprocals on the diagonal; `swaps` is n * n vectors of workspace.

    Each lane pivots for itself, by exchanging row k with every larger row in turn. A zero pivot gets the reciprocal
    zero, so that a singular system leaves its free unknowns alone.
    """
    for k in range(n):
        for i in range(k + 1, n):
            larger = abs(a[i * n + k]) > abs(a[k * n + k])
            swaps[k * n + i] = where(larger, 1, 0)
            if any_lane(larger):
                for j in range(k, n):
                    upper, lower = a[k * n + j], a[i * n + j]
                    a[k * n + j], a[i * n + j] = where(larger, lower, upper), where(larger, upper, lower)
        reciprocal = where(a[k * n + k] == 0, 0, 1 / a[k * n + k])
        a[k * n + k] = reciprocal
        for i in range(k + 1, n):
            multiple = -a[i * n + k] * reciprocal
            a[i * n + k] = multiple
            for j in range(k + 1, n):
                a[i * n + j] = muladd(multiple, a[k * n + j], a[i * n + j])


@jit
def solve(a: Any, swaps: Any, b: Any, n: int) -> None:
    """Overwrite `b` with the solution, given what `factor` left."""
    for k in range(n):
        for i in range(k + 1, n):
            swapped = swaps[k * n + i] != 0
            b[k], b[i] = where(swapped, b[i], b[k]), where(swapped, b[k], b[i])
        for i in range(k + 1, n):
            b[i] = muladd(a[i * n + k], b[k], b[i])
    for k in range(n - 1, -1, -1):
        rest = b[k]
        for j in range(k + 1, n):
            rest = muladd(-a[k * n + j], b[j], rest)
        b[k] = rest * a[k * n + k]
