"""Interval arithmetic in NumPy, for boxes of any width: what a formula can be while its variables range over a box.

The kernels' own bounds serve one short step in time. These must also hold across poles and overflow, and say where a
formula may jump.
"""

from collections.abc import Mapping, Sequence
from functools import reduce
from typing import Any

import numpy as np

from sweep_kernels.symbolic.expression import ONE, Expr, Vector, apply, fold, node, nodes, rebuild
from sweep_kernels.symbolic.operations import OPERATIONS

Range = tuple[Any, Any]  # the lowest and the highest value, as numbers or as arrays over the boxes

# The monotone functions, with the arguments for which they are defined.
_ANY = (-np.inf, np.inf)
_RISING = {
    **dict.fromkeys(("exp", "expm1", "tanh", "sinh", "atan", "erf", "floor"), _ANY),
    **dict.fromkeys(("sqrt", "log", "log10"), (0, np.inf)),
    "asin": (-1, 1),
}
_FALLING = {"neg": _ANY, "erfc": _ANY, "acos": (-1, 1)}


class Enclosure:
    def __init__(self, formulas: Sequence[Expr]) -> None:
        self.formulas, self._graph = formulas, nodes(formulas)

    def over(self, box: Mapping[Expr, Range]) -> tuple[list[Range], Any]:
        """Each formula's range; and whether any may jump, or be undefined, somewhere among the box's states."""
        known, rough = dict(box), np.False_
        with np.errstate(all="ignore"):
            for each in self._graph:
                if each.op == "const":
                    known[each] = (np.float64(each.value),) * 2
                elif each.args:
                    args = [known[arg] for arg in each.args]
                    known[each] = _range_of(each, args)
                    if "x" in each.vectors and (breaks := _breaks(each, args, known[each])) is not None:
                        rough = rough | breaks
        return [known[each] for each in self.formulas], rough


def _range_of(y: Expr, args: list[Range]) -> Range:
    if y.op == "both":
        return np.maximum(args[0][0], args[1][0]), np.minimum(args[0][1], args[1][1])
    if all(low is high for low, high in args):
        return (OPERATIONS[y.op](*(low for low, _ in args)),) * 2
    low, high = _ends(y, args)
    return np.fmax(low, -np.inf), np.fmin(high, np.inf)  # NaN, as from inf - inf, may stand for anything


def _ends(y: Expr, args: list[Range]) -> Range:
    a, b, function = args[0], args[-1], OPERATIONS[y.op]
    if y.op in ("add", "min", "max"):
        return function(a[0], b[0]), function(a[1], b[1])
    if y.op == "sub":
        return a[0] - b[1], a[1] - b[0]
    if y.op == "mul":
        return _product(*([_size(a)] * 2 if y.args[0] is y.args[1] else args))
    if y.op == "div":
        return _product(a, _reciprocal(b))
    if y.op == "pow":
        return _power(a, b)
    if y.op in _RISING:
        return tuple(function(_within(end, _RISING[y.op])) for end in a)
    if y.op in _FALLING:
        return tuple(function(_within(end, _FALLING[y.op])) for end in a[::-1])
    if y.op in ("abs", "cosh"):
        return tuple(map(function, _size(a)))
    if y.op in ("sin", "cos"):
        crest = 0.25 if y.op == "sin" else 0.0
        low, high = _hull([function(end) for end in a])
        return np.where(_passes(a, crest + 0.5), -1, low), np.where(_passes(a, crest), 1, high)
    if y.op in ("lt", "le"):
        return function(a[1], b[0]), function(a[0], b[1])
    if y.op in ("eq", "ne"):
        always, ever = 1.0 * ((a[0] == b[1]) & (a[1] == b[0])), 1.0 * ((a[0] <= b[1]) & (b[0] <= a[1]))
        return (always, ever) if y.op == "eq" else (1 - ever, 1 - always)
    if y.op == "where":
        always, ever = _size(a)
        ends = zip(args[1], b, _hull([*args[1], *b]), strict=True)
        return tuple(np.where(always > 0, first, np.where(ever > 0, either, second)) for first, second, either in ends)
    return _ANY


