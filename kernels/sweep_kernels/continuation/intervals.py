"""The collocation equations of one interval, which starts at a given state and has m nodes of its own.

The polynomial through all m + 1 values must satisfy x' = f(x, p, phase) at the nodes. The tape takes (x, p, phase),
and gives f and then [f_x f_p] row by row. `scheme` has m rows that turn the values into derivatives at the nodes, and
then the rows named below. All unknowns are in units of `scale`.
"""

import math
from typing import Any

import numpy as np

from sweep_kernels.continuation.codes import BLOCK
from sweep_kernels.continuation.elimination import clear, solve_blocks
from sweep_kernels.lanes.jit import jit_once

PLACES, WEIGHTS, ROUGHNESS = -3, -2, -1  # of the nodes in (0, 1]; of quadrature; the highest Chebyshev coefficient
# An interval may end on a jump in the forcing. Its last node is read this much earlier, on its own side of the jump.
JUST_BEFORE = 1e-11


@jit_once
def load(tape: Any, lane: int, nodes: np.ndarray, p: np.ndarray, scheme: np.ndarray, time: float, h: float) -> None:
    """Put the interval's nodes into the tape's inputs, from this lane on. A forced model's time is in periods."""
    _, registers, _ = tape
    m, n = nodes.shape
    for k in range(m):
        for i in range(n):
            registers[i, lane + k] = nodes[k, i]
        for i in range(len(p)):
            registers[n + i, lane + k] = p[i]
        at = time + h * scheme[PLACES, k + 1] - (JUST_BEFORE if k == m - 1 else 0.0)
        registers[n + len(p), lane + k] = at - math.floor(at)


@jit_once
def condense(tape: Any, lane: int, interval: Any, scheme: np.ndarray, scale: np.ndarray, work: Any) -> float:
    """Linearise the equations, once the tape has run, and solve them for the nodes.

    Row k * n + i of `responses` becomes the response of state i at node k to: each state at the start, the logarithm
    of the period, each parameter, and the residual. Returns the integral of the trace of f_x.
    """
    _, registers, outputs = tape
    start, nodes, h, stretch = interval
    a, responses = work
    m, n = nodes.shape
    size, inputs = m * n, len(scale)
    sides = (size + BLOCK - 1) // BLOCK * BLOCK  # columns of `a`
    period, residual = sides + n, sides + inputs + 1
    clear(a)
    divergence = 0.0
    # Ordered by state and then by node, the matrix keeps the band of a sparse Jacobian.
    for i in range(n):
        factor, rates = h / scale[i], registers[outputs[i], lane:]
        for k in range(m):
            row, slopes, change = a[i * m + k], scheme[k], 0.0
            own = row[i * m :]
            for other in range(m):
                own[other] = slopes[other + 1]
                change += slopes[other + 1] * (nodes[other, i] - start[i])
            row[sides + i] = -slopes[0]
            row[period] = factor * stretch * rates[k]
            row[residual] = factor * rates[k] - change / scale[i]
        for d in range(inputs):
            entries, unit = registers[outputs[n + i * inputs + d], lane:], factor * scale[d]
            if d < n:
                block = a[i * m :, d * m :]
                for k in range(m):
                    block[k, k] -= unit * entries[k]
            else:
                column = a[i * m :, sides + d + 1]
                for k in range(m):
                    column[k] = unit * entries[k]
        diagonal, weights = registers[outputs[n + i * inputs + i], lane:], scheme[WEIGHTS, 1:]
        for k in range(m):
            divergence += h * weights[k] * diagonal[k]
    solve_blocks(a)
    for i in range(n):
        for k in range(m):
            target, source = responses[k * n + i], a[i * m + k, sides:]
            for j in range(inputs + 2):
                target[j] = source[j]
    return divergence
