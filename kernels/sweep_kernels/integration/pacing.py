"""Keeping a step short enough that nothing in time can hide inside it.

Error control sees the rates at a few points, so a narrow dose or a short season may fall between them. But the formulas
are at hand. Each part that depends on time is bounded over the whole step, and the step is halved until every part is
resolved. So a pulse is approached in steps that shrink geometrically, however far off it was.
"""

import math
from collections.abc import Callable
from typing import Any

from sweep_kernels.integration.problem import Problem
from sweep_kernels.integration.tolerance import shortest_step
from sweep_kernels.lanes.arithmetic import any_lane, where
from sweep_kernels.lanes.jit import jit
from sweep_kernels.symbolic.expression import TIME, ZERO, Expr, Vector, substitute, variable
from sweep_kernels.symbolic.intervals import Interval, bounds
from sweep_kernels.symbolic.logic import greatest, least, less, some
from sweep_kernels.symbolic.routine import Flag, Routine

WAVES = frozenset({"sin", "cos", "tan", "jn", "yn"})
RAMPS = frozenset({"exp", "expm1", "tanh", "erf", "erfc", "atan", "sinh", "cosh"})  # their features lie near zero
SPAN = 3.0  # of an argument, in one step. It is below π, so that a wave turns at most once.
HIDDEN = 2.0  # a part may not rise to more than this many times its size at the ends of the step
UNDERFLOW = -745.0  # below this, exp is zero
MILD_POWER = 4  # a power up to this makes no pulse out of a gentle base
FINEST = 100  # shortest steps. A true pole in time is never resolved, and is left to error control.
MOST_HALVINGS = 60

H = variable("h")


def clocks_of(problem: Problem) -> dict[Expr, Expr]:
    """The states that have a constant rate, like t, with that rate."""
    return {
        x: rate for x, rate in zip(problem.x, problem.rhs, strict=True) if rate.vectors <= {"p"} and rate is not ZERO
    }


def too_coarse(problem: Problem, formulas: Vector) -> Expr:
    """Whether the step h is too long for any of the formulas."""
    later = {TIME: TIME + H} | {x: x + H * rate for x, rate in clocks_of(problem).items()}
    ranges = bounds(formulas, {now: Interval.hull(now, then) for now, then in later.items()})

    def at_ends(formula: Expr) -> Vector:
        return formula, *substitute([formula], later)

    return some(*(test for each in ranges if each.args for test in _tests(each, ranges, at_ends)))


def members(coarse: Expr) -> dict[str, Any]:
    if coarse is ZERO:
        return {"pace": _unchanged}
    return {"pace": _pace, "coarse": Routine("t h x p", (Flag(coarse * less(FINEST * shortest_step(TIME), H)),))}


def _tests(y: Expr, ranges: dict[Expr, Interval], at_ends: Callable[[Expr], Vector]) -> list[Expr]:
    """The ways in which the step may be too long for this node. Each is false where a bound is not a number."""
    last = y.args[-1]
    if y.op == "pow" and not (last.op == "const" and 0 < last.value <= MILD_POWER):
        return [less(HIDDEN * greatest(map(abs, at_ends(y))), ranges[y].greatest_size)]
    if last not in ranges:
        return []
    argument = ranges[last]
    if y.op == "div":
        return [less(HIDDEN * argument.least_size, least(map(abs, at_ends(last))))]
    if y.op in WAVES:
        return [less(SPAN, argument.width)]
    if y.op not in RAMPS:
        return []
    tests = [less(SPAN + argument.least_size, argument.width)]
    if y.op == "exp":
        tests.append(less(greatest([*at_ends(last), UNDERFLOW]) + math.log(HIDDEN), argument.high))
    return tests


@jit
def _unchanged(model: Any, busy: Any, t: Any, h: Any, x: Any, p: Any) -> Any:
    return h


@jit
def _pace(model: Any, busy: Any, t: Any, h: Any, x: Any, p: Any) -> Any:
    for _ in range(MOST_HALVINGS):
        coarse = busy & model.coarse(t, h, x, p)
        if not any_lane(coarse):
            break
        h = where(coarse, 0.5 * h, h)
    return h
