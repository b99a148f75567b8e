"""The defining system of a branch of cycles along one parameter: every periodic orbit belongs to it."""

from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np

from sweep.bifurcation.continuation import Trace
from sweep.bifurcation.cycles import connections, endings
from sweep.bifurcation.cycles.collocation import Chart, Cycle
from sweep.bifurcation.cycles.connections import LONGER, Connection
from sweep.bifurcation.cycles.line import Junction, Line, allowance
from sweep.bifurcation.cycles.orbit import Direction, Metric, PeriodicOrbit
from sweep.bifurcation.cycles.system import OrbitStep, OrbitSystem, OrbitTrace

KNOWN = "known"  # the ending of a branch that has been followed before
CHECKED_STEPS = (3, 10)  # at which that is asked: clear of its junction, where other branches are near
MARGIN_LENGTH = 28.0  # times the margin: the length of branch that is followed outside the range, as in a canard
FLAT = 1e-7  # a parameter's share of the tangent that is noise
ALMOST_AT_REST = 1e-4  # a relative change of the parameter that suffices when no further step can be taken
# Once a cycle is this near a saddle, the error of the mesh may move its parameter by more than the period does.
ROUNDING_DISTANCE, NOISY = 1e-10, 100.0
SNAKING_TURNS = 5  # that are shown of a branch that winds on to a homoclinic orbit of a saddle-focus
CHASE_STEP, CHASE_WORK = 0.2, 5e4  # beyond them, where only the limit is wanted


@dataclass(frozen=True, eq=False)
class Landmarks:
    """What is known along the line, at which a branch may end."""

    junctions: list[Junction]
    folds: list[np.ndarray]  # of equilibria, and their branch points
    holds: Callable[[PeriodicOrbit], bool]  # whether an orbit is on a branch that has been followed


