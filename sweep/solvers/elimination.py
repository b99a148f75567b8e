"""The roots of rational equations that a search has missed, by algebra.

Resultants remove one variable after another, until one polynomial is left that every root must satisfy. Sturm's theorem
counts its real roots at each point. Where the search holds fewer, they are computed, and the other variables follow.
"""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from sweep.solvers.polynomials import (
    CANCELLED,
    HIGHEST_DEGREE,
    Algebra,
    OutOfReachError,
    Polynomial,
    by_powers,
    degree,
    value_at,
    without_terms_in,
)
from sweep.solvers.stability import inputs_of
from sweep_kernels.equilibria.tolerances import SAME_ROOT
from sweep_kernels.symbolic.expression import Expr, evaluate

# Newton's method on the equations themselves has the last word, so these two can be generous.
NEARLY_REAL = 1e-3  # the imaginary part of a root, as a share of its size: rounding splits a fivefold root this much
NEARLY_SOLVED = 1e-2  # an equation's value, as a share of its terms
SURE_SIGN = 1e-14  # of a coefficient in a Sturm sequence, as a share of the bound on its terms
POINTS_AT_ONCE = 2**14  # so that their coefficients stay in the cache


@dataclass(frozen=True)
class _Stage:
    """Once the variables of the later stages are known, `variable` is a root of each of `equations`."""

    variable: int
    equations: list[Polynomial]


