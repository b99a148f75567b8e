"""Describing each region from a slice through it, and checking that against the attractors at other points of it."""

from dataclasses import dataclass

import numpy as np

from sweep.bifurcation import spectra
from sweep.bifurcation.cycle_curves.search import CurveSearch
from sweep.bifurcation.cycles.collocation import Cycle
from sweep.bifurcation.cycles.diagram import CycleDiagram
from sweep.bifurcation.cycles.line import SLICE, Line, allowance
from sweep.bifurcation.cycles.records import orbit_record
from sweep.bifurcation.regions import cutting
from sweep.bifurcation.regions.checking import Checker, Seen
from sweep.bifurcation.regions.cutting import Face
from sweep.bifurcation.results import Region, place

PIECES = 12  # of each step of a curve, so that its polygon is good to about cutting.THINNEST
ROUNDS = 4  # of cutting the box again, when the slices through its regions have shown more curves
MAX_SLICES, MOST_WORK = 60, 1.5e5  # of all slices together
BATCH = 4  # slices that are begun together
WELL_INSIDE = 0.5  # of the most clearance that a region has
CHECKS, SMALL = 3, 3e-3  # points in each region besides the one that describes it; one, below this share of the box
DOUBTFUL = 1e-4  # of the box. A thinner face that is like its neighbour is a part of it, cut off by the curves' errors.
CONSTANT = 1e-9  # the relative amplitude of a forced orbit that is an equilibrium


@dataclass(frozen=True, eq=False)
class _Described:
    face: Face
    p: np.ndarray
    equilibria: tuple[int, int]  # stable and unstable
    cycles: list[Cycle]

    @property
    def counts(self) -> tuple[int, int, int, int]:
        stable = sum(cycle.stable for cycle in self.cycles)
        return *self.equilibria, stable, len(self.cycles) - stable


