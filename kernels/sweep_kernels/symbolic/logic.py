"""Truth values and reductions over expressions. True is 1 and false is 0; a comparison with NaN is false."""

from collections.abc import Iterable, Sequence
from functools import reduce

from sweep_kernels.symbolic.expression import ONE, ZERO, Expr, Operand, apply, total


def less(a: Operand, b: Operand) -> Expr:
    return apply("lt", a, b)


def at_most(a: Operand, b: Operand) -> Expr:
    return apply("le", a, b)


def equal(a: Operand, b: Operand) -> Expr:
    return apply("eq", a, b)


def negation(condition: Expr) -> Expr:
    return equal(condition, 0)


def every(*conditions: Expr) -> Expr:
    return reduce(lambda a, b: a * b, conditions, ONE)


def some(*conditions: Expr) -> Expr:
    return greatest(condition for condition in conditions if condition is not ZERO)


def greatest(values: Iterable[Operand]) -> Expr:
    """The largest value, or zero when there is none."""
    first, *rest = [*values] or [ZERO]
    return reduce(lambda a, b: apply("max", a, b), rest, ZERO + first)


def least(values: Iterable[Operand]) -> Expr:
    first, *rest = values
    return reduce(lambda a, b: apply("min", a, b), rest, ZERO + first)


def finite(*values: Expr) -> Expr:
    return less(total(abs(value) for value in values), float("inf"))


def dot(a: Sequence[Operand], b: Sequence[Operand]) -> Expr:
    return total(apply("mul", u, v) for u, v in zip(a, b, strict=True))
