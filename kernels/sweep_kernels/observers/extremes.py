"""The least and greatest value of each watched quantity, with their times, and its integral.

All come from the dense output. A step is cut into panels until the five-point Lobatto rule resolves every quantity on
each; most steps are one panel. A turning point that could set a record is then located by Newton's method.
"""

import math
from dataclasses import dataclass
from typing import Any

from sweep_kernels.integration.problem import AMOUNT, RTOL, SIGNED, Problem
from sweep_kernels.integration.stepper import Interpolant
from sweep_kernels.integration.tolerance import floors as absolute_tolerances
from sweep_kernels.lanes.arithmetic import any_lane, minimum, where
from sweep_kernels.lanes.jit import jit
from sweep_kernels.observers.layout import Layout
from sweep_kernels.symbolic import expression as symbolic
from sweep_kernels.symbolic.derivatives import STEPS, directional
from sweep_kernels.symbolic.expression import ONE, TIME, Expr, Vector, apply, nodes, substitute, variable, variables
from sweep_kernels.symbolic.logic import at_most, dot, equal, greatest, least, less, negation, some
from sweep_kernels.symbolic.routine import Flag, Routine, Scratch
from sweep_kernels.symbolic.structure import magnitudes

NODES = (0.0, (1 - math.sqrt(3 / 7)) / 2, 0.5, (1 + math.sqrt(3 / 7)) / 2, 1.0)
# The slope at 0 of the quartic through the nodes, as weights of its values. That at 1 is the mirror image.
FIRST_SLOPE = (-10.0, 49 / 6 * (1 + math.sqrt(3 / 7)), -16 / 3, 49 / 6 * (1 - math.sqrt(3 / 7)), -1.0)
FIXED_STEP_TOLERANCE = 1e-9  # stands in for rtol, which a fixed-step method lacks
TIGHTEST = 1e-12  # below this, rounding in the dense output would pass for roughness
# For exp(z θ), Simpson's rule differs from Lobatto's by z³/2880 of the change across the panel, and Lobatto's own
# error is 7e-10 z⁸. So a difference of this many times √rtol leaves an error of about rtol.
SMOOTH_DIFFERENCE = 12.0
END_MARGIN = 0.02  # the quartic's slopes are inexact, so a turn this far beyond a panel's end is looked at as well
UNDERFLOW = 1e-300
NOISY_BEND = 80  # errors of one tolerance in the nodes' values can give the slopes this many
NARROWEST = 2.0**-44  # of a step: a switch is located to this
MOST_PANELS = 4096  # in one step; the last takes all that is left
MOST_NEWTON_STEPS = 12
SETTLED = 1e-4  # of a panel: after a Newton step this short, the error is its square

H, THETA, LOW, HIGH = variable("h"), variable("theta"), variable("low"), variable("high")


@dataclass(frozen=True)
class _Curves:
    """The watched quantities across a step, as formulas in θ."""

    values: Vector
    sizes: Vector  # of the terms in each, which set its rounding error
    switches: Vector  # constant wherever all the quantities are smooth
    tolerance: Expr

    def at(self, formulas: Vector, node: float) -> Vector:
        """At a node of the panel from θ = `low` to `high`."""
        return substitute(formulas, {THETA: {0.0: LOW, 1.0: HIGH}.get(node) or LOW + node * (HIGH - LOW)})


def _switches(formulas: Vector) -> Vector:
    found = []
    for each in nodes(formulas):
        if each.vectors <= {"p"}:
            continue
        if each.op in STEPS:
            found.append(each)
        elif each.op in ("abs", "min", "max"):
            found.append(less(each.args[0], 0 if each.op == "abs" else each.args[1]))
    return tuple(found)


