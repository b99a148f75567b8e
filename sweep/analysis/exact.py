"""Linear algebra on fractions, for checks that rounding must not decide. Matrices are NumPy arrays of objects."""

import math
import operator
from collections.abc import Sequence
from fractions import Fraction

import numpy as np

from sweep.model.fingerprints import as_fraction, is_arithmetic
from sweep_kernels.symbolic.expression import Expr, fold
from sweep_kernels.symbolic.operations import OPERATIONS


def evaluate_exactly(roots: Sequence[Expr], **vectors: np.ndarray) -> np.ndarray:
    """The roots' values with each number taken as it was typed, so that 0.6 + 1.4 is 2. Only functions round."""

    def visit(each: Expr, args: list[Fraction]) -> Fraction:
        if not args:
            return as_fraction(float(each.value if each.op == "const" else vectors[each.value[0]][each.value[1]]))
        if is_arithmetic(each):
            return Fraction(getattr(operator, "truediv" if each.op == "div" else each.op)(*args))
        return as_fraction(float(OPERATIONS[each.op](*(np.float64(to_float(arg)) for arg in args))))

    with np.errstate(all="ignore"):
        return np.array(fold(roots, visit), dtype=object)


def fractions(values: np.ndarray) -> np.ndarray:
    return np.array([Fraction(each) for each in values.flat], dtype=object).reshape(values.shape)


def to_float(value: Fraction) -> float:
    try:
        return float(value)
    except OverflowError:
        return math.inf if value > 0 else -math.inf


def _whole(matrix: np.ndarray) -> tuple[np.ndarray, int]:
    """Numerators over a common denominator, which are far quicker to work with."""
    scale = math.lcm(*(each.denominator for each in matrix.flat))
    return np.array([int(each * scale) for each in matrix.flat], dtype=object).reshape(matrix.shape), scale


def product(a: np.ndarray, b: np.ndarray) -> np.ndarray:
    (first, first_scale), (second, second_scale) = _whole(a), _whole(b)
    return first @ second * Fraction(1, first_scale * second_scale)


def leading_minors(matrix: np.ndarray) -> list[Fraction]:
    """The leading principal minors, up to the first that is not positive, by Bareiss's elimination."""
    rest, scale = _whole(matrix)
    minors: list[Fraction] = []
    previous = 1
    while len(rest) and previous > 0:
        minors.append(Fraction(rest[0, 0], scale ** (len(minors) + 1)))
        rest, previous = (rest[0, 0] * rest[1:, 1:] - np.outer(rest[1:, 0], rest[0, 1:])) // previous, rest[0, 0]
    return minors


def is_semidefinite(matrix: np.ndarray) -> bool:
    """Whether a symmetric matrix is positive semidefinite."""
    while len(matrix):
        pivot, row = matrix[0, 0], matrix[0, 1:]
        if pivot < 0 or (pivot == 0 and any(row)):
            return False
        matrix = matrix[1:, 1:] - np.outer(row, row / pivot) if any(row) else matrix[1:, 1:]
    return True


def forced_zero(rows: list[np.ndarray]) -> set[int]:
    """The coordinates that vanish in every solution of rows . d = 0."""
    basis: dict[int, np.ndarray] = {}
    for row in rows:
        for column, base in basis.items():
            row = row - row[column] * base if row[column] else row
        if any(row):
            column = int(np.flatnonzero(row)[0])
            row = row / row[column]
            basis = {k: base - base[column] * row if base[column] else base for k, base in basis.items()} | {
                column: row
            }
    return {column for column, row in basis.items() if np.count_nonzero(row) == 1}
