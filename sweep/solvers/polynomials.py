"""Polynomials in the states, with coefficients that are numbers at many points at once."""

import math
from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from sweep_kernels.symbolic.expression import Expr, evaluate, nodes

CANCELLED = 1e-14  # a coefficient below this share of the size of its terms is zero
HIGHEST_DEGREE = 24  # beyond this, the coefficients no longer tell where the roots are
MOST_PRODUCTS = 1500  # of two coefficients, for one set of equations: a few microseconds a point

# From powers of the variables to a coefficient with the shape (2, points or 1): its value, and the size of its terms.
Polynomial = dict[tuple[int, ...], np.ndarray]
_MINUS = np.array([[-1.0], [1.0]])


class OutOfReachError(Exception):
    """The equations are not rational, or are too large to be worth the algebra."""


@dataclass
class Algebra:
    """Arithmetic on polynomials in `n` variables, which keeps count of its work."""

    n: int
    products: int = 0

    def constant(self, values: Any) -> Polynomial:
        return _without_zeros({(0,) * self.n: np.array([np.ravel(values), abs(np.ravel(values))], dtype=float)})

    def times(self, *factors: Polynomial) -> Polynomial:
        result, *others = factors
        for factor in others:
            self.products += len(result) * len(factor)
            if self.products > MOST_PRODUCTS:
                raise OutOfReachError
            terms: Polynomial = {}
            for left, a in result.items():
                for right, b in factor.items():
                    powers = tuple(i + j for i, j in zip(left, right, strict=True))
                    terms[powers] = terms[powers] + a * b if powers in terms else a * b
            result = _without_zeros(terms)
        return result

    def resultant(self, first: Polynomial, second: Polynomial, variable: int) -> Polynomial:
        """A polynomial without the variable, which is zero wherever both are: the determinant of Sylvester's matrix."""
        a, b = by_powers(first, variable), by_powers(second, variable)
        rows = [dict(enumerate(each, shift)) for each, other in ((a, b), (b, a)) for shift in range(len(other) - 1)]
        minors = {0: self.constant(1)}  # of the rows so far, by the set of their columns
        for row in rows:
            smaller, minors = minors, {}
            for used, minor in smaller.items():
                for column, entry in row.items():
                    if entry and not used >> column & 1:
                        term = self.times(minor, entry)
                        term = negative(term) if (used >> column).bit_count() % 2 else term
                        minors[used | 1 << column] = plus(minors.get(used | 1 << column, {}), term)
        return next(iter(minors.values()), {})

    def numerators(self, equations: Sequence[Expr], x: Sequence[Expr], p: Any) -> list[Polynomial]:
        """Each equation over its common denominator."""
        tops: dict[Expr, Polynomial] = {}
        bottoms: dict[Expr, Counter[Expr]] = {}  # as powers of other nodes' numerators, so a shared one counts once

        def raised(top: Polynomial, factors: Counter[Expr]) -> Polynomial:
            return self.times(top, *(tops[factor] for factor in factors.elements()))

        varying = [each for each in nodes(equations) if "x" in each.vectors]
        for part in dict.fromkeys([*equations, *(arg for each in varying for arg in each.args)]):
            if "x" not in part.vectors:
                tops[part], bottoms[part] = self.constant(_value(part, p)), Counter()
        for each in varying:
            if each.op == "var":
                tops[each], bottoms[each] = {tuple(int(each is one) for one in x): np.ones((2, 1))}, Counter()
                continue
            a, b = each.args[0], each.args[-1]
            if each.op == "neg":
                top, bottom = negative(tops[a]), bottoms[a]
            elif each.op in ("add", "sub"):
                bottom = bottoms[a] | bottoms[b]
                first, second = (raised(tops[arg], bottom - bottoms[arg]) for arg in (a, b))
                top = plus(first, second if each.op == "add" else negative(second))
            elif each.op == "mul":
                top, bottom = self.times(tops[a], tops[b]), bottoms[a] + bottoms[b]
            elif each.op == "div":
                top, bottom = raised(tops[a], bottoms[b]), bottoms[a] + Counter([b])
            elif each.op == "pow" and (power := _whole_power(b, p)) >= 0:
                top = self.times(self.constant(1), *[tops[a]] * power)
                bottom = Counter(list(bottoms[a].elements()) * power)
            elif each.op == "pow":
                top = raised(self.constant(1), Counter(list(bottoms[a].elements()) * -power))
                bottom = Counter({a: -power})
            else:
                raise OutOfReachError
            tops[each], bottoms[each] = top, bottom
        return [tops[each] for each in equations]


def _value(formula: Expr, p: Any) -> np.ndarray:
    """One number, if no input that varies is in it."""
    used = {each.value[1] for each in nodes([formula]) if each.op == "var"}
    return evaluate([formula], p=[value if index in used else 0 for index, value in enumerate(p)])[0]


def _whole_power(exponent: Expr, p: Any) -> int:
    if "x" in exponent.vectors:
        raise OutOfReachError
    values = np.ravel(_value(exponent, p))
    if (values != values[0]).any() or values[0] not in range(-HIGHEST_DEGREE, HIGHEST_DEGREE + 1):
        raise OutOfReachError
    return int(values[0])


def _without_zeros(terms: Polynomial) -> Polynomial:
    def vanishes(value: np.ndarray, size: np.ndarray) -> bool:
        return abs(value[0]) <= CANCELLED * size[0] and (abs(value) <= CANCELLED * size).all()

    return {powers: coefficient for powers, coefficient in terms.items() if not vanishes(*coefficient)}


def negative(polynomial: Polynomial) -> Polynomial:
    return {powers: _MINUS * coefficient for powers, coefficient in polynomial.items()}


def plus(first: Polynomial, second: Polynomial) -> Polynomial:
    shared = {powers: first[powers] + coefficient for powers, coefficient in second.items() if powers in first}
    return _without_zeros(first | second | shared)


def degree(polynomial: Polynomial, variable: int) -> int:
    return max((powers[variable] for powers in polynomial), default=0)


def by_powers(polynomial: Polynomial, variable: int) -> list[Polynomial]:
    """The coefficients of the variable's powers, from the zeroth up."""
    parts: list[Polynomial] = [{} for _ in range(degree(polynomial, variable) + 1)]
    for powers, coefficient in polynomial.items():
        parts[powers[variable]][(*powers[:variable], 0, *powers[variable + 1 :])] = coefficient
    return parts


def without_terms_in(polynomial: Polynomial, variables: Sequence[int]) -> Polynomial:
    """What is left when these variables are zero."""
    return {powers: each for powers, each in polynomial.items() if not any(powers[k] for k in variables)}


def value_at(polynomial: Polynomial, points: np.ndarray, x: np.ndarray) -> np.ndarray:
    """The value and the size of its terms, as (2, row), where row k of `x` belongs to the point `points[k]`."""
    result = np.zeros((2, len(points)))
    for powers, coefficient in polynomial.items():
        term = coefficient.take(points, axis=1) if coefficient.shape[1] > 1 else coefficient
        monomial = math.prod(x[:, variable] for variable, power in enumerate(powers) for _ in range(power))
        result[0] += term[0] * monomial
        result[1] += term[1] * abs(monomial)
    return result
