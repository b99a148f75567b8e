"""Following a curve of cycles both ways from a special point, and what is asked of it afterwards."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from sweep.bifurcation.continuation import Trace
from sweep.bifurcation.cycle_curves.branch_points import BranchPoints
from sweep.bifurcation.cycle_curves.connections import Heteroclinics, Homoclinics
from sweep.bifurcation.cycle_curves.curve import CurveSystem
from sweep.bifurcation.cycle_curves.doublings import Doublings
from sweep.bifurcation.cycle_curves.folds import Folds
from sweep.bifurcation.cycle_curves.tori import Tori
from sweep.bifurcation.cycles import connections
from sweep.bifurcation.cycles.collocation import Cycle
from sweep.bifurcation.cycles.line import Line
from sweep.bifurcation.cycles.orbit import PeriodicOrbit
from sweep.bifurcation.cycles.path import Path
from sweep.bifurcation.equilibrium_curves.curve import CodimensionTwo
from sweep.bifurcation.results import Curve

SYSTEMS: dict[str, type[CurveSystem]] = {
    system.type: system for system in (Folds, Doublings, Tori, BranchPoints, Homoclinics, Heteroclinics)
}
FIRST_STEP = 0.02
ON_CURVE = 6e-4  # of the box: twice what a chord may be off
ALIKE = 0.04  # the relative difference of an orbit from what the chord between two others predicts


@dataclass(frozen=True, eq=False)
class Seed:
    """A special point of a branch, on a line that holds one parameter."""

    type: str
    cycle: Cycle
    held: int


@dataclass(frozen=True, eq=False)
class CycleCurve:
    path: Path
    systems: tuple[CurveSystem, CurveSystem]  # that followed it to its first and to its last point

    @property
    def type(self) -> str:
        return self.systems[0].type

    @cached_property
    def places(self) -> np.ndarray:
        return np.array([self.systems[0].place(cycle) for cycle in self.path.cycles])

    def holds(self, kind: str, orbit: PeriodicOrbit) -> bool:
        """Whether a special point of this kind lies on the curve, or between its last cycle and its limit."""
        if kind != self.type or orbit.subharmonic != self.path.cycles[0].orbit.subharmonic:
            return False
        cycles = [self.path.cycles[0], *self.path.cycles, self.path.cycles[-1]]
        first, last = (self.places[k] if (limit := self.systems[k].limit) is None else limit for k in (0, -1))
        offsets = (np.vstack([first, self.places, last]) - orbit.p) / self.systems[0].widths
        chords = np.diff(offsets, axis=0)
        shares = np.clip(-(offsets[:-1] * chords).sum(axis=1) / ((chords**2).sum(axis=1) + 1e-300), 0, 1)
        for k in np.flatnonzero(np.linalg.norm(offsets[:-1] + shares[:, None] * chords, axis=1) < ON_CURVE):
            a, b = (cycle.orbit for cycle in cycles[k : k + 2])
            gaps = abs(a.extremes + shares[k] * (b.extremes - a.extremes) - orbit.extremes) / orbit.reach
            period = a.period + shares[k] * (b.period - a.period)
            if gaps.max() < ALIKE and (
                isinstance(self.systems[0], Homoclinics) or abs(period / orbit.period - 1) < ALIKE
            ):
                return True
        return False

    def crossings(self, line: Line) -> list[Cycle]:
        """Its cycles on a line, each with the tangent of the branch that runs along the line through it."""
        (held,), found = line.held, []
        gaps = np.array([cycle.orbit.p[held] for cycle in self.path.cycles]) - line.through[held]
        for k in np.flatnonzero(gaps[:-1] * gaps[1:] < 0):
            cycle = self.path.at(
                self.path.s[k] + gaps[k] / (gaps[k] - gaps[k + 1]) * (self.path.s[k + 1] - self.path.s[k])
            )
            if cycle is not None:
                along, across = cycle.tangents
                found.append(replace(cycle, tangents=(across + along * -(across.p[held] / along.p[held]), along)))
        return found

    def dense(self, pieces: int) -> np.ndarray:
        """The parameters at `pieces` places in each step, from cubics through the points and their tangents."""
        points, tangents = self.places, np.array([cycle.tangent.p for cycle in self.path.cycles])
        t, h = (np.arange(pieces) / pieces)[:, None, None], np.diff(self.path.s)[:, None]
        chords = np.diff(points, axis=0)
        bends = t * (1 - t) * ((1 - t) * (h * tangents[:-1] - chords) - t * (h * tangents[1:] - chords))
        between = (points[:-1] + t * chords + bends).transpose(1, 0, 2).reshape(-1, 2)
        first, last = ([] if system.limit is None else [system.limit] for system in self.systems)
        return np.vstack([*first, between, points[-1], *last])

    def record(self) -> Curve:
        field, orbits = self.systems[0].field, [cycle.orbit for cycle in self.path.cycles]
        connecting = isinstance(self.systems[0], Homoclinics)
        rows = []  # u, extremes, and the period or the saddle quantity
        for orbit, p in zip(orbits, self.places, strict=True):
            if not connecting:
                rows.append((orbit.coordinates.variables(orbit.nodes[-1, -1], p), orbit.extremes, orbit.period))
            elif passed := orbit.remembered(connections.passages):
                rows.append((passed[0].u, orbit.extremes, passed[0].saddle_quantity))
        for system, at in zip(self.systems, (0, len(rows) + 1), strict=True):
            u, extremes, number = rows[-1 if at else 0]
            if (organiser := system.organiser) is not None:
                periods = [2 * np.pi / frequency for frequency in organiser.frequencies]
                number = 0.0 if connecting else min(periods, key=lambda each: abs(each - number), default=number)
                rows.insert(at, (organiser.u, np.tile(field.model_states(organiser.u), (2, 1)), number))
            elif system.limit is not None:
                rows.insert(at, (np.append(u[: field.n], system.limit), extremes, number))
        points, extremes, numbers = map(np.array, zip(*rows, strict=True))
        for end in (field.low, field.high):
            np.copyto(
                points[:, field.n :], end, where=abs(points[:, field.n :] - end) < 1e-8 * (field.high - field.low)
            )
        parameters, state = field.named(field.wrap(points))
        return Curve(
            parameters,
            self.path.ends,
            self.type,
            state,
            period=None if connecting else numbers,
            minimum=field.by_state(extremes[:, 0]),
            maximum=field.by_state(extremes[:, 1]),
            saddle_quantity=numbers if self.type == "homoclinic" else None,
            subharmonic=orbits[0].subharmonic,
        )


def follow(seed: Seed, organisers: Sequence[CodimensionTwo]) -> CycleCurve | None:
    backward, forward = (SYSTEMS[seed.type](seed.cycle.orbit.field, organisers) for _ in range(2))
    if (first := forward.start(seed.cycle, seed.held)) is None:
        return None
    ahead = Trace(forward, first, FIRST_STEP)
    behind = None if ahead.end == "closed" else Trace(backward, first.reversed(), FIRST_STEP)
    path = Path(ahead, behind)
    return CycleCurve(path, (backward, forward)) if len(path.s) > 2 else None
