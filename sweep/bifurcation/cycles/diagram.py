"""All branches of cycles along one line: from Hopf points, from attractors, and from their own bifurcations."""

import itertools
from dataclasses import dataclass, field, replace
from functools import cached_property

import numpy as np

from sweep.bifurcation import crossings, normal_forms, seeds, spectra
from sweep.bifurcation.branches import Diagram
from sweep.bifurcation.continuation import Step, Trace
from sweep.bifurcation.cycles import conditions, connections, endings, junctions, simulated, unforced
from sweep.bifurcation.cycles.collocation import Cycle, solve_in_place
from sweep.bifurcation.cycles.connections import Connection
from sweep.bifurcation.cycles.family import KNOWN, Family, Landmarks
from sweep.bifurcation.cycles.line import Junction, Line
from sweep.bifurcation.cycles.orbit import SAME_ORBIT, PeriodicOrbit
from sweep.bifurcation.cycles.path import Path
from sweep.bifurcation.cycles.special_points import CyclePoint, Examination
from sweep.bifurcation.cycles.system import MOST_TURN

MAX_FAMILIES = 40
SCATTERED = 4  # starts in each search, besides those beside equilibria
STEPS, MORE_STEPS = 1200, 10_000  # of a trajectory; and where nothing else that is known could attract it
FIRST_STEP = 5e-3  # from a cycle that may lie anywhere on its branch
NARROW = 1e-4  # of the range: the ends of branches are not placed well enough to look for gaps this short
SAME_VALUE = 1e-6  # of the range: nearer than this, two points on one cycle cannot always be told apart
SHORT_CASCADE = 3e-5  # of the range: the distance from a doubling to the point before it
UNFORCED_SEARCHES = 3  # values at which the equilibria of the mean equations are turned into forced orbits
STILL_CRITICAL = 0.1  # how far the critical multiplier may have moved at the first cycle of a branch


@dataclass(eq=False)
class Followed:
    """A branch of cycles, with the junction at which it was started, if any."""

    path: Path
    origin: Junction | None
    points: list[CyclePoint] = field(default_factory=list)

    @property
    def doublings(self) -> int:
        junctions = [self.origin, *(family.target for family in self.families)]
        return next((each.doublings for each in junctions if each is not None), 0)

    @property
    def families(self) -> list[Family]:
        """The defining systems, which know what each end has met."""
        traces = [trace for trace in (self.path.behind, self.path.ahead) if trace is not None]
        return [trace.system for trace in traces if isinstance(trace.system, Family)]

    def in_snake(self, point: CyclePoint) -> bool:
        """Whether a point lies past the first turn of endless snaking, where every doubled branch snakes too."""
        turns = [family.first_snaking_turn for family in self.families if family.first_snaking_turn is not None]
        return any(point.cycle.orbit.period > 0.9 * turn.period for turn in turns)

    def leads_on(self, line: Line, doubling: CyclePoint) -> bool:
        """Whether the branch from a doubling is worth following: not in a snake, nor in a cascade too short to see."""
        others = [each.cycle.orbit for each in self.points if each is not doubling]
        others += [] if self.origin is None else [self.origin.orbit]
        orbit = doubling.cycle.orbit
        crowded = any(
            abs(line.value(each) - line.value(orbit)) < SHORT_CASCADE * line.width and each.difference(orbit) < 0.1
            for each in others
        )
        return not (self.in_snake(doubling) or (crowded and self.doublings > 0))

    def loose_ends(self) -> list[tuple[np.ndarray, Cycle]]:
        """The parameters at each junction or connection where it ends, and the cycle nearest to that."""
        ends = [] if self.origin is None else [(self.origin.orbit.p, self.path.cycles[0])]
        for family, cycle in zip(self.families[::-1], (self.path.cycles[-1], self.path.cycles[0]), strict=False):
            if family.target is not None:
                ends.append((family.target.orbit.p, cycle))
            elif family.connection is not None and family.first_snaking_turn is None:
                ends.append((family.connection.p, cycle))
        return ends

    @cached_property
    def rows(self) -> list[tuple[float, Cycle, str]]:
        """Each cycle with its place and the type of its special point, if it is one."""
        rows = [(s, cycle, "") for s, cycle in zip(self.path.s.tolist(), self.path.cycles, strict=True)]
        return sorted(rows + [(point.s, point.cycle, point.type) for point in self.points], key=lambda row: row[0])

    @cached_property
    def _parameters(self) -> np.ndarray:
        return np.array([cycle.orbit.p for _, cycle, _ in self.rows])

    def cross(self, line: Line, value: float, like: PeriodicOrbit | None = None) -> list[tuple[float, Cycle]]:
        """The cycles at one value of the parameter, with their places: all, or those of about the period of `like`."""
        found, rows = [], self.rows
        offsets = self._parameters[:, line.free] - value
        for k in np.flatnonzero((offsets[:-1] <= 0) != (offsets[1:] <= 0)):
            (a, before, _), (b, after, _), gaps = rows[k], rows[k + 1], offsets[k : k + 2]
            periods = sorted([before.orbit.period, after.orbit.period])
            if like is not None and not periods[0] / 1.02 < like.period < periods[1] * 1.02:
                continue
            solved: dict[float, Cycle | None] = {a: before, b: after}

            def gap(s: np.ndarray, solved: dict[float, Cycle | None] = solved) -> np.ndarray:
                cycle = solved[s[0]] = self.path.at(s[0])
                return np.array([np.nan if cycle is None else line.value(cycle.orbit) - value])

            s = crossings.root(gap, np.array([a, b]), gaps, 1e-10)
            found.append((s, solved.get(s) or before))
        return found


