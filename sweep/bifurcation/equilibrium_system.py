"""The defining system of a branch or curve of equilibria: any `Equations`, with one compiled call for each step."""

from typing import NamedTuple

import numpy as np

from sweep.bifurcation.continuation import DefiningSystem, Step, Trace
from sweep.bifurcation.equations import SAME_POINT, Equations
from sweep_kernels.continuation import codes
from sweep_kernels.continuation.codes import END, FIRST, START

FIRST_STEP = 4e-3
MOST_TURN = 0.12  # radians that the tangent turns in one step
# How far the solution may lie from the prediction: as a share of the step, or of its scale for a further unknown.
MOST_MISS = 0.1
NEWTON_ERROR = 1e-10  # ten times the correction at which Newton's method stops
BACK_AT_START = 1e-6  # the relative distance from its first point at which a path has closed
MAX_KINKS = 50
PAST_KINK = 1e-6  # the relative distance at which the path is taken up again
PARALLEL = 0.999  # the cosine of two directions that differ by no kink


class Solution(NamedTuple):
    """A point of the path, which is also the chart for a step from it."""

    u: np.ndarray
    tangent: np.ndarray
    report: list[float]  # on the step that led to it, with the entries that `codes` names


class EquilibriumSystem(DefiningSystem[Solution, Solution]):
    shortest, longest, most_steps = 1e-9, 0.03, 20_000
    against_edge = 1e-6  # the equations are often undefined or singular on a bound

    def __init__(self, equations: Equations, u: np.ndarray, tangent: np.ndarray) -> None:
        self.equations, self.field = equations, equations.field
        self._points, self._tangents = np.zeros((2, 3, equations.size))
        self._report = np.zeros(codes.REPORT_SIZE)
        self._step = equations.stepper(self._points, self._tangents, self._report)
        self._points[FIRST], self._kinks = u, 0
        self.first = self._solution(u, tangent)

    def _solution(self, u: np.ndarray, tangent: np.ndarray) -> Solution:
        """For a point that no step has led to."""
        self.solve(Step(Solution(u, tangent, []), 0.0), 0.0)
        bounds = self.equations.bounds(u)
        self._report[[codes.ROOM, codes.BOUND, codes.TO_FIRST]] = bounds.min(), bounds.argmin(), np.inf
        return Solution(u, tangent, self._report.tolist())

    def chart_ahead(self, trace: Trace[Solution, Solution]) -> Solution:
        return trace.points[-1]

    def solve(self, step: Step[Solution], h: float) -> Solution | None:
        self._points[START], self._tangents[START], self._report[codes.LENGTH] = step.chart.u, step.chart.tangent, h
        self._step()
        report = self._report.tolist()
        if not report[codes.ORIENTATION]:
            return None
        return Solution(self._points[END].copy(), self._tangents[END].copy(), report)

    def strain(self, step: Step[Solution], point: Solution) -> float:
        return max(
            point.report[codes.TURN] / MOST_TURN,
            point.report[codes.MISS] / (MOST_MISS * step.length + NEWTON_ERROR),
            point.report[codes.FURTHER_MISS] / MOST_MISS,
        )

    def orientation(self, point: Solution) -> float:
        return point.report[codes.ORIENTATION]

    def edge(self, point: Solution) -> tuple[float, str]:
        return point.report[codes.ROOM], self.equations.bound_names[int(point.report[codes.BOUND])]

    def share_to_start(self, trace: Trace[Solution, Solution]) -> float | None:
        step, distance = trace.steps[-1], trace.points[-1].report[codes.TO_FIRST]
        # It reaches a little past the step's end, lest the next step be one of no length.
        if not distance < 1.01 * step.length or (there := self.solve(step, distance)) is None:
            return None
        return distance / step.length if self.field.distance(self.first.u, there.u) < BACK_AT_START else None

    def ending(self, trace: Trace[Solution, Solution]) -> str | None:
        report = trace.points[-1].report
        return "unbounded" if report[codes.REMOTENESS] > 1 and report[codes.ROOM] >= 0 else None

    def stall(self, trace: Trace[Solution, Solution]) -> str | tuple[Step[Solution], Solution]:
        *earlier, last = trace.points
        self._kinks += 1
        turned = self._pass_kink(last.u, last.tangent) if self._kinks < MAX_KINKS else None
        if turned is None:
            return "stalled"
        if earlier and (self.field.distance(np.array([each.u for each in earlier]), turned[0]) < SAME_POINT).any():
            return "closed"  # this kink was passed before
        return Step(last, PAST_KINK), self._solution(*turned)

    def _pass_kink(self, point: np.ndarray, tangent: np.ndarray) -> tuple[np.ndarray, np.ndarray] | None:
        """The far side of a kink, such as min, max and abs make, at which the path has stalled."""
        equations, size, scale = self.equations, self.field.size, self.field.scale(point)
        table = np.zeros((len(equations.columns), 4, equations.size))
        table[:, 0], table[:, 2], table[:, 3] = point + PAST_KINK / 10 * tangent, point, tangent
        units = np.r_[scale, equations.limits[codes.FLOOR, size:]][equations.columns]
        table[np.arange(len(units)), 1, equations.columns] = units
        slopes = equations.tape(table.reshape(len(units), -1))[:, 2 * equations.rows + 1].T
        if not np.isfinite(slopes).all():
            return None
        beyond = np.zeros(equations.size)
        null_vector = np.linalg.svd(slopes / (abs(slopes).max(axis=1, keepdims=True) + 1e-300))[2][-1]
        beyond[equations.columns] = null_vector * units
        beyond /= np.linalg.norm(beyond[:size] / scale)
        for side in (beyond, -beyond):
            (there,), (onward,) = equations.correct(point + PAST_KINK * side, side)
            bent = abs((tangent[:size] / scale) @ (onward[:size] / scale)) < PARALLEL
            if bent and (side[:size] / scale) @ (onward[:size] / scale) > PARALLEL:
                return there, onward
        return None


def follow_one_way(equations: Equations, u: np.ndarray, tangent: np.ndarray) -> tuple[np.ndarray, np.ndarray, str]:
    """The points and tangents from a solution onwards, and why they end."""
    system = EquilibriumSystem(equations, u, tangent)
    trace = Trace(system, system.first, FIRST_STEP)
    return np.array([each.u for each in trace.points]), np.array([each.tangent for each in trace.points]), trace.end
