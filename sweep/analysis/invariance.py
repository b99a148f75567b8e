"""Whether the nonnegative orthant is invariant: by Nagumo's condition, whether x_i' >= 0 wherever x_i = 0."""

import math

import numpy as np

from sweep.analysis.findings import Invariance
from sweep.model.domain import find_exit
from sweep.model.model import Model
from sweep_kernels.symbolic.expression import ZERO, Expr, constant, fold, substitute, variables
from sweep_kernels.symbolic.operations import OPERATIONS

Interval = tuple[float, float]

_ANYTHING, _NONNEGATIVE = (-math.inf, math.inf), (0.0, math.inf)
_RISING = {"exp", "expm1", "sqrt", "log", "log10", "tanh", "sinh", "atan", "erf", "floor", "add", "min", "max"}
_BOUNDED = {"sin": (-1, 1), "cos": (-1, 1), "erfc": (0, 2), "cosh": (1, math.inf), "abs": _NONNEGATIVE}
_BOUNDED |= dict.fromkeys(("lt", "le", "eq", "ne"), (0, 1))


def examine_orthant(model: Model, inputs: np.ndarray) -> Invariance:
    """A proof by interval arithmetic over each whole face, or else a search for a point that leaves."""
    known = dict(zip(variables("p", len(inputs)), map(constant, inputs), strict=True))
    faces = [substitute([rate], {x: ZERO} | known)[0] for x, rate in zip(model.system.x, model.equations, strict=True)]
    with np.errstate(all="ignore"):
        if all(low >= 0 for low, _ in fold(faces, _enclose)):
            return Invariance(True, "proved")
    found = find_exit(model, list(inputs))
    if found is None:
        return Invariance(True, "sampled")
    point = dict(zip(model.states, found[1].tolist(), strict=True))
    return Invariance(False, "counterexample", model.states[found[0]], point)


def _enclose(each: Expr, args: list[Interval]) -> Interval:
    low, high = _bounds(each, args)
    return (float(low), float(high)) if low <= high else _ANYTHING


def _bounds(each: Expr, args: list[Interval]) -> Interval:
    if not each.args:
        return (each.value, each.value) if each.op == "const" else _NONNEGATIVE
    if each.op in _RISING:
        return OPERATIONS[each.op](*(low for low, _ in args)), OPERATIONS[each.op](*(high for _, high in args))
    (a, b), (c, d) = args[0], args[-1]
    match each.op:
        case "neg":
            return -b, -a
        case "sub":
            return a - d, b - c
        case "mul":
            return _product((a, b), (c, d))
        case "div" if c >= 0 < d or c < 0 >= d:
            return _product((a, b), (1 / d if d else -math.inf, 1 / c if c else math.inf))
        case "pow" if a >= 0 or (c == d and c % 2 == 0):
            return _NONNEGATIVE
        case "where":
            return min(args[1][0], c), max(args[1][1], d)
    return _BOUNDED.get(each.op, _ANYTHING)


def _product(first: Interval, second: Interval) -> Interval:
    corners = [a * b if a and b else 0.0 for a in first for b in second]  # an infinite end is never reached
    return min(corners), max(corners)
