"""The pseudo-arclength loop for everything that is made of periodic orbits.

A `DefiningSystem` says which orbits belong to its branch or curve, and where that ends. The loop does the rest: the
mesh, the coordinates, the length of each step, and noticing that it has come back to its start.
"""

from abc import ABC, abstractmethod
from dataclasses import dataclass, replace

import numpy as np

from sweep.bifurcation.cycles.collocation import WELL_RESOLVED, Chart, Cycle
from sweep.bifurcation.cycles.coordinates import DEEPEST
from sweep.bifurcation.cycles.orbit import Direction, Metric, PeriodicOrbit, parameter_scales

SHORTEST = 1e-7  # step
MAX_STEPS = 3000  # in one direction
STEP_WORK = 40  # what a step costs besides its intervals, in intervals
MOST_TURN = 0.25  # radians that the tangent turns in one step
MOST_MISS = 0.3  # of the step: how far the solution may lie from the prediction
MESH_NOISE = 1e-4  # a change of mesh moves an orbit by less than this, however short the step
UNRESOLVED = 300.0  # times the mesh's tolerance. Errors at the mesh points are about the square of that estimate.
STEPS_A_MESH = 3  # while its error stays small


@dataclass(frozen=True, eq=False)
class Step:
    """The orbits at distances up to `length` along the first direction of a chart."""

    chart: Chart
    length: float

    @property
    def tangent(self) -> Direction:
        return self.chart.directions[0]

    def predict(self, h: float) -> PeriodicOrbit:
        return self.chart.moved(self.chart.orbit, self.tangent, h)


class DefiningSystem(ABC):
    longest: float  # step
    most_work: float  # of one trace: the intervals of all its meshes

    @abstractmethod
    def chart(self, orbit: PeriodicOrbit, tangents: list[Direction], metric: Metric) -> Chart:
        """Coordinates about an orbit of this system. The first direction is the tangent, of unit length."""

    @abstractmethod
    def solve(self, step: Step, h: float) -> Cycle | None:
        """The system's orbit at the distance h, with its tangent first."""

    @abstractmethod
    def ending(self, trace: "Trace") -> str | None:
        """Why the trace ends with its last cycle, if it does."""

    def strain(self, trace: "Trace", step: Step, cycle: Cycle) -> float:
        """The system's own objection to a step, which is refused at 1 or more."""
        return 0.0

    def obstacle(self, trace: "Trace", h: float) -> str | None:
        """What lies ahead, if it is known, when steps have been refused down to the length h."""
        return "stalled" if h < SHORTEST else None


class Trace:
    """A branch or curve, followed one way to its end. `cycles[k + 1]` lies at the end of `steps[k]`."""

    def __init__(self, system: DefiningSystem, first: Cycle, h: float, shortest: float = np.inf) -> None:
        self.system, self.cycles = system, [first]
        self.steps: list[Step] = []
        self.shortest, self.peaks = min(shortest, first.orbit.period), _first_peaks(first.orbit)
        self.work = 0
        self.end = self._follow(h)

    @property
    def s(self) -> np.ndarray:
        return np.append(0, np.cumsum([step.length for step in self.steps]))

    def step_at(self, s: float) -> tuple[Step, float]:
        places = self.s
        k = min(max(int(np.searchsorted(places, s)) - 1, 0), len(self.steps) - 1)
        return self.steps[k], s - places[k]

    def at(self, s: float) -> Cycle | None:
        return self.system.solve(*self.step_at(s))

    def drop_last(self) -> None:
        del self.cycles[-1], self.steps[-1]

    def shorten_last(self, share: float) -> None:
        step = replace(self.steps[-1], length=share * self.steps[-1].length)
        if (cycle := self.system.solve(step, step.length)) is not None:
            self.steps[-1], self.cycles[-1] = step, cycle

    def _follow(self, h: float) -> str:
        while len(self.steps) < MAX_STEPS and self.work < self.system.most_work:
            chart = self._next_chart()
            while True:
                self.work += len(chart.orbit.lengths) + STEP_WORK
                step = Step(chart, h)
                cycle = self.system.solve(step, h)
                strain = np.inf if cycle is None else self._strain(step, cycle)
                if cycle is not None and strain < 1:
                    break
                h *= 0.4
                if end := self.system.obstacle(self, h):
                    return end
            self.cycles.append(cycle)
            self.steps.append(step)
            if end := self._closes() or self.system.ending(self):
                return end
            h = min(h * min(0.6 / (strain + 1e-9), 1.6), self.system.longest)
        return "step_limit"

    def _next_chart(self) -> Chart:
        orbit, tangents = self.cycles[-1].orbit, list(self.cycles[-1].tangents)
        if (suited := orbit.suited_coordinates()) is not orbit.coordinates:
            orbit, tangents = orbit.in_coordinates(suited, *tangents)
            self.peaks = _first_peaks(orbit)
        if len(self.steps) % STEPS_A_MESH == 0 or orbit.errors.max() > WELL_RESOLVED:
            orbit, tangents = orbit.on_mesh(orbit.fitted_mesh(), *tangents)
        self.shortest, self.peaks = min(self.shortest, orbit.period), np.maximum(self.peaks, orbit.bounds[1])
        return self.system.chart(orbit, tangents, orbit.metric(self.shortest, self.peaks))

    def _strain(self, step: Step, cycle: Cycle) -> float:
        """The worst of the objections to a step, each in units of what is allowed."""
        orbit, metric, predicted = cycle.orbit, step.chart.metric, step.predict(step.length)
        if not orbit.errors.max() < UNRESOLVED or _underflows(orbit):
            return np.inf
        if not (own := self.system.strain(self, step, cycle)) < 1:
            return np.inf
        scalars = np.append(np.log(orbit.duration / predicted.duration), orbit.p - predicted.p)
        miss = metric.length(Direction(orbit.nodes - predicted.nodes, scalars))
        turn = np.arccos(min(metric.product(step.tangent, cycle.tangent), 1))
        strain = np.max([turn / MOST_TURN, miss / (MOST_MISS * step.length + MESH_NOISE)])
        # A small turn that does not shrink with the step comes from the change of mesh.
        return max(float(strain) / (1 if step.length > 10 * MESH_NOISE else 4), own)

    def _closes(self) -> str | None:
        """Whether the last step has passed the first cycle, in the direction in which the trace left it."""
        if len(self.steps) < 12:
            return None
        first, second, before, last = (self.cycles[k].orbit for k in (0, 1, -2, -1))
        if abs(last.p - first.p).sum() > 1.5 * abs(last.p - before.p).sum():
            return None
        if (share := share_between(first, before, last)) is None:
            return None
        leaving = _signature(second, first) - _signature(first, first)
        if leaving @ (_signature(last, first) - _signature(before, first)) <= 0:
            return None
        self.shorten_last(max(share, 1e-3))
        return "closed"


