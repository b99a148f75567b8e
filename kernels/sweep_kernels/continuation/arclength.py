"""Pseudo-arclength continuation of the solutions of F(u) = 0, with one equation fewer than unknowns.

The tape takes (u, direction, predicted point, predicted tangent) and gives each equation with its derivative in that
direction, then the bounds: functions that are positive where the path is wanted. Only the equations in `rows` and the
unknowns in `columns` take part.

`work` has the rows: point, tangent, scale, normal of the corrector's plane, and scratch.
"""

import math
from typing import Any

import numpy as np

from sweep_kernels.continuation.codes import (
    BOUND,
    CAP,
    CLOSED,
    COUNTS,
    FAR,
    FLOOR,
    FOLLOW,
    FULL,
    SETTLE,
    STALLED,
    UNBOUNDED,
)
from sweep_kernels.continuation.elimination import eliminate, substitute
from sweep_kernels.lanes.jit import jit, jit_once
from sweep_kernels.tapes.interpreter import run

LONGEST, FIRST, SHORTEST = 0.03, 4e-3, 1e-9  # steps
STRAIGHT = math.cos(0.12)  # the most that the tangent turns in one step
CROSSING = 2e-7  # two paths that come this close are taken to cross
SOLVED = 1e-11  # a Newton step this small leaves only rounding error
ALL_BUT_SOLVED = 1e-8  # so does one this small, if it is ten thousand times less than the last, or no less at all
MOST_MISS = 0.1  # of the step: how far the solution may lie from the prediction
SHRINK, GROW = 0.43, 1.4  # factors for the step, chosen so that no sequence of them repeats a length
POINT, TANGENT, SCALE, NORMAL, SCRATCH = range(5)


@jit_once
def _dot(a: np.ndarray, b: np.ndarray, scale: np.ndarray, limits: np.ndarray) -> float:
    total = 0.0
    for i in range(len(a)):
        total += limits[COUNTS, i] * (a[i] / scale[i]) * (b[i] / scale[i])
    return total


@jit_once
def _combine(result: np.ndarray, a: np.ndarray, factor: float, b: np.ndarray) -> None:
    for i in range(len(a)):
        result[i] = a[i] + factor * b[i]


@jit_once
def _rescale(u: np.ndarray, tangent: np.ndarray, scale: np.ndarray, limits: np.ndarray) -> None:
    for i in range(len(u)):
        scale[i] = min(max(abs(u[i]), limits[FLOOR, i]), limits[CAP, i])
    length = math.sqrt(_dot(tangent, tangent, scale, limits))
    for i in range(len(u)):
        tangent[i] /= length


