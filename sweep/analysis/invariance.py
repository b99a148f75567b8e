"""Whether the nonnegative orthant is invariant: by Nagumo's condition, whether x_i' >= 0 wherever x_i = 0."""

import math

import numpy as np

from sweep.analysis.findings import Invariance
from sweep.model.domain import find_exit
from sweep.model.model import Model
from sweep_kernels.symbolic.expression import ZERO, Expr, constant, evaluate, fold, nodes, substitute, variables
from sweep_kernels.symbolic.operations import OPERATIONS

Interval = tuple[float, float]

_ANYTHING, _NONNEGATIVE = (-math.inf, math.inf), (0.0, math.inf)
_RISING = {"exp", "expm1", "sqrt", "log", "log10", "tanh", "sinh", "atan", "erf", "floor", "add", "min", "max"}
_BOUNDED = {"sin": (-1, 1), "cos": (-1, 1), "erfc": (0, 2), "cosh": (1, math.inf), "abs": _NONNEGATIVE}
_BOUNDED |= dict.fromkeys(("lt", "le", "eq", "ne"), (0, 1))
_SAMPLES = 4096
_GAPS = (1e-40, 1e-80)  # from a face: so far apart that even a rate like 1/log(x) visibly dies away between them
_UNDIMINISHED = 0.999


def examine_orthant(model: Model, inputs: np.ndarray) -> Invariance:
    """A proof by interval arithmetic over each whole face, or else a search for a point that leaves."""
    known = dict(zip(variables("p", len(inputs)), map(constant, inputs), strict=True))
    pairs = list(zip(model.system.x, substitute(model.equations, known), strict=True))
    faces = [substitute([rate], {x: ZERO})[0] for x, rate in pairs]
    singular = {i: rate for i, (x, rate) in enumerate(pairs) if _has_pole(rate, x)}
    with np.errstate(all="ignore"):
        if not singular and all(low >= 0 for low, _ in fold(faces, _enclose)):
            return Invariance(True, "proved")
    found = find_exit(model, list(inputs)) or _exit_in_the_limit(singular, len(pairs))
    if found is None:
        return Invariance(True, "sampled")
    point = dict(zip(model.states, found[1].tolist(), strict=True))
    return Invariance(False, "counterexample", model.states[found[0]], point)


def _has_pole(rate: Expr, x: Expr) -> bool:
    """Whether a part of the rate is infinite all over the face x = 0, so that a factor x does not make it zero."""
    parts = nodes([rate])
    there = dict(zip(parts, substitute(parts, {x: ZERO}), strict=True))
    return any(
        (each.op == "div" and there[each.args[1]] is ZERO)
        or (each.op == "pow" and there[each.args[0]] is ZERO and there[each.args[1]].op != "const")
        or (there[each].op == "const" and not math.isfinite(there[each].value))
        for each in parts
    )


def _exit_in_the_limit(rates: dict[int, Expr], n: int) -> tuple[int, np.ndarray] | None:
    """A state and a point on its face, towards which its rate stays negative without dying away."""
    x = 10 ** (np.random.default_rng(0).uniform(-1, 1, (n, _SAMPLES)) * np.linspace(0, 9, _SAMPLES))
    for i, rate in rates.items():
        own = np.arange(n)[:, None] == i
        near, nearer = (evaluate([rate], x=np.where(own, gap, x))[0] for gap in _GAPS)
        leaving = np.flatnonzero((near < 0) & (nearer < _UNDIMINISHED * near))
        if leaving.size:
            return i, np.where(own, 0, x)[:, leaving[0]]
    return None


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
