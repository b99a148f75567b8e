"""Exact derivatives of expression graphs, by the chain rule in forward mode.

The result shares nodes with the original, so its size stays within a small multiple for each direction.
Steps (comparisons, `floor`, `lookup`) have slope zero on both sides.
"""

from collections.abc import Callable, Mapping, Sequence
from functools import partial

from sweep_kernels.symbolic.expression import ONE, ZERO, Expr, Operand, Vector, apply, fold, total, where
from sweep_kernels.symbolic.operations import OPERATIONS

# SLOPES[op](y, a, ...) gives the partial derivatives of y = op(a, ...), one for each argument.
SLOPES: dict[str, Callable[..., tuple[Operand, ...]]] = {
    name: partial(operation.slopes, apply) for name, operation in OPERATIONS.items() if operation.slopes
}
STEPS = frozenset(name for name, operation in OPERATIONS.items() if operation.is_step)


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
