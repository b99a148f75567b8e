"""The state at given times, and the times at which a condition is met, both from the dense output.

`out` is (point, row, 1 + state): the time and state of each of `times`, then of as many events as there is room for.
"""

from typing import Any

import numpy as np

from sweep_kernels.integration import search
from sweep_kernels.integration.control import within_domain
from sweep_kernels.integration.problem import FIELDS, POINT, TIME, Problem, has_branch_point
from sweep_kernels.integration.search import NONE, THETA
from sweep_kernels.integration.stepper import Interpolant
from sweep_kernels.integration.tolerance import SMALLEST
from sweep_kernels.lanes.arithmetic import any_lane, lane_bits, minimum, where
from sweep_kernels.lanes.jit import jit
from sweep_kernels.lanes.memory import peek, poke
from sweep_kernels.observers.layout import Layout
from sweep_kernels.observers.table import sampling
from sweep_kernels.symbolic import expression as symbolic
from sweep_kernels.symbolic.expression import ONE, ZERO, Expr, nodes, variable
from sweep_kernels.symbolic.logic import equal, less, negation, some
from sweep_kernels.symbolic.operations import TINY
from sweep_kernels.symbolic.routine import Flag, Routine, Scratch

SAMPLES, EVENTS = (sampling().layout.slices[name].start for name in ("samples", "events"))
MOST_CHANGES = 16  # of sign in one step. More are rounding noise.
VISIBLE = 1e10 * SMALLEST  # a quantity that is zero after being smaller than this has only underflowed


def members(
    problem: Problem, interpolant: Interpolant, memory: Layout, condition: Expr | None, equality: bool, inclusive: bool
) -> dict[str, Any]:
    time, x = symbolic.TIME + THETA * variable("h"), within_domain(problem, interpolant(THETA))
    found = {
        "observe": _observe,
        "find_events": _no_events,
        "sample": Scratch(FIELDS + len(problem.states) + 1),
        "sample_at": Routine("theta t h x dense p", writes=((time, *problem.at(problem.states, x, time)),)),
    }
    if condition is None:
        return found
    (g,) = problem.at(problem.watching((condition,)), x, time)
    (sign,) = memory["sign"]
    guard = symbolic.where(equal(sign, 0), TINY - abs(g), sign * g)
    return found | {
        "find_events": _find_events,
        "search": search.members((guard,)),
        "look": _look(problem, memory, g, equality, inclusive),
    }


def _look(problem: Problem, memory: Layout, g: Expr, equality: bool, inclusive: bool) -> Routine:
    """Note the sign of g at θ, and say whether the condition has just been met.

    An equality is met at each change of sign, and an inequality each time that it comes to hold, the start included.
    Reaching zero and staying there counts too, but only a solution that is not smooth can do so. A smooth one that
    seems to has merely come within rounding of its limit.
    """
    (side,), (begun,), (size,) = memory["side"], memory["begun"], memory["size"]
    sign, looking = less(0, g) - less(g, 0), variable("looking")
    rough = problem.switches or any(has_branch_point(each) for each in nodes(problem.rhs))
    at_zero = equal(g, 0) * some(negation(begun), less(VISIBLE, size) if rough else ZERO)
    # The side is the sign as the condition sees it: a zero that does not count leaves it as it was.
    new = symbolic.where(at_zero, 0, symbolic.where(sign, sign, side))
    if equality:
        met = begun * abs(side) * negation(equal(new, side))
    else:
        bound = 0.5 if inclusive else -0.5
        met = less(new, bound) * some(negation(begun), less(bound, side))
    changes = {"sign": [sign], "side": [new], "begun": [ONE], "size": [symbolic.where(sign, abs(g), size)]}
    return Routine("looking theta t h x dense p memory", (Flag(looking * met),), (memory.updated(looking, changes),))


@jit
def _write(model: Any, record: Any, p: Any, step: Any, theta: Any, lanes: Any, rows: Any, out: Any) -> None:
    _, t, h, x, dense = step
    sample = model.sample()
    sample[0], sample[TIME] = record, rows
    model.sample_at(theta, t, h, x, dense, p, sample + FIELDS)
    for lane in range(model.width):
        point, row = int(peek(sample, POINT, lane)), int(peek(sample, TIME, lane))
        if lane_bits(lanes) >> lane & 1 and row < out.shape[1]:
            for index in range(out.shape[2]):
                out[point, row, index] = peek(sample, FIELDS + index, lane)


@jit
def _no_events(model: Any, record: Any, memory: Any, p: Any, step: Any, first_row: int, out: Any) -> None:
    return None


@jit
def _find_events(model: Any, record: Any, memory: Any, p: Any, step: Any, first_row: int, out: Any) -> None:
    """Look at the start of the step, where a reset may have acted, and then just past each root."""
    looking, t, h, x, dense = step
    theta = 0 * h
    for _ in range(MOST_CHANGES):
        met = model.look(looking, theta, t, h, x, dense, p, memory, memory)
        if any_lane(met):
            _write(model, record, p, step, theta, met, first_row + memory[EVENTS], out)
            memory[EVENTS] += where(met, 1, 0)
        theta = model.search.first_root(model.search, looking, theta, t, h, x, dense, p, memory)
        looking = looking & (theta < NONE)
        if not any_lane(looking):
            break


@jit
def _observe(model: Any, record: Any, memory: Any, p: Any, step: Any, y: Any, slope: Any, arrays: Any) -> Any:
    (accepted, t, h, _, _), (times, out) = step, arrays
    due = model.sample()
    while len(times):
        for lane in range(model.width):
            taken = int(peek(memory, SAMPLES, lane))
            poke(due, 0, lane, times[taken] if taken < len(times) else np.inf)
        reached = accepted & (due[0] <= model.plan(record)[0])
        if not any_lane(reached):
            break
        _write(model, record, p, step, minimum((due[0] - t) / h, 1), reached, memory[SAMPLES], out)
        memory[SAMPLES] += where(reached, 1, 0)
    model.find_events(model, record, memory, p, step, len(times), out)
    return record, y, slope
