"""Notices when a trajectory has all but stopped, or has closed on itself.

Cycles are sought on a plane through an anchor on the orbit, across the flow. A return near the anchor makes a lap and
becomes the next anchor. An anchor with no such return is given up after twice as many steps as came before it (Brent's
rule), so no time scale is needed. Two laps running that close, and take equally long, are a cycle.
"""

from typing import Any

from sweep_kernels import status
from sweep_kernels.integration import problem as fields
from sweep_kernels.integration.problem import LOGARITHM, SPECIES, Problem
from sweep_kernels.integration.stepper import Interpolant
from sweep_kernels.lanes.arithmetic import any_lane
from sweep_kernels.lanes.jit import jit
from sweep_kernels.observers.layout import Layout
from sweep_kernels.symbolic.expression import ONE, TIME, ZERO, Expr, Vector, variable, variables, where
from sweep_kernels.symbolic.logic import at_most, dot, equal, every, greatest, least, less, negation, some
from sweep_kernels.symbolic.routine import Flag, Routine

CHECK_EVERY = 128  # steps
NEAR = 1e-3  # of the orbit's extent. A nearer return is never passed over, or slow flipping would double the period.
CLOSED = 3e-7
FADED = 1e-6  # of a state's greatest size
SHORT_LAP = 16  # crossings. Longer laps may be near returns on a torus.
SECANT_STEPS = 4

RECORD, ACCEPTED, H = variables("record", fields.FIELDS), variable("accepted"), variable("h")
STEPS = RECORD[fields.STEPS]


def _ended(when: Expr, code: int) -> Vector:
    outcome = RECORD[fields.OUTCOME]
    return (where(when * equal(outcome, 0), code, outcome), *RECORD[1:])


def _height(problem: Problem, memory: Layout, x: Vector) -> Expr:
    """Above the plane, which is drawn in the model's states."""
    here, anchor = (problem.at(problem.states, point, TIME) for point in (x, memory["anchor"]))
    return dot(memory["normal"], [a - b for a, b in zip(here, anchor, strict=True)])


def _following(problem: Problem, memory: Layout) -> Routine:
    """Every step: the extent since the anchor, and whether the plane is crossed or housekeeping is due."""
    y = variables("y", problem.n)
    states, side = problem.at(problem.states, y, TIME), _height(problem, memory, y)
    changes = {
        "low": [least(pair) for pair in zip(states, memory["low"], strict=True)],
        "high": [greatest(pair) for pair in zip(states, memory["high"], strict=True)],
        "side": [side],
    }
    crossed = ACCEPTED * less(memory["side"][0], 0) * at_most(0, side)
    due = ACCEPTED * at_most(least([memory["check"][0], memory["expiry"][0]]), STEPS)
    record = list(RECORD)
    record[fields.STEP] = least([RECORD[fields.STEP], memory["longest"][0]])
    return Routine(
        "record accepted y memory p", (tuple(record), Flag(crossed), Flag(due)), (memory.updated(ACCEPTED, changes),)
    )


def _crossing(problem: Problem, memory: Layout, interpolant: Interpolant) -> Routine:
    ends: list[tuple[Expr, Expr]] = [(ZERO, _height(problem, memory, problem.x)), (ONE, memory["side"][0])]
    for _ in range(SECANT_STEPS):
        (a, at_a), (b, at_b) = ends[-2:]
        theta = where(equal(at_a, at_b), b, b - at_b * (b - a) / (at_b - at_a))
        ends.append((theta, _height(problem, memory, interpolant(theta))))
    x, time = interpolant(theta), TIME + theta * H
    states, before = (problem.at(problem.states, point, TIME) for point in (x, memory["anchor"]))

    near, closed, swinging = [], [], []
    for i, kind in enumerate(problem.kinds):
        low, high, old = memory["low"][i], memory["high"][i], memory["anchor"][i]
        gap, extent, size = abs(states[i] - before[i]), high - low, greatest([high, -low])
        shrinking = at_most(x[i], old) if kind == LOGARITHM else at_most(abs(x[i]), abs(old))
        faded = shrinking * at_most(size, FADED * memory["peak"][i])
        steady = at_most(extent, 1e-4 * size) * at_most(gap, 30 * problem.setting(fields.RTOL) * size)
        # A rare species must return in proportion too: if it is invading, this cycle is only a stop on the way.
        share = {LOGARITHM: at_most(abs(x[i] - old), 1e-5), SPECIES: at_most(gap, 1e-5 * abs(old))}.get(kind, ONE)
        exact = at_most(gap, CLOSED * extent) * share
        near.append(
            some(
                at_most(gap, NEAR * extent),
                at_most(extent, 1e-4 * size),
                at_most(size, NEAR * memory["peak"][i]) * shrinking,
            )
        )
        closed.append(some(exact, steady, faded))
        swinging.append((exact * less(1e-4 * size, extent), at_most(gap, NEAR * extent) * less(1e-4 * size, extent)))
    lap, period = every(*near) * some(*(pair[1] for pair in swinging)), time - memory["anchored"][0]
    closes = every(*closed) * some(*(pair[0] for pair in swinging))
    cycle = lap * closes * memory["closed"][0] * at_most(abs(period - memory["period"][0]), 1e-6 * period)
    after = problem.at(problem.states, variables("y", problem.n), TIME)
    restart = {
        "anchor": x,
        "anchored": [time],
        "period": [period],
        "closed": [closes],
        "laps": [where(less(memory["crossings"][0], SHORT_LAP), memory["laps"][0] + 1, 0)],
        "expiry": [2 * STEPS],
        "low": [least(pair) for pair in zip(states, after, strict=True)],
        "high": [greatest(pair) for pair in zip(states, after, strict=True)],
    }
    changes = {
        name: [where(lap, *pair) for pair in zip(new, memory[name], strict=True)] for name, new in restart.items()
    }
    changes["crossings"] = [where(lap, 0, memory["crossings"][0] + 1)]
    crossed = variable("crossed")
    return Routine(
        "record crossed t h x y dense memory p",
        (_ended(crossed * cycle, status.CLOSED),),
        (memory.updated(crossed, changes),),
    )


