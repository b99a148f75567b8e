"""What all curves of cycles share: how finely they are sampled, and where they end."""

from abc import abstractmethod
from collections.abc import Callable, Sequence

import numpy as np

from sweep.bifurcation import crossings
from sweep.bifurcation.cycles import connections, endings
from sweep.bifurcation.cycles.collocation import Cycle
from sweep.bifurcation.cycles.continuation import DefiningSystem, Step, Trace
from sweep.bifurcation.cycles.orbit import PeriodicOrbit, parameter_scales
from sweep.bifurcation.equilibrium_curves.curve import CodimensionTwo
from sweep.bifurcation.field import Field

# The following are in units of the box.
CHORD_ERROR = 2.5e-4  # the most that a curve leaves the straight line between two of its points
ARRIVED = 3e-4  # from a point of codimension two, where the cycle has shrunk to nothing
AT_EDGE = 1e-3  # of a parameter's scale. The equations are often singular on an edge, which a curve then never reaches.

SMALL, VANISHED = 0.3, 3e-4  # a cycle's size, relative to the states' scales
SHORTEST = 1e-5  # step. Unlike a branch, a curve of generic points has no sharp turns to creep round.
AT_SADDLE = 1e-4  # of the orbit's size: a curve that stalls this near a saddle has run into a homoclinic curve
LONGEST_PERIOD = 300.0  # times the shortest on the curve


class CurveSystem(DefiningSystem):
    """It serves one trace. `limit` is the place at which that ends, if it lies beyond the last cycle.

    The `organisers` are the points of codimension two on the curves of equilibria, at which curves of cycles are born.
    """

    type: str
    longest, most_work = 0.25, 6e4

    def __init__(self, field: Field, organisers: Sequence[CodimensionTwo]) -> None:
        self.field, self.organisers = field, organisers
        self.widths = field.high - field.low
        self.limit: np.ndarray | None = None  # the parameters
        self.organiser: CodimensionTwo | None = None

    @abstractmethod
    def start(self, cycle: Cycle, held: int) -> Cycle | None:
        """The curve's first cycle, from a special point of a branch on which one parameter is held."""

    def own_ending(self, trace: Trace) -> str | None:
        return None

    def place(self, cycle: Cycle) -> np.ndarray:
        """The parameters of the point for which a cycle stands."""
        return cycle.orbit.p

    def strain(self, trace: Trace, step: Step, cycle: Cycle) -> float:
        # A parabola leaves its chord by a quarter of what it leaves its tangent by.
        miss = np.linalg.norm((cycle.orbit.p - step.predict(step.length).p) / self.widths)
        return np.inf if endings.passes_parent(step, cycle) else float(np.sqrt(miss / 4 / CHORD_ERROR))

    def ending(self, trace: Trace) -> str | None:
        cycle, orbit = trace.cycles[-1], trace.cycles[-1].orbit
        if self._inside(cycle) < 0:
            self.stop_where(trace, self._inside)
            return "range"
        if endings.leaves_domain(orbit):
            trace.drop_last()
            return "domain"
        if endings.is_vast(orbit):
            return "unbounded"
        if endings.lost_species(trace).any():
            return "cycle_branch"
        if self._creeps_to_edge(trace, AT_EDGE):
            return "range"
        if end := self._shrinks(trace, ARRIVED) or self.own_ending(trace):
            return end
        if orbit.period > LONGEST_PERIOD * trace.shortest and self.field.drive is None:
            return self._at_saddle(orbit) or "infinite_period"
        return None

    def obstacle(self, trace: Trace, h: float) -> str | None:
        if endings.meets_parent(trace, h):
            return "period_doubling"
        if h > SHORTEST:
            return None
        if self._creeps_to_edge(trace, 20 * AT_EDGE):
            return "range"
        return self._shrinks(trace, 10 * ARRIVED) or self._at_saddle(trace.cycles[-1].orbit) or "stalled"

    def stop_where(self, trace: Trace, function: Callable[[Cycle], float]) -> None:
        """Cut the last step short at the zero of a function that has become negative."""
        step, values = trace.steps[-1], np.array([function(cycle) for cycle in trace.cycles[-2:]])

        def along(shares: np.ndarray) -> np.ndarray:
            cycle = self.solve(step, shares[0] * step.length)
            return np.array([np.nan if cycle is None else function(cycle)])

        share = crossings.root(along, np.array([0.0, 1.0]), values, 1e-9) if values[0] > 0 else 0.0
        if share > 0:
            trace.shorten_last(share)
        else:
            trace.drop_last()

    def _inside(self, cycle: Cycle) -> float:
        p = self.place(cycle)
        return float((np.minimum(p - self.field.low, self.field.high - p) / self.widths).min())

    def _creeps_to_edge(self, trace: Trace, reach: float) -> bool:
        """Whether the orbit changes far faster than the parameter that has all but reached an end of its range."""
        cycle, field = trace.cycles[-1], self.field
        p, heading, scales = cycle.orbit.p, cycle.tangent.p, parameter_scales(field, cycle.orbit.p)
        ends = np.where(heading < 0, field.low, field.high)
        near = (abs(ends - p) < reach * scales) & (abs(heading) < 30 * reach * scales)
        if near.any():
            self.limit = np.where(near, ends, p)
        return bool(near.any())

    def _shrinks(self, trace: Trace, reach: float) -> str | None:
        orbit, field = trace.cycles[-1].orbit, self.field
        size = endings.relative_size(orbit)
        if field.drive is not None or size > SMALL or size > endings.relative_size(trace.cycles[-2:][0].orbit):
            return None
        for organiser in (each for each in self.organisers if each.type != "cusp"):
            offsets = abs(field.model_states(organiser.u) - orbit.extremes.mean(axis=0))
            surrounded = np.linalg.norm(offsets) < 2 * np.linalg.norm(orbit.amplitudes)
            if surrounded and np.linalg.norm((organiser.u[field.n :] - orbit.p) / self.widths) < reach:
                self.organiser, self.limit = organiser, organiser.u[field.n :]
                return organiser.type
        return "hopf" if size < VANISHED * reach / ARRIVED else None

    def _at_saddle(self, orbit: PeriodicOrbit) -> str | None:
        passed = connections.passages(orbit) if self.field.drive is None else []
        return "homoclinic" if passed and passed[0].distance < AT_SADDLE else None
