"""Step control: whether a step stands, how long the next is, and when a point ends.

`judge` sees a step of length `h`, of which `taken` counts: an event may have cut it short.
"""

from collections.abc import Callable
from typing import Any

from sweep_kernels import status
from sweep_kernels.integration import problem as fields
from sweep_kernels.integration.problem import AMOUNT, LOGARITHM, SPECIES, Problem
from sweep_kernels.integration.tolerance import floors, shortest_step
from sweep_kernels.symbolic.expression import ONE, TIME, ZERO, Expr, Vector, apply, variable, variables, where
from sweep_kernels.symbolic.logic import at_most, equal, finite, greatest, least, less, some
from sweep_kernels.symbolic.routine import Flag, Routine

DEEP = 1e-60  # a species below this goes on in logarithms, well before its fifth power underflows
MOST_GROWTH = 2.25  # log2 of the largest factor between one step and the next, either way
SAFETY = 0.15  # log2 of the usual factor 0.9 on the step that would just meet the tolerance
LEAST_EXCESS = -13  # the controller remembers no smaller error, as in Hairer's DOPRI5
# A step that is held back by stability is a stiff one if, for the cost of a stiff step, the state changes by less:
STIFF_CHANGE = 8e-3
FADED = 1e-9  # of its start. A species that shrinks below this no longer moves the others.
STIFF_MEMORY = 0.9  # what any other step leaves of the count of stiff ones
WORTH_SWITCHING = 150  # the explicit steps still to go must cost more than this many stiff ones
STALLED = 1 / 32  # of the shortest step: two rejections below it
FIRST_SHARE = 1e-3  # of the time that the state takes to change by its own size
FIRST_AT_REST = 1e-6  # when that time is unknown. A step too short costs only a few more.
STRETCH = 1.00001  # the last step is stretched by a hair rather than followed by a sliver

H, TAKEN, EXCESS, RECORD = variable("h"), variable("taken"), variable("excess"), variables("record", fields.FIELDS)
JUDGED = "record t h taken x k y excess limited p"

# The factor from one step to the next, given whether the step was accepted.
Controller = Callable[[Expr], Expr]


def proportional_integral(order: int) -> Controller:
    """Gustafsson's PI controller, in logarithms. Its memory damps the chatter at the limit of stability."""

    def growth(accepted: Expr) -> Expr:
        previous = RECORD[fields.LAST_EXCESS]
        wanted = where(accepted, (0.2 / order) * previous - (0.85 / order) * EXCESS, (-1 / order) * EXCESS) - SAFETY
        ceiling = where(less(0, previous), 0, MOST_GROWTH)  # no growth straight after a rejection
        return apply("rough_exp2", apply("max", apply("min", wanted, ceiling), -MOST_GROWTH))

    return growth


def fixed(problem: Problem, nonnegative: bool) -> dict[str, Any]:
    y = variables("y", problem.n)
    negative = some(*(less(value, 0) for value in y[: len(problem.states)] if nonnegative))
    record = _record(_progress(ONE, (some(less(0, EXCESS), negative), status.STEP_TOO_LONG)))
    return {**_common(ZERO), "judge": Routine(JUDGED, (record, y, Flag(ONE)))}


def adaptive(problem: Problem, controller: Controller) -> dict[str, Any]:
    y, accepted = variables("y", problem.n), at_most(EXCESS, 0)
    longest = problem.setting(fields.LONGEST_STEP)
    growth = controller(accepted)
    growth = where(less(TAKEN, H), apply("min", growth, 1), growth)  # a step that was cut short was long enough
    step = apply("min", H * growth, longest)
    streak = _stiff_streak(problem, y)
    far = less(WORTH_SWITCHING * problem.setting(fields.HANDICAP) * H, RECORD[fields.END] - TIME)
    stiff = less(problem.setting(fields.PATIENCE), streak) * far
    record = _progress(
        accepted,
        (accepted * _beyond_ceiling(problem, y), status.DIVERGED),
        (less(step, STALLED * shortest_step(TIME)), status.NO_CONVERGENCE),
        (accepted * _deep(problem, y), status.UNDERFLOW),
        (stiff, status.STIFF),
    )
    record |= {
        fields.STEP: step,
        fields.LAST_EXCESS: apply("max", apply("min", EXCESS, 1), LEAST_EXCESS),
        fields.STIFF_STEPS: streak,
    }
    judge = Routine(JUDGED, (_record(record), within_domain(problem, y), Flag(accepted)))
    return {**_common(apply("min", _first_step(problem), longest)), "judge": judge}


