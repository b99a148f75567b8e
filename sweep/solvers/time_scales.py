"""Equations in which fast terms hide slow ones, and sums of those equations in which the fast terms cancel.

With a binding reaction, A' = s - d A - k (A B - C) and C' = k (A B - C) - e C. For k = 1e16, rounding leaves nothing of
s, d and e in either equation. But their sum, s - d A - e C, holds no k, if it is formed before any number is put in.
"""

import math
from collections import Counter
from dataclasses import dataclass, replace
from fractions import Fraction
from functools import lru_cache
from typing import Any

import numpy as np

from sweep_kernels.symbolic.expression import ONE, Expr, Vector, evaluate, fold, nodes, total
from sweep_kernels.symbolic.system import System

# An equation is replaced if that makes its largest term this many decades smaller. Short of that, nine digits survive.
DECADES_APART = 7
MOST_TERMS = 16  # of a product of sums that is multiplied out

Product = frozenset[tuple[Expr, int]]  # factors and their powers
Sum = dict[Product, Fraction]  # terms and their coefficients


@dataclass(frozen=True, eq=False)
class Separated:
    """`system.rhs` is `mixing` times the original right-hand side, so it has the same roots.

    The dynamics are mixing x' = system.rhs. `mixing` is None where no equation was replaced.
    """

    system: System
    mixing: np.ndarray | None


def separated(system: System, p: Any) -> Separated:
    """The equations that lose the fewest digits at the inputs `p`, each of which is a number or an array."""
    _, terms, formulas = _expansion(system)
    if not terms:
        return Separated(system, None)
    largest = [_largest(each) for each in p]
    typical = np.nan_to_num(abs(evaluate(system.start, p=largest))).max() or 1
    # The states differ a little, so that no difference of two of them vanishes.
    sizes = abs(evaluate(formulas, x=typical * np.linspace(0.6, 0.9, system.n), p=largest))
    decades = [round(math.log10(size)) if 0 < size < np.inf else -math.inf for size in sizes]
    return _eliminated(system, tuple(decades))


def _largest(values: Any) -> float:
    if np.ndim(values) == 0:
        return abs(values)
    return max(np.fmax.reduce(values, axis=None, initial=0), -np.fmin.reduce(values, axis=None, initial=0))


@lru_cache(maxsize=16)
def _expansion(system: System) -> tuple[tuple[Sum, ...], tuple[Product, ...], Vector]:
    """Each equation as a sum; then all the terms and their formulas, or none if no two equations share one."""
    sums = fold(system.rhs, _multiplied_out)
    uses = Counter(term for each in sums for term in each)
    terms = tuple(uses) if max(uses.values(), default=0) > 1 else ()
    place = {each: index for index, each in enumerate(nodes(system.rhs))}  # an order that every process agrees on
    return sums, terms, tuple(_formula(sorted(term, key=lambda factor: place[factor[0]])) for term in terms)


def _formula(factors: list[tuple[Expr, int]]) -> Expr:
    above = math.prod((factor**power for factor, power in factors if power > 0), start=ONE)
    return above / math.prod((factor**-power for factor, power in factors if power < 0), start=ONE)


def _multiplied_out(each: Expr, parts: list[Sum]) -> Sum:
    if each.op == "const" and math.isfinite(each.value):
        return {frozenset(): _as_typed(each.value)} if each.value else {}
    if each.op in ("add", "sub"):
        return _plus(parts[0], parts[1], Fraction(1 if each.op == "add" else -1))
    if each.op == "neg":
        return _plus({}, parts[0], Fraction(-1))
    if each.op == "mul" and len(parts[0]) * len(parts[1]) <= MOST_TERMS:
        return _times(*parts)
    if each.op == "div":
        return _times(parts[0], _power(each.args[1], parts[1], -1))
    if each.op == "pow" and each.args[1].op == "const" and each.args[1].value in range(-8, 9):
        return _power(each.args[0], parts[0], int(each.args[1].value))
    return {frozenset([(each, 1)]): Fraction(1)}


def _as_typed(value: float) -> Fraction:
    """In decimals, 3e26 is exactly three times 1e26. In binary it is not, and the fast terms would not cancel."""
    short = f"{value:.15g}"
    return Fraction(short) if abs(float(short) - value) <= 2 * math.ulp(value) else Fraction(value)


def _plus(first: Sum, second: Sum, multiple: Fraction) -> Sum:
    result = dict(first)
    for term, coefficient in second.items():
        result[term] = result.get(term, 0) + multiple * coefficient
    return {term: coefficient for term, coefficient in result.items() if coefficient}


def _times(first: Sum, second: Sum) -> Sum:
    result: Sum = {}
    for left, multiple in first.items():
        products = {}
        for right, coefficient in second.items():
            powers = Counter(dict(left))
            powers.update(dict(right))
            products[frozenset(factor for factor in powers.items() if factor[1])] = coefficient
        result = _plus(result, products, multiple)
    return result


def _power(base: Expr, expanded: Sum, exponent: int) -> Sum:
    if len(expanded) != 1:
        return {frozenset([(base, exponent)]): Fraction(1)}
    ((term, coefficient),) = expanded.items()
    return {frozenset((factor, power * exponent) for factor, power in term): coefficient**exponent}


@lru_cache(maxsize=64)
def _eliminated(system: System, decades: tuple[float, ...]) -> Separated:
    """Gaussian elimination on the table of coefficients, in exact arithmetic, taking the largest term first."""
    sums, terms, formulas = _expansion(system)
    decade_of, formula_of = dict(zip(terms, decades, strict=True)), dict(zip(terms, formulas, strict=True))

    def size(row: Sum, term: Product) -> float:
        return decade_of[term] + math.log10(abs(row[term].numerator)) - math.log10(row[term].denominator)

    def largest(row: Sum) -> float:
        return max((size(row, term) for term in row), default=-math.inf)

    rows, weights = list(sums), np.eye(system.n, dtype=int).astype(object)
    waiting = {index: largest(row) for index, row in enumerate(rows)}
    while waiting and max(waiting.values()) > -math.inf:
        pivot = max(waiting, key=waiting.__getitem__)
        del waiting[pivot]
        fastest = max(rows[pivot], key=lambda term: size(rows[pivot], term))
        for index in [index for index in waiting if fastest in rows[index]]:
            multiple = -rows[index][fastest] / rows[pivot][fastest]
            rows[index] = _plus(rows[index], rows[pivot], multiple)
            weights[index] += multiple * weights[pivot]
            waiting[index] = largest(rows[index])

    rhs, mixing = list(system.rhs), np.eye(system.n)
    for index, row in enumerate(rows):
        if -math.inf < largest(row) <= largest(sums[index]) - DECADES_APART:
            rhs[index] = total(float(coefficient) * formula_of[term] for term, coefficient in row.items())
            mixing[index] = weights[index]
    if tuple(rhs) == system.rhs:
        return Separated(system, None)
    return Separated(_with_equations(system, tuple(rhs)), mixing)


@lru_cache(maxsize=16)
def _with_equations(system: System, rhs: Vector) -> System:
    """One object for the same equations, so that its Jacobian is worked out once."""
    return replace(system, rhs=rhs)
