"""Newton's method for points on a path of solutions of F(u) = 0, with one equation fewer than unknowns.

The tape takes (u, direction, predicted point, predicted tangent) and gives each equation with its derivative in that
direction, then the bounds: functions that are positive where the path is wanted. Only the equations in `rows` and the
unknowns in `columns` take part.

`work` has the rows: point, tangent, scale, normal of the corrector's plane, and scratch.
"""

import math
from typing import Any

import numpy as np

from sweep_kernels.continuation import codes
from sweep_kernels.continuation.codes import CAP, COUNTS, END, FAR, FIRST, FLOOR, START
from sweep_kernels.continuation.elimination import eliminate, substitute
from sweep_kernels.lanes.jit import jit, jit_once
from sweep_kernels.tapes.interpreter import run

SOLVED = 1e-11  # a Newton step this small leaves only rounding error
ALL_BUT_SOLVED = 1e-8  # so does one this small, if it is ten thousand times less than the last, or no less at all
STRAIGHT_AHEAD = 1.01  # the most that the square of a distance exceeds that of its part along the tangent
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
def _step(system: Any, work: np.ndarray, points: np.ndarray, tangents: np.ndarray, report: np.ndarray) -> None:
    """Predict along the tangent, correct, and measure what the step is judged by."""
    _, _, _, _, _, limits, _ = system
    u, tangent, h = points[START], tangents[START], report[codes.LENGTH]
    gap, scale = work[SCRATCH], work[SCALE]
    _start(system, work, u, tangent)
    _combine(gap, points[FIRST], -1.0, u)
    ahead = _dot(gap, tangent, scale, limits)
    straight = ahead > 0 and _dot(gap, gap, scale, limits) < STRAIGHT_AHEAD * ahead**2
    report[codes.TO_FIRST] = ahead if straight else math.inf
    _combine(work[POINT], u, h, tangent)
    report[codes.ORIENTATION] = _correct(system, work, False)
    cosine = _dot(tangent, work[TANGENT], scale, limits) / math.sqrt(_dot(tangent, tangent, scale, limits))
    report[codes.TURN] = math.acos(max(min(cosine, 1.0), -1.0))
    report[codes.MISS] = report[codes.FURTHER_MISS] = report[codes.REMOTENESS] = 0.0
    for i in range(len(u)):
        points[END, i], tangents[END, i] = work[POINT, i], work[TANGENT, i]
        entry = codes.MISS if limits[COUNTS, i] else codes.FURTHER_MISS
        report[entry] = max(report[entry], abs(points[END, i] - u[i] - h * tangent[i]) / scale[i])
        report[codes.REMOTENESS] = max(report[codes.REMOTENESS], abs(points[END, i]) / limits[FAR, i])


@jit
def _nearest_bound(registers: np.ndarray, bounds: np.ndarray, report: np.ndarray) -> None:
    report[codes.ROOM], report[codes.BOUND] = math.inf, 0
    for k in range(len(bounds)):
        if registers[bounds[k], 0] < report[codes.ROOM]:
            report[codes.ROOM], report[codes.BOUND] = registers[bounds[k], 0], k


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
    report: np.ndarray,
    equations: int,
    task: int,
) -> int:
    """CORRECT each point in place, or SETTLE on a solution near each; failures become NaN.

    Or take one STEP, and fill in `report`.
    """
    system = (code, registers, outputs, rows, columns, limits, matrix)
    if task == codes.STEP:
        _step(system, work, points, tangents, report)
        _nearest_bound(registers, outputs[2 * equations :], report)
        return 0
    for k in range(len(points)):
        _start(system, work, points[k], tangents[k])
        spoil = 0.0 if _correct(system, work, task == codes.SETTLE) else math.nan
        _combine(points[k], work[POINT], spoil, work[SCALE])
        _combine(tangents[k], work[TANGENT], spoil, work[SCALE])
    return 0


def build() -> tuple[Any, dict[str, Any]]:
    return _entry, {}
