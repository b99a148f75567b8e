"""How the error of a step is measured.

The "excess" of a step is log2 of its error over the tolerance, so a step is good when that is not positive.
"""

from sweep_kernels.integration import problem as fields
from sweep_kernels.integration.problem import AMOUNT, LOGARITHM, SIGNED, SPECIES, TANGENT, Problem
from sweep_kernels.symbolic.expression import ONE, TIME, ZERO, Expr, Vector, apply, variable, where
from sweep_kernels.symbolic.logic import at_most, equal, greatest, less, negation

SMALLEST = 1e-150  # an amount below this is no longer followed to relative accuracy; its square is still a number
ROUNDING = 1e-15  # a few units in the last place
LARGEST = 1e305  # an infinite state must not be allowed an infinite error
START_AT_ZERO = 1e-6  # of the largest initial state: the size taken for a state that starts at zero
PASSING_ZERO = 1e-3  # of its initial size: the size taken for a signed state as it passes through zero
GROSS = 0.01  # the error in one fixed step that shows it to be too long

H = variable("h")


def shortest_step(t: Expr) -> Expr:
    """A step this short moves the time by only some hundred units of rounding."""
    return 3e-14 * t + 1e-30


def _typical(problem: Problem) -> Expr:
    size = greatest(map(abs, problem.initial))
    return where(equal(size, 0), 1, size)


def floors(problem: Problem) -> Vector:
    """The absolute tolerances. The automatic ones follow the initial state, so that units do not matter."""
    rtol, atol = problem.setting(fields.RTOL), problem.setting(fields.ATOL)
    largest = greatest(map(abs, problem.initial))
    found = []
    for kind, start in zip(problem.kinds, problem.initial + (ZERO,) * problem.n, strict=False):
        automatic = where(equal(start, 0), START_AT_ZERO * rtol * largest, 0) + SMALLEST
        if kind == SIGNED:
            automatic += PASSING_ZERO * rtol * abs(start) + ROUNDING * largest
        given = where(less(0, atol), atol, automatic)
        found.append({SIGNED: given, AMOUNT: given, SPECIES: ZERO + 1e-300, LOGARITHM: rtol, TANGENT: rtol}[kind])
    return tuple(found)


def allowed(problem: Problem, sizes: Vector) -> Vector:
    """The error that one step may make in each variable, given its size."""
    rtol, found = problem.setting(fields.RTOL), []
    for kind, size, floor in zip(problem.kinds, sizes, floors(problem), strict=True):
        found.append((ROUNDING if kind == LOGARITHM else rtol) * size + floor)
    return tuple(found)


def excess(problem: Problem, y: Vector, error: Vector, crosses_kinks: bool = True) -> Expr:
    sizes = tuple(
        apply("min", apply("max", abs(new), abs(old)), LARGEST) for old, new in zip(problem.x, y, strict=True)
    )
    # No step across a kink in the equations is accurate relative to a state near zero. The shortest one will do.
    lenient = where(
        at_most(H, shortest_step(TIME)) * crosses_kinks, problem.setting(fields.RTOL) * _typical(problem), 0
    )
    return greatest(
        apply("rough_log2_ratio", abs(wrong), bound + lenient if kind in (SIGNED, AMOUNT) else bound)
        for kind, wrong, bound in zip(problem.kinds, error, allowed(problem, sizes), strict=True)
    )


def gross_excess(problem: Problem, y: Vector, error: Vector) -> Expr:
    """For a fixed step: 1 where the error is gross or not a number, and otherwise 0."""
    sizes = [where(equal(start, 0), PASSING_ZERO * _typical(problem), abs(start)) for start in problem.initial]
    good = ONE
    for old, wrong, size in zip(problem.x, error, sizes + [ONE] * problem.n, strict=False):
        good *= at_most(abs(wrong), GROSS * abs(old) + GROSS * size)
    return negation(good)
