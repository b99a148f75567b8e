"""The value of each operation in NumPy, which folds constants and evaluates graphs without compiling them.

Comparisons give 0 or 1, and `where` takes any value but 0 as true.
"""

import math
from collections.abc import Callable
from importlib import import_module
from typing import Any

import numpy as np

from sweep_kernels.symbolic.columns import lookup


def _truth(comparison: Callable[..., Any]) -> Callable[..., Any]:
    return lambda a, b: comparison(a, b) * 1.0


def _bessel(name: str) -> Callable[..., Any]:
    return lambda order, a: getattr(import_module("scipy.special"), name)(order, a)


OPERATIONS: dict[str, Callable[..., Any]] = {
    "add": np.add,
    "sub": np.subtract,
    "mul": np.multiply,
    "div": np.divide,
    "neg": np.negative,
    "pow": np.power,
    "abs": np.abs,
    "sqrt": np.sqrt,
    "floor": np.floor,
    "min": lambda a, b: np.where(a < b, a, b),
    "max": lambda a, b: np.where(a > b, a, b),
    "lt": _truth(np.less),
    "le": _truth(np.less_equal),
    "eq": _truth(np.equal),
    "ne": _truth(np.not_equal),
    "where": lambda condition, a, b: np.where(condition != 0, a, b),
    "lookup": lookup,
    # The rest have the name of their function in the C library.
    "exp": np.exp,
    "expm1": np.expm1,
    "log": np.log,
    "log10": np.log10,
    "sin": np.sin,
    "cos": np.cos,
    "tan": np.tan,
    "asin": np.arcsin,
    "acos": np.arccos,
    "atan": np.arctan,
    "atan2": np.arctan2,
    "sinh": np.sinh,
    "cosh": np.cosh,
    "tanh": np.tanh,
    "erf": np.vectorize(math.erf, otypes=[float]),
    "erfc": np.vectorize(math.erfc, otypes=[float]),
    "jn": _bessel("jv"),  # the order is a whole number
    "yn": _bessel("yv"),
}
