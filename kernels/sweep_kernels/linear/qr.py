"""Eigenvalues by the shifted QR algorithm.

It works in complex arithmetic with single shifts and deflates only at the bottom. That costs more operations than the
real double-shift form, but every lane takes the same path. A complex number is two vectors.
"""

from typing import Any

import numpy as np

from sweep_kernels.lanes.arithmetic import any_lane, maximum, muladd, sqrt, summed, where
from sweep_kernels.lanes.jit import jit, jit_once
from sweep_kernels.lanes.memory import join, load
from sweep_kernels.symbolic import expression as symbolic
from sweep_kernels.symbolic.expression import ZERO, Vector, apply, variable, variables
from sweep_kernels.symbolic.logic import dot, equal, less
from sweep_kernels.symbolic.routine import Routine, Scratch

EPSILON = float(np.finfo(float).eps)
BALANCING_SWEEPS = 6
MOST_ITERATIONS = 80  # for one eigenvalue; two or three are usual
ODD_SHIFT_EVERY = 10  # iterations, as in LAPACK
# Rounding splits a double real eigenvalue by the square root of epsilon. A smaller imaginary part, as a share of the
# real part or of the matrix's norm, is no frequency.
SPLIT_OF_REAL, SPLIT_OF_NORM = 1e-7, 1e-13


def _times(a: Vector, b: Vector) -> Vector:
    return a[0] * b[0] - a[1] * b[1], a[0] * b[1] + a[1] * b[0]


def _plus(a: Vector, b: Vector, sign: float = 1) -> Vector:
    return a[0] + sign * b[0], a[1] + sign * b[1]


def _conjugate(a: Vector) -> Vector:
    return a[0], -a[1]


def _wilkinson(a: Vector, b: Vector, c: Vector, d: Vector) -> Vector:
    """The eigenvalue of [[a, b], [c, d]] nearer to d."""
    half, product = (0.5 * (a[0] - d[0]), 0.5 * (a[1] - d[1])), _times(b, c)
    square = _plus(_times(half, half), product)
    major = apply("sqrt", 0.5 * (apply("sqrt", dot(square, square)) + abs(square[0])))
    minor = symbolic.where(equal(major, 0), 0, 0.5 * square[1] / major)
    root = [symbolic.where(less(square[0], 0), *pair) for pair in ((minor, major), (major, minor))]
    far = tuple(h + symbolic.where(less(dot(half, root), 0), -r, r) for h, r in zip(half, root, strict=True))
    reciprocal = symbolic.where(equal(dot(far, far), 0), 0, 1 / dot(far, far))
    return tuple(own - part * reciprocal for own, part in zip(d, _times(product, _conjugate(far)), strict=True))


def members(n: int) -> dict[str, Any]:
    a, b, c, d, u, v = (variables(name, 2) for name in "abcduv")
    # The rotation [[conj c, conj s], [-s, c]] that takes (a, b) to (r, 0); the identity in a lane that is not active.
    turning = variable("active") * less(0, dot(b, b))
    reciprocal = 1 / apply("sqrt", dot(a + b, a + b))
    rotation = tuple(symbolic.where(turning, part * reciprocal, i == 0) for i, part in enumerate(a + b))
    cosine, sine = variables("g", 4)[:2], variables("g", 4)[2:]

    def rotated(cosine: Vector, sine: Vector) -> tuple[Vector, Vector]:
        first = _plus(_times(_conjugate(cosine), u), _times(_conjugate(sine), v))
        return first, _plus(_times(cosine, v), _times(sine, u), -1)

    return {
        "complex_zero": Routine("", ((ZERO, ZERO),)),
        "complex_matrix": Scratch(2 * n * n),
        "rotations": Scratch(4 * n),
        "wilkinson": Routine("a b c d", (_wilkinson(a, b, c, d),)),
        "givens": Routine("a b active", writes=(rotation,)),
        "rotate_rows": Routine("g u v", writes=rotated(cosine, sine)),
        "rotate_columns": Routine("g u v", writes=rotated(_conjugate(cosine), _conjugate(sine))),
    }


@jit
def _off_diagonal(a: Any, n: int, k: int) -> Any:
    row = column = where(a[0] == 0, 0, 0)
    for j in range(n):
        if j != k:
            row, column = row + abs(a[k * n + j]), column + abs(a[j * n + k])
    return row, column


