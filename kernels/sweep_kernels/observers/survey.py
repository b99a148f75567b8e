"""The extremes, the integral and the local maxima of each watched quantity.

Each step is taken as the parabola through its ends and its middle, which needs no derivative: on a stiff problem a
derivative magnifies the error of the state.
"""

from collections import defaultdict
from typing import Any

from sweep_kernels.integration.problem import AMOUNT, FIELDS, LOGARITHM, STEP, Problem
from sweep_kernels.integration.stepper import Interpolant
from sweep_kernels.lanes.arithmetic import any_lane, where
from sweep_kernels.lanes.jit import jit
from sweep_kernels.observers.layout import Layout
from sweep_kernels.observers.table import PEAKS
from sweep_kernels.symbolic import expression as symbolic
from sweep_kernels.symbolic.expression import TIME, Expr, Vector, variable, variables
from sweep_kernels.symbolic.logic import greatest, least, less, negation
from sweep_kernels.symbolic.routine import Flag, Routine

LARGEST_CHANGE, UNDERFLOW = 0.1, -745


def members(problem: Problem, interpolant: Interpolant, memory: Layout, formulas: Vector) -> dict[str, Any]:
    select, h, watched = symbolic.where, variable("h"), problem.watching(formulas)
    along = [problem.at(watched, interpolant(theta), TIME + theta * h) for theta in (0, 0.5, 1)]
    new: dict[str, list[Expr]] = defaultdict(list)
    peaked = []
    for i, (a, m, b) in enumerate(zip(*along, strict=True)):
        bend = a - 2 * m + b
        vertex = select(less(abs(b - a), 2 * abs(bend)), m - (b - a) * (b - a) / (8 * bend), m)
        if i < len(problem.states) and problem.kinds[i] == AMOUNT:
            vertex = greatest([vertex, 0])
        top, bottom = greatest([a, vertex, b]), least([a, vertex, b])
        # A turn counts once the quantity has come back by `swing`, so that noise on a plateau does not.
        falling, extreme = memory["falling"][i], memory["extreme"][i]
        extreme = select(falling, least([extreme, bottom]), greatest([extreme, top]))
        turned = less(memory["swing"][i], abs(b - extreme))
        peaked.append((turned * negation(falling), extreme))
        new["low"].append(least([bottom, memory["low"][i]]))
        new["high"].append(greatest([top, memory["high"][i]]))
        new["integral"].append(memory["integral"][i] + h * (a + 4 * m + b) * (1 / 6))
        new["maxima"].append(memory["maxima"][i] + peaked[-1][0])
        new["extreme"].append(select(turned, b, extreme))
        new["falling"].append(select(turned, 1 - falling, falling))
    kept = memory.updated(variable("accepted"), new)[:-PEAKS]
    first = (Flag(variable("accepted") * peaked[0][0]), peaked[0][1])
    # A logarithm can change by much in one accurate step, and then no parabola follows the state itself.
    record = list(variables("record", FIELDS))
    for kind, u, rate in zip(problem.kinds, variables("y", problem.n), variables("slope", problem.n), strict=True):
        if kind == LOGARITHM:
            record[STEP] = least([greatest([LARGEST_CHANGE, UNDERFLOW - u]) / abs(rate), record[STEP]])
    return {
        "observe": _observe,
        "peaks": len(kept),
        "survey": Routine("accepted t h x dense memory p", first, (kept,)),
        "restrain": Routine("record y slope", (tuple(record),)),
    }


@jit
def _observe(model: Any, record: Any, memory: Any, p: Any, step: Any, y: Any, slope: Any, arrays: Any) -> Any:
    accepted, t, h, x, dense = step
    peaked, peak = model.survey(accepted, t, h, x, dense, memory, p, memory)
    if any_lane(peaked):
        for index in range(model.peaks + PEAKS - 1, model.peaks - 1, -1):  # the newest comes first
            memory[index] = where(peaked, memory[index - 1] if index > model.peaks else peak, memory[index])
    return model.restrain(record, y, slope), y, slope