class Family(OrbitSystem):
    """It serves one trace, and keeps what that ends at: a `target`, a `connection`, or a `parent` to follow."""

    shortest = 1e-7

    def __init__(self, line: Line, landmarks: Landmarks, shortest_period: float, chasing: bool = False) -> None:
        self.line, self.landmarks, self.shortest_period, self.chasing = line, landmarks, shortest_period, chasing
        self.longest = CHASE_STEP if chasing else line.pace.longest
        self.most_work = CHASE_WORK if chasing else line.pace.most_work * allowance(line.field)
        self.target: Junction | None = None
        self.connection: Connection | None = None
        self.parent: PeriodicOrbit | None = None
        self.first_snaking_turn: PeriodicOrbit | None = None
        self._outside, self._largest = 0, 0.0
        self._turns: list[PeriodicOrbit] = []

    def chart(self, orbit: PeriodicOrbit, tangents: list[Direction], metric: Metric) -> Chart:
        return Chart(orbit, metric, [metric.unit(tangents[0]), *(orbit.fixing(1 + i) for i in self.line.held)])

    def solve(self, step: OrbitStep, h: float) -> Cycle | None:
        cycle = step.chart.solve(step.chart.predict(h), with_multipliers=not self.chasing)
        return None if cycle is None else replace(cycle, tangents=(step.chart.metric.unit(cycle.tangent),))

    def own_strain(self, step: OrbitStep, cycle: Cycle) -> float:
        return np.inf if endings.passes_parent(step, cycle) else 0.0

    def obstacle(self, trace: OrbitTrace, h: float) -> str | None:
        if endings.meets_parent(trace, h):
            orbit = trace.points[-1].orbit
            if not self._arrive(self._near(orbit, "period_doubling"), orbit):
                self.parent = orbit.first_part(2)
            return "period_doubling"
        return None

    def stall(self, trace: OrbitTrace) -> str:
        return self._connects(trace, ALMOST_AT_REST) or "stalled"

    def edge(self, point: Cycle) -> tuple[float, str]:
        return self.line.pace.margin - self._beyond_range(point.orbit), "range"

    def ending(self, trace: OrbitTrace) -> str | None:
        orbit = trace.points[-1].orbit
        if self._crosses_junction(trace):
            trace.drop_last()
            return "cycle_branch"
        if endings.leaves_domain(orbit):
            trace.drop_last()
            return "domain"
        if len(trace.steps) in CHECKED_STEPS and not self.chasing and self.landmarks.holds(orbit):
            return KNOWN
        if self._stays_outside(orbit):
            return "range"
        if endings.is_vast(orbit) or endings.blows_up_at_end(self.line, trace.points):
            return "unbounded"
        if (lost := endings.lost_species(trace, self.peaks)).any():
            if not self._arrive(self._near(orbit, "cycle_branch"), orbit):
                self.parent = orbit.without(lost)
            return "cycle_branch"
        if self.line.field.drive is not None:
            return None
        if end := self._shrinks(trace) or self._connects(trace, self.line.pace.at_rest) or self._snakes(trace):
            return end
        slows_down = endings.slows_down_at_end(self.line, trace.points[-1], self.shortest_period)
        return "infinite_period" if slows_down or orbit.period > endings.ENDLESS * self.shortest_period else None

    def _beyond_range(self, orbit: PeriodicOrbit) -> float:
        line, value = self.line, self.line.value(orbit)
        return max(line.low - value, value - line.high) / line.width

    def _stays_outside(self, orbit: PeriodicOrbit) -> bool:
        self._outside = self._outside + 1 if self._beyond_range(orbit) > 0 else 0
        return self._outside * self.longest > MARGIN_LENGTH * self.line.pace.margin

    def _near(self, orbit: PeriodicOrbit, kind: str) -> list[Junction]:
        """The junctions that an orbit at the end of its branch has all but reached."""
        return [
            each
            for each in self.landmarks.junctions
            if each.type == kind
            and abs(self.line.value(each.orbit) - self.line.value(orbit)) < 1e-4 * self.line.width
            and _resembles(each, orbit, 0.02)
        ]

    def _arrive(self, candidates: list[Junction], orbit: PeriodicOrbit) -> bool:
        if candidates:
            self.target = min(candidates, key=lambda each: float(abs(each.orbit.extremes - orbit.extremes).max()))
            self.target.reached = True
        return bool(candidates)

    def _crosses_junction(self, trace: OrbitTrace) -> bool:
        """A step through a branch point of cycles turns back on to the mirror images, or leaves the domain."""
        line, step, (previous, cycle) = self.line, trace.steps[-1], trace.points[-2:]
        turns = line.turn(previous), line.turn(cycle)
        if turns[0] * turns[1] > 0 and not endings.leaves_domain(cycle.orbit):
            return False
        unit = step.chart.metric.scalars[1 + line.free]
        reach = 1.5 * step.length * max(map(abs, turns))
        candidates = [
            each
            for each in self.landmarks.junctions
            if each.type == "cycle_branch"
            and -FLAT <= (line.value(each.orbit) - line.value(previous.orbit)) * np.sign(turns[0]) / unit <= reach
            and _resembles(each, previous.orbit, 12 * step.length + 1e-4)
        ]
        return self._arrive(candidates, previous.orbit)

    def _shrinks(self, trace: OrbitTrace) -> str | None:
        """Whether the cycle has become as small as the first one from some Hopf point would be, and surrounds it."""
        line, orbit = self.line, trace.points[-1].orbit
        size = endings.relative_size(orbit)
        self._largest = max(self._largest, size)
        if size >= endings.relative_size(trace.points[-2].orbit):
            return None
        gaps = {
            each: abs(line.value(each.orbit) - line.value(orbit))
            for each in self.landmarks.junctions
            if each.type == "hopf"
            and np.linalg.norm(orbit.amplitudes) < 5 * each.first_step
            and _resembles(each, orbit, 1.0)
        }
        nearest = sorted((each for each, gap in gaps.items() if gap < 1e-3 * line.width), key=gaps.__getitem__)[:1]
        return "hopf" if self._arrive(nearest, orbit) or size < 1e-5 * min(self._largest, 1) else None

    def _connects(self, trace: OrbitTrace, at_rest: float) -> str | None:
        """Whether the period grows while the parameter has come to rest, because the cycle meets an equilibrium."""
        line, cycle = self.line, trace.points[-1]
        orbit, value = cycle.orbit, line.value(cycle.orbit)
        spread, scale = 0.0, line.scale(value)
        for earlier in (each.orbit for each in reversed(trace.points)):
            spread = max(spread, abs(line.value(earlier) - value))
            if spread > ALMOST_AT_REST * scale:
                return None
            if earlier.period * LONGER < orbit.period:
                break
        else:
            return None
        for fold in self.landmarks.folds if spread < at_rest * scale else ():
            # The distance from the fold falls as 1 / period^2, so it is about three times the last change.
            gap = abs(fold[line.field.n + line.free] - value)
            if gap < 6 * spread + 1e-10 * scale and connections.lies_on(orbit, fold):
                self.connection = Connection("saddle_node_on_cycle", cycle, fold[None], float(gap))
                return self.connection.type
        passed = connections.passages(orbit)
        if not passed or spread > at_rest * scale * (NOISY if passed[0].distance < ROUNDING_DISTANCE else 1):
            return None
        before = connections.passages(earlier)
        saddles = connections.joined(passed, before, line.field)
        if not saddles:
            return None
        # The spread is the error of the earlier cycle, and errors fall at least as fast as the distance to the saddle.
        closer = min(passed[0].distance / (before[0].distance + 1e-300), 1.0) if before else 1.0
        precision = min(spread, spread * closer + line.pace.at_rest * scale)
        self.connection = connections.between_saddles(cycle, saddles, precision)
        return "homoclinic"

    def _snakes(self, trace: OrbitTrace) -> str | None:
        """Whether the branch swings to and fro, ever less and with ever longer periods, past a saddle-focus."""
        before, after = (self.line.turn(cycle) for cycle in trace.points[-2:])
        if self.chasing or before * after > 0 or max(abs(before), abs(after)) < FLAT:
            return None
        self._turns.append(trace.points[-1].orbit)
        turns = self._turns[-SNAKING_TURNS:]
        swings = abs(np.diff([self.line.value(orbit) for orbit in turns]))
        dying = (swings[2:] < swings[:-2]).all() and (np.diff([orbit.period for orbit in turns]) > 0).all()
        if len(turns) < SNAKING_TURNS or not dying:
            return None
        if not any(each.is_focus and each.distance < connections.NEAR for each in connections.passages(turns[-1])):
            return None
        chase = Family(self.line, self.landmarks, self.shortest_period, chasing=True)
        last = Trace(chase, trace.points[-1], trace.steps[-1].length).points[-1]
        if abs(self.line.value(last.orbit) - self.line.value(turns[-1])) > swings[-2]:
            return None  # the branch leaves again
        self.connection = chase.connection
        self.first_snaking_turn = next(
            turn for turn in turns if turn.period > LONGER * self.shortest_period or turn is turns[-1]
        )
        return "snaking"


def _resembles(junction: Junction, orbit: PeriodicOrbit, tolerance: float) -> bool:
    """Whether the extremes agree within a share of the amplitudes, and the periods within 3%."""
    amplitudes = orbit.amplitudes
    least = 1e-3 * amplitudes.max() if junction.type == "hopf" else 0.1 * tolerance * orbit.reach.max()
    close = abs(junction.orbit.extremes - orbit.extremes) <= tolerance * amplitudes + least
    return abs(np.log(junction.orbit.period / orbit.period)) < 0.03 and bool(close.all())