@jit
def _balance(a: Any, n: int) -> None:
    """Isolate the eigenvalues of triangular parts, which are then exact even when repeated, and even out the rest."""
    sweeps = BALANCING_SWEEPS
    while sweeps:
        isolating = sweeps == BALANCING_SWEEPS
        sweeps -= 1
        for k in range(n):
            row, column = _off_diagonal(a, n, k)
            alone = (row == 0) | (column == 0)
            if isolating and any_lane(alone & (row + column > 0)):
                sweeps = BALANCING_SWEEPS
            ratio = where(alone, 0, where(alone | isolating, 1, sqrt(row / column)))
            reciprocal = where(alone, 0, 1 / ratio)
            for j in range(n):
                if j != k:
                    a[k * n + j], a[j * n + k] = a[k * n + j] * reciprocal, a[j * n + k] * ratio


@jit
def _hessenberg(a: Any, n: int) -> None:
    for k in range(n - 2):
        for i in range(k + 2, n):
            upper, lower = a[(k + 1) * n + k], a[i * n + k]
            turning = lower * lower > 0
            if not any_lane(turning):
                continue
            reciprocal = 1 / sqrt(upper * upper + lower * lower)
            c, s = where(turning, upper * reciprocal, 1), where(turning, lower * reciprocal, 0)
            for along, across in ((1, n), (n, 1)):  # the two rows, then the two columns
                for j in range(n):
                    first, second = (k + 1) * across + j * along, i * across + j * along
                    a[first], a[second] = muladd(c, a[first], s * a[second]), muladd(c, a[second], -s * a[first])


@jit
def _qr_step(model: Any, h: Any, n: int, m: int, shift: Any, active: Any) -> None:
    """H - shift = QR, then H = RQ + shift, on rows and columns 0 to m."""
    g = model.rotations()
    for k in range(m + 1):
        h[2 * k * (n + 1)] = load(h + 2 * k * (n + 1), shift) - shift
    for k in range(m):
        upper, lower = h + 2 * k * n, h + 2 * (k + 1) * n
        model.givens(upper + 2 * k, lower + 2 * k, active, g + 4 * k)
        for j in range(2 * k, 2 * m + 2, 2):
            model.rotate_rows(g + 4 * k, upper + j, lower + j, upper + j, lower + j)
    for k in range(m):
        for i in range(k + 2):
            left = h + 2 * (i * n + k)
            model.rotate_columns(g + 4 * k, left, left + 2, left, left + 2)
    for k in range(m + 1):
        h[2 * k * (n + 1)] = load(h + 2 * k * (n + 1), shift) + shift


@jit_once
def eigenvalues(model: Any, a: Any, n: int) -> Any:
    """Put the real and imaginary parts of eigenvalue k in a[2k] and a[2k + 1], or NaN. Gives the balanced norm."""
    _balance(a, n)
    _hessenberg(a, n)
    h, zero = model.complex_matrix(), model.complex_zero()
    norm = summed(zero)
    for i in range(n):
        for j in range(n):
            h[2 * (i * n + j)] = zero
            if j >= i - 1:
                h[2 * (i * n + j)] = a[i * n + j]
                norm = norm + abs(a[i * n + j]) / n
    failed = ~(norm < np.inf)
    for m in range(n - 1, 0, -1):
        corner = h + 2 * m * (n + 1)
        for iteration in range(1, MOST_ITERATIONS + 1):
            link = summed(abs(load(corner + -2, zero)))
            active = link > EPSILON * norm
            if not any_lane(active):
                break
            failed |= active & (iteration == MOST_ITERATIONS)
            shift = model.wilkinson(corner + -2 * (n + 1), corner + -2 * n, corner + -2, corner)
            if iteration % ODD_SHIFT_EVERY == 0:  # breaks the symmetry that stalls a permutation matrix
                shift += join(0.75 * link, 0.4 * link)
            _qr_step(model, h, n, m, where(active, shift, 0), active)
    for k in range(n):
        a[2 * k] = where(failed, np.nan, load(h + 2 * k * (n + 1), zero))
    return norm


@jit
def leading_by_qr(model: Any, a: Any, n: int) -> Any:
    """The two parts of the eigenvalue farthest to the right, the scale of their error, and 1 if the eigenvalues
    with positive real parts are even in number."""
    norm = eigenvalues(model, a, n)
    real, imaginary, even = a[0], a[1], where(a[0] > 0, 0, 1)
    for k in range(1, n):
        imaginary, real = where(a[2 * k] > real, a[2 * k + 1], imaginary), maximum(a[2 * k], real)
        even = where(a[2 * k] > 0, 1 - even, even)
    split = SPLIT_OF_REAL * abs(real) + SPLIT_OF_NORM * norm
    return real, where(abs(imaginary) <= split, 0, abs(imaginary)), norm, even
