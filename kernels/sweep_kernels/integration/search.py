"""Finding the first point of a step at which any of some guards, functions of θ that are positive, reaches zero.

The guards and their slopes are sampled. Where a guard turns between two samples, the turn is located first, so that
a brief dip below zero is found too. Roots and turns are closed in by regula falsi with Anderson and Björck's weights.
Every guard has a bracket of its own, and a closed bracket is left alone, so a lane does not depend on its neighbours.
"""

from dataclasses import dataclass
from typing import Any

from sweep_kernels.lanes.arithmetic import any_lane
from sweep_kernels.lanes.jit import jit
from sweep_kernels.symbolic.derivatives import directional
from sweep_kernels.symbolic.expression import ONE, TIME, ZERO, Expr, Vector, substitute, variable, variables, where
from sweep_kernels.symbolic.logic import at_most, equal, greatest, least, less, negation, some
from sweep_kernels.symbolic.operations import TINY
from sweep_kernels.symbolic.routine import Flag, Routine

PARTS = 4  # of a step. A guard is taken to turn at most once in each.
NONE = 2.0  # stands for no root
ROUNDING = 4.5e-16  # two units in the last place of the time
TURN_RESOLUTION = 1e-8  # relative to θ. The depth of a dip is then right to rounding.
SECANT_ROUNDS = 8  # after these every other round bisects, since the guard has a jump or is flat to rounding
MOST_ROUNDS = 140  # enough to bisect down to rounding

THETA, H = variable("theta"), variable("h")
ARGUMENTS = "theta t h x dense p memory"


@dataclass(frozen=True)
class Bracket:
    """The function is positive at `left`, and not at `right`."""

    left: Expr
    at_left: Expr
    right: Expr
    at_right: Expr
    moved: Expr = ZERO  # which end moved last: -1 or 1

    def fields(self) -> Vector:
        return self.left, self.at_left, self.right, self.at_right, self.moved

    def where(self, condition: Expr, other: "Bracket") -> "Bracket":
        return Bracket(*(where(condition, *pair) for pair in zip(self.fields(), other.fields(), strict=True)))


CLOSED = Bracket(ZERO + NONE, ONE, ZERO + NONE, -ONE)


def resolution(theta: Expr) -> Expr:
    """The least change in θ that moves the time."""
    return ROUNDING * (TIME / H + theta) + 1e-30 / H


def _brackets(vector: str, count: int) -> list[Bracket]:
    size = len(CLOSED.fields())
    flat = variables(vector, size * count)
    return [Bracket(*flat[start : start + size]) for start in range(0, len(flat), size)]


def _flat(brackets: list[Bracket]) -> Vector:
    return tuple(field for bracket in brackets for field in bracket.fields())


def members(guards: Vector) -> dict[str, Any]:
    """The guards are formulas in ARGUMENTS. `first_root` is the way in."""
    count, slopes = len(guards), directional(guards, {THETA: ONE})
    own = [substitute(pair, {THETA: variable("theta", j)}) for j, pair in enumerate(zip(guards, slopes, strict=True))]
    roots, turns = _brackets("roots", count), _brackets("turns", count)
    return {
        "first_root": _first_root,
        "closed": Routine("", (_flat([CLOSED] * count),)),
        "sample": Routine(ARGUMENTS, (guards, slopes)),
        "sample_each": Routine(ARGUMENTS, (tuple(g for g, _ in own), tuple(-slope for _, slope in own))),
        "note": _note(roots, turns),
        "propose": _propose(_brackets("brackets", count)),
        "narrow": _narrow(_brackets("brackets", count)),
        "ends": Routine("turns", (tuple(each.left for each in turns), tuple(each.right for each in turns))),
        "add_dips": _add_dips(roots),
        "earliest": Routine("roots", (least(each.right for each in roots),)),
    }


def _note(roots: list[Bracket], turns: list[Bracket]) -> Routine:
    """Open a bracket for each guard that has its first root, or its first turn near zero, in one part."""
    left, right, looking = variable("left"), variable("right"), variable("looking")
    crossings, dips = [], []
    for j, (root, turn) in enumerate(zip(roots, turns, strict=True)):
        before, after, falling, rising = (variable(name, j) for name in ("before", "after", "falling", "rising"))
        unbracketed = looking * equal(root.left, NONE)
        crossings.append(
            Bracket(left, greatest([before, TINY]), right, after).where(unbracketed * at_most(after, 0), root)
        )
        # A convex dip lies above its tangents, so it can reach zero only if both of them do.
        reach = 2 * (right - left)  # doubled, for a dip that is not quite convex
        near = less(falling, 0) * less(0, rising) * less(before + reach * falling, 0) * less(after - reach * rising, 0)
        dips.append(Bracket(left, -falling, right, -rising).where(unbracketed * near * equal(turn.left, NONE), turn))
    dipping = some(*(less(each.left, NONE) for each in dips))
    arguments = "looking left right before falling after rising roots turns"
    return Routine(arguments, (_flat(crossings), _flat(dips), Flag(dipping)))


