"""The least and greatest value of each watched quantity, with their times, and its integral.

All come from the dense output. That of a state is a polynomial, which is integrated exactly. For other quantities, a
step is cut into panels until the seven-point Lobatto–Kronrod rule resolves each; most steps are one panel. A turning
point that could set a record is then located by Newton's method.
"""

import math
from dataclasses import dataclass
from functools import cache
from typing import Any

import numpy as np

from sweep_kernels.integration.problem import AMOUNT, RTOL, SIGNED, Problem
from sweep_kernels.integration.stepper import Interpolant
from sweep_kernels.integration.tolerance import floors as absolute_tolerances
from sweep_kernels.lanes.arithmetic import any_lane, minimum, where
from sweep_kernels.lanes.jit import jit
from sweep_kernels.observers.layout import Layout
from sweep_kernels.symbolic import expression as symbolic
from sweep_kernels.symbolic.derivatives import STEPS, directional
from sweep_kernels.symbolic.expression import (
    ONE,
    TIME,
    ZERO,
    Expr,
    Vector,
    apply,
    nodes,
    substitute,
    variable,
    variables,
)
from sweep_kernels.symbolic.logic import at_most, dot, equal, greatest, least, less, negation, some
from sweep_kernels.symbolic.routine import Flag, Routine, Scratch
from sweep_kernels.symbolic.structure import magnitudes

# The rule, and the four-point Lobatto rule within it, over pairs of nodes from the ends inwards and then the middle.
NODES = tuple((1 + x) / 2 for x in (-1, -math.sqrt(2 / 3), -(5**-0.5), 0, 5**-0.5, math.sqrt(2 / 3), 1))
WEIGHTS, COARSE_WEIGHTS = (11 / 420, 36 / 245, 125 / 588, 8 / 35), (1 / 12, 0, 5 / 12, 0)
# The slope at 0 of the polynomial through the nodes, as weights of its values. That at 1 is the mirror image.
FIRST_SLOPE = tuple(np.linalg.inv(np.vander(NODES, increasing=True))[1].round(12).tolist())
FIXED_STEP_TOLERANCE = 1e-9  # stands in for rtol, which a fixed-step method lacks
TIGHTEST = 1e-12  # below this, rounding in the dense output would pass for roughness
# For exp(z θ), the two rules differ by z⁵/1512000 of the change across the panel, and the finer one's error is
# 8e-14 z¹⁰. So a difference of this many times √rtol leaves an error of about rtol.
SMOOTH_DIFFERENCE = 2.0
CUBIC_ENOUGH = 0.02  # of its slopes: a step whose mean is this near a cubic's has no turns that the cubic lacks
END_MARGIN = 0.02  # the polynomial's slopes are inexact, so a turn this far beyond a panel's end is looked at as well
UNDERFLOW = 1e-300
NOISY_BEND = 2 * sum(
    map(abs, FIRST_SLOPE)
)  # errors of one tolerance in the nodes' values can give the slopes this many
NARROWEST = 2.0**-44  # of a step: a switch is located to this
MOST_PANELS = 4096  # in one step; the last takes all that is left
TURN_FIELDS = 4  # what `_turn` gives
MOST_NEWTON_STEPS = 12
SETTLED = 3e-4  # of a panel: after a Newton step this short, the error is its square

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


def _turn(memory: Layout, i: int, start: Expr, end: Expr, first: Expr, last: Expr, noise: Expr) -> Vector:
    """Whether quantity i turns in the panel and could set a record; then its slopes at the ends, and its change."""
    bend = abs(first - last)
    # A parabola rises m²/2b above its higher end, where its slope is m. That is below m/4, as m is at most b/2.
    reach = 0.5 * least([abs(first), abs(last)]) + END_MARGIN * bend
    could_beat = symbolic.where(
        less(last, first),
        less(memory["maximum"][i], greatest([start, end]) + reach),
        less(least([start, end]) - reach, memory["minimum"][i]),
    )
    turning = less(abs(first + last), (1 + 2 * END_MARGIN) * bend) * less(NOISY_BEND * noise, bend) * could_beat
    return turning, first, last, end - start


def _may_turn_twice(change: Expr, first: Expr, last: Expr, noise: Expr) -> Expr:
    """A cubic whose end slopes add up to at most three times its change is monotone (Fritsch and Carlson)."""
    slopes = first + last
    allowed = 3 * symbolic.where(less(slopes, 0), -change, change) + NOISY_BEND * noise
    return less(0, first * last) * less(allowed, abs(slopes))


