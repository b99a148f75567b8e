"""Rewriting rates to multiply fewer series. Results change by rounding only.

In a Taylor step, a sum costs one operation for each order, and a product or quotient as many as the order. Models are
not written with that in mind: x y / D and (x + m) y / D take five products as they stand, and need two.
"""

import itertools
from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass
from functools import reduce

from sweep_kernels.symbolic import structure
from sweep_kernels.symbolic.derivatives import STEPS
from sweep_kernels.symbolic.expression import ONE, ZERO, Expr, Vector, fold, nodes, rebuild, variables
from sweep_kernels.symbolic.series import affine, with_powers_multiplied
from sweep_kernels.symbolic.speed import economised

MOST_FACTORS = 8  # a longer product is a power, and its squarings are already the fewest
TERMWISE = frozenset({"var", "add", "sub", "neg", "where", "abs", "min", "max", *STEPS})


def moves(each: Expr) -> bool:
    return not each.vectors <= {"p"}


def series_products(each: Expr) -> float:
    """How many products of two series this one operation takes."""
    if not moves(each) or each.op in TERMWISE:
        return 0
    if each.op == "mul":
        return (0.5 if each.args[0] is each.args[1] else 1) * all(map(moves, each.args))
    if each.op == "div":
        return moves(each.args[1])
    return 1 if each.op in ("exp", "log", "sqrt") else 2  # the others need the series of their slope too


def with_fewest_products(rates: Vector) -> Vector:
    """The cheapest of a few forms. One of them takes each species out of its own rate, as in a community matrix."""
    per_head = structure.factors(rates)
    factored = [x * g if g else rate for x, g, rate in zip(variables("x", len(rates)), per_head, rates, strict=True)]
    forms = [economised(with_powers_multiplied(each)) for each in (rates, factored)]
    forms += [_reusing_products(_regrouped(form)) for form in forms]
    forms += [economised(_collected(form)) for form in forms]
    return min(forms, key=lambda form: sum(map(series_products, nodes(form))))


@dataclass(frozen=True)
class Factor:
    """A node of the graph, or two factors together."""

    of: "Expr | tuple[Factor, Factor]"
    divides: bool = False


def _regrouped(roots: Sequence[Expr]) -> Vector:
    """Write each product as a list of factors, and form first the pairs that several products share."""
    graph = nodes(roots)
    weights: dict[Expr, Expr] = {}
    lists: dict[Expr, list[Factor]] = {}

    def parts(each: Expr) -> tuple[Expr, list[Factor]]:
        if each in lists:
            return weights[each], lists[each]
        return (ONE, [Factor(each)]) if moves(each) else (each, [])

    for each in (each for each in graph if each.op in ("mul", "div") and moves(each)):
        (first, upper), (second, lower) = map(parts, each.args)
        if len(upper + lower) <= MOST_FACTORS:
            weights[each] = first * second if each.op == "mul" else first / second
            lists[each] = upper + [Factor(one.of, one.divides != (each.op == "div")) for one in lower]
    used = dict.fromkeys([*roots, *(arg for each in graph if each not in lists for arg in each.args)])
    products = _with_shared_pairs({each: lists[each] for each in used if each in lists})
    rebuilt: dict[Expr, Expr] = {}

    def value(factor: Factor) -> Expr:
        if isinstance(factor.of, Expr):
            return rebuilt[factor.of]
        a, b = sorted(factor.of, key=lambda one: one.divides)
        return value(a) * value(b) if a.divides == b.divides else value(a) / value(b)

    for each in graph:
        if each in products:
            whole = reduce(_paired, sorted(products[each], key=lambda one: one.divides))
            rebuilt[each] = weights[each] * (1 / value(whole) if whole.divides else value(whole))
        elif each not in lists:
            rebuilt[each] = rebuild(each, [rebuilt[arg] for arg in each.args])
    return tuple(rebuilt[root] for root in roots)


