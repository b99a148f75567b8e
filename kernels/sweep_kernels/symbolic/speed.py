"""Rewriting a right-hand side to take fewer operations. Results change by rounding only.

Whatever depends on the inputs alone is gathered into one coefficient, which LLVM then hoists out of the time loop.
"""

from collections import Counter
from collections.abc import Sequence

from sweep_kernels.symbolic.expression import ONE, ZERO, Expr, Vector, fold, nodes, rebuild

Terms = dict[Expr, Expr]  # a sum: each varying part, or ONE, with its fixed coefficient
MINUS_ONE = -ONE


def _fixed(each: Expr) -> bool:
    return each.vectors <= {"p"}


def _joined(terms: Terms) -> Expr:
    """Terms that need no product go first, so that each of the others becomes one multiply-add."""
    result = ZERO
    for part, weight in sorted(terms.items(), key=lambda term: ONE not in term and MINUS_ONE not in term):
        result = result - part if weight is MINUS_ONE else result + weight * part
    return result


def economised(roots: Sequence[Expr]) -> Vector:
    graph = nodes(roots)
    uses = Counter([*roots, *(arg for each in graph for arg in each.args)])
    divisions = Counter(each.args[1] for each in graph if each.op == "div")

    def split(terms: Terms) -> tuple[Expr, Expr]:
        return next(iter(terms.items())) if len(terms) == 1 else (_joined(terms), ONE)

    def gather(each: Expr, args: list[Terms]) -> Terms:
        if _fixed(each):
            return {ONE: each}
        if each.op in ("add", "sub", "neg"):
            terms = {} if each.op == "neg" else dict(args[0])
            for part, weight in args[-1].items():
                terms[part] = terms.get(part, ZERO) + weight if each.op == "add" else terms.get(part, ZERO) - weight
            return terms
        if each.op not in ("mul", "div"):
            return {rebuild(each, [_joined(arg) for arg in args]): ONE}
        a, a_weight = split(args[0])
        if each.op == "mul":
            b, b_weight = split(args[1])
            return {a * b: a_weight * b_weight}
        if _fixed(each.args[1]):
            return {a: a_weight / each.args[1]}
        # Division is the scarce operation: one reciprocal serves a divisor that is used again.
        below = _joined(args[1])
        return {a * (1 / below) if divisions[each.args[1]] > 1 else a / below: a_weight}

    def visit(each: Expr, args: list[Terms]) -> Terms:
        terms = gather(each, args)
        return {_joined(terms): ONE} if len(terms) > 1 and uses[each] > 1 else terms  # a shared sum stays shared

    return tuple(map(_joined, fold(roots, visit)))
