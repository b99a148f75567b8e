"""Interval arithmetic on expression graphs: bounds on a formula while some variables range between two values."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass

from sweep_kernels.symbolic.columns import column
from sweep_kernels.symbolic.expression import ZERO, Expr, apply, nodes, where
from sweep_kernels.symbolic.logic import at_most, equal, every, greatest, least, less, negation


@dataclass(frozen=True)
class Interval:
    low: Expr
    high: Expr

    @classmethod
    def hull(cls, *values: Expr) -> "Interval":
        distinct = list(dict.fromkeys(values))
        return cls(least(distinct), greatest(distinct))

    @property
    def ends(self) -> tuple[Expr, Expr]:
        return self.low, self.high

    @property
    def width(self) -> Expr:
        return self.high - self.low

    @property
    def least_size(self) -> Expr:
        """The distance from zero."""
        return greatest([self.low, -self.high, 0])

    @property
    def greatest_size(self) -> Expr:
        return greatest([-self.low, self.high])


def bounds(roots: Sequence[Expr], ranges: Mapping[Expr, Interval]) -> dict[Expr, Interval]:
    """An interval for each node that depends on a variable in `ranges`."""
    found = dict(ranges)
    for each in nodes(roots):
        if any(arg in found for arg in each.args):
            found[each] = _bound(each, [found.get(arg, Interval(arg, arg)) for arg in each.args])
    return found


def _bound(y: Expr, args: list[Interval]) -> Interval:
    a, b = args[0], args[-1]
    if y.op == "add" or y.op in ("min", "max"):
        return Interval(apply(y.op, a.low, b.low), apply(y.op, a.high, b.high))
    if y.op == "sub":
        return Interval(a.low - b.high, a.high - b.low)
    if y.op == "neg":
        return Interval(-a.high, -a.low)
    if y.op in ("abs", "cosh"):
        return Interval(apply(y.op, a.least_size), apply(y.op, a.greatest_size))
    if y.op == "mul" and y.args[0] is y.args[1]:
        return Interval(a.least_size * a.least_size, a.greatest_size * a.greatest_size)
    if y.op in ("sin", "cos"):
        return _wave(y.op, a)
    if y.op in ("eq", "ne"):
        always = every(equal(a.low, b.high), equal(a.high, b.low))
        ever = every(at_most(a.low, b.high), at_most(b.low, a.high))
        return Interval(always, ever) if y.op == "eq" else Interval(negation(ever), negation(always))
    if y.op == "lookup":  # between two entries, any other may come
        data, one_entry = column(y.args[0].value), equal(b.low, b.high)
        entry = apply("lookup", y.args[0], b.low)
        return Interval(where(one_entry, entry, data.min()), where(one_entry, entry, data.max()))
    if y.op == "where":
        first, either = args[1], Interval.hull(*args[1].ends, *b.ends)
        ends = zip(first.ends, b.ends, either.ends, strict=True)
        return Interval(*(where(a.least_size, u, where(a.greatest_size, both, v)) for u, v, both in ends))
    # The rest are monotone in each argument, but for a pole or a turn at zero. Tangents and Bessel functions are not,
    # and are bounded only while their argument's range is short.
    corners = [apply(y.op, *pair) for pair in _corners(args)]
    if y.op == "pow":
        nearest = least([greatest([a.low, 0]), a.high])
        corners += [nearest**power for power in b.ends]
    plain = Interval.hull(*corners)
    if y.op == "div" and b.low is not b.high:
        pole = less(b.low, 0) * less(0, b.high)
        return Interval(where(pole, -math.inf, plain.low), where(pole, math.inf, plain.high))
    return plain


def _corners(args: list[Interval]) -> list[tuple[Expr, ...]]:
    corners: list[tuple[Expr, ...]] = [()]
    for arg in args:
        corners = [(*corner, end) for corner in corners for end in dict.fromkeys(arg.ends)]
    return corners


def _wave(op: str, angle: Interval) -> Interval:
    crest = 0.25 if op == "sin" else 0.0  # in turns

    def passes(turns: float) -> Expr:
        first, last = (apply("floor", end * (1 / math.tau) - turns) for end in angle.ends)
        return less(first, last)

    plain = Interval.hull(*(apply(op, end) for end in angle.ends))
    return Interval(where(passes(crest + 0.5), ZERO - 1, plain.low), where(passes(crest), 1, plain.high))