class Census:
    def __init__(self, search: CurveSearch) -> None:
        self.search, self.field = search, search.field
        self.low, self.widths = self.field.low, self.field.high - self.field.low
        self.warnings: list[str] = []
        self.regions: list[Region] = []
        self.checker = Checker(self.field)
        self.left_out: list[Face] = []
        searched = False
        for rounds_left in reversed(range(ROUNDS)):
            known = len(search.curves)
            described = self._describe(self._cut(), grow=rounds_left > 0)
            if len(search.curves) > known:
                continue
            seen = self._check(described)
            if searched or not rounds_left:
                break
            searched = True
            self._search_at(
                [
                    each
                    for region, all_seen in zip(described, seen, strict=True)
                    for each in _unexplained(region, all_seen)[:1]
                ]
            )
            if len(search.curves) == known:
                described = self._describe([each.face for each in described], grow=False)
                break
        self._conclude(described, seen)

    def _cut(self) -> list[Face]:
        field, plane = self.field, self.search.plane
        curves = [curve.dense(PIECES)[:, field.n : field.size] for curve in (plane.curves if plane else ())]
        curves += [curve.dense(PIECES) for curve in self.search.curves]
        return cutting.cut([(points - self.low) / self.widths for points in curves])

    def _deepest(self, face: Face, line: Line) -> tuple[np.ndarray, float]:
        return face.deepest_on(line.free, ((line.through - self.low) / self.widths)[1 - line.free])

    def _describe(self, faces: list[Face], grow: bool) -> list[_Described]:
        """With `grow`, the curves through any new special points are followed."""
        search = self.search
        chosen: dict[Face, tuple[int, np.ndarray]] = {}
        search.following = grow
        while True:
            lines = [diagram.line for diagram in search.slices]
            wanted = self._choose_lines(faces, lines, chosen, self._room())
            if not wanted:
                break
            search.add_slices(wanted)
        for k in sorted({k for k, _ in chosen.values()}):
            search.complete(search.slices[k])
        search.following = True
        self.left_out = [face for face in faces if face not in chosen]
        return [self._count(face, search.slices[chosen[face][0]], chosen[face][1]) for face in faces if face in chosen]

    def _room(self) -> int:
        """How many more slices may be begun at once."""
        slices = self.search.slices
        work = sum(diagram.work for diagram in slices)
        return min(BATCH, MAX_SLICES - len(slices)) if work < MOST_WORK * allowance(self.field) else 0

    def _choose_lines(
        self, faces: list[Face], lines: list[Line], chosen: dict[Face, tuple[int, np.ndarray]], room: int
    ) -> list[Line]:
        """Give each face a point on one of the `lines`, and return up to `room` new lines for those that have none."""
        wanted: list[Line] = []
        for face in (each for each in faces if each not in chosen):
            options = [self._deepest(face, line) for line in lines + wanted]
            k = int(np.argmax([clearance for _, clearance in options]))
            point, clearance = options[k]
            if clearance >= (WELL_INSIDE * face.radius if room > 0 else cutting.THINNEST):
                line = (lines + wanted)[k]
                chosen[face] = k, line.point((self.low + point * self.widths)[line.free])
            elif len(wanted) < room:
                # Across a thin region, the slice meets its curves squarely.
                left, bottom, right, top = face.polygon.bounds
                through = self.low + face.centre * self.widths
                chosen[face] = len(lines) + len(wanted), through
                wanted.append(Line(self.field, int(right - left > top - bottom), through, SLICE))
        return wanted

    def _count(self, face: Face, diagram: CycleDiagram, p: np.ndarray) -> _Described:
        value = float(p[diagram.line.free])
        cycles = sorted(diagram.cycles_at(value), key=lambda cycle: (not cycle.stable, cycle.orbit.period))
        if self.field.drive is None:
            stable = (spectra.at(self.field, diagram.equilibria.at(value)).stability == "stable").tolist()
        else:
            constant = [
                each for each in cycles if (each.orbit.amplitudes <= CONSTANT * abs(each.orbit.extremes).max()).all()
            ]
            stable, cycles = [each.stable for each in constant], [each for each in cycles if each not in constant]
        return _Described(face, p, (sum(stable), len(stable) - sum(stable)), cycles)

    def _check(self, described: list[_Described]) -> list[list[Seen]]:
        points = []
        for each in described:
            count = CHECKS if each.face.polygon.area > SMALL else 1
            others = each.face.spread(count, (each.p - self.low) / self.widths)
            points.append(np.vstack([each.p, self.low + self.widths * others]))
        seen = iter(self.checker.attractors_at(np.vstack(points)))
        return [[next(seen) for _ in rows] for rows in points]

    def _search_at(self, places: list[Seen]) -> None:
        """Follow branches in both directions from the attractors that no region accounts for."""
        room = 2 * self._room()
        lines = [(Line(self.field, free, seen.p, SLICE), seen.cycles) for seen in places for free in (0, 1)][:room]
        self.search.add_slices([line for line, _ in lines], [starts for _, starts in lines])

    def _conclude(self, described: list[_Described], seen: list[list[Seen]]) -> None:
        names, mixed = [each.name for each in self.field.ranges], []
        for region, all_seen in zip(described, seen, strict=True):
            if region.face.radius < DOUBTFUL and any(
                other.face.radius > region.face.radius
                and other.counts == region.counts
                and other.face.polygon.distance(region.face.polygon) < DOUBTFUL
                for other in described
            ):
                continue
            others = {each.others for each in all_seen}
            uniform = not _unexplained(region, all_seen) and len(others) == 1
            outline = self.low + region.face.outline() * self.widths
            self.regions.append(
                Region(
                    len(self.regions) + 1,
                    dict(zip(names, region.p.tolist(), strict=True)),
                    dict(zip(("stable", "unstable"), region.counts[:2], strict=True)),
                    dict(zip(("stable", "unstable"), region.counts[2:], strict=True)),
                    region.face.polygon.area,
                    tuple(sorted(set().union(*others))),
                    uniform,
                    dict(zip(names, outline.T.copy(), strict=True)),
                    tuple(map(orbit_record, region.cycles)),
                )
            )
            if not uniform:
                odd = [
                    *_unexplained(region, all_seen),
                    *(each for each in all_seen if each.others != all_seen[0].others),
                ]
                mixed.append(f"{len(self.regions)} (at {place(dict(zip(names, odd[0].p, strict=True)))})")
        if self.left_out:
            share = 100 * sum(face.polygon.area for face in self.left_out)
            self.warnings.append(
                f"The portrait is too intricate to describe in full: {len(self.left_out)} small regions, together "
                f"{share:.2g}% of the box, are left out. Narrow the ranges to see them."
            )
        if mixed:
            self.warnings.append(
                f"The attractors are not the same throughout region{'s' * (len(mixed) > 1)} {', '.join(mixed)}, and no "
                "curve was found that divides them. A curve may be missing; the edges of chaos and of its windows, and "
                "of locking on a torus, are not all followed."
            )


def _unexplained(region: _Described, seen: list[Seen]) -> list[Seen]:
    """The points with more attractors than the region has. One with fewer proves nothing: a basin may be small."""
    stable_equilibria, _, stable_cycles, _ = region.counts
    return [each for each in seen if each.equilibria > stable_equilibria or len(each.cycles) > stable_cycles]
