"""Whole parts and remainders as graphs of `floor` and comparisons, and recognising a remainder in a graph."""

import math
from collections.abc import Callable, Sequence
from typing import NamedTuple

from sweep_kernels.symbolic.expression import ZERO, Expr, apply, constant, nodes, rebuild, where


class _Form(NamedTuple):
    """How a - b*trunc(a/b) is worked out.

    1/0.1 rounds up to 10, and 0.1*10 to 1, so the plain form gives 0 where C's fmod gives nearly 0.1. With the product
    taken in exact parts, the remainder comes out just below 0, and adding b gives fmod's very bits.
    """

    splits_divisor: bool
    splits_quotient: bool


_ROUNDED = _Form(False, False)  # for what moves with the time: it differs only at instants, which no solution feels
_EXACT_DIVISOR = _Form(True, False)  # for states: exact for quotients below 2^27, with bounds over a step still tight
_EXACT = _Form(True, True)  # for parameters
_ALL_WHOLE = 2.0**100  # times any half above 1e-22 is a whole number
_MOST_PRODUCTS = 4  # of two halves by two


def truncate(a: Expr) -> Expr:
    """The whole part, rounded towards zero."""
    return where(apply("lt", a, 0), -apply("floor", -a), apply("floor", a))


def modulo(a: Expr, b: Expr) -> Expr:
    """XPPAUT's mod: C's remainder, plus b if that is negative. It lies in [0, b) for positive b."""
    if a.op == b.op == "const" and math.isfinite(a.value) and b.value != 0:
        return _not_negative(constant(math.fmod(a.value, b.value)), b)
    if "t" in a.vectors or not b.vectors.isdisjoint("tx"):
        return _modulo(a, b, _ROUNDED)
    return _modulo(a, b, _EXACT if a.vectors | b.vectors <= {"p"} else _EXACT_DIVISOR)


def modulo_operands(graph: Expr) -> tuple[Expr, Expr] | None:
    """a and b, if the graph is `modulo(a, b)`, or what that became when values were put in."""
    if graph.op != "where":
        return None
    _, raised, a = graph.args
    if raised.op != "add" or raised.args[1] is ZERO:
        return None
    b = raised.args[1]
    for _ in range(_MOST_PRODUCTS):
        if a.op != "sub":
            break
        a = a.args[0]
        if any(_modulo(a, b, form) is graph for form in (_ROUNDED, _EXACT_DIVISOR, _EXACT)):
            return a, b
    return None


def with_remainders_renewed(graph: Expr) -> Expr:
    """The graph with each remainder in the form that suits its operands, which have changed since it was made."""
    return _with_remainders([graph], modulo)[0]


def with_plain_remainders(graphs: Sequence[Expr]) -> list[Expr]:
    """The graphs for algebra, where nothing is rounded, and the halves of a number would be clutter."""
    return _with_remainders(graphs, lambda a, b: _modulo(a, b, _ROUNDED))


def _with_remainders(graphs: Sequence[Expr], make: Callable[[Expr, Expr], Expr]) -> list[Expr]:
    done: dict[Expr, Expr] = {}
    for each in nodes(graphs):
        if operands := modulo_operands(each):
            done[each] = make(*(done[operand] for operand in operands))
        else:
            done[each] = rebuild(each, [done[arg] for arg in each.args])
    return [done[graph] for graph in graphs]


def _modulo(a: Expr, b: Expr, form: _Form) -> Expr:
    whole = truncate(a / b)
    remainder = a
    for count in _halves(whole) if form.splits_quotient else (whole,):
        for part in _halves(b) if form.splits_divisor else (b,):
            remainder = remainder - part * count
    return _not_negative(remainder, b)


def _not_negative(remainder: Expr, b: Expr) -> Expr:
    return where(apply("lt", remainder, 0), remainder + b, remainder)


def _halves(value: Expr) -> tuple[Expr, Expr]:
    """Two numbers of 26 bits whose sum is the value (Veltkamp). The product of two such numbers is not rounded."""
    spread = value * 2.0**27 + value  # the product is exact, so a fused multiply-add gives the same
    # As a step function, so that the large terms which cancel here do not count in estimates of rounding errors.
    high = apply("floor", (spread - (spread - value)) * _ALL_WHOLE) * (1 / _ALL_WHOLE)
    return high, value - high
