"""The elementary functions that NumPy, SymPy and MathML have, in terms of the operations that kernels know."""

import math
from collections.abc import Callable
from functools import partial

from sweep.model.special import below_seam, log_gamma
from sweep_kernels.symbolic.expression import Expr, apply, constant, where


def _log1p(a: Expr) -> Expr:
    # The rounding error of 1 + a cancels in the quotient (Goldberg's rule). Below 1e-4 the series is exact, and
    # keeps the derivatives from being 0/0.
    series = a * (1 - a * (1 / 2 - a * (1 / 3 - a / 4)))
    return where(below_seam(abs(a), 1e-4), series, apply("log", 1 + a) * (a / (1 + a - 1)))


def _asinh(a: Expr) -> Expr:
    side = where(below_seam(a, 0), -1, 1)
    return side * _log1p(side * a + a * a / (1 + apply("sqrt", 1 + a * a)))


def _gamma(a: Expr) -> Expr:
    if a.op == "const" and 0 < a.value < 171:  # past which it overflows
        return constant(math.gamma(a.value))
    size, whole = apply("exp", log_gamma(a)), apply("floor", a)
    negative = apply("lt", a, 0) * apply("ne", whole, 2 * apply("floor", a / 2))
    return where(apply("eq", a, whole), apply("floor", size + 0.5), where(negative, -size, size))


def sign(a: Expr) -> Expr:
    return apply("lt", 0, a) - apply("lt", a, 0)


def is_true(a: Expr) -> Expr:
    """1 where `a` is not 0, and otherwise 0."""
    return a if a.op in ("lt", "le", "eq", "ne") else apply("ne", a, 0)


def smaller(a: Expr, b: Expr) -> Expr:
    return a if b.value == math.inf else b if a.value == math.inf else apply("min", a, b)


def larger(a: Expr, b: Expr) -> Expr:
    return a if b.value == -math.inf else b if a.value == -math.inf else apply("max", a, b)


def undefined(wherever: Expr) -> Expr:
    """NaN, as a formula that can be written down. `wherever` is any graph that is not a constant."""
    return apply("sqrt", -1 - abs(wherever))


_DIRECT = "abs sqrt exp expm1 log log10 sin cos tan asin acos atan sinh cosh tanh erf erfc floor"

UNARY: dict[str, Callable[[Expr], Expr]] = {
    **{name: partial(apply, name) for name in _DIRECT.split()},
    "ceil": lambda a: -apply("floor", -a),
    "sign": sign,
    "log1p": _log1p,
    "log2": lambda a: apply("log", a) / math.log(2),
    "sec": lambda a: 1 / apply("cos", a),
    "csc": lambda a: 1 / apply("sin", a),
    "cot": lambda a: apply("cos", a) / apply("sin", a),
    "sech": lambda a: 1 / apply("cosh", a),
    "csch": lambda a: 1 / apply("sinh", a),
    "coth": lambda a: 1 / apply("tanh", a),
    "asec": lambda a: apply("acos", 1 / a),
    "acsc": lambda a: apply("asin", 1 / a),
    "acot": lambda a: apply("atan", 1 / a),
    "asinh": _asinh,
    "acosh": lambda a: apply("log", a + apply("sqrt", (a - 1) * (a + 1))),
    "atanh": lambda a: _log1p(2 * a / (1 - a)) / 2,
    "asech": lambda a: UNARY["acosh"](1 / a),
    "acsch": lambda a: _asinh(1 / a),
    "acoth": lambda a: UNARY["atanh"](1 / a),
    "gamma": _gamma,
    "lgamma": log_gamma,
    "factorial": lambda a: _gamma(a + 1),
}

COMPARISONS: dict[str, Callable[[Expr, Expr], Expr]] = {
    "<": partial(apply, "lt"),
    "<=": partial(apply, "le"),
    ">": lambda a, b: apply("lt", b, a),
    ">=": lambda a, b: apply("le", b, a),
    "==": partial(apply, "eq"),
    "!=": partial(apply, "ne"),
}

LOGIC: dict[str, Callable[[Expr, Expr], Expr]] = {
    "and": lambda a, b: is_true(a) * is_true(b),
    "or": lambda a, b: apply("max", is_true(a), is_true(b)),
    "xor": lambda a, b: apply("ne", is_true(a), is_true(b)),
}