def _mean(polynomial: Expr) -> Expr:
    """The integral over θ from 0 to 1 of a nested polynomial, in which each product has a factor linear in θ."""

    @cache
    def moment(each: Expr, power: int) -> Expr:
        """Of θ^power times `each`."""
        if "theta" not in each.vectors:
            return each * (1 / (power + 1))
        if each is THETA:
            return moment(ONE, power + 1)
        if each.op != "mul":
            return apply(each.op, *(moment(arg, power) for arg in each.args))
        linear, rest = sorted(each.args, key=lambda arg: "theta" in directional([arg], {THETA: ONE})[0].vectors)
        (level,), (rate,) = substitute([linear], {THETA: ZERO}), directional([linear], {THETA: ONE})
        return level * moment(rest, power) + rate * moment(rest, power + 1)

    return moment(polynomial, 0)


def _whole_step(curves: _Curves, polynomials: Vector, memory: Layout) -> Routine:
    """As `_panel`, for a whole step of quantities that are the dense output itself. These need no quadrature."""
    slopes = directional(polynomials, {THETA: ONE})
    starts, ends, firsts, lasts = (
        substitute(formulas, {THETA: theta}) for formulas in (curves.values, slopes) for theta in (ZERO, ONE)
    )
    integrals, doubtful, turns = [], [], []
    for i, (start, end, first, last) in enumerate(zip(starts, ends, firsts, lasts, strict=True)):
        noise = curves.tolerance * substitute([curves.sizes[i]], {THETA: ZERO})[0] + UNDERFLOW
        mean, cubic_mean = _mean(polynomials[i]), 0.5 * (start + end) + (1 / 12) * (first - last)
        wavy = less(CUBIC_ENOUGH * (abs(first) + abs(last)) + noise, abs(mean - cubic_mean))
        doubtful.append(some(wavy, _may_turn_twice(end - start, first, last, noise)))
        integrals.append(memory["integral"][i] + H * mean)
        turns.append(_turn(memory, i, start, end, first, last, noise))
    taken = variable("looking") * negation(some(*doubtful))
    candidates = [[(start, TIME), (end, TIME + H)] for start, end in zip(starts, ends, strict=True)]
    changes = _with_records(memory, candidates) | {"integral": integrals}
    return Routine(
        "looking t h x dense memory p",
        (Flag(taken), Flag(taken * some(*(turning for turning, *_ in turns)))),
        (memory.updated(taken, changes), tuple(each for turn in turns for each in turn)),
    )


def _panel(curves: _Curves, memory: Layout) -> Routine:
    """Takes the panel if it is resolved. Gives that, whether a quantity turns in it, and where (or else -1)."""
    tolerance, width = curves.tolerance, HIGH - LOW
    samples = list(zip(*(curves.at(curves.values, node) for node in NODES), strict=True))
    tiny = at_most(width, math.sqrt(NARROWEST))
    integrals, errors, rough, turns = [], [], [], []
    for i, (values, size) in enumerate(zip(samples, curves.at(curves.sizes, 0.5), strict=True)):
        pairs = [*(values[k] + values[-1 - k] for k in range(3)), values[3]]
        mean = dot(WEIGHTS, pairs)
        difference = abs(mean - dot(COARSE_WEIGHTS, pairs))
        first, last = dot(FIRST_SLOPE, values), -dot(FIRST_SLOPE, values[::-1])
        bend, noise = abs(first - last), tolerance * size + UNDERFLOW
        allowed = SMOOTH_DIFFERENCE * apply("sqrt", tolerance) * (abs(values[-1] - values[0]) + bend) + noise
        # Beside a zero or a fractional power the error never shrinks in proportion, but it ceases to matter.
        negligible = at_most(difference * (width * H), 1e-3 * tolerance * abs(memory["integral"][i]))
        errors.append(symbolic.where(less(1e-3 * noise, difference), difference * (width * H), 0))  # or it is rounding
        unresolved = some(less(allowed, difference), _may_turn_twice(values[-1] - values[0], first, last, noise))
        rough.append(unresolved * negation(tiny * some(negligible, at_most(difference * width, noise))))
        integrals.append(memory["integral"][i] + (width * H) * mean)

        turns.append(_turn(memory, i, values[0], values[-1], first, last, noise))

    before, after = curves.at(curves.switches, 0.0), (curves.at(curves.switches, node) for node in NODES[1:])
    switching = some(*(less(0, abs(a - b)) for later in after for a, b in zip(before, later, strict=True)))
    forced = some(variable("forced"), at_most(width, NARROWEST))
    taken = variable("looking") * some(forced, negation(some(switching, *rough)))
    candidates = [[(values[0], TIME + LOW * H), (values[-1], TIME + HIGH * H)] for values in samples]
    changes = _with_records(memory, candidates) | {"integral": integrals}
    suspect = some(variable("forced"), tiny * negation(switching))
    changes["unresolved"] = [
        symbolic.where(suspect * less(old, new), new, old)
        for old, new in zip(memory["unresolved"], errors, strict=True)
    ]
    return Routine(
        "looking forced low high t h x dense memory p",
        (Flag(taken), Flag(taken * some(*(turning for turning, *_ in turns)))),
        (memory.updated(taken, changes), tuple(each for turn in turns for each in turn)),
    )