def _breaks(y: Expr, args: list[Range], value: Range) -> Any:
    """Whether the operation may jump or be undefined within these ranges; None if it never does."""
    a, b = args[0], args[-1]
    if y.op == "both":
        return None
    if OPERATIONS[y.op].is_step:
        return value[0] != value[1]
    if y.op == "where":
        return (_size(a)[0] == 0) & (_size(a)[1] > 0)
    if y.op == "div":
        return _size(b)[0] == 0
    if y.op == "pow":
        return ((a[0] < 0) & ~_is_whole(b)) | ((_size(a)[0] == 0) & (b[0] < 0))
    first, last = _RISING.get(y.op) or _FALLING.get(y.op) or _ANY
    return None if (first, last) == _ANY else (a[0] < first) | (a[1] > last)


def _within(values: Any, domain: Range) -> Any:
    return values if domain is _ANY else np.clip(values, *domain)


def _hull(values: list[Any]) -> Range:
    """A NaN among them is 0 × inf, which lies between the others."""
    return reduce(np.fmin, values), reduce(np.fmax, values)


def _distinct(a: Range) -> tuple[Any, ...]:
    return a[:1] if a[0] is a[1] else a


def _size(a: Range) -> Range:
    return np.maximum(np.maximum(a[0], -a[1]), 0), np.maximum(-a[0], a[1])


def _product(a: Range, b: Range) -> Range:
    return _hull([u * v for u in _distinct(a) for v in _distinct(b)])


def _reciprocal(a: Range) -> Range:
    low, high = a
    if low is high:
        return (1 / low,) * 2
    reaches_zero = (low <= 0) & (high >= 0)
    return np.where(reaches_zero & (low < 0), -np.inf, 1 / high), np.where(reaches_zero & (high > 0), np.inf, 1 / low)


def _is_whole(a: Range) -> Any:
    return (a[0] == a[1]) & (a[0] % 1 == 0)


def _power(base: Range, exponent: Range) -> Range:
    positive = np.maximum(base[0], 0), np.maximum(base[1], 0)
    low, high = _hull([end**power for end in positive for power in _distinct(exponent)])
    if not np.any(base[0] < 0):
        return low, high
    # A negative base has a power only for a whole exponent, which gives it its sign.
    negative = abs(np.minimum(base[1], 0)), abs(base[0])
    least, most = _hull([end**power for end in negative for power in _distinct(exponent)])
    whole, odd = _is_whole(exponent), exponent[0] % 2 == 1
    least, most = np.where(whole & ~odd, least, -most), np.where(whole & odd, -least, most)
    defined = (base[0] < 0) & (np.ceil(exponent[0]) <= exponent[1])
    low, high = (np.where(defined & (base[1] < 0), own, end) for own, end in ((least, low), (most, high)))
    return np.where(defined, np.minimum(low, least), low), np.where(defined, np.maximum(high, most), high)


def _passes(angle: Range, turns: float) -> Any:
    return np.ceil(angle[0] / (2 * np.pi) - turns) <= angle[1] / (2 * np.pi) - turns


def with_tight_saturation(formulas: Sequence[Expr]) -> Vector:
    """For an `Enclosure` alone. u / (c + u), as in Hill's function, is also 1 / (1 + c / u), which holds u once."""

    def without(product: Expr, factor: Expr) -> Expr | None:
        if product is factor:
            return ONE
        for part, other in (product.args, product.args[::-1]) if product.op == "mul" else ():
            if (rest := without(part, factor)) is not None:
                return rest * other
        return None

    def visit(each: Expr, args: list[Expr]) -> Expr:
        plain = rebuild(each, args)
        if plain.op == "div" and (below := plain.args[1]).op == "add":
            for u, c in (below.args, below.args[::-1]):
                if "x" in u.vectors and (rest := without(plain.args[0], u)) is not None:
                    return node("both", (plain, rest / (1 + c / u)))
        return plain

    return fold(formulas, visit)


def with_tight_sigmoids(formulas: Sequence[Expr]) -> Vector:
    """1 / (1 + exp(u)) as (1 - tanh(u / 2)) / 2, whose derivative holds u once."""

    def visit(each: Expr, args: list[Expr]) -> Expr:
        if each.op == "div" and args[1].op == "add" and ONE in args[1].args:
            for term in args[1].args:
                if term.op == "exp":
                    return args[0] * (0.5 - 0.5 * apply("tanh", 0.5 * term.args[0]))
        return rebuild(each, args)

    return fold(formulas, visit)
