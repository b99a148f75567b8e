"""All curves of cycles in a box: from the points on slices across it, and beside its points of codimension two."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from sweep.bifurcation.cycle_curves.following import SYSTEMS, CycleCurve, Seed, follow
from sweep.bifurcation.cycles.collocation import Chart, Cycle
from sweep.bifurcation.cycles.connections import Connection
from sweep.bifurcation.cycles.diagram import CycleDiagram
from sweep.bifurcation.cycles.line import SLICE, Line, allowance
from sweep.bifurcation.cycles.special_points import CyclePoint
from sweep.bifurcation.equilibrium_curves.curve import CodimensionTwo
from sweep.bifurcation.equilibrium_curves.search import Plane
from sweep.bifurcation.equilibrium_curves.slices import equilibria_along
from sweep.bifurcation.field import Field
from sweep.bifurcation.results import ENDINGS, UNFINISHED, place
from sweep.bifurcation.workers import Workers

SLICES = (0.0162, 0.3382, 0.6618, 0.9838)  # shares of each range: no round numbers, where users put bifurcations
MAX_CURVES, MOST_WORK = 40, 9e4  # Where there is chaos there is no end to them.
# Shares of the box at which a Hopf curve is crossed beside a point of codimension two, and how far each slice reaches.
BESIDE, REACH = (0.03, 0.005), 5.0
SAME_POINT = 1e-3  # of the range: a slice has the point at which a curve crosses it

Starts = Sequence[tuple[float, np.ndarray]]


class CurveSearch:
    def __init__(self, field: Field, plane: Plane | None, workers: Workers) -> None:
        self.field, self.plane, self.workers = field, plane, workers
        self.organisers = [] if plane is None else plane.points
        self.slices: list[CycleDiagram] = []  # that cross the whole box
        self.curves: list[CycleCurve] = []
        self._tried: set[Cycle] = set()
        self._curves_given: dict[CycleDiagram, int] = {}
        self._failed: list[Seed] = []
        self._full = False
        self.following = True  # whether new special points start curves
        widths = field.high - field.low
        self.add_slices([Line(field, free, field.low + share * widths, SLICE) for share in SLICES for free in (0, 1)])
        for distance in BESIDE:
            lines = [line for organiser in self._unreached() for line in self._beside(organiser, distance)]
            self.follow_points(workers.run(_from_hopf_points, [(line,) for line in lines], "slices"))

    def add_slices(self, lines: Sequence[Line], starts: Sequence[Starts] = ()) -> None:
        """`starts` has, for each line, times and states on cycles at the point that it was drawn through."""
        tasks = [(line, starts[k] if starts else ()) for k, line in enumerate(lines)]
        added = self.workers.run(_whole_slice, tasks, "slices")
        self.slices += added
        self.follow_points(added)

    def complete(self, diagram: CycleDiagram) -> None:
        """Give a slice the branches of all curves that cross it, unless it has run out of room."""
        for curve in self.curves[self._curves_given.get(diagram, 0) :]:
            if diagram.complete:
                _start_at(diagram, curve.type, curve.crossings(diagram.line))
        self._curves_given[diagram] = len(self.curves)
        self.follow_points([diagram])

    def follow_points(self, diagrams: Sequence[CycleDiagram]) -> None:
        """Follow the curve through each special point that is on none yet, the simplest first."""
        seeds = [seed for diagram in diagrams for seed in _seeds(diagram) if seed.cycle not in self._tried]
        self._tried |= {seed.cycle for seed in seeds}
        ranks = {seed: _rank(seed) for seed in seeds}
        seeds.sort(key=ranks.__getitem__)
        while seeds := [seed for seed in seeds if not self._holds(seed)]:
            if (
                len(self.curves) >= MAX_CURVES
                or sum(curve.path.work for curve in self.curves) > MOST_WORK * allowance(self.field)
                or not self.following
            ):
                self._full = True
                return
            # Points of different types cannot be on one curve, so they are followed at the same time.
            alike = [seed for seed in seeds if ranks[seed] <= 1.5 * ranks[seeds[0]]]
            wave = list({seed.type: seed for seed in reversed(alike)}.values())
            followed = self.workers.run(follow, [(seed, self.organisers) for seed in wave], "curves")
            for seed, curve in zip(wave, followed, strict=True):
                seeds.remove(seed)
                if curve is None:
                    self._failed.append(seed)
                elif not self._retraces(curve):
                    self.curves.append(curve)

    def warnings(self) -> list[str]:
        found = (
            [f"There are more curves of cycles than the {len(self.curves)} that were followed."] if self._full else []
        )
        if failed := [seed for seed in self._failed if not self._holds(seed)]:
            others = f", nor from {len(failed) - 1} other points" if len(failed) > 1 else ""
            found.append(
                f"No curve could be followed from the {failed[0].type} point at {self._place(failed[0].cycle)}{others}."
            )
        # A zero-Hopf or double Hopf point may have no torus curve in the domain. The other two always have a curve.
        for point in (each for each in self._unreached() if each.type in ("bogdanov_takens", "generalized_hopf")):
            if len(self._beside(point, BESIDE[-1])) > (point.type == "generalized_hopf"):
                where = place(self.field.named(point.u)[0])
                found.append(f"The curve of cycles that is born at the {point.type} point at {where} was not found.")
        paths = [each.path for diagram in self.slices for each in diagram.followed]
        ends = [(path.ends[k], path.cycles[k]) for path in paths for k in (0, -1) if path.ends[k] in UNFINISHED]
        low, high = self.field.low, self.field.high
        if inside := [(end, cycle) for end, cycle in ends if ((low < cycle.orbit.p) & (cycle.orbit.p < high)).all()]:
            end, cycle = inside[0]
            found.append(
                f"The search for curves is incomplete: a branch of cycles ends in {ENDINGS[end]} "
                f"at {self._place(cycle)}."
            )
        if not all(diagram.complete for diagram in self.slices):
            found.append(
                "Only the branches of shortest period were followed across the box, so regions may hold more cycles."
            )
        along = [warning for diagram in self.slices for warning in diagram.warnings]
        return found + [f"Along a line through the box: {warning}" for warning in along[:1]]

    def _unreached(self) -> list[CodimensionTwo]:
        """The points of codimension two at which a curve of cycles may be born, and none that is known ends."""
        reached = [system.organiser.u for curve in self.curves for system in curve.systems if system.organiser]
        return [
            each for each in self.organisers if each.type != "cusp" and not any((u == each.u).all() for u in reached)
        ]

    def _place(self, cycle: Cycle) -> str:
        return place({each.name: value for each, value in zip(self.field.ranges, cycle.orbit.p, strict=True)})

    def _holds(self, seed: Seed) -> bool:
        return any(curve.holds(seed.type, seed.cycle.orbit) for curve in self.curves)

    def _retraces(self, curve: CycleCurve) -> bool:
        """Whether a curve is known after all, its seed having lain just beyond the end of the earlier one."""
        cycles = curve.path.cycles
        samples = [cycles[len(cycles) * k // 6].orbit for k in range(1, 6)]
        return any(all(known.holds(curve.type, orbit) for orbit in samples) for known in self.curves)

    def _beside(self, organiser: CodimensionTwo, distance: float) -> list[Line]:
        """Short lines across the Hopf curves that pass through a point, on each side of it."""
        field, lines = self.field, []
        widths = field.high - field.low
        for curve in (each for each in (self.plane.curves if self.plane else ()) if each.type == "hopf"):
            points = curve.dense(4)
            if field.distance(points, organiser.u).min() > 0.02:
                continue
            nearest, p = np.argmin(field.distance(points, organiser.u)), points[:, field.n : field.size]
            far = np.flatnonzero(np.linalg.norm((p - organiser.u[field.n :]) / widths, axis=1) > distance)
            for k in [*far[far < nearest][-1:], *far[far > nearest][:1]]:
                free = int(np.argmin(abs(p[k] - organiser.u[field.n :]) / widths))
                lines.append(Line(field, free, p[k], SLICE, REACH * distance * widths[free]))
        return lines


def _seeds(diagram: CycleDiagram) -> list[Seed]:
    """A curve beyond the first turn of a snake is one of endlessly many, which crowd on to the homoclinic curve."""
    (held,) = diagram.line.held
    points: list[CyclePoint | Connection] = [*diagram.connections]
    points += [point for each in diagram.followed for point in each.points if not each.in_snake(point)]
    return [Seed(each.type, each.cycle, held) for each in points if each.type in SYSTEMS]


def _rank(seed: Seed) -> float:
    """Cycles of few loops come first, and among those the ones that bound an attractor."""
    orbit, multipliers = seed.cycle.orbit, seed.cycle.multipliers
    rising = np.diff(orbit.closed, axis=1).reshape(-1, orbit.field.n)
    rising = np.where(abs(rising) > 1e-6 * orbit.sizes, np.sign(rising), 0)  # near a saddle, all is noise
    peaks = [np.count_nonzero(np.diff(each[each != 0], append=each[each != 0][:1]) < 0) for each in rising.T]
    loops = orbit.subharmonic or min((count for count in peaks if count), default=1)
    return loops * (2.0 if (abs(multipliers) > 1.1).any() else 1.0) + 1e-3 * np.arctan(orbit.period)


def _from_hopf_points(line: Line) -> CycleDiagram:
    return CycleDiagram(line, equilibria_along(line.field, line.free, line.through))


def _whole_slice(line: Line, starts: Starts) -> CycleDiagram:
    diagram = _from_hopf_points(line)
    for time, x in starts:
        diagram.start_from_state(line.through[line.free], time, x)
    diagram.search()
    return diagram


def _start_at(diagram: CycleDiagram, kind: str, crossings: list[Cycle]) -> None:
    """Follow the branch through each crossing of a curve at which the slice has no point."""
    line = diagram.line
    (held,) = line.held
    for cycle in crossings:
        orbit, (direction, along) = cycle.orbit, cycle.tangents
        chart = Chart(orbit, orbit.metric(), [orbit.metric().unit(direction), orbit.fixing(1 + held)])
        guess = chart.moved(orbit, along, (line.through[held] - orbit.p[held]) / along.p[held])
        points: list[CyclePoint | Connection] = [*diagram.points, *diagram.connections]
        known = [each.cycle.orbit for each in points if each.type == kind]
        if not any(
            abs(line.value(each) - line.value(guess)) < SAME_POINT * line.width
            and (abs(each.extremes - orbit.extremes) < 0.05 * orbit.reach).all()
            for each in known
        ) and (solved := chart.solve(guess)):
            diagram.start_from(replace(solved, tangents=(solved.tangent,)))