def _curves(problem: Problem, interpolant: Interpolant, watched: Vector) -> _Curves:
    x = interpolant(THETA)
    x = tuple(apply("max", value, 0) if kind == AMOUNT else value for kind, value in zip(problem.kinds, x, strict=True))
    rtol = problem.setting(RTOL)
    tolerance = symbolic.where(equal(rtol, 0), FIXED_STEP_TOLERANCE, greatest([rtol, TIGHTEST]))
    values, sizes, switches = (problem.watching(each) for each in (watched, magnitudes(watched), _switches(watched)))
    # The integrator follows a state near zero only to its absolute tolerance.
    padded = tuple(
        abs(value) + floor / tolerance if kind in (SIGNED, AMOUNT) else value
        for kind, value, floor in zip(problem.kinds, x, absolute_tolerances(problem), strict=True)
    )
    time = TIME + THETA * H
    return _Curves(
        problem.at(values, x, time), problem.at(sizes, padded, time), problem.at(switches, x, time), tolerance
    )


def _with_records(memory: Layout, candidates: list[list[tuple[Expr, Expr]]]) -> dict[str, list[Expr]]:
    """The records after each quantity's candidates, which are (value, time). A tie goes to the earlier one."""
    records = {name: list(memory[name]) for name in ("minimum", "time_of_minimum", "maximum", "time_of_maximum")}
    for i, own in enumerate(candidates):
        for value, time in own:
            for name in ("minimum", "maximum"):
                best, when = records[name], records[f"time_of_{name}"]
                beats = less(value, best[i]) if name == "minimum" else less(best[i], value)
                best[i], when[i] = symbolic.where(beats, value, best[i]), symbolic.where(beats, time, when[i])
    return records


def _panel(curves: _Curves, memory: Layout) -> Routine:
    """Takes the panel if it is resolved. Gives that, whether a quantity turns in it, and where (or else -1)."""
    tolerance, width = curves.tolerance, HIGH - LOW
    samples = list(zip(*(curves.at(curves.values, node) for node in NODES), strict=True))
    tiny = at_most(width, math.sqrt(NARROWEST))
    integrals, errors, rough, turns = [], [], [], []
    for i, (values, size) in enumerate(zip(samples, curves.at(curves.sizes, 0.5), strict=True)):
        ends, inner, middle = values[0] + values[4], values[1] + values[3], values[2]
        mean = (1 / 20) * ends + (49 / 180) * inner + (16 / 45) * middle
        difference = abs(mean - ((1 / 6) * ends + (2 / 3) * middle))
        first, last = dot(FIRST_SLOPE, values), -dot(FIRST_SLOPE, values[::-1])
        bend, noise = abs(first - last), tolerance * size + UNDERFLOW
        allowed = SMOOTH_DIFFERENCE * apply("sqrt", tolerance) * (abs(values[4] - values[0]) + bend) + noise
        # Beside a zero or a fractional power the error never shrinks in proportion, but it ceases to matter.
        negligible = at_most(difference * (width * H), 1e-3 * tolerance * abs(memory["integral"][i]))
        errors.append(symbolic.where(less(1e-3 * noise, difference), difference * (width * H), 0))  # or it is rounding
        rough.append(less(allowed, difference) * negation(tiny * some(negligible, at_most(difference * width, noise))))
        integrals.append(memory["integral"][i] + (width * H) * mean)

        # A parabola rises above its higher end by at most an eighth of its change in slope.
        reach = 0.25 * bend
        could_beat = symbolic.where(
            less(last, first),
            less(memory["maximum"][i], greatest([values[0], values[4]]) + reach),
            less(least([values[0], values[4]]) - reach, memory["minimum"][i]),
        )
        turning = less(abs(first + last), (1 + 2 * END_MARGIN) * bend) * less(NOISY_BEND * noise, bend) * could_beat
        turns.append((turning, first, last))

    before, after = curves.at(curves.switches, 0.0), (curves.at(curves.switches, node) for node in NODES[1:])
    switching = some(*(less(0, abs(a - b)) for later in after for a, b in zip(before, later, strict=True)))
    forced = some(variable("forced"), at_most(width, NARROWEST))
    taken = variable("looking") * some(forced, negation(some(switching, *rough)))
    candidates = [[(values[0], TIME + LOW * H), (values[4], TIME + HIGH * H)] for values in samples]
    changes = _with_records(memory, candidates) | {"integral": integrals}
    suspect = some(variable("forced"), tiny * negation(switching))
    changes["unresolved"] = [
        symbolic.where(suspect * less(old, new), new, old)
        for old, new in zip(memory["unresolved"], errors, strict=True)
    ]
    return Routine(
        "looking forced low high t h x dense memory p",
        (Flag(taken), Flag(taken * some(*(turning for turning, _, _ in turns)))),
        (memory.updated(taken, changes), tuple(each for turn in turns for each in turn)),
    )


