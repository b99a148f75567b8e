"""The extremes and the integral of each watched quantity, and the local maxima of the states, which come first.

Each step is cut into `times[0]` parts. The values and slopes at the ends of a part give a cubic, which gives the
integral and the place of a turn. The slopes are those of the dense output, since on a stiff problem the equations would
magnify the error of the state.

`out` is (row, state, PEAKS). The maxima go round and round in the point's `row`. If that is negative, the point
needs no survey.
"""

from collections import defaultdict
from typing import Any

from numba.cpython.unsafe.numbers import trailing_zeros

from sweep_kernels.integration.problem import AMOUNT, FIELDS, LOGARITHM, STEP, Problem
from sweep_kernels.integration.stepper import Interpolant
from sweep_kernels.lanes.arithmetic import any_lane, lane_bits
from sweep_kernels.lanes.jit import jit
from sweep_kernels.lanes.memory import peek
from sweep_kernels.observers.layout import Layout
from sweep_kernels.observers.table import PEAKS
from sweep_kernels.symbolic.derivatives import directional
from sweep_kernels.symbolic.expression import ONE, TIME, ZERO, Expr, Vector, substitute, variable, variables, where
from sweep_kernels.symbolic.logic import finite, greatest, least, less, negation
from sweep_kernels.symbolic.routine import Routine, Scratch

# A logarithm can change by much in one accurate step. The cubic follows the state itself over this much of a change.
LARGEST_CHANGE = 0.5
NEGLIGIBLE = -745  # the logarithm of the least double

H, THETA, SHARE = variable("h"), variable("theta"), variable("share")


class _Turns:
    """Whether a state is rising or falling. A turn counts once it has come back by `swing`, so that noise does not."""

    def __init__(self, memory: Layout, i: int) -> None:
        self.swing, self.falling, self.extreme = (memory[name][i] for name in ("swing", "falling", "extreme"))
        self.first_trough, self.peaked, self.peak = memory["first_trough"][i], ZERO, ZERO

    def follow(self, bottom: Expr, top: Expr, last: Expr) -> None:
        """The state stays between `bottom` and `top`, and ends at `last`."""
        extreme = where(self.falling, least([self.extreme, bottom]), greatest([self.extreme, top]))
        turned = less(self.swing, abs(last - extreme))
        peaked = turned * negation(self.falling)
        self.peak = extreme if self.peaked is ZERO else where(peaked, extreme, self.peak)
        self.peaked += peaked
        self.first_trough = where(turned * negation(finite(self.first_trough)), extreme, self.first_trough)
        self.extreme, self.falling = where(turned, last, extreme), where(turned, 1 - self.falling, self.falling)


def _surveying(problem: Problem, memory: Layout, values: Vector, jumps: bool) -> Routine:
    """One part of a step, which ends at `theta`. `before` and `after` hold the values at its ends, then the slopes."""
    count, n = len(values), len(problem.states)
    before, after = variables("before", 2 * count), variables("after", 2 * count)
    new: dict[str, list[Expr]] = defaultdict(list)
    peaked, peaks = [], []
    for i, value in enumerate(values):
        a, b, rise_a, rise_b = before[i], after[i], SHARE * before[count + i], SHARE * after[count + i]
        # The cubic's slope is a line plus a bulge. Take the zero of the line, and correct it for the bulge.
        reciprocal, bulge = 1 / (rise_a - rise_b), 6 * (b - a) - 3 * (rise_a + rise_b)
        place = rise_a * reciprocal
        place = least([greatest([place + bulge * place * (1 - place) * reciprocal, 0]), 1])
        (vertex,) = substitute([value], {THETA: THETA - SHARE * (1 - place)})
        vertex = where(less(rise_a * rise_b, 0), vertex, b)
        if i < n and problem.kinds[i] == AMOUNT:
            vertex, b = greatest([vertex, 0]), greatest([b, 0])
        top, bottom = greatest([vertex, b]), least([vertex, b])
        new["low"].append(least([a, bottom, memory["low"][i]]))
        new["high"].append(greatest([a, top, memory["high"][i]]))
        new["integral"].append(memory["integral"][i] + SHARE * H * (0.5 * (a + b) + (rise_a - rise_b) * (1 / 12)))
        if i < n:
            turns = _Turns(memory, i)
            if jumps:
                turns.follow(a, a, a)
            turns.follow(bottom, top, b)
            for name in ("falling", "extreme", "first_trough"):
                new[name].append(getattr(turns, name))
            new["maxima"].append(memory["maxima"][i] + turns.peaked)
            peaked.append(variable("accepted") * turns.peaked)
            peaks.append(turns.peak)
    kept = memory.updated(variable("accepted"), new)
    return Routine("accepted theta share before after t h x dense memory p", (), (kept, (*peaked, *peaks)))


def _restraining(problem: Problem) -> Routine:
    record = list(variables("record", FIELDS))
    for kind, u, rate in zip(problem.kinds, variables("y", problem.n), variables("slope", problem.n), strict=True):
        if kind == LOGARITHM:
            record[STEP] = least([greatest([LARGEST_CHANGE, NEGLIGIBLE - u]) / abs(rate), record[STEP]])
    return Routine("record y slope", (tuple(record),))


def members(
    problem: Problem, interpolant: Interpolant, memory: Layout, formulas: Vector, jumps: bool
) -> dict[str, Any]:
    n = len(problem.states)
    values = problem.at(problem.watching(formulas), interpolant(THETA), TIME + THETA * H)
    slopes = directional(values, {THETA: ONE})
    slopes = slopes[:n] + tuple(where(finite(slope), slope, 0) for slope in slopes[n:])  # as for a square root at zero
    return {
        "observe": _observe,
        "states": n,
        "row": memory.slices["row"].start,
        "maxima": memory.slices["maxima"].start,
        "found": Scratch(2 * n),
        "at_start": Routine("t h x dense p", (substitute(values + slopes, {THETA: ZERO}),)),
        "at": Routine("theta t h x dense p", (values + slopes,)),
        "survey": _surveying(problem, memory, values, jumps),
        "restrain": _restraining(problem),
    }


@jit
def _observe(model: Any, record: Any, memory: Any, p: Any, step: Any, y: Any, slope: Any, arrays: Any) -> Any:
    (accepted, t, h, x, dense), (times, out) = step, arrays
    if not any_lane(accepted & (memory[model.row] >= 0)):
        return model.restrain(record, y, slope), y, slope
    found, share = model.found(), 1 / times[0]
    before = model.at_start(t, h, x, dense, p)
    for part in range(int(times[0])):
        theta = (part + 1) * share
        after = model.at(theta, t, h, x, dense, p)
        model.survey(accepted, theta, share, before, after, t, h, x, dense, memory, p, memory, found)
        before = after
        for state in range(model.states):
            lanes = lane_bits((found[state] != 0) & (memory[model.row] >= 0))
            while lanes:
                lane = trailing_zeros(lanes)
                row, count = int(peek(memory, model.row, lane)), int(peek(memory, model.maxima + state, lane))
                out[row, state, (count - 1) % PEAKS] = peek(found, model.states + state, lane)
                lanes &= lanes - 1
    return model.restrain(record, y, slope), y, slope
