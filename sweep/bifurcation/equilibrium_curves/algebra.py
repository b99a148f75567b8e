"""The expressions from which defining systems are put together.

A is f_x with the states in units of their typical sizes. A system's further unknowns come after the field's variables.
"""

from collections.abc import Callable, Iterable, Sequence

import numpy as np

from sweep.bifurcation.equations import Equations
from sweep.bifurcation.field import Field
from sweep_kernels.symbolic.derivatives import directional
from sweep_kernels.symbolic.expression import Expr, Operand, Vector, total, variable


def dot(a: Iterable[Operand], b: Iterable[Expr]) -> Expr:
    return total(y * x for x, y in zip(a, b, strict=True))


def times(matrix: np.ndarray, vector: Sequence[Expr]) -> list[Expr]:
    return [dot(row, vector) for row in matrix.tolist()]


def plus(a: Iterable[Expr], b: Iterable[Expr]) -> list[Expr]:
    return [x + y for x, y in zip(a, b, strict=True)]


def unknowns(field: Field, first: int, count: int, vector: str = "u") -> Vector:
    return tuple(variable(vector, field.size + first + k) for k in range(count))


def rates(field: Field) -> list[Expr]:
    return [rate / unit for rate, unit in zip(field.rhs, field.typical.tolist(), strict=True)]


def image(field: Field, v: Vector) -> Vector:
    """A v"""
    parts = zip(field.u, v, field.typical.tolist(), strict=False)
    return directional(rates(field), {x: part * unit for x, part, unit in parts})


def equations(field: Field, residuals: Sequence[Expr], bound: Sequence[Expr] = ()) -> Equations:
    return Equations(field, residuals, len(residuals) + 1, bound)


def built_once(field: Field, build: Callable[[Field], Equations]) -> Equations:
    if build not in field.built:
        field.built[build] = build(field)
    return field.built[build]
