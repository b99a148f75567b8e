"""Exact derivatives of expression graphs, by the chain rule in forward mode.

The result shares nodes with the original, so its size stays within a small multiple for each direction.
Steps (comparisons, `floor`, `lookup`) have slope zero on both sides.
"""

import math
from collections.abc import Callable, Mapping, Sequence

from sweep_kernels.symbolic.expression import ONE, ZERO, Expr, Operand, Vector, apply, fold, total, where


def _power(y: Expr, a: Expr, b: Expr) -> tuple[Expr, Expr]:
    # The guards give the limits at a = 0, where the plain formulas are 0 * inf.
    return where(apply("eq", b, 0), 0, b * a ** (b - 1)), where(apply("eq", y, 0), 0, y * apply("log", a))


# The partial derivatives of y = op(a, ...), one for each argument.
SLOPES: dict[str, Callable[..., tuple[Operand, ...]]] = {
    "mul": lambda y, a, b: (b, a),
    "pow": _power,
    "abs": lambda y, a: (apply("lt", 0, a) - apply("lt", a, 0),),
    "sqrt": lambda y, a: (0.5 / y,),
    "exp": lambda y, a: (y,),
    "expm1": lambda y, a: (apply("exp", a),),
    "log": lambda y, a: (1 / a,),
    "log10": lambda y, a: (1 / math.log(10) / a,),
    "sin": lambda y, a: (apply("cos", a),),
    "cos": lambda y, a: (-apply("sin", a),),
    "tan": lambda y, a: (1 + y * y,),
    "asin": lambda y, a: (1 / apply("sqrt", 1 - a * a),),
    "acos": lambda y, a: (-1 / apply("sqrt", 1 - a * a),),
    "atan": lambda y, a: (1 / (1 + a * a),),
    "atan2": lambda y, a, b: (b / (a * a + b * b), -a / (a * a + b * b)),
    "sinh": lambda y, a: (apply("cosh", a),),
    "cosh": lambda y, a: (apply("sinh", a),),
    "tanh": lambda y, a: (1 - y * y,),
    "erf": lambda y, a: (2 / math.sqrt(math.pi) * apply("exp", -a * a),),
    "erfc": lambda y, a: (-2 / math.sqrt(math.pi) * apply("exp", -a * a),),
    "jn": lambda y, n, a: (0, (apply("jn", n - 1, a) - apply("jn", n + 1, a)) / 2),
    "yn": lambda y, n, a: (0, (apply("yn", n - 1, a) - apply("yn", n + 1, a)) / 2),
}
STEPS = frozenset({"floor", "lt", "le", "eq", "ne", "lookup"})


def directional(roots: Sequence[Expr], direction: Mapping[Expr, Expr]) -> Vector:
    """The derivative of each root when every variable in `direction` changes at the rate given for it."""

    def visit(y: Expr, rates: list[Expr]) -> Expr:
        if y.op == "var":
            return direction.get(y, ZERO)
        if y.op in STEPS or all(rate is ZERO for rate in rates):
            return ZERO
        if y.op in ("add", "sub", "neg"):
            return apply(y.op, *rates)
        if y.op == "div":
            return (rates[0] - y * rates[1]) / y.args[1]
        if y.op == "where":
            return where(y.args[0], rates[1], rates[2])
        if y.op in ("min", "max"):
            return where(apply("lt", *(y.args if y.op == "min" else y.args[::-1])), *rates)
        return total(rate * slope for slope, rate in zip(SLOPES[y.op](y, *y.args), rates, strict=True))

    return fold(roots, visit)


def jacobian(roots: Sequence[Expr], by: Sequence[Expr]) -> tuple[Vector, ...]:
    """Row i, column j is the derivative of `roots[i]` by the variable `by[j]`."""
    columns = [directional(roots, {each: ONE}) for each in by]
    return tuple(tuple(column[row] for column in columns) for row in range(len(roots)))
