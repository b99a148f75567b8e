"""Keeps each step within the point's `longest`, and keeps angles from growing, which would cost them their digits."""

from typing import Any

from sweep_kernels.integration.problem import FIELDS, STEP, Problem
from sweep_kernels.integration.stepper import Interpolant
from sweep_kernels.lanes.jit import jit
from sweep_kernels.observers.layout import Layout
from sweep_kernels.observers.table import Angles
from sweep_kernels.symbolic.expression import variable, variables, where
from sweep_kernels.symbolic.logic import least, less
from sweep_kernels.symbolic.routine import Routine

LARGEST_TURN = 1 / 8  # of a period in one step. Even rotation has no error to limit the step, which would skip returns.
# An angle past this many periods is turned back by one. A swing about any place then settles clear of the limit.
FARTHEST = 2


def members(problem: Problem, interpolant: Interpolant, memory: Layout, angles: Angles) -> dict[str, Any]:
    record, y = list(variables("record", FIELDS)), list(variables("y", problem.n))
    record[STEP] = least([memory["longest"][0], record[STEP]])
    turns = []
    for (i, period), so_far in zip(angles, memory["turns"], strict=True):
        turn = less(FARTHEST * period, y[i]) - less(y[i], -FARTHEST * period)
        y[i] = where(turn, y[i] - turn * period, y[i])
        turns.append(so_far + abs(turn))
        record[STEP] = least([LARGEST_TURN * period / abs(variable("slope", i)), record[STEP]])
    counted = memory.updated(variable("accepted"), {"turns": turns})
    pace = Routine("record accepted y slope memory p", (tuple(record), tuple(y)), (counted,))
    return {"observe": _observe, "pace": pace}


@jit
def _observe(model: Any, record: Any, memory: Any, p: Any, step: Any, y: Any, slope: Any, arrays: Any) -> Any:
    record, y = model.pace(record, step[0], y, slope, memory, p, memory)
    return record, y, slope
