"""What all curves of cycles share: how finely they are sampled, and where they end."""

from abc import abstractmethod
from collections.abc import Sequence

import numpy as np

from sweep.bifurcation.cycles import connections, endings
from sweep.bifurcation.cycles.collocation import Cycle
from sweep.bifurcation.cycles.line import allowance
from sweep.bifurcation.cycles.orbit import PeriodicOrbit, parameter_scales
from sweep.bifurcation.cycles.system import OrbitStep, OrbitSystem, OrbitTrace
from sweep.bifurcation.equilibrium_curves.curve import CodimensionTwo
from sweep.bifurcation.field import Field

# The following are in units of the box.
CHORD_ERROR = 2.5e-4  # the most that a curve leaves the straight line between two of its points
ARRIVED = 3e-4  # from a point of codimension two, where the cycle has shrunk to nothing
ARRIVED_IN_SMALL_BOX = 1e-2  # the same, once the cycle is too small to follow
AT_EDGE = 1e-3  # of a parameter's scale. The equations are often singular on an edge, which a curve then never reaches.

SMALL, VANISHED = 0.3, 3e-4  # a cycle's size, relative to the states' scales
AT_SADDLE = 1e-4  # of the orbit's size: a curve that stalls this near a saddle has run into a homoclinic curve
# A fold of doubled cycles is born at a degenerate doubling, where its condition is so flat that the curve stalls about
# a quarter of this from the parent cycle. The parameters are off by less than its square.
NEAR_PARENT = 0.02
MOST_WORK = 6e4  # mesh intervals, on one curve in one direction
LONGEST_PERIOD = 300.0  # times the shortest on the curve


class CurveSystem(OrbitSystem):
    """It serves one trace. `limit` is the place at which that ends, if it lies beyond the last cycle.

    The `organisers` are the points of codimension two on the curves of equilibria, at which curves of cycles are born.
    """

    type: str
    shortest = 1e-5  # Unlike a branch, a curve of generic points has no sharp turns to creep round.
    longest, stops_on_edge = 0.25, True

    def __init__(self, field: Field, organisers: Sequence[CodimensionTwo]) -> None:
        self.field, self.organisers = field, organisers
        self.widths, self.most_work = field.high - field.low, MOST_WORK * allowance(field)
        self.limit: np.ndarray | None = None  # the parameters
        self.organiser: CodimensionTwo | None = None

    @abstractmethod
    def start(self, cycle: Cycle, held: int) -> Cycle | None:
        """The curve's first cycle, from a special point of a branch on which one parameter is held."""

    def own_ending(self, trace: OrbitTrace) -> str | None:
        return None

    def place(self, cycle: Cycle) -> np.ndarray:
        """The parameters of the point for which a cycle stands."""
        return cycle.orbit.p

    def own_strain(self, step: OrbitStep, cycle: Cycle) -> float:
        # A parabola leaves its chord by a quarter of what it leaves its tangent by.
        miss = np.linalg.norm((cycle.orbit.p - step.chart.predict(step.length).p) / self.widths)
        return np.inf if endings.passes_parent(step, cycle) else float(np.sqrt(miss / 4 / CHORD_ERROR))

    def ending(self, trace: OrbitTrace) -> str | None:
        orbit = trace.points[-1].orbit
        if endings.leaves_domain(orbit):
            trace.drop_last()
            return "domain"
        if endings.is_vast(orbit):
            return "unbounded"
        if endings.lost_species(trace, self.peaks).any():
            return "cycle_branch"
        if self._creeps_to_edge(trace, AT_EDGE):
            return "range"
        if end := self._shrinks(trace, ARRIVED) or self.own_ending(trace):
            return end
        if orbit.period > LONGEST_PERIOD * self.shortest_period and self.field.drive is None:
            return self._at_saddle(orbit) or "infinite_period"
        return None

    def obstacle(self, trace: OrbitTrace, h: float) -> str | None:
        return "period_doubling" if endings.meets_parent(trace, h) else None

    def stall(self, trace: OrbitTrace) -> str:
        orbit = trace.points[-1].orbit
        if endings.from_parent(orbit, orbit.metric()) < NEAR_PARENT:
            return "period_doubling"
        if self._creeps_to_edge(trace, 20 * AT_EDGE):
            return "range"
        return self._shrinks(trace, 10 * ARRIVED) or self._at_saddle(trace.points[-1].orbit) or "stalled"

    def edge(self, point: Cycle) -> tuple[float, str]:
        p = self.place(point)
        return float((np.minimum(p - self.field.low, self.field.high - p) / self.widths).min()), "range"

    def _creeps_to_edge(self, trace: OrbitTrace, reach: float) -> bool:
        """Whether the orbit changes far faster than the parameter that has all but reached an end of its range."""
        cycle, field = trace.points[-1], self.field
        p, heading, scales = cycle.orbit.p, cycle.tangent.p, parameter_scales(field, cycle.orbit.p)
        ends = np.where(heading < 0, field.low, field.high)
        near = (abs(ends - p) < reach * scales) & (abs(heading) < 30 * reach * scales)
        if near.any():
            self.limit = np.where(near, ends, p)
        return bool(near.any())

    def _shrinks(self, trace: OrbitTrace, reach: float) -> str | None:
        orbit, field = trace.points[-1].orbit, self.field
        size = endings.relative_size(orbit)
        if field.drive is not None or size > SMALL or size > endings.relative_size(trace.points[-2:][0].orbit):
            return None
        vanished = size < VANISHED * reach / ARRIVED
        reach = max(reach, ARRIVED_IN_SMALL_BOX) if vanished else reach
        for organiser in (each for each in self.organisers if each.type != "cusp"):
            offsets = abs(field.model_states(organiser.u) - orbit.extremes.mean(axis=0))
            surrounded = np.linalg.norm(offsets) < 2 * np.linalg.norm(orbit.amplitudes)
            if surrounded and np.linalg.norm((organiser.u[field.n :] - orbit.p) / self.widths) < reach:
                self.organiser, self.limit = organiser, organiser.u[field.n :]
                return organiser.type
        return "hopf" if vanished else None

    def _at_saddle(self, orbit: PeriodicOrbit) -> str | None:
        passed = connections.passages(orbit) if self.field.drive is None else []
        return "homoclinic" if passed and passed[0].distance < AT_SADDLE else None
