"""What the defining systems of periodic orbits share: the mesh and coordinates of each step, and how it is judged."""

from abc import abstractmethod

import numpy as np

from sweep.bifurcation.continuation import DefiningSystem, Step, Trace
from sweep.bifurcation.cycles.collocation import WELL_RESOLVED, Chart, Cycle
from sweep.bifurcation.cycles.coordinates import DEEPEST
from sweep.bifurcation.cycles.orbit import Direction, Metric, PeriodicOrbit, parameter_scales

STEP_WORK = 40  # what a step costs besides its intervals, in intervals
MOST_TURN = 0.25  # radians that the tangent turns in one step
MOST_MISS = 0.3  # of the step: how far the solution may lie from the prediction
MESH_NOISE = 1e-4  # a change of mesh moves an orbit by less than this, however short the step
UNRESOLVED = 300.0  # times the mesh's tolerance. Errors at the mesh points are about the square of that estimate.
STEPS_A_MESH = 3  # while its error stays small

OrbitStep = Step[Chart]
OrbitTrace = Trace[Cycle, Chart]


class OrbitSystem(DefiningSystem[Cycle, Chart]):
    """Work is counted in mesh intervals."""

    most_steps = 3000
    shortest_period = np.inf  # on the trace so far
    peaks: np.ndarray  # the highest working coordinates so far

    @abstractmethod
    def chart(self, orbit: PeriodicOrbit, tangents: list[Direction], metric: Metric) -> Chart:
        """Coordinates about an orbit of this system. The first direction is the tangent, of unit length."""

    @abstractmethod
    def own_strain(self, step: OrbitStep, cycle: Cycle) -> float:
        """What this kind of line has against a step, which is refused at 1 or more."""

    def work(self, chart: Chart) -> int:
        return len(chart.orbit.lengths) + STEP_WORK

    def chart_ahead(self, trace: OrbitTrace) -> Chart:
        orbit, tangents = trace.points[-1].orbit, list(trace.points[-1].tangents)
        if not trace.steps:
            self.peaks = _first_peaks(orbit)
        if (suited := orbit.suited_coordinates()) is not orbit.coordinates:
            orbit, tangents = orbit.in_coordinates(suited, *tangents)
            self.peaks = _first_peaks(orbit)
        if len(trace.steps) % STEPS_A_MESH == 0 or orbit.errors.max() > WELL_RESOLVED:
            orbit, tangents = orbit.on_mesh(orbit.fitted_mesh(), *tangents)
        self.shortest_period = min(self.shortest_period, orbit.period)
        self.peaks = np.maximum(self.peaks, orbit.bounds[1])
        return self.chart(orbit, tangents, orbit.metric(self.shortest_period, self.peaks))

    def strain(self, step: OrbitStep, point: Cycle) -> float:
        orbit, metric, predicted = point.orbit, step.chart.metric, step.chart.predict(step.length)
        if not orbit.errors.max() < UNRESOLVED or _underflows(orbit):
            return np.inf
        if not (own := self.own_strain(step, point)) < 1:
            return np.inf
        scalars = np.append(np.log(orbit.duration / predicted.duration), orbit.p - predicted.p)
        miss = metric.length(Direction(orbit.nodes - predicted.nodes, scalars))
        turn = np.arccos(min(metric.product(step.chart.tangent, point.tangent), 1))
        strain = np.max([turn / MOST_TURN, miss / (MOST_MISS * step.length + MESH_NOISE)])
        # A small turn that does not shrink with the step comes from the change of mesh.
        return max(float(strain) / (1 if step.length > 10 * MESH_NOISE else 4), own)

    def share_to_start(self, trace: OrbitTrace) -> float | None:
        first, second, before, last = (trace.points[k].orbit for k in (0, 1, -2, -1))
        if abs(last.p - first.p).sum() > 1.5 * abs(last.p - before.p).sum():
            return None
        if (share := _share_between(first, before, last)) is None:
            return None
        leaving = _signature(second, first) - _signature(first, first)
        return max(share, 1e-3) if leaving @ (_signature(last, first) - _signature(before, first)) > 0 else None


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


def _share_between(orbit: PeriodicOrbit, a: PeriodicOrbit, b: PeriodicOrbit) -> float | None:
    """How far along the step from a to b the orbit lies, if it lies on it."""
    start, chord = _signature(a, orbit), _signature(b, orbit) - _signature(a, orbit)
    offset = _signature(orbit, orbit) - start
    share = float(offset @ chord / (chord @ chord))
    # An arc that turns by MOST_TURN leaves its chord by a thirtieth of its length.
    on_chord = np.linalg.norm(offset - share * chord) < 0.1 * np.linalg.norm(chord) + MESH_NOISE
    return share if on_chord and -0.01 <= share <= 1.01 and orbit.subharmonic == a.subharmonic else None
