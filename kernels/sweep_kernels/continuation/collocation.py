"""Newton's method for a periodic orbit, discretised by collocation at Radau points.

Interval j lasts `lengths[j] * exp(stretch[j] * tau)`. It starts at the last node of interval j - 1 and has m nodes of
its own, at which the polynomial through all m + 1 must satisfy x' = f(x, p). The unknowns are the nodes, tau and p.
Two linear conditions, on the intervals' last nodes and on (tau, p), fix the phase and the place along the branch.

Each interval is first condensed to `dx[j + 1] = M[j] dx[j] + ...`; the product of the M[j] is the monodromy matrix.
That cyclic system is then eliminated with row pivoting, which never forms the product and so suits unstable orbits.
The tape takes (x, p, direction) and gives f and its derivative. All unknowns are in units of `scale`.
"""

import math
from typing import Any

import numpy as np

from sweep_kernels.continuation.elimination import eliminate, substitute
from sweep_kernels.lanes.jit import jit, jit_once
from sweep_kernels.tapes.interpreter import run

ITERATIONS = 9


@jit
def _condense(tape: Any, orbit: Any, j: int, a: np.ndarray, solved: np.ndarray) -> None:
    """Set `solved[k * n + i]` to node k's response to (the interval's start, tau, p, the residual)."""
    code, registers, outputs = tape
    nodes, free, lengths, stretch, slopes, scale = orbit
    _, m, n = nodes.shape
    for k in range(m):
        for d in range(n + 1):
            for i in range(n + 1):
                registers[i, k * (n + 1) + d] = nodes[j, k, i] if i < n else free[1]
                registers[n + 1 + i, k * (n + 1) + d] = scale[i] if i == d else 0.0
    run(code, registers, m * (n + 1))
    h, size = lengths[j] * math.exp(stretch[j] * free[0]), m * n
    # Ordered by state and then by node, the matrix keeps the band of a sparse Jacobian.
    for i in range(n):
        rates, jacobian, factor = registers[outputs[i]], registers[outputs[n + i]], h / scale[i]
        for k in range(m):
            row, lane, residual = a[i * m + k], k * (n + 1), 0.0
            for column in range(len(row)):
                row[column] = 0.0
            for other in range(m):
                row[i * m + other] = slopes[k, other + 1]
                residual += slopes[k, other + 1] * (nodes[j, other, i] - nodes[j - 1, m - 1, i])
            for d in range(n):
                row[d * m + k] -= factor * jacobian[lane + d]
            row[size + i] = -slopes[k, 0]
            row[size + n] = factor * stretch[j] * rates[lane]
            row[size + n + 1] = factor * jacobian[lane + n]
            row[size + n + 2] = factor * rates[lane] - residual / scale[i]
    eliminate(a, size, size)
    substitute(a, size)
    for i in range(n):
        for k in range(m):
            for column in range(n + 3):
                solved[k * n + i, column] = a[i * m + k, size + column]


@jit
def _close(solved: np.ndarray, borders: np.ndarray, a: np.ndarray, pivots: np.ndarray, last: np.ndarray) -> None:
    """Eliminate the starts of intervals 1, 2, ..., and solve in `last` for that of interval 0, tau and p.

    The columns of `a` are: start j, start j + 1, start 0, tau, p, and right-hand sides for the step and the tangent.
    Its rows are: n carried along, n from interval j, and the two conditions.
    """
    count, n = len(solved), len(last) - 2
    for i in range(len(a)):
        for column in range(a.shape[1]):
            a[i, column] = 0.0
    a[2 * n + 1, 3 * n], a[2 * n + 1, 3 * n + 1], a[2 * n + 1, 3 * n + 3] = borders[1, -2], borders[1, -1], 1.0
    for j in range(count):
        for i in range(n):
            row, source = a[n + i], solved[j, solved.shape[1] - n + i]
            for column in range(len(row)):
                row[column] = 0.0
            for d in range(n):
                row[d if j else 2 * n + d] = -source[d]
            row[n + i], row[3 * n], row[3 * n + 1], row[3 * n + 2] = 1.0, -source[n], -source[n + 1], source[n + 2]
            a[2 * n, n + i], a[2 * n + 1, n + i] = borders[0, j * n + i], borders[1, j * n + i]
        if j:
            eliminate(a, n, 2 * n)
            substitute(a, n)
        for i in range(n + 2):
            for column in range(a.shape[1]):
                if i < n:
                    pivots[j, i, column] = a[i, column]
                target = i if i < n else n + i
                a[target, column] = a[n + i, column + n] if column < n else a[n + i, column] * (column >= 2 * n)
    for i in range(n + 2):
        row = a[i if i < n else n + i]
        for column in range(n + 4):
            last[i, column] = row[2 * n + column] + (row[column] if column < n else 0.0)
    eliminate(last, n + 2, n + 2)
    substitute(last, n + 2)


