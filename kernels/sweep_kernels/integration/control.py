"""Step control: how errors are measured, how long the next step is, and when a point ends.

The "excess" of a step is log2 of its error over the tolerance, so a step is good when that is not positive.
"""

from typing import Any

from sweep_kernels import status
from sweep_kernels.integration import problem as fields
from sweep_kernels.integration.problem import AMOUNT, LOGARITHM, SIGNED, SPECIES, TANGENT, Problem
from sweep_kernels.symbolic.derivatives import STEPS
from sweep_kernels.symbolic.expression import ONE, TIME, ZERO, Expr, Vector, apply, nodes, variable, variables, where
from sweep_kernels.symbolic.logic import at_most, equal, finite, greatest, least, less, negation, some
from sweep_kernels.symbolic.routine import Flag, Routine

SMALLEST = 1e-150  # an amount below this is no longer followed to relative accuracy
DEEP = 1e-60  # a species below this goes on in logarithms
GROSS = 0.01  # the error in one fixed step that shows it to be too long
MOST_GROWTH = 2.25  # log2 of the largest factor between one step and the next, either way
STIFF_CHANGE = 4e-3  # a step that is held back by stability, yet changes the state by less than this, is a stiff one
WORTH_SWITCHING = 2000  # explicit steps still to go

H, RECORD = variable("h"), variables("record", fields.FIELDS)


def _shortest(t: Expr) -> Expr:
    """A step this short moves the time by only some hundred units of rounding."""
    return 3e-14 * t + 1e-30


def _typical(problem: Problem) -> Expr:
    size = greatest(map(abs, problem.initial))
    return where(equal(size, 0), 1, size)


def _floors(problem: Problem) -> Vector:
    """The absolute tolerances. The automatic ones follow the initial state, so that units do not matter."""
    rtol, atol, largest = (
        problem.setting(fields.RTOL),
        problem.setting(fields.ATOL),
        greatest(map(abs, problem.initial)),
    )
    floors = []
    for kind, start in zip(problem.kinds, problem.initial + (ZERO,) * problem.n, strict=False):
        automatic = where(equal(start, 0), 1e-6 * rtol * largest, 0) + SMALLEST
        if kind == SIGNED:
            automatic += 1e-3 * rtol * abs(start) + 1e-15 * largest
        given = where(less(0, atol), atol, automatic)
        floors.append({SIGNED: given, AMOUNT: given, SPECIES: ZERO + 1e-300, LOGARITHM: rtol, TANGENT: rtol}[kind])
    return tuple(floors)


def excess(problem: Problem, y: Vector, error: Vector) -> Expr:
    rtol = problem.setting(fields.RTOL)
    # No step across a jump in the equations is accurate relative to a state near zero. The shortest one will do.
    lenient = where(at_most(H, _shortest(TIME)), rtol * _typical(problem), 0)
    ratios = []
    for kind, old, new, floor, wrong in zip(problem.kinds, problem.x, y, _floors(problem), error, strict=True):
        size = apply("min", apply("max", abs(new), abs(old)), 1e305)
        allowed = (1e-15 if kind == LOGARITHM else rtol) * size + (
            floor + lenient if kind in (SIGNED, AMOUNT) else floor
        )
        ratios.append(apply("rough_log2_ratio", abs(wrong), allowed))
    return greatest(ratios)


def gross_excess(problem: Problem, y: Vector, error: Vector) -> Expr:
    """For a fixed step: 1 where the error is gross or not a number, and otherwise 0."""
    floors = [where(equal(start, 0), 1e-3 * _typical(problem), abs(start)) for start in problem.initial]
    good = ONE
    for old, wrong, floor in zip(problem.x, error, floors + [ONE] * problem.n, strict=False):
        good *= at_most(abs(wrong), GROSS * abs(old) + GROSS * floor)
    return negation(good)


def _switches(problem: Problem) -> Expr:
    """Whether the step passes a switch in time. Each is found, or a long step could pass over a whole pulse."""
    switches = tuple(each for each in nodes(problem.rhs) if each.op in STEPS and each.vectors - {"p"} == {"t"})
    later = problem.at(switches, problem.x, TIME + H)
    return some(*(apply("ne", a, b) for a, b in zip(switches, later, strict=True))) * less(_shortest(TIME), H)


def _record(changes: dict[int, Expr]) -> Vector:
    return tuple(changes.get(index, field) for index, field in enumerate(RECORD))