class CycleDiagram:
    def __init__(self, line: Line, equilibria: Diagram) -> None:
        self.line, self.field, self.equilibria = line, line.field, equilibria
        self.followed: list[Followed] = []
        self.points: list[CyclePoint] = []
        self.connections: list[Connection] = []
        self.warnings: list[str] = []
        self.work = 0  # on all branches but those from Hopf points, including any that turned out to be known
        self.complete = True  # False once a branch has been left out for lack of room
        self.fates: dict[float, set[str]] = {}  # of the trajectories in each search
        self._waiting: list[Junction | PeriodicOrbit] = []
        # The equilibria of a forced model are those of its mean equations, and their bifurcations are not its own.
        events = sorted(equilibria.events, key=lambda event: event.u[equilibria.free]) if not self.field.drive else []
        self.landmarks = Landmarks([], [event.u for event in events if event.type != "hopf"], self.holds)
        for event in (each for each in events if each.type == "hopf" and line.within(each.u[equilibria.free])):
            (u,), (tangent,) = event.path.at(np.array([event.s]))
            speed = normal_forms.crossing_speed(self.field, u, tangent / tangent[equilibria.free], event.frequency)
            self._add_junction(junctions.at_hopf(line, event.u, event.frequency, speed))
        self._follow_waiting()

    def cycles_at(self, value: float) -> list[Cycle]:
        line = self.line
        cycles = [cycle for each in self.followed for _, cycle in each.cross(line, value)]
        ends = [end for each in self.followed for end in each.loose_ends()]
        cycles += [cycle for p, cycle in ends if (p[line.free] - value) * (line.value(cycle.orbit) - value) < 0]
        # Where a branch has stalled, the two sides of the stall may have been followed over each other.
        return [a for k, a in enumerate(cycles) if all(a.orbit.difference(b.orbit) > SAME_ORBIT for b in cycles[:k])]

    def holds(self, orbit: PeriodicOrbit) -> bool:
        crossed = (each.cross(self.line, self.line.value(orbit), orbit) for each in self.followed)
        return any(cycle.orbit.difference(orbit) < SAME_ORBIT for cycles in crossed for _, cycle in cycles)

    def start_from(self, cycle: Cycle) -> None:
        """Follow the branch through a cycle, whose first tangent is along the line, and all that branches off it."""
        if self._has_room():
            self._follow_both_ways(cycle)
            self._follow_waiting()
        else:
            self.complete = False

    def start_from_orbit(self, orbit: PeriodicOrbit) -> None:
        self._waiting.append(orbit)
        self._follow_waiting()

    def start_from_state(self, value: float, time: float, x: np.ndarray) -> None:
        p = self.line.point(value)
        phase = 0.0 if self.field.drive is None else self.field.drive.phase(time, p)
        found = simulated.fate(self.field, p, x, self.cycles_at(value), MORE_STEPS, phase=phase)
        if found.cycle is not None:
            self.start_from_orbit(found.cycle.orbit)

    def search(self) -> None:
        """Start branches from the attractors at values along the line, and wherever nothing known is stable."""
        line = self.line
        for value in seeds.evenly(line.low, line.high, UNFORCED_SEARCHES) if self.field.drive else ():
            for u in self.equilibria.at(value):
                if (cycle := unforced.turned_on(self.field, u)) is not None:
                    self.start_from_orbit(cycle.orbit)
        # Behaviour changes at the points that are known, so each stretch between two gets a search, however short.
        marks = [line.low, line.high, *(event.u[self.equilibria.free] for event in self.equilibria.events)]
        even = seeds.evenly(line.low, line.high, seeds.thinned(self.field, line.pace.searches))
        empty = [(a, b) for a, b in itertools.pairwise(sorted(marks)) if not ((even > a) & (even < b)).any()]
        middles = [(a + b) / 2 for a, b in empty if b - a > NARROW * line.width][: line.pace.searches]
        for value in [*even, *middles]:
            self.explore(float(value), SCATTERED, STEPS)
        self._follow_waiting()
        for low, high in self.gaps()[: line.pace.searches // 4]:
            self.explore(low + 0.45 * (high - low), 0, MORE_STEPS if line.pace.thorough else 2 * STEPS)
        self._follow_waiting()

    def explore(self, value: float, scattered: int, steps: int) -> None:
        at = self.line.point(value), self.equilibria.at(value), self.cycles_at(value)
        found, fates = simulated.explore(self.field, *at, scattered, steps, len(self.fates), self.line.pace.thorough)
        self.fates[value] = self.fates.get(value, set()) | fates
        self._waiting += [cycle.orbit for cycle in found]
        self._follow_waiting(offshoots=False)

    def gaps(self) -> list[tuple[float, float]]:
        """The stretches of the line on which no equilibrium or cycle that is known attracts, the longest first."""
        line, covered = self.line, []
        for path in self.equilibria.paths if self.field.drive is None else ():
            u = path.outline(self.equilibria.marks[path])[0]
            holding = spectra.at(self.field, (u[1:] + u[:-1]) / 2).stability != "unstable"
            values = u[:, self.equilibria.free]
            covered += np.sort(np.c_[values[:-1], values[1:]][holding]).tolist()
        for each in self.followed:
            covered += [sorted([p[line.free], line.value(end.orbit)]) for p, end in each.loose_ends() if end.stable]
            for a, b in itertools.pairwise(cycle for _, cycle, _ in each.rows):
                if a.stable or b.stable or np.isnan(b.multipliers).any():
                    covered.append(sorted([line.value(a.orbit), line.value(b.orbit)]))
        gaps, reached = [], line.low
        for low, high in [*sorted(covered), (line.high, line.high)]:
            if min(low, line.high) - reached > NARROW * line.width:
                gaps.append((reached, min(low, line.high)))
            reached = max(reached, high)
        return sorted(gaps, key=lambda gap: gap[0] - gap[1])

    def _add_junction(self, junction: Junction, follow: bool = True) -> None:
        self.landmarks.junctions.append(junction)
        if follow and junction.doublings <= self.line.pace.doublings:
            self._waiting.append(junction)

    def _follow_waiting(self, offshoots: bool = True) -> None:
        """Hopf points come first, and then the shortest periods: if room runs out, the plainest branches are there."""
        while ready := [each for each in self._waiting if offshoots or isinstance(each, PeriodicOrbit)]:
            start = min(ready, key=_priority)
            self._waiting.remove(start)
            if isinstance(start, PeriodicOrbit):
                cycle = solve_in_place(start)
                if cycle is None or self.holds((cycle := simulated.least_period(cycle)).orbit):
                    continue
                if self._has_room():
                    self._follow_both_ways(replace(cycle, tangents=(cycle.tangents[self.line.free],)))
                else:
                    self.complete = False
            elif start.reached and start.type != "cycle_branch":
                continue
            elif self._has_room():
                for side in (1.0, -1.0) if start.type == "cycle_branch" else (1.0,):
                    self._follow_from(start, side)
            else:
                self.complete = False

    def _has_room(self) -> bool:
        return len(self.followed) < MAX_FAMILIES and self.work < self.line.further_work

    def _follow_both_ways(self, cycle: Cycle) -> None:
        cycle = replace(cycle, tangents=(cycle.orbit.metric().unit(cycle.tangent),))
        forward = Family(self.line, self.landmarks, cycle.orbit.period)
        ahead = Trace(forward, cycle, FIRST_STEP)
        self.work += ahead.work
        if ahead.end == "closed":
            self._add(Followed(Path(ahead), None))
        elif ahead.end != KNOWN:
            behind = Trace(Family(self.line, self.landmarks, forward.shortest_period), cycle.reversed(), FIRST_STEP)
            self.work += behind.work
            if behind.end != KNOWN:
                self._add(Followed(Path(ahead, behind), None))

    def _follow_from(self, junction: Junction, side: float) -> None:
        family = Family(self.line, self.landmarks, junction.orbit.period)
        first, h = _first_cycle(family, junction, side) or (None, 0.0)
        if first is not None and endings.leaves_domain(first.orbit):
            return
        h = family.longest / 2 if junction.type == "hopf" else h
        trace = None if first is None else Trace(family, first, h)
        self.work += 0 if trace is None or junction.type == "hopf" else trace.work
        if trace is None or (trace.end == "stalled" and not trace.steps):
            where = self.line.place(self.line.value(junction.orbit))
            self.warnings.append(f"No cycles could be followed from the {junction.type} point at {where}.")
        elif trace.steps and trace.end != KNOWN:
            self._add(Followed(Path(trace, start=junction.type), junction))

    def _add(self, followed: Followed) -> None:
        line, path = self.line, followed.path
        examination = Examination(line, path)
        followed.points = examination.points
        self.followed.append(followed)
        self._waiting += examination.parents
        for point in examination.points:
            if not any(each.type == point.type and self._same(each.cycle, point.cycle) for each in self.points):
                self.points.append(point)
                if point.type in ("period_doubling", "cycle_branch"):
                    junction = junctions.on_cycle(point.type, point.cycle, followed.doublings)
                    self._add_junction(junction, point.type == "cycle_branch" or followed.leads_on(line, point))
        for connection in (family.connection for family in followed.families if family.connection is not None):
            self._add_connection(connection)
        listed = [point.cycle.orbit.p for point in followed.points] + [p for p, _ in followed.loose_ends()]
        for value in (line.value(cycle.orbit) for cycle in examination.doubts):
            if all(abs(value - p[line.free]) > SAME_VALUE * line.width for p in listed):
                self.warnings.append(
                    f"Near {line.place(value)} a cycle changes stability, but no bifurcation could be confirmed there."
                )
        for family, end, cycle in zip(
            followed.families[::-1], path.ends[::-1], path.cycles[-1:] + path.cycles[:1], strict=False
        ):
            self._waiting += [] if family.parent is None else [family.parent]
            if end == "hopf" and family.target is None and line.within(value := line.value(cycle.orbit)):
                self.warnings.append(
                    f"Cycles shrink to an equilibrium at {line.place(value)}, where no Hopf point is listed. "
                    "A branch of equilibria may be missing, or the point is degenerate."
                )

    def _same(self, a: Cycle, b: Cycle) -> bool:
        gap = abs(self.line.value(a.orbit) - self.line.value(b.orbit))
        return gap < SAME_VALUE * self.line.width and a.orbit.difference(b.orbit) < 10 * SAME_ORBIT

    def _add_connection(self, connection: Connection) -> None:
        line = self.line
        if not line.within(connection.p[line.free]):
            return
        if connection.type != "saddle_node_on_cycle" and line.pace.thorough:
            connection = connections.refined(connection, line.free)
        for known in (each for each in self.connections if each.type == connection.type):
            orbits, reach = (known.cycle.orbit, connection.cycle.orbit), 10 * (known.precision + connection.precision)
            alike = (abs(orbits[0].extremes - orbits[1].extremes) < 1e-2 * orbits[0].reach).all()
            if alike and abs(known.p - connection.p)[line.free] < reach + 1e-9 * line.width:
                return
        self.connections.append(connection)


def _priority(start: Junction | PeriodicOrbit) -> tuple[int, float]:
    if isinstance(start, PeriodicOrbit):
        return 1, start.period
    return (0, 0.0) if start.type == "hopf" else (1, start.orbit.period)


def _first_cycle(family: Family, junction: Junction, side: float) -> tuple[Cycle, float] | None:
    """A cycle a short way from a junction, and that distance."""
    direction, from_hopf = junction.direction * side, junction.type == "hopf"
    fallback = None
    for factor in (1, 0.25, 0.06, 0.015, 0.004, 4):
        h = factor * junction.first_step
        orbit = replace(junction.orbit, nodes=junction.orbit.nodes + from_hopf * h * direction.nodes)
        metric = orbit.metric()
        step = Step(family.chart(orbit, [direction], metric), h)
        cycle = family.solve(step, 0.0 if from_hopf else h)
        if cycle is None:
            continue
        # While the critical multiplier is still near 1, no other bifurcation lies before this cycle.
        near = conditions.miss("cycle_branch", cycle.multipliers) < STILL_CRITICAL
        if near and (not from_hopf or metric.product(step.chart.tangent, cycle.tangent) > np.cos(MOST_TURN)):
            return cycle, h
        fallback = fallback or (None if from_hopf else (cycle, h))
    return fallback
