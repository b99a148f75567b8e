"""The Taylor method: the solution's own series, summed as far as its last terms stay within the tolerance.

The series is in the share s of the step h that the loop offers, x(t + s h) = Σ X_k s^k, so that no choice of units
can make its coefficients overflow or vanish. Then X_(k+1) = h F_k / (k + 1), where F is the series of the rates.
The step that is offered is a few times the last one, and the first is short. So coefficients that happen to vanish,
as at a point of symmetry, cannot win a long step.
"""

import math
from collections.abc import Sequence
from functools import partial
from typing import Any

from sweep_kernels.integration import control, tolerance
from sweep_kernels.integration.bumps import with_bumps
from sweep_kernels.integration.problem import AMOUNT, SIGNED, Problem
from sweep_kernels.integration.stepper import Request, Stepper
from sweep_kernels.lanes.jit import jit
from sweep_kernels.symbolic.expression import (
    TIME,
    ZERO,
    Expr,
    Operand,
    Vector,
    apply,
    nodes,
    variable,
    variables,
    where,
)
from sweep_kernels.symbolic.factoring import with_fewest_products
from sweep_kernels.symbolic.logic import greatest, least, less
from sweep_kernels.symbolic.routine import Flag, Routine
from sweep_kernels.symbolic.series import Series

GROWTH = 4.0  # of the step that is offered, over the last one taken
SHRINKAGE = 0.25  # after a rejection
MARGIN = 3  # log2. With the last terms this far below the tolerance, errors match those of the Runge–Kutta methods.
LEAST_SHARE = -40  # log2. A series that asks for less has overflowed, or is not a number, and is rejected.
# At the limit of stability, neighbouring terms are in a ratio above 1/e. An accurate step keeps it below 1/4.
STIFF_RATIO = math.log2(0.3)
OFF_BRANCH_POINT = 2.0**-30  # the share that is taken from a point where a root has no series
RATIONAL = frozenset({"const", "var", "add", "sub", "neg", "mul", "div"})

H = variable("h")


def stepper(problem: Problem, request: Request) -> Stepper:
    rates, order = with_fewest_products(problem.rhs), request.order
    path = {x: [x] for x in problem.x}
    series = Series({**path, TIME: [TIME, H]})
    for k in range(order):
        for x, rate in zip(problem.x, series.of(rates, k), strict=True):
            path[x].append(rate * (H * (1 / (k + 1))))
    terms = list(path.values())

    log_share, limited = _log_share(problem, terms)
    share = apply("rough_exp2", apply("max", log_share, LEAST_SHARE))
    share = where(series.leaves_branch_point(order - 1), _off_branch_point(share), share)
    y = tuple(_horner(each, share) for each in terms)
    slope = problem.at(problem.rhs, y, TIME + share * H)
    excess = LEAST_SHARE - log_share
    if any(each.op not in RATIONAL and each.vectors & series.moving for each in nodes(rates)):
        excess = greatest([excess, _defect(problem, terms, share, y, slope)])
    excess = with_bumps(problem, excess, share * H, tuple(_horner(each, 0.5 * share) for each in terms), y)

    dense = (share, *(term for each in terms for term in each[1:])) if request.interpolated else (ZERO,)
    members = {
        **control.adaptive(problem, lambda accepted: where(accepted, GROWTH, SHRINKAGE)),
        "step": _step,
        "expand": Routine("t h x p", (share * H, y, slope, excess, Flag(limited), dense)),
    }
    return Stepper(members, partial(_interpolant, problem.x, order), len(dense), reuses_slope=False)


def _horner(coefficients: Sequence[Expr], at: Operand) -> Expr:
    value = ZERO
    for coefficient in reversed(coefficients):
        value = coefficient + value * at
    return value


def _interpolant(x: Vector, order: int, theta: Operand) -> Vector:
    share, *terms = variables("dense", 1 + order * len(x))
    return tuple(_horner([start, *terms[i * order : (i + 1) * order]], share * theta) for i, start in enumerate(x))


def _log_share(problem: Problem, terms: list[list[Expr]]) -> tuple[Expr, Expr]:
    """log2 of the share at which the last two terms meet the tolerance, and whether stability sets it."""
    order = len(terms[0]) - 1
    # A state that passes through zero is measured by how far it moves in a step.
    sizes = tuple(
        abs(each[0]) + abs(each[1]) * (1 / GROWTH) if kind in (SIGNED, AMOUNT) else abs(each[0])
        for kind, each in zip(problem.kinds, terms, strict=True)
    )
    bounds = list(zip(terms, tolerance.allowed(problem, sizes), strict=True))
    before, last = (
        greatest(apply("rough_log2_ratio", abs(each[k]), bound) for each, bound in bounds) for k in (order - 1, order)
    )
    log_share = least([(before + MARGIN) * (-1 / (order - 1)), (last + MARGIN) * (-1 / order), 0])
    return log_share, less(STIFF_RATIO, last - before + log_share)


def _off_branch_point(share: Expr) -> Expr:
    return least([share, greatest([OFF_BRANCH_POINT * share, tolerance.shortest_step(TIME) / H])])


def _defect(problem: Problem, terms: list[list[Expr]], share: Expr, y: Vector, slope: Vector) -> Expr:
    """The excess by which the polynomial fails the equations at the end of the step.

    A series cannot foresee a kink, or a steep sigmoid that is still flat to rounding, and it carries a square root on
    through zero. If the first term left out is e, a sound step has a defect of (order + 1) e.
    """
    order = len(terms[0]) - 1
    own_slopes = [_horner([k * term for k, term in enumerate(each)][1:], share) for each in terms]
    errors = tuple((H * rate - own) * (share * (1 / (order + 1))) for rate, own in zip(slope, own_slopes, strict=True))
    return tolerance.excess(problem, y, errors, crosses_kinks=False)  # it stalls there, and is handed over


@jit
def _step(model: Any, t: Any, h: Any, x: Any, k: Any, p: Any) -> Any:
    return model.expand(t, h, x, p)