def _housekeeping(problem: Problem, memory: Layout) -> Routine:
    """Look whether the orbit still moves, and set a new anchor when the old one has expired."""
    y, due = variables("y", problem.n), variable("due")
    states = problem.at(problem.states, y, TIME)
    rates = [
        rate * s if kind == LOGARITHM else rate
        for kind, rate, s in zip(problem.kinds, variables("slope", problem.n), states, strict=True)
    ]
    peak = [
        greatest([old, high, -low, abs(s)])
        for old, low, high, s in zip(memory["peak"], memory["low"], memory["high"], states, strict=True)
    ]
    checking, calm = at_most(memory["check"][0], STEPS), memory["calm"][0]
    still = every(*(
        some(at_most(abs(now - then), calm * abs(now)), at_most(abs(now) + abs(then), calm * most))
        for now, then, most in zip(states, memory["checked"], peak, strict=True)
    ))  # fmt: skip

    # The anchor waits for a fast stretch, since a return cannot be timed where the orbit crawls past a saddle.
    extents = [
        greatest([high - low, 1e-4 * abs(s), 1e-4 * FADED * most, 1e-150])
        for low, high, s, most in zip(memory["low"], memory["high"], states, peak, strict=True)
    ]
    scaled = [rate / extent for rate, extent in zip(rates, extents, strict=True)]
    speed, expired = dot(scaled, scaled), at_most(memory["expiry"][0], STEPS)
    anchoring = expired * at_most(memory["speed"][0], speed)
    restart = {
        "anchor": y,
        "normal": [value / extent for value, extent in zip(scaled, extents, strict=True)],
        "anchored": [RECORD[fields.TIME]],
        "low": states,
        "high": states,
        **dict.fromkeys(("side", "closed", "laps", "crossings"), (ZERO,)),
    }
    changes = {
        name: [where(anchoring, *pair) for pair in zip(new, memory[name], strict=True)] for name, new in restart.items()
    }
    changes |= {
        "peak": peak,
        "expiry": [where(anchoring, 1.5 * STEPS + CHECK_EVERY, where(expired, STEPS + 4, memory["expiry"][0]))],
        "speed": [where(expired, 0.8 * memory["speed"][0], greatest([0.25 * speed, 0.9 * memory["speed"][0]]))],
        "checked": [where(checking, *pair) for pair in zip(states, memory["checked"], strict=True)],
        "check": [where(checking, STEPS + CHECK_EVERY, memory["check"][0])],
        "longest": [where(checking * negation(still) * anchoring, float("inf"), memory["longest"][0])],
    }
    return Routine(
        "record due y slope memory p", (_ended(due * checking * still, status.QUIET),), (memory.updated(due, changes),)
    )


def members(problem: Problem, interpolant: Interpolant, memory: Layout) -> dict[str, Any]:
    return {
        "observe": _observe,
        "follow": _following(problem, memory),
        "cross": _crossing(problem, memory, interpolant),
        "keep_house": _housekeeping(problem, memory),
    }


@jit
def _observe(model: Any, record: Any, memory: Any, p: Any, step: Any, y: Any, slope: Any, arrays: Any) -> Any:
    accepted, t, h, x, dense = step
    record, crossed, due = model.follow(record, accepted, y, memory, p, memory)
    if any_lane(crossed):
        record = model.cross(record, crossed, t, h, x, y, dense, memory, p, memory)
    if any_lane(due):
        record = model.keep_house(record, due, y, slope, memory, p, memory)
    return record, y, slope