def within_domain(problem: Problem, x: Vector) -> Vector:
    """With the overshoot of an amount below zero taken back."""
    return tuple(apply("max", 0, each) if kind == AMOUNT else each for kind, each in zip(problem.kinds, x, strict=True))


def _sizes(problem: Problem) -> list[Expr]:
    """Of the model's states, without any tangents."""
    pairs = zip(problem.kinds[: len(problem.states)], problem.x, strict=False)
    return [ONE if kind == LOGARITHM else abs(value) for kind, value in pairs]


def _first_step(problem: Problem) -> Expr:
    span = greatest(_sizes(problem)) / greatest(map(abs, variables("k", len(problem.states))))
    guess = where(finite(span) * less(0, span), FIRST_SHARE * span, FIRST_AT_REST)
    first = least([guess, FIRST_SHARE * (RECORD[fields.END] - RECORD[fields.TIME])])
    return apply("max", first, shortest_step(RECORD[fields.TIME]) / FIRST_SHARE)


def _stiff_streak(problem: Problem, y: Vector) -> Expr:
    creeping, change = variable("limited"), STIFF_CHANGE / problem.setting(fields.HANDICAP)
    for i, (size, floor) in enumerate(zip(_sizes(problem), floors(problem), strict=False)):
        still = at_most(abs(y[i] - problem.x[i]), change * size + floor)
        # The stiff method follows logarithms, in which a species that is dying out takes no steps of its own.
        if problem.kinds[i] == SPECIES:
            still = some(still, less(abs(y[i]), least([abs(problem.x[i]), FADED * abs(problem.initial[i])])))
        elif problem.kinds[i] == LOGARITHM:
            still = some(still, less(y[i], least([problem.x[i], apply("log", FADED * abs(problem.initial[i]))])))
        creeping *= still
    return where(creeping, RECORD[fields.STIFF_STEPS] + 1, STIFF_MEMORY * RECORD[fields.STIFF_STEPS])


def _beyond_ceiling(problem: Problem, y: Vector) -> Expr:
    limit, pairs = problem.setting(fields.CEILING), zip(problem.kinds[: len(problem.states)], y, strict=False)
    return some(*(less(apply("log", limit), v) if kind == LOGARITHM else less(limit, abs(v)) for kind, v in pairs))


def _deep(problem: Problem, y: Vector) -> Expr:
    pairs = zip(problem.kinds, y, strict=True)
    return some(*(less(abs(v), DEEP) * apply("ne", v, 0) for kind, v in pairs if kind == SPECIES))


def _record(changes: dict[int, Expr]) -> Vector:
    return tuple(changes.get(index, field) for index, field in enumerate(RECORD))


def _progress(accepted: Expr, failure: tuple[Expr, int], *pauses: tuple[Expr, int]) -> dict[int, Expr]:
    """The fields that any method updates. A failure outranks arriving at the end, which outranks the rest."""
    arrived, steps = accepted * at_most(RECORD[fields.END] - TIME, TAKEN), RECORD[fields.STEPS] + 1
    causes = [failure, (arrived, status.OK), *pauses, (at_most(RECORD[fields.BUDGET], steps), status.STEP_LIMIT)]
    outcome = ZERO
    for holds, code in reversed(causes):
        outcome = where(holds, code, outcome)
    time = where(arrived, RECORD[fields.END], where(accepted, TIME + TAKEN, TIME))
    return {fields.OUTCOME: outcome, fields.TIME: time, fields.STEPS: steps}


def _common(first_step: Expr) -> dict[str, Any]:
    rest, step = RECORD[fields.END] - RECORD[fields.TIME], RECORD[fields.STEP]
    return {
        "begin": Routine("record x k p", (_record({fields.STEP: where(equal(step, 0), first_step, step)}),)),
        "plan": Routine("record", (RECORD[fields.TIME], where(at_most(rest, STRETCH * step), rest, step))),
        "running": Routine("record", (Flag(equal(RECORD[fields.OUTCOME], 0)),)),
    }
