"""Rejecting a step inside which a narrow function of the states may have come and gone.

A pulse need not name the time: it may be a steep function of an oscillator, or a barrier at some position. Error
control sees nothing of it while it is flat to rounding. But the argument of that function moves as smoothly as the
states do, so its values at the start, middle and end of a step show whether the step came near the feature.
Pulses in time itself are bounded before the step, in pacing.py.
"""

from collections.abc import Iterator, Sequence

from sweep_kernels.integration import problem as fields
from sweep_kernels.integration.pacing import FINEST, MILD_POWER, RAMPS, SPAN, WAVES, clocks_of
from sweep_kernels.integration.problem import SIGNED, Problem
from sweep_kernels.integration.tolerance import shortest_step
from sweep_kernels.symbolic.derivatives import STEPS
from sweep_kernels.symbolic.expression import TIME, Expr, Vector, apply, nodes, total, where
from sweep_kernels.symbolic.intervals import Interval
from sweep_kernels.symbolic.logic import greatest, less, some
from sweep_kernels.symbolic.speed import economised

KINKS = frozenset({"abs", "min", "max"})
DIP = 3.0  # times its least size: the most that a divisor with a valley may vary in a step
NOISE = 10  # tolerances. A state that rests on a kink wanders by about one.
REJECTION = 6.0  # the excess that is reported, at which the Runge–Kutta methods about halve their step


def narrow_parts(problem: Problem, formulas: Vector) -> Vector:
    """The operations in the formulas that could make a bump out of smoothly moving states."""
    moving = set(problem.x) - set(clocks_of(problem))
    signed = {x for x, kind in zip(problem.x, problem.kinds, strict=True) if kind == SIGNED}
    folded: set[Expr] = set()  # formulas that can turn back while the states go straight on
    found = []
    for each in _outside_conditions(formulas):
        changing = [arg for arg in each.args if arg in moving]
        # Switches are held still by now. A choice that remains joins two formulas for one smooth function, and its
        # parts may jump, which no shorter step would resolve.
        if not changing or each.op == "where":
            continue
        moving.add(each)
        if _is_narrow(each, moving, folded):
            found.append(each)
        if each.op in ("exp", "cosh"):  # it is positive, and its own test finds any valley
            continue
        if each.op in ("add", "sub") or signed.intersection(changing):
            signed.add(each)
        turns = each.op in {"pow", *KINKS, *WAVES} or (each.op == "mul" and len(changing) == 2)
        if folded.intersection(changing) or (turns and signed.issuperset(changing)):
            folded.add(each)
    return tuple(found)


def _outside_conditions(formulas: Vector) -> list[Expr]:
    """The nodes whose values count, and not only which side of a comparison they are on; from the leaves up."""
    graph, counting = nodes(formulas), set(formulas)
    for each in reversed(graph):
        if each in counting and each.op not in STEPS:
            counting.update(each.args)
    return [each for each in graph if each in counting and each.op not in STEPS]


def _is_narrow(each: Expr, moving: set[Expr], folded: set[Expr]) -> bool:
    last = each.args[-1]
    if each.op == "pow":
        return last in moving or last.op != "const" or abs(last.value) > MILD_POWER
    if each.op == "div":
        return last in folded
    return each.op in RAMPS | WAVES or (each.op in KINKS and bool(folded.intersection(each.args)))


def with_bumps(problem: Problem, excess: Expr, h: Expr, middle: Vector, end: Vector) -> Expr:
    """The excess of a step of length h through these states, raised if a bump may lie inside it."""
    if not problem.narrow:
        return excess
    tests = [test for part in problem.narrow for test in _tests(problem, part, h, middle, end)]
    hidden = some(*tests) * less(FINEST * shortest_step(TIME), h)
    return where(hidden * less(excess, REJECTION), REJECTION, excess)


def _tests(problem: Problem, part: Expr, h: Expr, middle: Vector, end: Vector) -> Iterator[Expr]:
    """Each is false where a value is not a number."""

    def along(formula: Expr) -> Vector:
        here = economised(problem.watching((formula,)))
        return *here, *problem.at(here, middle, TIME + 0.5 * h), *problem.at(here, end, TIME + h)

    first, last = part.args[0], part.args[-1]
    if part.op == "pow":
        yield _crest_inside(along(first), *problem.watching((last,)))
        if "x" in last.vectors:  # b^u is exp(u ln b)
            yield _nears_zero(along(last * apply("log", first)), SPAN)
    elif part.op == "div":
        divisor = Interval.hull(*along(last))
        yield less(DIP * divisor.least_size, divisor.width)
    elif part.op in KINKS:  # with the ends on opposite sides, it is left to error control
        gap = first if part.op == "abs" else first - last
        noise = NOISE * problem.setting(fields.RTOL) * problem.watching((_size_of_terms(gap),))[0]
        gaps = along(gap)
        yield _nears_zero(gaps, noise) * less(0, gaps[0] * gaps[-1])
    elif part.op in WAVES:
        yield less(SPAN, Interval.hull(*along(last)).width)
    else:
        yield _nears_zero(along(last), SPAN)


def _nears_zero(values: Sequence[Expr], slack: Expr | float) -> Expr:
    """Whether they vary by more than their distance from zero.

    A line or a parabola that touches zero anywhere in the step does, since one of the three is within a quarter of it.
    """
    span = Interval.hull(*values)
    return less(slack + span.least_size, span.width)


def _crest_inside(values: Sequence[Expr], power: Expr) -> Expr:
    """Whether the power of a parabola through the three values may rise e times above its ends."""
    start, middle, end = values
    ends, apex = greatest([abs(start), abs(end)]), abs(2 * middle - 0.5 * (start + end))  # Bézier's control point
    return less(MILD_POWER, abs(power)) * less(ends, abs(power) * (apex - ends))


def _size_of_terms(formula: Expr) -> Expr:
    """What the formula would be if nothing in its outer sums cancelled."""
    if formula.op in {"add", "sub", "neg", *KINKS}:
        return total(map(_size_of_terms, formula.args))
    return abs(formula)