def missing_roots(
    equations: Sequence[Expr], x: Sequence[Expr], p: Any, held: np.ndarray, nonnegative: bool
) -> tuple[np.ndarray, np.ndarray] | None:
    """Starts for the roots that are not among `held`, as their points and their rows; None if algebra cannot tell.

    `held` is (variable, slot, point), with NaN for no root. Each of `p` is a number or an array over the points.
    """
    count, found_points, found_starts = held.shape[2], [], []
    with np.errstate(all="ignore"):
        try:
            # A few points show whether it can be done at all, at a small share of the cost.
            _stages(equations, x, inputs_of(p, np.array([0, count // 2, -1])))
            for first in range(0, count, POINTS_AT_ONCE):
                part = slice(first, first + POINTS_AT_ONCE)
                stages = _stages(equations, x, [each[part] if np.ndim(each) else each for each in p])
                for points, starts in _starts(stages, held[:, :, part], nonnegative):
                    gaps = abs(held.take(first + points, axis=2) - starts.T[:, None])
                    new = ~(gaps <= SAME_ROOT * abs(starts.T[:, None])).all(axis=0).any(axis=0)
                    points, starts = first + points[new], starts[new]
                    # A numerator may share a root with its denominator, as at an empty population.
                    defined = ~np.isnan(_rates(equations, x, inputs_of(p, points), starts)).any(axis=0)
                    found_points.append(points[defined])
                    found_starts.append(starts[defined])
        except OutOfReachError:
            return None
    return np.concatenate(found_points), np.concatenate(found_starts)


def _rates(equations: Sequence[Expr], x: Sequence[Expr], p: Any, starts: np.ndarray) -> np.ndarray:
    states = np.zeros((1 + x[-1].value[1], len(starts)))
    states[[each.value[1] for each in x]] = starts.T
    return evaluate(equations, x=states, p=p)


def _starts(stages: list[_Stage], held: np.ndarray, nonnegative: bool) -> Iterator[tuple[np.ndarray, np.ndarray]]:
    """The roots wherever the count may fall short: first those whose last variable is not zero, and then the rest."""
    (*earlier, last), count = stages, held.shape[2]
    coefficients = _coefficients(last.equations[0], last.variable, count)
    zeros = coefficients[1].any(axis=1).argmax()  # how many times the variable is a factor
    coefficients = coefficients[:, zeros:]

    wanting, wanting_zero = np.arange(count), np.arange(count if zeros else 0)
    # A simple root of the last polynomial stands for one root at most, unless a stage is one nonlinear equation.
    if all(len(stage.equations) > 1 or degree(stage.equations[0], stage.variable) == 1 for stage in earlier):
        values = held[last.variable]
        known = (values > 0 if nonnegative else abs(values) > 0).sum(axis=0)
        wanting = np.flatnonzero(_real_root_count(coefficients, nonnegative) != known)
        if zeros == 1:
            wanting_zero = np.flatnonzero(~(values == 0).any(axis=0) | (abs(coefficients[0, 0]) == 0))
    rows, values = _real_roots(coefficients[:, :, wanting], nonnegative)
    for points, last_values in ((wanting[rows], values), (wanting_zero, 0.0)):
        starts, vanishing = np.zeros((len(points), len(stages))), []
        starts[:, last.variable], newest = last_values, last.variable
        for stage in reversed(earlier if len(points) else []):
            if not starts[:, newest].any():  # as with no infection, when most terms drop out
                vanishing.append(newest)
            equations = [without_terms_in(each, vanishing) for each in stage.equations]
            points, starts = _extended(_Stage(stage.variable, equations), points, starts, nonnegative)
            newest = stage.variable
        yield points, starts


def _stages(equations: Sequence[Expr], x: Sequence[Expr], p: Any) -> list[_Stage]:
    algebra = Algebra(len(x))
    left, variables, stages = algebra.numerators(equations, x, p), list(range(len(x))), []

    def cost(variable: int) -> tuple[int, int, int]:
        """The lowest degree goes first, since a variable that enters linearly is simply substituted."""
        degrees = sorted(filter(None, (degree(each, variable) for each in left)))
        if not degrees or degrees[-1] > HIGHEST_DEGREE:  # a variable in no equation: a continuum, or no root
            raise OutOfReachError
        return degrees[0], sum(degrees[1:]), variable

    while variables:
        variable = min(variables, key=cost)
        variables.remove(variable)
        holding = [each for each in left if degree(each, variable)]
        pivot, *others = sorted(holding, key=lambda each: (degree(each, variable), len(each)))
        stages.append(_Stage(variable, [pivot, *others]))
        left = [each for each in left if not degree(each, variable)]
        left += [algebra.resultant(pivot, other, variable) for other in others]
    return stages


def _coefficients(polynomial: Polynomial, variable: int, count: int) -> np.ndarray:
    """Of a polynomial in one variable, as (value or size, power, point)."""
    table = np.zeros((2, degree(polynomial, variable) + 1, count))
    for powers, coefficient in polynomial.items():
        table[:, powers[variable]] = coefficient
    return table


def _extended(
    stage: _Stage, points: np.ndarray, starts: np.ndarray, nonnegative: bool
) -> tuple[np.ndarray, np.ndarray]:
    """Each start with each value of the stage's variable that fits it."""
    found_rows, found_values, unsolved = [np.empty(0, int)], [np.empty(0)], np.arange(len(points))
    equations = list(filter(None, stage.equations))
    for equation in equations:
        if len(unsolved) == 0:
            break
        parts = [value_at(part, points[unsolved], starts[unsolved]) for part in by_powers(equation, stage.variable)]
        coefficients = np.stack(parts, axis=1)
        rows, values = _real_roots(coefficients, nonnegative)
        found_rows.append(unsolved[rows])
        found_values.append(values)
        # The starts of a multiple root are inexact, and turn a zero into a small number of either sign.
        nearly_zero = (coefficients[0, 0] != 0) & (abs(coefficients[0, 0]) <= NEARLY_REAL * coefficients[1, 0])
        found_rows.append(unsolved[nearly_zero])
        found_values.append(np.zeros(nearly_zero.sum()))
        # An equation that holds for any value, as far as these starts can tell, leaves the choice to the next one.
        unsolved = unsolved[(abs(coefficients[0]) <= NEARLY_REAL * coefficients[1]).all(axis=0)]
    rows = np.concatenate(found_rows)
    points, starts = points[rows], starts[rows]
    starts[:, stage.variable] = np.concatenate(found_values)
    fits = np.ones(len(points), bool)
    for equation in equations:
        value, size = value_at(equation, points, starts)
        fits &= abs(value) <= NEARLY_SOLVED * size
    return points[fits], starts[fits]


def _real_root_count(coefficients: np.ndarray, positive: bool) -> np.ndarray:
    """The number of real or of positive roots, by Sturm's theorem; -1 where rounding may have changed it."""
    value, size = coefficients[:, ::-1]  # the highest power first
    powers = np.arange(len(value) - 1, 0, -1)[:, None]
    sequence = [(value, size), (value[:-1] * powers, size[:-1] * powers)] if len(value) > 1 else [(value, size)]
    while len(sequence[-1][0]) > 1:
        (rest, rest_size), (divisor, divisor_size) = sequence[-2:]
        for _ in range(2):  # the degrees differ by one, so the quotient has two terms
            multiple = rest[0] / divisor[0]
            multiple_size = (rest_size[0] + abs(multiple) * divisor_size[0]) / abs(divisor[0])
            rest, rest_size = rest[1:].copy(), rest_size[1:].copy()
            rest[: len(divisor) - 1] -= multiple * divisor[1:]
            rest_size[: len(divisor) - 1] += multiple_size * abs(divisor[1:]) + abs(multiple) * divisor_size[1:]
        sequence.append((-rest, rest_size))

    sure = np.all([abs(value[0]) > SURE_SIGN * size[0] for value, size in sequence], axis=0)
    at_infinity = np.array([value[0] > 0 for value, _ in sequence])
    if positive:
        # A zero inside the sequence lies between opposite signs, so only the polynomial's own sign at 0 must be sure.
        sure &= abs(value[-1]) > SURE_SIGN * size[-1]
        at_start = np.array([value[-1] > 0 for value, _ in sequence])
    else:
        at_start = np.array([(value[0] > 0) ^ (len(value) % 2 == 0) for value, _ in sequence])
    return np.where(sure, np.diff(at_start, axis=0).sum(axis=0) - np.diff(at_infinity, axis=0).sum(axis=0), -1)


def _real_roots(coefficients: np.ndarray, nonnegative: bool) -> tuple[np.ndarray, np.ndarray]:
    """The roots of polynomials given as (value or size, power, row), with the row of each."""
    value = np.where(abs(coefficients[0]) <= CANCELLED * coefficients[1], 0, coefficients[0])
    degrees = ((value != 0) * np.arange(len(value))[:, None]).max(axis=0)
    found_rows, found = [np.empty(0, int)], [np.empty(0)]
    for order in range(1, len(value)):
        rows = np.flatnonzero(degrees == order)
        monic = value[:order].take(rows, axis=1) / value[order, rows]
        finite = np.flatnonzero(np.isfinite(monic).all(axis=0))
        rows, monic = rows[finite], monic.take(finite, axis=1).T
        if order == 1:
            roots = -monic
        elif order == 2:  # the larger root has no cancellation, and the product gives the other
            middle, product = -monic[:, 1] / 2, monic[:, 0]
            square = middle * middle - product
            half_gap = np.sqrt(abs(square))
            larger = middle + np.copysign(half_gap, middle)
            roots = np.column_stack([larger, np.where(larger == 0, 0, product / larger)])
            if (pairs := square < 0).any():
                roots = np.where(pairs[:, None], middle[:, None] + half_gap[:, None] * [1j, -1j], roots)
        else:  # the eigenvalues of the companion matrix
            companion = np.tile(np.eye(order, k=-1), (len(rows), 1, 1))
            companion[:, 0] = -monic[:, ::-1]
            roots = np.linalg.eigvals(companion)
        # A pair that rounding has made complex gives a start on each side of it.
        wanted = (abs(roots.imag) <= NEARLY_REAL * abs(roots)) & ((roots.real >= 0) | (not nonnegative))
        found_rows.append(rows[np.nonzero(wanted)[0]])
        found.append((roots.real + roots.imag)[wanted])
    return np.concatenate(found_rows), np.concatenate(found)