def _first_guesses(count: int) -> Routine:
    """Where the slope, taken as linear across the panel, is zero. Quantities with no turn get -1."""
    turns, guesses = variables("turns", 3 * count), []
    for turning, first, last in zip(turns[::3], turns[1::3], turns[2::3], strict=True):
        share = least([greatest([first / (first - last), 0]), 1])
        guesses.append(symbolic.where(turning * variable("taken"), LOW + share * (HIGH - LOW), -1))
    return Routine("taken low high turns", writes=(tuple(guesses),))


def _newton_step(curves: _Curves, memory: Layout) -> Routine:
    """One step towards each quantity's turning point. One that has settled there is recorded, and becomes -1."""
    slopes = directional(curves.values, {THETA: ONE})
    bends = directional(slopes, {THETA: ONE})
    guesses, onward, candidates = variables("guesses", len(slopes)), [], []
    for guess, *formulas in zip(guesses, curves.values, slopes, bends, strict=True):
        value, slope, bend = substitute(formulas, {THETA: guess})
        move = least([greatest([guess - slope / bend, LOW]), HIGH]) - guess
        seeking = at_most(0, guess)
        moving = seeking * less(SETTLED * (HIGH - LOW), abs(move)) * negation(variable("forced"))
        value = symbolic.where(variable("forced"), value, value + move * (slope + 0.5 * move * bend))
        candidates.append([(symbolic.where(seeking * negation(moving), value, math.nan), TIME + (guess + move) * H)])
        onward.append(symbolic.where(moving, guess + move, -1))
    return Routine(
        "forced low high guesses t h x dense memory p",
        (Flag(at_most(0, greatest(onward))),),
        (memory.updated(ONE, _with_records(memory, candidates)), tuple(onward)),
    )


def members(problem: Problem, interpolant: Interpolant, memory: Layout, watched: Vector) -> dict[str, Any]:
    curves = _curves(problem, interpolant, watched)
    return {
        "observe": _observe,
        "turns": Scratch(3 * len(watched)),
        "guesses": Scratch(len(watched)),
        "panel": _panel(curves, memory),
        "first_guesses": _first_guesses(len(watched)),
        "newton_step": _newton_step(curves, memory),
    }


@jit
def _observe(model: Any, record: Any, memory: Any, p: Any, step: Any, y: Any, slope: Any, arrays: Any) -> Any:
    looking, t, h, x, dense = step
    turns, guesses = model.turns(), model.guesses()
    low, width, panels = where(looking, 0.0, 0.0), where(looking, 1.0, 1.0), 0
    while any_lane(looking):
        panels += 1
        forced = 1.0 if panels >= MOST_PANELS else 0.0
        high = minimum(low + width + forced, 1.0)
        taken, turning = model.panel(looking, forced, low, high, t, h, x, dense, memory, p, memory, turns)
        if any_lane(turning):
            model.first_guesses(taken, low, high, turns, guesses)
            for count in range(MOST_NEWTON_STEPS):
                last = 1.0 if count == MOST_NEWTON_STEPS - 1 else 0.0
                if not any_lane(
                    model.newton_step(last, low, high, guesses, t, h, x, dense, memory, p, memory, guesses)
                ):
                    break
        looking = looking & ~(taken & (high == 1.0))
        low, width = where(taken, high, low), where(taken, 2.0 * width, 0.5 * (high - low))
    return record, y, slope