def _ending(accepted: Expr, *causes: tuple[Expr, Expr | int]) -> dict[int, Expr]:
    """The fields that any method updates. The first cause that holds is the outcome."""
    arrived = accepted * at_most(RECORD[fields.END] - TIME, H)
    steps, outcome = RECORD[fields.STEPS] + 1, ZERO
    for holds, code in reversed(
        [*causes[:1], (arrived, status.OK), *causes[1:], (at_most(RECORD[fields.BUDGET], steps), status.STEP_LIMIT)]
    ):
        outcome = where(holds, code, outcome)
    time = where(arrived, RECORD[fields.END], where(accepted, TIME + H, TIME))
    return {fields.OUTCOME: outcome, fields.TIME: time, fields.STEPS: steps}


def _common(problem: Problem, first_step: Expr) -> dict[str, Any]:
    rest, step = RECORD[fields.END] - RECORD[fields.TIME], RECORD[fields.STEP]
    return {
        "begin": Routine("record x k p", (_record({fields.STEP: where(equal(step, 0), first_step, step)}),)),
        # The last step is stretched by a hair rather than followed by a sliver.
        "plan": Routine("record", (RECORD[fields.TIME], where(at_most(rest, 1.00001 * step), rest, step))),
        "running": Routine("record", (Flag(equal(RECORD[fields.OUTCOME], 0)),)),
    }


def fixed(problem: Problem, nonnegative: bool) -> dict[str, Any]:
    y = variables("y", problem.n)
    negative = some(*(less(value, 0) for value in y[: len(problem.states)] if nonnegative))
    record = _record(_ending(ONE, (some(less(0, variable("excess")), negative), status.STEP_TOO_LONG)))
    judge = Routine("record t h x k y excess limited p", (record, y, Flag(ONE)))
    return {**_common(problem, ZERO), "judge": judge}


def adaptive(problem: Problem, order: int) -> dict[str, Any]:
    n, x, over = len(problem.states), problem.x, variable("excess")
    k, y = variables("k", problem.n), variables("y", problem.n)
    over = where(_switches(problem), 1000, over)
    accepted = at_most(over, 0)
    # Gustafsson's PI controller, in logarithms. Its memory damps the chatter at the limit of stability.
    previous = RECORD[fields.LAST_EXCESS]
    wanted = where(accepted, (0.2 / order) * previous - (0.85 / order) * over, (-1 / order) * over) - 0.15
    ceiling = where(less(0, previous), 0, MOST_GROWTH)  # no growth straight after a rejection
    growth = apply("rough_exp2", apply("max", apply("min", wanted, ceiling), -MOST_GROWTH))
    step = apply("min", H * growth, problem.setting(fields.LONGEST_STEP))

    sizes = [ONE if kind == LOGARITHM else abs(value) for kind, value in zip(problem.kinds, x, strict=True)]
    creeping = variable("limited")
    for size, old, new, floor in zip(sizes[:n], x, y, _floors(problem), strict=False):
        creeping *= at_most(abs(new - old), STIFF_CHANGE * size + floor)
    streak = where(creeping, RECORD[fields.STIFF_STEPS] + 1, 0.9 * RECORD[fields.STIFF_STEPS])
    stiff = less(problem.setting(fields.PATIENCE), streak) * less(WORTH_SWITCHING * H, RECORD[fields.END] - TIME)

    limit = problem.setting(fields.CEILING)
    pairs = list(zip(problem.kinds[:n], y, strict=False))
    beyond = some(*(less(apply("log", limit), v) if kind == LOGARITHM else less(limit, abs(v)) for kind, v in pairs))
    deep = some(*(less(abs(v), DEEP) * apply("ne", v, 0) for kind, v in pairs if kind == SPECIES))
    record = _ending(
        accepted,
        (accepted * beyond, status.DIVERGED),
        (less(step * 32, _shortest(TIME)), status.NO_CONVERGENCE),
        (accepted * deep, status.UNDERFLOW),
        (stiff, status.STIFF),
    )
    record |= {
        fields.STEP: step,
        fields.LAST_EXCESS: apply("max", apply("min", over, 1), -13),
        fields.STIFF_STEPS: streak,
    }
    kept = tuple(
        apply("max", value, 0) if kind == AMOUNT else value for kind, value in zip(problem.kinds, y, strict=True)
    )

    span = greatest(sizes[:n]) / greatest(map(abs, k[:n]))
    first = least(
        [where(finite(span) * less(0, span), 1e-3 * span, 1e-6), 1e-3 * (RECORD[fields.END] - RECORD[fields.TIME])]
    )
    judge = Routine("record t h x k y excess limited p", (_record(record), kept, Flag(accepted)))
    return {**_common(problem, apply("max", first, 1e3 * _shortest(RECORD[fields.TIME]))), "judge": judge}
