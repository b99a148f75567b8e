"""Sums of two equations in which a shared term cancels, as a reaction's rate does between matter and heat."""

import math
from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass

from sweep_kernels.symbolic.expression import ONE, ZERO, Expr, nodes, total

Factors = Counter[Expr]  # each with its power, which is negative for a divisor
Term = tuple[int, Factors]  # with its sign


@dataclass(frozen=True)
class Balance:
    """`formula` is `multiplier` times the equation at `place`, less a multiple of another one."""

    formula: Expr
    place: int
    multiplier: Expr
    cancelled: Factors  # those of the shared term that hold states


def balances(equations: Sequence[Expr]) -> list[Balance]:
    sums, found = _as_sums(equations), []
    first_use: dict[frozenset[tuple[Expr, int]], tuple[int, Term]] = {}
    for place, terms in enumerate(sums):
        for term in terms:
            moving = _moving(term[1])
            other_place, other = first_use.setdefault(frozenset(moving.items()), (place, term))
            if other_place == place or _product(moving).op in ("var", "const"):
                continue
            mine, theirs = _beyond(term, other), _beyond(other, term)
            rest = theirs * _all_but(term, terms) - mine * _all_but(other, sums[other_place])
            found.append(Balance(rest, place, theirs, moving))
    return found


def _as_sums(equations: Sequence[Expr]) -> tuple[list[Term], ...]:
    """A sum inside a product is one factor of it, unless no other factor holds a state."""
    products: dict[Expr, Term] = {}
    sums: dict[Expr, list[Term]] = {}
    for each in nodes(equations):
        products[each] = sign, factors = _as_product(each, [products[arg] for arg in each.args])
        sums[each], moving = [products[each]], list(_moving(factors).items())
        if each.op in ("add", "sub") and moving:
            first, second = (sums[arg] for arg in each.args)
            sums[each] = first + (second if each.op == "add" else [(-own, rest) for own, rest in second])
        elif len(moving) == 1 and moving[0][1] == 1:
            inner = moving[0][0]
            outer = _times(factors, Counter({inner: -1}))
            sums[each] = [(sign * own, _times(outer, rest)) for own, rest in sums[inner]]
    return tuple(sums[each] for each in equations)


def _as_product(each: Expr, parts: list[Term]) -> Term:
    if each.op == "neg":
        return -parts[0][0], parts[0][1]
    if each.op not in ("mul", "div"):
        return 1, Counter({each: 1})
    (sign, first), (other_sign, second) = parts
    if each.op == "div":
        second = Counter({factor: -power for factor, power in second.items()})
    return sign * other_sign, _times(first, second)


def _times(first: Factors, second: Factors) -> Factors:
    return Counter({factor: first[factor] + second[factor] for factor in (*first, *second)})


def _moving(factors: Factors) -> Factors:
    return Counter({factor: power for factor, power in factors.items() if power and "x" in factor.vectors})


def _product(factors: Factors) -> Expr:
    above = math.prod((factor**power for factor, power in (+factors).items()), start=ONE)
    return above / math.prod((factor**power for factor, power in (-factors).items()), start=ONE)


def _beyond(term: Term, other: Term) -> Expr:
    """The part of a term that the other lacks, with its sign. It has no divisor."""
    powers = {factor: term[1][factor] - other[1][factor] for factor in (*term[1], *other[1])}
    return term[0] * _product(+Counter(powers))


def _all_but(left_out: Term, terms: list[Term]) -> Expr:
    rest = list(terms)
    rest.remove(left_out)
    return total(_product(factors) if sign > 0 else ZERO - _product(factors) for sign, factors in rest)