def _first_peaks(orbit: PeriodicOrbit) -> np.ndarray:
    """An invader begins far below its usual level, and would take a thousand ordinary steps to reach it."""
    return np.maximum(orbit.bounds[1], np.log(0.1 * orbit.field.typical))


def _underflows(orbit: PeriodicOrbit) -> bool:
    """Whether a state that others feed has sunk to where its logarithm is cut off, which changes its rate."""
    field, sunk = orbit.field, orbit.coordinates.logarithmic & (orbit.bounds[0] < DEEPEST + 10)
    return any(not field.face(np.arange(field.n) == i) for i in np.flatnonzero(sunk))


def _signature(orbit: PeriodicOrbit, like: PeriodicOrbit) -> np.ndarray:
    """Numbers that tell orbits apart whatever their mesh and phase, in the units of the orbit `like`."""
    shape = (orbit.extremes / like.reach).ravel() / np.sqrt(orbit.extremes.size)
    return np.r_[4 * orbit.p / parameter_scales(like.field, like.p), np.log(orbit.period), shape]


def share_between(orbit: PeriodicOrbit, a: PeriodicOrbit, b: PeriodicOrbit) -> float | None:
    """How far along the step from a to b the orbit lies, if it lies on it."""
    start, chord = _signature(a, orbit), _signature(b, orbit) - _signature(a, orbit)
    offset = _signature(orbit, orbit) - start
    share = float(offset @ chord / (chord @ chord))
    # An arc that turns by MOST_TURN leaves its chord by a thirtieth of its length.
    on_chord = np.linalg.norm(offset - share * chord) < 0.1 * np.linalg.norm(chord) + MESH_NOISE
    return share if on_chord and -0.01 <= share <= 1.01 and orbit.subharmonic == a.subharmonic else None


class Path:
    """A whole branch or curve: one trace, or two that leave the same cycle in opposite directions.

    A place on it is a length s, which is negative on the trace `behind`.
    """

    def __init__(self, ahead: Trace, behind: Trace | None = None, start: str = "closed") -> None:
        self.ahead, self.behind = ahead, behind
        self.cycles, self.s = ahead.cycles, ahead.s
        self.work = ahead.work + (0 if behind is None else behind.work)
        self.ends = (start if behind is None else behind.end, ahead.end)
        if behind is not None:
            self.cycles = [cycle.reversed() for cycle in behind.cycles[:0:-1]] + ahead.cycles
            self.s = np.r_[-behind.s[:0:-1], ahead.s]

    def _trace_at(self, s: float) -> tuple[Trace, float]:
        if self.behind is not None and self.behind.steps and (s < 0 or not self.ahead.steps):
            return self.behind, -1.0
        return self.ahead, 1.0

    def step_at(self, s: float) -> Step:
        trace, sign = self._trace_at(s)
        return trace.step_at(sign * s)[0]

    def at(self, s: float) -> Cycle | None:
        trace, sign = self._trace_at(s)
        cycle = trace.at(sign * s)
        return cycle.reversed() if cycle is not None and sign < 0 else cycle
