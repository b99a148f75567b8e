"""Whole parts and remainders as graphs of `floor` and comparisons, and recognising a remainder in a graph."""

import math

from sweep_kernels.symbolic.expression import ZERO, Expr, apply, constant, where


def truncate(a: Expr) -> Expr:
    """The whole part, rounded towards zero."""
    return where(apply("lt", a, 0), -apply("floor", -a), apply("floor", a))


def modulo(a: Expr, b: Expr) -> Expr:
    """XPPAUT's mod: C's remainder, plus b if that is negative. It lies in [0, b) for positive b."""
    if a.op == b.op == "const" and math.isfinite(a.value) and b.value != 0:
        remainder = constant(math.fmod(a.value, b.value))
    else:
        remainder = a - b * truncate(a / b)
    return where(apply("lt", remainder, 0), remainder + b, remainder)


def modulo_operands(graph: Expr) -> tuple[Expr, Expr] | None:
    """a and b, if the graph is `modulo(a, b)`."""
    if graph.op != "where":
        return None
    _, raised, remainder = graph.args
    if raised.op != "add" or remainder.op != "sub" or raised.args[1] is ZERO:
        return None
    a, b = remainder.args[0], raised.args[1]
    return (a, b) if modulo(a, b) is graph else None