@jit_once
def _correct(system: Any, work: np.ndarray, nearest: bool) -> float:
    """Newton's method from the point, within the plane normal to NORMAL, or by damped least-norm steps if `nearest`.

    Leaves the solution and its unit tangent, and returns the sign of det [DF; tangent], or 0 on failure.
    """
    code, registers, outputs, rows, columns, limits, a = system
    u, tangent, scale, normal, step = work[POINT], work[TANGENT], work[SCALE], work[NORMAL], work[SCRATCH]
    size, m = len(u), len(columns)
    previous = 1e-6
    # Least-norm steps zigzag towards a small closed path, so they get many iterations where those are cheap.
    for iteration in range(max(60, 1600 // m) if nearest else 8):
        for i in range(size):
            step[i] = tangent[i] = 0.0
            for j in range(m):
                registers[i, j] = u[i]
                registers[size + i, j] = scale[i] if columns[j] == i else 0.0
                if nearest or iteration == 0:
                    registers[2 * size + i, j], registers[3 * size + i, j] = u[i], normal[i]
        run(code, registers, m)
        # [DF; normal] (step, tangent) = ((-F, 0), (0, 1)), with each row scaled to a largest entry of 1
        for i in range(m - 1):
            slopes, largest = registers[outputs[2 * rows[i] + 1]], 0.0
            for j in range(m):
                largest = max(largest, abs(slopes[j]))
            for j in range(m):
                a[i, j] = slopes[j] / largest
            a[i, m], a[i, m + 1] = -registers[outputs[2 * rows[i]], 0] / largest, 0.0
        for j in range(m):
            a[m - 1, j] = limits[COUNTS, columns[j]] * normal[columns[j]] / scale[columns[j]]
        a[m - 1, m], a[m - 1, m + 1] = 0.0, 1.0
        sign = eliminate(a, m, m)
        substitute(a, m)
        for j in range(m):
            step[columns[j]], tangent[columns[j]] = a[j, m] * scale[columns[j]], a[j, m + 1] * scale[columns[j]]
        square = _dot(tangent, tangent, scale, limits)
        if nearest:
            _combine(step, step, -_dot(step, tangent, scale, limits) / square, tangent)
        change = 0.0
        for i in range(size):
            change = max(change, abs(step[i] / scale[i]))
        if not (change + square + _dot(step, step, scale, limits) < math.inf):
            return 0.0
        _combine(u, u, min(1.0, 0.5 / change), step)
        if change < SOLVED or (change < ALL_BUT_SOLVED and (change < 1e-4 * previous or change > 0.7 * previous)):
            _rescale(u, tangent, scale, limits)
            return sign
        if nearest:
            _rescale(u, tangent, scale, limits)
            _combine(normal, tangent, 0.0, tangent)
        elif iteration > 1 and change > previous:
            return 0.0
        previous = change
    return 0.0


@jit
def _start(system: Any, work: np.ndarray, u: np.ndarray, tangent: np.ndarray) -> None:
    _, _, _, _, _, limits, _ = system
    _combine(work[POINT], u, 0.0, u)
    _combine(work[NORMAL], tangent, 0.0, tangent)
    _rescale(work[POINT], work[NORMAL], work[SCALE], limits)


@jit
def _advance(system: Any, work: np.ndarray, u: np.ndarray, tangent: np.ndarray, h: float) -> tuple[float, float]:
    """One step from u. Returns the determinant's sign (0 if the step is refused) and the cosine of the turn."""
    _, _, _, _, _, limits, _ = system
    error = work[SCRATCH]
    _start(system, work, u, tangent)
    _combine(work[POINT], u, h, tangent)
    sign = _correct(system, work, False)
    _combine(error, work[POINT], -1.0, u)
    _combine(error, error, -h, tangent)
    for i in range(len(u)):
        if abs(error[i]) > work[SCALE, i] * (MOST_MISS * h + 10 * SOLVED if limits[COUNTS, i] else MOST_MISS):
            sign = 0.0
    cosine = _dot(tangent, work[TANGENT], work[SCALE], limits) / math.sqrt(_dot(tangent, tangent, work[SCALE], limits))
    return sign if cosine > STRAIGHT else 0.0, cosine


@jit
def _follow(system: Any, work: np.ndarray, points: np.ndarray, tangents: np.ndarray, equations: int) -> tuple[int, int]:
    """Fill in the path after its first point, and return the number of points and why it ended."""
    _, registers, outputs, _, _, limits, _ = system
    gap, scale = work[SCRATCH], work[SCALE]
    count, h, mark, marked_h, trusted = 1, FIRST, 0, 0.0, False
    _start(system, work, points[0], tangents[0])
    sign = marked_sign = _correct(system, work, False)
    while count < len(points):
        u, tangent = points[count - 1], tangents[count - 1]
        _rescale(u, tangent, scale, limits)
        _combine(gap, points[0], -1.0, u)
        ahead = _dot(gap, tangent, scale, limits)
        # The first point lies straight ahead within the next step, so that step is cut to land on it.
        closing = count > 8 and 1e-7 < ahead < 1.2 * h and _dot(gap, gap, scale, limits) < 1.01 * ahead**2
        new_sign, cosine = _advance(system, work, u, tangent, ahead if closing else h)
        if new_sign * sign < 0 and not trusted:
            # The determinant changes sign across a branch point, but also on a jump to a neighbouring path.
            # Creep up to see which. If the paths do cross, go back and take the long step, which is well conditioned.
            if mark == 0:
                mark, marked_h, marked_sign = count, h, sign
            new_sign = 0.0
        if new_sign == 0 and mark and h < CROSSING:
            count, h, sign, mark, trusted = mark, marked_h, marked_sign, 0, True
            continue
        trusted = False
        if new_sign == 0:
            h = SHRINK * min(h, ahead if closing else h)
            if h < SHORTEST:
                return count, STALLED
            continue
        _combine(points[count], work[POINT], 0.0, u)
        _combine(tangents[count], work[TANGENT], 0.0, u)
        count, sign = count + 1, new_sign
        for k in range(2 * equations, len(outputs)):
            if registers[outputs[k], 0] < 0:
                return count, BOUND
        for i in range(len(u)):
            if abs(u[i]) > limits[FAR, i]:
                return count, UNBOUNDED
        _combine(gap, points[0], -1.0, work[POINT])
        if closing and _dot(gap, gap, scale, limits) < 1e-12:
            return count, CLOSED
        if 1 - cosine < 0.3 * (1 - STRAIGHT):
            h = min(GROW * h, LONGEST)
        if h > marked_h or count > mark + 200:
            mark = 0
    return count, FULL


@jit
def _entry(
    model: Any,
    code: np.ndarray,
    registers: np.ndarray,
    outputs: np.ndarray,
    rows: np.ndarray,
    columns: np.ndarray,
    limits: np.ndarray,
    matrix: np.ndarray,
    work: np.ndarray,
    points: np.ndarray,
    tangents: np.ndarray,
    outcome: np.ndarray,
    equations: int,
    task: int,
) -> int:
    """CORRECT each point in place, or SETTLE on a solution near each; failures become NaN.

    Or FOLLOW the path from the first point, and leave the number of points and the reason for its end in `outcome`.
    """
    system = (code, registers, outputs, rows, columns, limits, matrix)
    if task == FOLLOW:
        outcome[0], outcome[1] = _follow(system, work, points, tangents, equations)
        return 0
    for k in range(len(points)):
        _start(system, work, points[k], tangents[k])
        spoil = 0.0 if _correct(system, work, task == SETTLE) else math.nan
        _combine(points[k], work[POINT], spoil, work[SCALE])
        _combine(tangents[k], work[TANGENT], spoil, work[SCALE])
    return 0


def build() -> tuple[Any, dict[str, Any]]:
    return _entry, {}
