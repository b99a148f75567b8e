"""XPPAUT's operators and functions, in terms of the operations that kernels know."""

import math
from collections.abc import Callable
from functools import partial

from sweep.model.elementary import COMPARISONS, LOGIC, UNARY
from sweep.model.remainders import modulo, truncate
from sweep.model.special import bessel_i
from sweep_kernels.symbolic.expression import Expr, apply, constant, where

# Keyed by spelling and number of operands.
OPERATORS: dict[tuple[str, int], Callable[..., Expr]] = {
    ("+", 2): partial(apply, "add"),
    ("-", 2): partial(apply, "sub"),
    ("*", 2): partial(apply, "mul"),
    ("/", 2): partial(apply, "div"),
    ("^", 2): partial(apply, "pow"),
    **{(sign, 2): comparison for sign, comparison in COMPARISONS.items()},
    ("&", 2): LOGIC["and"],
    ("|", 2): LOGIC["or"],
    ("-", 1): partial(apply, "neg"),
    ("not", 1): lambda a: apply("eq", a, 0),
    ("if", 3): where,
}

_DIRECT = "abs sqrt exp expm1 log log10 sin cos tan asin acos atan sinh cosh tanh erf erfc floor ceil sign lgamma"

# Each function's number of arguments, and its value.
FUNCTIONS: dict[str, tuple[int, Callable[..., Expr]]] = {
    **{name: (1, UNARY[name]) for name in _DIRECT.split()},
    **{name: (2, partial(apply, name)) for name in ("atan2", "min", "max")},
    "ln": (1, partial(apply, "log")),
    "flr": (1, partial(apply, "floor")),
    "heav": (1, lambda a: apply("le", 0, a)),
    "mod": (2, modulo),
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
