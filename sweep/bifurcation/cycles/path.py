"""A whole branch or curve of periodic orbits."""

import numpy as np

from sweep.bifurcation.cycles.collocation import Cycle
from sweep.bifurcation.cycles.system import OrbitStep, OrbitSystem, OrbitTrace


class Path:
    """One trace, or two that leave the same cycle in opposite directions.

    A place on it is a length s, which is negative on the trace `behind`.
    """

    def __init__(self, ahead: OrbitTrace, behind: OrbitTrace | None = None, start: str = "closed") -> None:
        assert isinstance(ahead.system, OrbitSystem)
        self.ahead, self.behind, self.system = ahead, behind, ahead.system
        self.cycles, self.s = ahead.points, ahead.s
        self.work = ahead.work + (0 if behind is None else behind.work)
        self.ends = (start if behind is None else behind.end, ahead.end)
        if behind is not None:
            self.cycles = [cycle.reversed() for cycle in behind.points[:0:-1]] + ahead.points
            self.s = np.r_[-behind.s[:0:-1], ahead.s]

    def _trace_at(self, s: float) -> tuple[OrbitTrace, float]:
        if self.behind is not None and self.behind.steps and (s < 0 or not self.ahead.steps):
            return self.behind, -1.0
        return self.ahead, 1.0

    def step_at(self, s: float) -> OrbitStep:
        trace, sign = self._trace_at(s)
        return trace.step_at(sign * s)[0]

    def at(self, s: float) -> Cycle | None:
        trace, sign = self._trace_at(s)
        cycle = trace.at(sign * s)
        return cycle.reversed() if cycle is not None and sign < 0 else cycle
