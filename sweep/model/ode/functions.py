"""XPPAUT's operators and functions, in terms of the operations that kernels know."""

import math
from collections.abc import Callable
from functools import partial

from sweep.model.ode.special import bessel_i, log_gamma
from sweep.model.remainders import modulo, truncate
from sweep_kernels.symbolic.expression import Expr, apply, constant, where


def _true(a: Expr) -> Expr:
    return a if a.op in ("lt", "le", "eq", "ne") else apply("ne", a, 0)


# Keyed by spelling and number of operands.
OPERATORS: dict[tuple[str, int], Callable[..., Expr]] = {
    ("+", 2): partial(apply, "add"),
    ("-", 2): partial(apply, "sub"),
    ("*", 2): partial(apply, "mul"),
    ("/", 2): partial(apply, "div"),
    ("^", 2): partial(apply, "pow"),
    ("<", 2): partial(apply, "lt"),
    ("<=", 2): partial(apply, "le"),
    (">", 2): lambda a, b: apply("lt", b, a),
    (">=", 2): lambda a, b: apply("le", b, a),
    ("==", 2): partial(apply, "eq"),
    ("!=", 2): partial(apply, "ne"),
    ("&", 2): lambda a, b: _true(a) * _true(b),
    ("|", 2): lambda a, b: apply("max", _true(a), _true(b)),
    ("-", 1): partial(apply, "neg"),
    ("not", 1): lambda a: apply("eq", a, 0),
    ("if", 3): where,
}

_DIRECT = "abs sqrt exp expm1 log log10 sin cos tan asin acos atan sinh cosh tanh erf erfc floor"

# Each function's number of arguments, and its value.
FUNCTIONS: dict[str, tuple[int, Callable[..., Expr]]] = {
    **{name: (1, partial(apply, name)) for name in _DIRECT.split()},
    **{name: (2, partial(apply, name)) for name in ("atan2", "min", "max")},
    "ln": (1, partial(apply, "log")),
    "flr": (1, partial(apply, "floor")),
    "ceil": (1, lambda a: -apply("floor", -a)),
    "heav": (1, lambda a: apply("le", 0, a)),
    "sign": (1, lambda a: apply("lt", 0, a) - apply("lt", a, 0)),
    "mod": (2, modulo),
    "lgamma": (1, log_gamma),
    "besselj": (2, lambda n, a: apply("jn", truncate(n), a)),
    "bessely": (2, lambda n, a: apply("yn", truncate(n), a)),
    "besseli": (2, lambda n, a: bessel_i(abs(truncate(n)), a)),
}

SERIES_OPERATIONS = {"lgamma": 100, "besseli": 1000}  # about how many each call writes out

CONSTANTS = {"pi": constant(math.pi), "π": constant(math.pi)}

UNSUPPORTED = {
    "delay": "Delays (delay)",
    "del_shft": "Delays (del_shft)",
    "ran": "Noise and random numbers (ran)",
    "normal": "Noise and random numbers (normal)",
    "poisson": "Noise and random numbers (poisson)",
    "hom_bcs": "Boundary value problems (hom_bcs)",
}


def unsupported(feature: str) -> str:
    return f"{feature} are not supported: sweep solves ordinary differential equations only."
