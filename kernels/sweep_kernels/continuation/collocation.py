"""Newton's method for a periodic orbit, discretised by collocation at Radau points.

Interval j lasts `lengths[j] * exp(stretch[j] * tau)`, and starts at the last node of interval j - 1. The unknowns are
the nodes and k scalars: tau and the parameters. As many linear conditions, the `borders`, act on the intervals' last
nodes and on the scalars. The first fixes the phase, and the others the place among the orbits near by.

Each interval is first condensed to `dx[j + 1] = M[j] dx[j] + ...`; the product of the M[j] is the monodromy matrix.
That cyclic system is then eliminated with row pivoting, which never forms the product and so suits unstable orbits.
It has k right-hand sides: Newton's step, and then the tangent along which each later border grows by 1.
"""

import math
from typing import Any

import numpy as np

from sweep_kernels.continuation.elimination import eliminate, substitute
from sweep_kernels.continuation.intervals import condense, load
from sweep_kernels.lanes.jit import jit, jit_once
from sweep_kernels.tapes.interpreter import run

CONVERGED = 1e-9  # a step this small leaves only rounding error, and the Jacobian as good as the multipliers need
ROUNDING = 1e-6  # below this, a step that no longer halves is the rounding error of an ill-conditioned orbit
WILD = 10.0  # an early step of this many amplitudes will not come back
LENGTH, STRETCH, DIVERGENCE = range(3)  # rows of `intervals`; the last is filled in here


@jit
def _linearise(tape: Any, orbit: Any, scheme: np.ndarray, scale: np.ndarray, local: np.ndarray, out: Any) -> None:
    """Condense every interval. The tape runs on as many of them at once as it has lanes for."""
    code, registers, _ = tape
    nodes, origin, scalars, intervals, winding = orbit
    count, m, n = nodes.shape
    for i in range(n):
        origin[i] = nodes[count - 1, m - 1, i] - winding[i]
    batch, time = registers.shape[1] // m, 0.0
    for first in range(0, count, batch):
        last = min(first + batch, count)
        for j in range(first, last):
            load(tape, (j - first) * m, nodes[j], scalars[1:], scheme, time, intervals[LENGTH, j])
            time += intervals[LENGTH, j]
        run(code, registers, (last - first) * m)
        for j in range(first, last):
            stretch = intervals[STRETCH, j]
            h = intervals[LENGTH, j] * math.exp(stretch * scalars[0])
            interval = (nodes[j - 1, m - 1] if j else origin, nodes[j], h, stretch)
            intervals[DIVERGENCE, j] = condense(tape, (j - first) * m, interval, scheme, scale, (local, out[j]))


@jit
def _close(responses: np.ndarray, borders: np.ndarray, a: np.ndarray, pivots: np.ndarray, last: np.ndarray) -> None:
    """Eliminate the starts of intervals 1, 2, ..., and solve in `last` for that of interval 0 and the scalars.

    The rows of `a` are: n carried along, n from interval j, and the borders.
    """
    count, k = len(responses), len(borders)
    n = len(last) - k
    following, origin, scalars, sides = n, 2 * n, 3 * n, 3 * n + k  # its columns, after those for the start of j
    for i in range(len(a)):
        for column in range(a.shape[1]):
            a[i, column] = 0.0
    for b in range(k):
        for d in range(k):
            a[2 * n + b, scalars + d] = borders[b, count * n + d]
        a[2 * n + b, sides + b] = 1.0 if b else 0.0
    for j in range(count):
        for i in range(n):
            row, source = a[n + i], responses[j, responses.shape[1] - n + i]
            for column in range(len(row)):
                row[column] = 0.0
            for d in range(n):
                row[d if j else origin + d] = -source[d]
            for d in range(k):
                row[scalars + d] = -source[n + d]
                a[2 * n + d, following + i] = borders[d, j * n + i]
            row[following + i], row[sides] = 1.0, source[n + k]
        if j:
            eliminate(a, n, 2 * n)
            substitute(a, n)
        # Keep the pivot rows, and move the rest on: the start of interval j + 1 takes the first columns.
        for i in range(n + k):
            target = i if i < n else n + i
            for column in range(a.shape[1]):
                if i < n:
                    pivots[j, i, column] = a[i, column]
                a[target, column] = a[n + i, column + n] if column < n else a[n + i, column] * (column >= origin)
    for i in range(n + k):
        row = a[i if i < n else n + i]
        for column in range(n + 2 * k):  # the end of the last interval is the start of the first
            last[i, column] = row[origin + column] + (row[column] if column < n else 0.0)
    eliminate(last, n + k, n + k)
    substitute(last, n + k)


