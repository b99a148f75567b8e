"""Where an orbit rises through a plane: its latest returns to a Poincaré section.

The plane is `normal` · c = `level`, where c are the given coordinates, and each point has its own. A point with a
`frequency` is seen once in each period of that instead. `out` is (point, row, coordinate), and is filled in a ring:
crossing k goes to the row k modulo their number.
"""

from typing import Any

from sweep_kernels.integration.problem import FIELDS, POINT, Problem
from sweep_kernels.integration.stepper import Interpolant
from sweep_kernels.lanes.arithmetic import any_lane, lane_bits, where
from sweep_kernels.lanes.jit import jit
from sweep_kernels.lanes.memory import peek
from sweep_kernels.observers.layout import Layout
from sweep_kernels.symbolic import expression as symbolic
from sweep_kernels.symbolic.expression import ONE, TIME, ZERO, Expr, Vector, apply, variable
from sweep_kernels.symbolic.logic import at_most, dot, equal, greatest, least, less
from sweep_kernels.symbolic.routine import Flag, Routine, Scratch

SECANT_STEPS = 3  # which place a crossing to about 1e-6 of a step
STROBOSCOPE_PHASE = 1.0  # radians; pulses tend to come at round phases, where the state has two values


def members(
    problem: Problem, interpolant: Interpolant, memory: Layout, coordinates: Vector, forced: bool
) -> dict[str, Any]:
    watched = problem.watching(coordinates)

    def place(theta: Expr) -> Vector:
        return problem.at(watched, interpolant(theta), TIME + theta * variable("h"))

    def height(theta: Expr) -> Expr:
        above, frequency = dot(memory["normal"], place(theta)) - memory["level"][0], memory["frequency"][0]
        phase = frequency * (TIME + theta * variable("h")) - STROBOSCOPE_PHASE
        return symbolic.where(less(0, frequency), apply("sin", phase), above) if forced else above

    tried = [(ZERO, height(ZERO)), (ONE, height(ONE))]
    rising = variable("accepted") * less(tried[0][1], 0) * at_most(0, tried[1][1])
    for _ in range(SECANT_STEPS):
        (a, at_a), (b, at_b) = tried[-2:]
        theta = least([greatest([symbolic.where(equal(at_a, at_b), b, b - at_b * (b - a) / (at_b - at_a)), 0]), 1])
        tried.append((theta, height(theta)))
    return {
        "observe": _observe,
        "count": memory.slices["count"].start,
        "found": Scratch(FIELDS + len(coordinates)),
        "rises": Routine("accepted t h x dense memory p", (Flag(rising),)),
        "locate": Routine("t h x dense memory p", writes=(place(tried[-1][0]),)),
    }


@jit
def _observe(model: Any, record: Any, memory: Any, p: Any, step: Any, y: Any, slope: Any, arrays: Any) -> Any:
    (accepted, t, h, x, dense), (_, out) = step, arrays
    rising = model.rises(accepted, t, h, x, dense, memory, p)
    if any_lane(rising):
        found = model.found()
        found[0] = record
        model.locate(t, h, x, dense, memory, p, found + FIELDS)
        for lane in range(model.width):
            if lane_bits(rising) >> lane & 1:
                point, row = int(peek(found, POINT, lane)), int(peek(memory, model.count, lane)) % out.shape[1]
                for index in range(out.shape[2]):
                    out[point, row, index] = peek(found, FIELDS + index, lane)
        memory[model.count] += where(rising, 1, 0)
    return record, y, slope
