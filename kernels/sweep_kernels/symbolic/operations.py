"""The one table of the operations that expression graphs are made of.

Derivatives, Taylor series, bounds, tapes and the lanes all take their list from here. Comparisons give 0 or 1, and
`where` takes any value but 0 as true.
"""

import math
from collections.abc import Callable
from dataclasses import dataclass
from importlib import import_module
from typing import Any

import numpy as np

from sweep_kernels.symbolic.columns import lookup

TINY = 1e-300  # keeps a divisor, a logarithm's argument or a guard above zero, and is lost beside any real value


@dataclass(frozen=True)
class Operation:
    """Calling it gives its value in NumPy, which folds constants and evaluates graphs without compiling them."""

    value: Callable[..., Any]
    arguments: int = 1
    # slopes(f, y, a, ...) gives the partial derivatives of y = op(a, ...), where f("cos", a) builds cos(a).
    # Sums, quotients and choices have none here: derivatives.py has shorter rules for them.
    slopes: Callable[..., tuple[Any, ...]] | None = None
    is_step: bool = False  # whether it is constant between jumps

    def __call__(self, *values: Any) -> Any:
        return self.value(*values)


def _comparison(holds: Callable[..., Any]) -> Operation:
    return Operation(lambda a, b: holds(a, b) * 1.0, 2, is_step=True)


def _function(value: Callable[..., Any], slope: Callable[..., Any]) -> Operation:
    return Operation(value, 1, lambda f, y, a: (slope(f, y, a),))


def _bessel(name: str, in_scipy: str) -> Operation:
    """Of a whole order n and an argument a."""
    return Operation(
        lambda n, a: getattr(import_module("scipy.special"), in_scipy)(n, a),
        2,
        lambda f, y, n, a: (0, (f(name, n - 1, a) - f(name, n + 1, a)) / 2),
    )


def _slopes_of_power(f: Callable[..., Any], y: Any, a: Any, b: Any) -> tuple[Any, Any]:
    # The guards give the limits at a = 0, where the plain formulas are 0 * inf.
    return f("where", f("eq", b, 0), 0, b * a ** (b - 1)), f("where", f("eq", y, 0), 0, y * f("log", a))


_ERF_AT_ZERO = 2 / math.sqrt(math.pi)  # its slope there

OPERATIONS: dict[str, Operation] = {
    "add": Operation(np.add, 2),
    "sub": Operation(np.subtract, 2),
    "mul": Operation(np.multiply, 2, lambda f, y, a, b: (b, a)),
    "div": Operation(np.divide, 2),
    "neg": Operation(np.negative),
    "pow": Operation(np.power, 2, _slopes_of_power),
    "abs": _function(np.abs, lambda f, y, a: f("lt", 0, a) - f("lt", a, 0)),
    "sqrt": _function(np.sqrt, lambda f, y, a: 0.5 / y),
    "floor": Operation(np.floor, is_step=True),
    "min": Operation(lambda a, b: np.where(a < b, a, b), 2),
    "max": Operation(lambda a, b: np.where(a > b, a, b), 2),
    "lt": _comparison(np.less),
    "le": _comparison(np.less_equal),
    "eq": _comparison(np.equal),
    "ne": _comparison(np.not_equal),
    "where": Operation(lambda condition, a, b: np.where(condition != 0, a, b), 3),
    "lookup": Operation(lookup, 2, is_step=True),
    # The rest have the name of their function in the C library, which the lanes call unless vector_maths.py has it.
    "exp": _function(np.exp, lambda f, y, a: y),
    "expm1": _function(np.expm1, lambda f, y, a: f("exp", a)),
    "log": _function(np.log, lambda f, y, a: 1 / a),
    "log10": _function(np.log10, lambda f, y, a: 1 / math.log(10) / a),
    "sin": _function(np.sin, lambda f, y, a: f("cos", a)),
    "cos": _function(np.cos, lambda f, y, a: -f("sin", a)),
    "tan": _function(np.tan, lambda f, y, a: 1 + y * y),
    "asin": _function(np.arcsin, lambda f, y, a: 1 / f("sqrt", 1 - a * a)),
    "acos": _function(np.arccos, lambda f, y, a: -1 / f("sqrt", 1 - a * a)),
    "atan": _function(np.arctan, lambda f, y, a: 1 / (1 + a * a)),
    "atan2": Operation(np.arctan2, 2, lambda f, y, a, b: (b / (a * a + b * b), -a / (a * a + b * b))),
    "sinh": _function(np.sinh, lambda f, y, a: f("cosh", a)),
    "cosh": _function(np.cosh, lambda f, y, a: f("sinh", a)),
    "tanh": _function(np.tanh, lambda f, y, a: 1 - y * y),
    "erf": _function(np.vectorize(math.erf, otypes=[float]), lambda f, y, a: _ERF_AT_ZERO * f("exp", -a * a)),
    "erfc": _function(np.vectorize(math.erfc, otypes=[float]), lambda f, y, a: -_ERF_AT_ZERO * f("exp", -a * a)),
    "jn": _bessel("jn", "jv"),
    "yn": _bessel("yn", "yv"),
}

CODES = {name: code for code, name in enumerate(OPERATIONS)}  # by which a tape's instruction names its operation