def _paired(a: Factor, b: Factor) -> Factor:
    return Factor((a, b), a.divides and b.divides)


def _with_shared_pairs(products: dict[Expr, list[Factor]]) -> dict[Expr, list[Factor]]:
    """Join the commonest pair of factors, for as long as one occurs twice."""
    order: dict[Factor, int] = {}

    def in_order(factors: list[Factor]) -> list[Factor]:
        return sorted(factors, key=lambda one: order.setdefault(one, len(order)))

    products = {each: in_order(factors) for each, factors in products.items()}
    while True:
        distinct = dict.fromkeys(tuple(factors) for factors in products.values() if len(factors) > 1)
        counts = Counter(pair for factors in distinct for pair in dict.fromkeys(itertools.combinations(factors, 2)))
        shared = [pair for pair, count in counts.most_common() if count > 1]
        if not shared:
            return products
        for a, b in (pair for pair in shared if counts[pair] == counts[shared[0]]):
            for each, factors in products.items():
                if a in factors and b in factors[factors.index(a) + 1 :]:
                    factors.remove(a)
                    factors.remove(b)
                    products[each] = in_order([*factors, _paired(a, b)])


def _affine(each: Expr) -> tuple[Expr, Expr, Expr]:
    return affine(each, each.vectors - {"p"})


def _reusing_products(roots: Sequence[Expr]) -> Vector:
    """(c + d u) w is c w + d (u w), which is free if u w is needed anyway, and half the work if u is w."""
    formed = {frozenset(each.args): each for each in nodes(roots) if each.op == "mul" and series_products(each)}

    def visit(each: Expr, args: list[Expr]) -> Expr:
        for side in (0, 1) if each.op == "mul" and series_products(each) else ():
            inner, other = _affine(each.args[side])[2], each.args[1 - side]
            known = formed.get(frozenset((inner, other)))
            if inner is not each.args[side] and (known or inner is other):
                constant, slope, u = _affine(args[side])
                w = args[1 - side]
                return constant * w + slope * (w * u if known and known.args[0] is other else u * w)
        return rebuild(each, args)

    return fold(roots, visit)


def _collected(roots: Sequence[Expr]) -> Vector:
    """Take a common factor out of each rate: the currents g m (V - E) + g' n (V - E') need one product with V."""
    uses = Counter([*roots, *(arg for each in nodes(roots) for arg in each.args)])

    def terms(each: Expr, weight: Expr, whole: bool = False) -> list[tuple[Expr, Expr]]:
        """The weights and the terms of a sum, as far down as nothing else uses them."""
        if not (whole or uses[each] == 1) or not moves(each):
            return [(weight, each)]
        if each.op in ("add", "sub", "neg"):
            *first, last = each.args
            return [*(terms(first[0], weight) if first else []), *terms(last, weight if each.op == "add" else -weight)]
        if each.op == "mul" and not series_products(each):
            fixed, moving = sorted(each.args, key=moves)
            return terms(moving, weight * fixed)
        return [(weight, each)]

    def collect(rate: Expr) -> Expr:
        parts = terms(rate, ONE, whole=True)
        # For each product that nothing else needs, its factors by what they are affine in.
        sides = {
            term: {_affine(a)[2]: (a, b) for a, b in (term.args, term.args[::-1])}
            for _, term in parts
            if term.op == "mul" and series_products(term) == 1 and uses[term] == 1
        }
        common, count = next(iter(Counter(u for each in sides.values() for u in each).most_common(1)), (ZERO, 0))
        if count < 2:
            return rate
        rest, cofactor = ZERO, ZERO
        for weight, term in parts:
            if common in sides.get(term, ()):
                factor, other = sides[term][common]
                constant, slope, _ = _affine(factor)
                rest, cofactor = rest + (weight * constant) * other, cofactor + (weight * slope) * other
            else:
                rest += weight * term
        return rest + common * cofactor

    return tuple(map(collect, roots))