@jit_once
def _expand(responses: np.ndarray, pivots: np.ndarray, last: np.ndarray, side: int, result: np.ndarray) -> None:
    """Every node's part of the solution for one right-hand side."""
    count, m, n = result.shape
    k = len(last) - n
    solution = n + k + side  # the column of `last`
    for j in range(count - 1, -1, -1):
        for i in range(n):
            value = last[i, solution]
            if j < count - 1:
                value = pivots[j + 1, i, 2 * n + solution]
                for d in range(n + k):
                    value -= pivots[j + 1, i, 2 * n + d] * last[d, solution]
                for d in range(n):
                    value -= pivots[j + 1, i, n + d] * result[j + 1, m - 1, d]
            result[j, m - 1, i] = value
    for j in range(count):
        for node in range(m - 1):
            for i in range(n):
                row = responses[j, node * n + i]
                value = 0.0 if side else row[n + k]
                for d in range(n, n + k):
                    value += row[d] * last[d, solution]
                for d in range(n):
                    value += row[d] * result[j - 1, m - 1, d]
                result[j, node, i] = value


@jit
def _newton(
    model: Any,
    code: np.ndarray,
    registers: np.ndarray,
    outputs: np.ndarray,
    nodes: np.ndarray,
    scalars: np.ndarray,
    intervals: np.ndarray,
    winding: np.ndarray,
    scheme: np.ndarray,
    scale: np.ndarray,
    borders: np.ndarray,
    responses: np.ndarray,
    sides: np.ndarray,
    last: np.ndarray,
    local: np.ndarray,
    chain: np.ndarray,
    pivots: np.ndarray,
    iterations: int,
) -> int:
    """Correct `nodes` and `scalars` in place. Returns the number of iterations, or 0 on failure.

    The tangents are left in `sides[1:]` and, for the scalars, in the last columns of `last`. With no iterations
    allowed, only `responses` is filled in.
    """
    count, m, n = nodes.shape
    k, step, previous = len(scalars), sides[0], math.inf
    orbit = (nodes, chain[0], scalars, intervals, winding)  # the row of `chain` is free until `_close`
    for iteration in range(max(iterations, 1)):
        _linearise((code, registers, outputs), orbit, scheme, scale, local, responses)
        if iterations == 0:
            break
        _close(responses, borders, chain, pivots, last)
        _expand(responses, pivots, last, 0, step)
        square = 0.0
        for d in range(k):
            square += last[n + d, n + k] ** 2
            scalars[d] += last[n + d, n + k] * (scale[n + d - 1] if d else 1.0)
        for j in range(count):
            for node in range(m):
                for i in range(n):
                    square += step[j, node, i] ** 2 / (count * m)
                    nodes[j, node, i] += step[j, node, i] * scale[i]
        change = math.sqrt(square)
        if not change < (WILD if iteration < 2 else 2 * previous):
            return 0
        if change < CONVERGED or 0.5 * previous < change < ROUNDING:
            for side in range(1, k):
                _expand(responses, pivots, last, side, sides[side])
            return iteration + 1
        previous = change
    return 0


def build() -> tuple[Any, dict[str, Any]]:
    return _newton, {}
