"""Rewriting a right-hand side to take fewer operations. Results change by rounding only."""

from collections import Counter
from collections.abc import Sequence

from sweep_kernels.symbolic.expression import Expr, Vector, fold, nodes, rebuild


def economised(roots: Sequence[Expr]) -> Vector:
    """Division is the scarce operation: one reciprocal serves a divisor that is fixed or used again."""
    divisions = Counter(each.args[1] for each in nodes(roots) if each.op == "div")

    def visit(each: Expr, args: list[Expr]) -> Expr:
        if each.op == "div" and each.vectors - {"p"} and (divisions[each.args[1]] > 1 or args[1].vectors <= {"p"}):
            return args[0] * (1 / args[1])
        return rebuild(each, args)

    return fold(roots, visit)