@jit_once
def _expand(solved: np.ndarray, pivots: np.ndarray, last: np.ndarray, side: int, result: np.ndarray) -> None:
    """Every node's part of the step (side 0) or of the tangent (side 1)."""
    count, m, n = result.shape
    for j in range(count - 1, -1, -1):
        for i in range(n):
            value = last[i, n + 2 + side]
            if j < count - 1:
                value = pivots[j + 1, i, 3 * n + 2 + side]
                for d in range(n + 2):
                    value -= pivots[j + 1, i, 2 * n + d] * last[d, n + 2 + side]
                for d in range(n):
                    value -= pivots[j + 1, i, n + d] * result[j + 1, m - 1, d]
            result[j, m - 1, i] = value
    for j in range(count):
        for k in range(m - 1):
            for i in range(n):
                row = solved[j, k * n + i]
                value = (
                    row[n] * last[n, n + 2 + side] + row[n + 1] * last[n + 1, n + 2 + side] + row[n + 2] * (1 - side)
                )
                for d in range(n):
                    value += row[d] * result[j - 1, m - 1, d]
                result[j, k, i] = value


@jit
def _newton(
    model: Any,
    code: np.ndarray,
    registers: np.ndarray,
    outputs: np.ndarray,
    nodes: np.ndarray,
    free: np.ndarray,
    lengths: np.ndarray,
    stretch: np.ndarray,
    slopes: np.ndarray,
    scale: np.ndarray,
    borders: np.ndarray,
    local: np.ndarray,
    solved: np.ndarray,
    chain: np.ndarray,
    pivots: np.ndarray,
    last: np.ndarray,
    tangent: np.ndarray,
) -> int:
    """Correct `nodes` and `free` = (tau, p) in place. Returns the number of iterations, or 0 on failure.

    The tangent is left in `tangent` and, for tau and p, in the last column of `last`.
    """
    count, m, n = nodes.shape
    previous = math.inf
    for iteration in range(ITERATIONS):
        for j in range(count):
            _condense((code, registers, outputs), (nodes, free, lengths, stretch, slopes, scale), j, local, solved[j])
        _close(solved, borders, chain, pivots, last)
        _expand(solved, pivots, last, 0, tangent)
        square = last[n, n + 2] ** 2 + last[n + 1, n + 2] ** 2
        free[0] += last[n, n + 2]
        free[1] += last[n + 1, n + 2] * scale[n]
        for j in range(count):
            for k in range(m):
                for i in range(n):
                    square += tangent[j, k, i] ** 2 / (count * m)
                    nodes[j, k, i] += tangent[j, k, i] * scale[i]
        change = math.sqrt(square)
        if not change < (10.0 if iteration < 2 else 2 * previous):
            return 0
        if change < 1e-9 or 0.5 * previous < change < 1e-6:  # converged, or down to rounding error
            _expand(solved, pivots, last, 1, tangent)
            return iteration + 1
        previous = change
    return 0


def build() -> tuple[Any, dict[str, Any]]:
    return _newton, {}