def _propose(brackets: list[Bracket]) -> Routine:
    """The next θ for each open bracket. It keeps clear of the ends, so that the last one steps across the root."""
    thetas, unfinished = [], []
    for each in brackets:
        finest, width = resolution(each.right) + variable("coarse") * each.right, each.right - each.left
        secant = each.left + width * each.at_left / (each.at_left - each.at_right)
        theta = where(variable("bisecting") + negation(at_most(secant, each.right)), each.left + 0.5 * width, secant)
        unfinished.append(less(2 * finest, width))
        thetas.append(where(unfinished[-1], least([greatest([theta, each.left + finest]), each.right - finest]), NONE))
    return Routine("brackets bisecting coarse t h", (tuple(thetas), Flag(some(*unfinished))))


def _narrow(brackets: list[Bracket]) -> Routine:
    narrowed = []
    for j, each in enumerate(brackets):
        theta, value = variable("theta", j), variable("value", j)
        inside = less(0, value)
        side = 1 - 2 * inside
        # When one end moves twice running, the value at the other is scaled down, or that end would never move.
        weight = 1 - value / where(inside, each.at_left, each.at_right)
        weight = where(equal(each.moved, side), where(less(0, weight), weight, 0.5), 1)
        from_left = Bracket(theta, value, each.right, weight * each.at_right, side)
        from_right = Bracket(each.left, weight * each.at_left, theta, value, side)
        narrowed.append(from_left.where(inside, from_right).where(less(theta, NONE), each))
    return Routine("brackets theta value", (_flat(narrowed),))


def _add_dips(roots: list[Bracket]) -> Routine:
    widened = []
    for j, root in enumerate(roots):
        left, before, bottom, depth = (variable(name, j) for name in ("left", "before", "bottom", "depth"))
        dip = Bracket(left, greatest([before, TINY]), bottom, depth)
        widened.append(dip.where(less(left, NONE) * at_most(depth, 0), root))
    return Routine("roots left before bottom depth", (_flat(widened),))


@jit
def _close_in(model: Any, brackets: Any, turning: bool, t: Any, h: Any, x: Any, dense: Any, p: Any, memory: Any) -> Any:
    for count in range(MOST_ROUNDS):
        bisecting = 1.0 if count >= SECANT_ROUNDS and count % 2 else 0.0
        theta, unfinished = model.propose(brackets, bisecting, TURN_RESOLUTION if turning else 0.0, t, h)
        if not any_lane(unfinished):
            break
        value, descent = model.sample_each(theta, t, h, x, dense, p, memory)
        brackets = model.narrow(brackets, theta, descent if turning else value)
    return brackets


@jit
def _first_root(model: Any, looking: Any, start: Any, t: Any, h: Any, x: Any, dense: Any, p: Any, memory: Any) -> Any:
    """In the lanes that are `looking`, a θ after `start` that is just past the first root. Elsewhere NONE."""
    roots, turns, dipping = model.closed(), model.closed(), looking
    left = start
    before, falling = model.sample(left, t, h, x, dense, p, memory)
    for part in range(PARTS):
        right = 1 - (1 - start) * (1 - (part + 1) / PARTS)
        after, rising = model.sample(right, t, h, x, dense, p, memory)
        roots, turns, dipping = model.note(looking, left, right, before, falling, after, rising, roots, turns)
        left, before, falling = right, after, rising
    if any_lane(dipping):
        lefts = model.ends(turns)[0]
        bottoms = model.ends(_close_in(model, turns, True, t, h, x, dense, p, memory))[1]
        at_lefts = model.sample_each(lefts, t, h, x, dense, p, memory)[0]
        depths = model.sample_each(bottoms, t, h, x, dense, p, memory)[0]
        roots = model.add_dips(roots, lefts, at_lefts, bottoms, depths)
    return model.earliest(_close_in(model, roots, False, t, h, x, dense, p, memory))
