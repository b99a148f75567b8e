"""One explicit Runge–Kutta step, written out in full as expressions."""

import math
from collections.abc import Sequence
from functools import partial
from typing import Any

from sweep_kernels.integration import control, tolerance
from sweep_kernels.integration.bumps import with_bumps
from sweep_kernels.integration.dense import hermite_form
from sweep_kernels.integration.methods import METHODS
from sweep_kernels.integration.problem import Problem
from sweep_kernels.integration.stepper import Request, Stepper
from sweep_kernels.integration.tableaus import TABLEAUS, Tableau
from sweep_kernels.lanes.jit import jit
from sweep_kernels.symbolic.expression import TIME, ZERO, Vector, apply, variable, variables
from sweep_kernels.symbolic.logic import dot, less
from sweep_kernels.symbolic.routine import Flag, Routine

STIFF_PRODUCT = 0.5  # of h and the fastest rate. An accurate step on a problem that is not stiff stays well below.
HERMITE_TERMS = 3  # of the cubic through both ends with their slopes


def stepper(problem: Problem, request: Request) -> Stepper:
    tableau, adaptive = TABLEAUS[request.method](), METHODS[request.method].adaptive
    if adaptive:
        rules = control.adaptive(problem, control.proportional_integral(tableau.error_order))
    else:
        rules = control.fixed(problem, request.nonnegative)
    members = {"step": _step, "stages": _stages(problem, tableau, adaptive, request.interpolated), **rules}
    terms = HERMITE_TERMS + len(tableau.dense)
    return Stepper(members, partial(hermite_form, problem.x, terms), terms * problem.n)


def _stages(problem: Problem, tableau: Tableau, adaptive: bool, interpolated: bool) -> Routine:
    x, h = problem.x, variable("h")
    stages, k = [x], [variables("k", problem.n)]

    def increment(weights: Sequence[float]) -> Vector:
        """h Σ w k. The first weight goes into h, which saves a product for each state."""
        first = next((weight for weight in weights if weight), 1.0)
        ratios = [weight / first for weight in weights]
        return tuple((h * first) * dot(ratios, [stage[i] for stage in k[: len(weights)]]) for i in range(problem.n))

    def add_stage(row: Sequence[float]) -> None:
        # The newest derivative is added last, so that the rest of the sum does not wait for it.
        stages.append(tuple(a + b + (h * row[-1]) * c for a, b, c in zip(x, increment(row[:-1]), k[-1], strict=True)))
        k.append(problem.at(problem.rhs, stages[-1], TIME + round(math.fsum(row), 15) * h))

    for row in tableau.a:
        add_stage(row)
    y, slope = stages[-1], k[-1]

    errors = map(increment, tableau.errors)
    excess, *coarse = (
        (tolerance.excess if adaptive else tolerance.gross_excess)(problem, y, error) for error in errors
    )
    if coarse:
        # Hairer's estimate e5² / hypot(e5, e3), in logarithms. Alone it let errors of 40 times the tolerance through
        # near the limit of stability, so it is never taken below e5 / 4.
        excess = apply("max", 2 * excess - apply("max", excess, coarse[0]), excess - 2)
    if adaptive:
        middle = tuple(0.5 * (a + b) + (h / 8) * (f - g) for a, b, f, g in zip(x, y, k[0], slope, strict=True))
        excess = with_bumps(problem, excess, h, middle, y)
    # The last two stages are at one time, so their differences show the fastest rate.
    change, distance = ([a - b for a, b in zip(*pair[-2:], strict=True)] for pair in (k, stages))
    limited = less(STIFF_PRODUCT**2 * dot(distance, distance), h * h * dot(change, change))

    dense: Vector = (ZERO,)
    if interpolated:
        first = tuple(b - a for a, b in zip(x, y, strict=True))
        second = tuple(h * f - r for f, r in zip(k[0], first, strict=True))
        dense = first + second + tuple(r1 - h * f - r2 for r1, f, r2 in zip(first, slope, second, strict=True))
        for row in tableau.dense_stages:
            add_stage(row)
        dense += tuple(value for weights in tableau.dense for value in increment(weights))
    return Routine("t h x k p", (h, y, slope, excess, Flag(limited), dense))


@jit
def _step(model: Any, t: Any, h: Any, x: Any, k: Any, p: Any) -> Any:
    return model.stages(t, h, x, k, p)
