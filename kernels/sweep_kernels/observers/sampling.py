"""The state at given times, and the times at which a condition is met, both from the dense output.

`out` is (point, row, 1 + state): the time and state of each of `times`, then of as many events as there is room for.
"""

from typing import Any

import numpy as np

from sweep_kernels.integration.problem import AMOUNT, FIELDS, POINT, TIME, Problem
from sweep_kernels.integration.stepper import Interpolant
from sweep_kernels.lanes.arithmetic import any_lane, lane_bits, minimum, where
from sweep_kernels.lanes.jit import jit
from sweep_kernels.lanes.memory import peek, poke
from sweep_kernels.observers.layout import Layout
from sweep_kernels.observers.table import sampling
from sweep_kernels.symbolic import expression as symbolic
from sweep_kernels.symbolic.expression import ZERO, Expr, apply, variable
from sweep_kernels.symbolic.logic import less
from sweep_kernels.symbolic.routine import Routine, Scratch

SAMPLES, EVENTS, SIDE, BEGUN = (part.start for part in sampling().layout.slices.values())
PARTS = 4  # of a step, each looked at for a change of sign
BISECTIONS = 50


def members(
    problem: Problem, interpolant: Interpolant, memory: Layout, condition: Expr | None, equality: bool
) -> dict[str, Any]:
    time = symbolic.TIME + variable("theta") * variable("h")
    x = interpolant(variable("theta"))
    x = tuple(apply("max", value, 0) if kind == AMOUNT else value for kind, value in zip(problem.kinds, x, strict=True))
    (g,) = problem.at(problem.watching((condition or ZERO,)), x, time)
    side = less(0, g) - less(g, 0) if equality else 1 - 2 * less(g, 0)
    return {
        "observe": _observe,
        "watches": condition is not None,
        "equality": equality,
        "sample": Scratch(FIELDS + len(problem.states) + 1),
        "sample_at": Routine("theta t h x dense p", writes=((time, *problem.at(problem.states, x, time)),)),
        "side": Routine("theta t h x dense p", (side,)),
    }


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
def _find_events(model: Any, record: Any, memory: Any, p: Any, step: Any, first_row: int, out: Any) -> None:
    """An equality is met at each change of sign, an inequality each time that it comes to hold, the start included."""
    accepted, t, h, x, dense = step
    for part in range(0 if any_lane(accepted & (memory[BEGUN] == 0)) else 1, PARTS + 1):
        looking = accepted & (memory[BEGUN] == 0) if part == 0 else accepted
        high, before = where(looking, part / PARTS, 0), memory[SIDE]
        side = model.side(high, t, h, x, dense, p)
        met = looking & (side * before < 0 if model.equality else (side < 0) & (before >= 0))
        memory[SIDE] = where(looking & (side != 0), side, before)
        if not any_lane(met):
            continue
        wanted = met & (first_row + memory[EVENTS] < out.shape[1])
        if any_lane(wanted):
            low = high - 1 / PARTS
            for _ in range(BISECTIONS if part else 0):
                middle = 0.5 * (low + high)
                past = model.side(middle, t, h, x, dense, p) != before
                low, high = where(past, low, middle), where(past, middle, high)
            _write(model, record, p, step, high, wanted, first_row + memory[EVENTS], out)
        memory[EVENTS] += where(met, 1, 0)
    memory[BEGUN] = where(accepted, 1, memory[BEGUN])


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
    if model.watches:
        _find_events(model, record, memory, p, step, len(times), out)
    return record, y, slope