def _first_guesses(count: int) -> Routine:
    """Where the cubic that fits the panel's ends turns. Quantities with no turn get -1."""
    turns, guesses = variables("turns", TURN_FIELDS * count), []
    for turning, first, last, change in zip(*(turns[k::TURN_FIELDS] for k in range(TURN_FIELDS)), strict=True):
        # The slope is first + (last − first) s + bulge s (1 − s): take the root without the bulge, and one Newton step.
        share, bulge = first / (first - last), 6 * change - 3 * (first + last)
        share -= bulge * share * (1 - share) / (last - first + bulge * (1 - 2 * share))
        share = least([greatest([share, 0]), 1])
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
    changes = _with_records(memory, candidates)
    # Of peaks that are equal within the tolerance, as on a cycle, the first keeps its time.
    for name in ("minimum", "maximum"):
        times = changes[f"time_of_{name}"]
        for i, (old, new, then) in enumerate(zip(memory[name], changes[name], memory[f"time_of_{name}"], strict=True)):
            tie = less(then, TIME - H) * less(abs(new - old), curves.tolerance * abs(new))
            times[i] = symbolic.where(tie, then, times[i])
    return Routine(
        "forced low high guesses t h x dense memory p",
        (Flag(at_most(0, greatest(onward))),),
        (memory.updated(ONE, changes), tuple(onward)),
    )


def members(problem: Problem, interpolant: Interpolant, memory: Layout, watched: Vector) -> dict[str, Any]:
    curves = _curves(problem, interpolant, watched)
    plain = all(each in problem.x for each in problem.watching(watched))
    polynomials = problem.at(watched, interpolant(THETA), TIME)
    return {
        "observe": _observe_plain if plain else _observe,
        **({"whole_step": _whole_step(curves, polynomials, memory)} if plain else {}),
        "turns": Scratch(TURN_FIELDS * len(watched)),
        "guesses": Scratch(len(watched)),
        "panel": _panel(curves, memory),
        "first_guesses": _first_guesses(len(watched)),
        "newton_step": _newton_step(curves, memory),
    }


@jit
def _locate_turns(model: Any, memory: Any, p: Any, step: Any, taken: Any, low: Any, high: Any, turns: Any) -> None:
    _, t, h, x, dense = step
    guesses = model.guesses()
    model.first_guesses(taken, low, high, turns, guesses)
    for count in range(MOST_NEWTON_STEPS):
        last = 1.0 if count == MOST_NEWTON_STEPS - 1 else 0.0
        if not any_lane(model.newton_step(last, low, high, guesses, t, h, x, dense, memory, p, memory, guesses)):
            break


@jit
def _in_panels(model: Any, memory: Any, p: Any, step: Any, looking: Any) -> None:
    _, t, h, x, dense = step
    turns = model.turns()
    low, width, panels = where(looking, 0.0, 0.0), where(looking, 1.0, 1.0), 0
    while any_lane(looking):
        panels += 1
        forced = 1.0 if panels >= MOST_PANELS else 0.0
        high = minimum(low + width + forced, 1.0)
        taken, turning = model.panel(looking, forced, low, high, t, h, x, dense, memory, p, memory, turns)
        if any_lane(turning):
            _locate_turns(model, memory, p, step, taken, low, high, turns)
        looking = looking & ~(taken & (high == 1.0))
        low, width = where(taken, high, low), where(taken, 2.0 * width, 0.5 * (high - low))


@jit
def _observe(model: Any, record: Any, memory: Any, p: Any, step: Any, y: Any, slope: Any, arrays: Any) -> Any:
    _in_panels(model, memory, p, step, step[0])
    return record, y, slope


@jit
def _observe_plain(model: Any, record: Any, memory: Any, p: Any, step: Any, y: Any, slope: Any, arrays: Any) -> Any:
    accepted, t, h, x, dense = step
    turns = model.turns()
    taken, turning = model.whole_step(accepted, t, h, x, dense, memory, p, memory, turns)
    if any_lane(turning):
        _locate_turns(model, memory, p, step, taken, 0.0, 1.0, turns)
    if any_lane(accepted & ~taken):
        _in_panels(model, memory, p, step, accepted & ~taken)
    return record, y, slope
