"""A trajectory by the same collocation as a cycle's, one interval after another: the Radau IIA method.

It runs on the tape, so it needs no compilation for a model, and its last lap is a mesh from which Newton's method can
close a cycle. It serves only to find such starts, so its tolerance is loose.
"""

import math
from typing import Any

import numpy as np

from sweep_kernels.continuation.intervals import ROUGHNESS, condense, load
from sweep_kernels.lanes.jit import jit
from sweep_kernels.tapes.interpreter import run

TOLERANCE = 2e-5  # for the highest Chebyshev coefficient on an interval, relative to the states' scales
SOLVED = 1e-4  # Newton's last step; what is left is about its square
ITERATIONS = 7
GROWTH, RETRIES = 3.0, 40  # the most that a step grows; how often in a row it may be cut to a third
AT_REST, RESTING_STEPS = 1e-7, 12  # so little motion, while the step grows by GROWTH ** 12, is an equilibrium
FLOOR, CAP, LOWEST, HIGHEST = range(4)  # rows of `limits`: bounds on each state's scale, and on the state


@jit
def _solve(tape: Any, interval: Any, time: float, p: np.ndarray, scheme: np.ndarray, scale: Any, work: Any) -> float:
    """Find the interval's nodes, and return its error in units of the tolerance: infinite if Newton's method fails."""
    code, registers, _ = tape
    start, nodes, h, _ = interval
    m, n = nodes.shape
    for k in range(m):
        for i in range(n):
            nodes[k, i] = start[i]
    for _ in range(ITERATIONS):
        load(tape, 0, nodes, p, scheme, time, h)
        run(code, registers, m)
        condense(tape, 0, interval, scheme, scale, work)
        square = error = 0.0
        for i in range(n):
            coefficient = 0.0
            for k in range(m):
                step = work[1][k * n + i, -1]
                square += step * step
                nodes[k, i] += step * scale[i]
                coefficient += scheme[ROUGHNESS, k + 1] * (nodes[k, i] - start[i])
            error = max(error, abs(coefficient) / scale[i])
        if square < m * SOLVED**2:
            return error / TOLERANCE
        if not square < math.inf:
            break
    return math.inf


@jit
def _march(
    model: Any,
    code: np.ndarray,
    registers: np.ndarray,
    outputs: np.ndarray,
    nodes: np.ndarray,
    lengths: np.ndarray,
    p: np.ndarray,
    stops: np.ndarray,
    scheme: np.ndarray,
    limits: np.ndarray,
    scale: np.ndarray,
    local: np.ndarray,
    responses: np.ndarray,
    phase: float,
) -> int:
    """Fill in the intervals after the first, whose last node is the start and whose length is the step to try.

    A negative length runs time backwards. A forced model starts at `phase`, and steps on to each one in `stops`, of
    which the last is 1. Returns how many intervals there are: fewer than asked if the state rests or escapes.
    """
    _, m, n = nodes.shape
    h, next_stop, resting = lengths[0], 0, 0
    while next_stop < len(stops) - 1 and stops[next_stop] <= phase:
        next_stop += 1
    for j in range(1, len(nodes)):
        start = nodes[j - 1, m - 1]
        for i in range(n):
            scale[i] = min(max(abs(start[i]), limits[FLOOR, i]), limits[CAP, i])
        error, stopping = math.inf, False
        for _ in range(RETRIES):
            stopping = len(stops) > 0 and phase + 1.05 * h >= stops[next_stop]
            lengths[j] = stops[next_stop] - phase if stopping else h
            interval = (start, nodes[j], lengths[j], 0.0)
            error = _solve((code, registers, outputs), interval, phase, p, scheme, scale, (local, responses))
            if error < 2:
                break
            h = lengths[j] / 3
        if not error < 2:
            return j
        h = lengths[j] * min(0.85 * (error + 1e-30) ** (-1 / m), GROWTH) if lengths[j] / h > 0.5 else h
        phase += lengths[j]
        if stopping:
            next_stop = (next_stop + 1) % len(stops)
            phase = stops[next_stop - 1] if next_stop else 0.0
        motion = 0.0
        for i in range(n):
            if not limits[LOWEST, i] < nodes[j, m - 1, i] < limits[HIGHEST, i]:
                return j + 1
            motion = max(motion, abs(nodes[j, m - 1, i] - start[i]) / scale[i])
        resting = resting + 1 if motion < AT_REST and len(stops) == 0 else 0
        if resting == RESTING_STEPS:
            return j + 1
    return len(nodes)


def build() -> tuple[Any, dict[str, Any]]:
    return _march, {}
