"""What the form of the equations says about their roots: factors, how many there can be, and rounding error."""

import math
from collections import Counter
from collections.abc import Sequence

import numpy as np

from sweep_kernels.symbolic.derivatives import SLOPES, STEPS
from sweep_kernels.symbolic.expression import ONE, ZERO, Expr, Vector, apply, fold, total, variables, where
from sweep_kernels.symbolic.system import System

LARGEST_PERMANENT = 8


def factors(formulas: Vector) -> tuple[Expr | None, ...]:
    """For each formula of the form x g, where x is the variable in the same place, its g; otherwise None."""
    return tuple(_quotient(formula, x) for formula, x in zip(formulas, variables("x", len(formulas)), strict=True))


def per_capita(system: System) -> tuple[Expr | None, ...]:
    """For each equation of the form x' = x g, its g; otherwise None."""
    return factors(system.rhs)


def _quotient(rate: Expr, x: Expr) -> Expr | None:
    def visit(each: Expr, parts: list[Expr | None]) -> Expr | None:
        if each is x or each is ZERO:
            return ONE if each is x else ZERO
        found = [part for part in parts if part is not None]
        if each.op in ("add", "sub", "neg") and len(found) == len(parts):
            return apply(each.op, *found)
        if each.op in ("mul", "div") and parts[0] is not None:
            return apply(each.op, parts[0], each.args[1])
        if each.op == "mul" and parts[1] is not None:
            return each.args[0] * parts[1]
        if each.op == "pow" and parts[0] is not None and each.args[1].op == "const" and each.args[1].value >= 1:
            return parts[0] * each.args[0] ** (each.args[1] - 1)
        if each.op == "where" and parts[1] is not None and parts[2] is not None:
            return where(each.args[0], parts[1], parts[2])
        return None

    return fold([rate], visit)[0]


def degrees(equations: Sequence[Expr], x: Vector) -> np.ndarray | None:
    """Bounds on each numerator's degree in each of `x`, then in total. None unless all equations are rational."""
    numerators: dict[Expr, np.ndarray] = {}
    nothing = np.zeros(len(x) + 1)

    def degree(powers: Counter[Expr]) -> np.ndarray:
        return sum((power * numerators[factor] for factor, power in powers.items()), nothing)

    def visit(each: Expr, below: list[Counter[Expr] | None]) -> Counter[Expr] | None:
        """The denominator, as powers of the numerators of other nodes, so that a shared one counts once."""
        numerators[each] = nothing
        if "x" not in each.vectors or each.op == "var":
            numerators[each] = np.array([*(each is one for one in x), each in x], dtype=float)
            return Counter()
        known = [powers for powers in below if powers is not None]
        if len(known) < len(below):
            return None
        tops = [numerators[arg] for arg in each.args]
        if each.op in ("add", "sub", "neg"):
            common = known[0] | known[-1]
            numerators[each] = np.max(
                [top + degree(common - own) for top, own in zip(tops, known, strict=True)], axis=0
            )
            return common
        if each.op == "mul":
            numerators[each] = tops[0] + tops[1]
            return known[0] + known[1]
        if each.op == "div":
            numerators[each] = tops[0] + degree(known[1])
            return known[0] + Counter([each.args[1]])
        if each.op == "pow" and each.args[1].op == "const" and each.args[1].value % 1 == 0:
            power = int(each.args[1].value)
            numerators[each] = power * tops[0] if power > 0 else -power * degree(known[0])
            return Counter({f: k * power for f, k in known[0].items()} if power > 0 else {each.args[0]: -power})
        return None

    if any(powers is None for powers in fold(equations, visit)):
        return None
    return np.array([numerators[equation] for equation in equations]).reshape(len(equations), len(x) + 1)


def root_bound(table: np.ndarray) -> float:
    """The most isolated roots that a square system of these `degrees` can have.

    By Bézout's theorem it is the product of the total degrees, and, in its multihomogeneous form, the permanent of
    the degrees in single variables.
    """
    n, bound = len(table), math.prod(table[:, -1].tolist())
    if n > LARGEST_PERMANENT:
        return bound
    ways = {0: 1.0}  # by the set of columns used
    for row in table.tolist():
        previous, ways = ways, {}
        for used, count in previous.items():
            for column in (column for column in range(n) if row[column] and not used >> column & 1):
                ways[used | 1 << column] = ways.get(used | 1 << column, 0) + count * row[column]
    return min(bound, sum(ways.values()))


def magnitudes(roots: Sequence[Expr]) -> Vector:
    """The size of the terms in each root: its rounding error is about epsilon times this, whatever cancels."""

    def visit(y: Expr, sizes: list[Expr]) -> Expr:
        if y.op in ("add", "sub"):
            return sizes[0] + sizes[1]
        if y.op in ("neg", "abs"):
            return sizes[0]
        if y.op == "where":
            size, (condition, raised, plain) = where(y.args[0], sizes[1], sizes[2]), y.args
            is_remainder = plain.op == "sub" and condition.args == (plain, ZERO) and raised.op == "add"
            if is_remainder and raised.args[0] is plain:  # capped as an angle is, below
                return apply("min", size, 1e3 * abs(raised.args[1]))
            return size
        if y.op in ("min", "max"):
            return where(apply("eq", y, y.args[0]), *sizes)
        if y.op in ("sin", "cos"):  # capped, or any huge angle would pass for a root
            return apply("min", 1 + sizes[0], 1e3)
        if not y.args or y.op in STEPS:
            return abs(y)
        if y.op in ("mul", "div"):
            exact = [size is abs(arg) for size, arg in zip(sizes, y.args, strict=True)]
            if exact[0] and (exact[1] or y.op == "div"):
                return abs(y)
            if y.op == "div" or exact[1]:
                return apply(y.op, sizes[0], abs(y.args[1]))
            return abs(y.args[0]) * sizes[1] + (ZERO if exact[0] else sizes[0] * abs(y.args[1]))
        slopes = SLOPES[y.op](y, *y.args)
        moving = [(slope, size) for slope, size, arg in zip(slopes, sizes, y.args, strict=True) if "x" in arg.vectors]
        return abs(y) + total(where(apply("eq", size, 0), 0, abs(ZERO + slope) * size) for slope, size in moving)

    return fold(roots, visit)
