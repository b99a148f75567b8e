"""The roots of rational equations that a search has missed, by algebra.

Resultants remove one variable after another, until one polynomial is left that every root must satisfy. Sturm's theorem
counts its real roots at each point. Where the search holds fewer, they are computed, and the other variables follow.
"""

from collections.abc import Sequence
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
)
from sweep_kernels.equilibria.tolerances import SAME_ROOT
from sweep_kernels.symbolic.expression import Expr

# Newton's method on the equations themselves has the last word, so these two can be generous.
NEARLY_REAL = 1e-3  # the imaginary part of a root, as a share of its size: rounding splits a fivefold root this much
NEARLY_SOLVED = 1e-2  # an equation's value, as a share of its terms
SURE_SIGN = 1e-14  # of a coefficient in a Sturm sequence, as a share of the bound on its terms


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
    count = held.shape[2]
    with np.errstate(all="ignore"):
        try:
            # A few points show whether it can be done at all, at a small share of the cost.
            _stages(equations, x, [each[[0, count // 2, -1]] if np.ndim(each) else each for each in p])
            *earlier, last = _stages(equations, x, p)
        except OutOfReachError:
            return None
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
        points, values = np.concatenate([wanting[rows], wanting_zero]), np.pad(values, (0, len(wanting_zero)))
        starts = np.zeros((len(points), len(x)))
        starts[:, last.variable] = values
        for stage in reversed(earlier):
            points, starts = _extended(stage, points, starts, nonnegative)
        same = (abs(held[:, :, points] - starts.T[:, None]) <= SAME_ROOT * abs(starts.T[:, None])).all(axis=0)
    new = ~same.any(axis=0)
    return points[new], starts[new]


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
    found_rows, found_values, unsolved = [], [], np.arange(len(points))
    for equation in stage.equations:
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
    for equation in stage.equations:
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
        monic = (value[:order, rows] / value[order, rows]).T
        rows, monic = (each[np.isfinite(monic).all(axis=1)] for each in (rows, monic))
        if order == 1:
            roots = -monic
        else:  # the eigenvalues of the companion matrix
            companion = np.tile(np.eye(order, k=-1), (len(rows), 1, 1))
            companion[:, 0] = -monic[:, ::-1]
            roots = np.linalg.eigvals(companion)
        # A pair that rounding has made complex gives a start on each side of it.
        wanted = (abs(roots.imag) <= NEARLY_REAL * abs(roots)) & ((roots.real >= 0) | (not nonnegative))
        found_rows.append(rows[np.nonzero(wanted)[0]])
        found.append((roots.real + roots.imag)[wanted])
    return np.concatenate(found_rows), np.concatenate(found)
