"""All curves of Hopf points, folds and branch points in a box of two parameters.

A curve that enters the box crosses an edge, so one-parameter diagrams along the edges find it however short it is.
A curve that stays inside is found from diagrams along a grid of lines, from the places on those lines where an
eigenvalue comes nearest the imaginary axis, or from a point of codimension two on another curve.
"""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from sweep.bifurcation import normal_forms, spectra
from sweep.bifurcation.branches import MULTIPLE_REACH, Diagram, Event
from sweep.bifurcation.equations import SAME_POINT
from sweep.bifurcation.equilibrium_curves.branch_points import BranchPoints
from sweep.bifurcation.equilibrium_curves.curve import CodimensionTwo, EquilibriumCurve, Start
from sweep.bifurcation.equilibrium_curves.folds import Folds
from sweep.bifurcation.equilibrium_curves.hopf import HopfPoints
from sweep.bifurcation.equilibrium_curves.slices import INSET
from sweep.bifurcation.field import Field
from sweep.bifurcation.paths import OUTSIDE, follow
from sweep.bifurcation.results import UNFINISHED, SpecialPoint, place

MAX_CURVES = 200
NEAR_MISSES = 3  # for each branch on a line
SAME_FREQUENCY = 1e-4  # relative; near a Bogdanov-Takens point the frequency has only half the digits
SAME_CODIMENSION_TWO = 1e-6  # the relative distance between the places that two curves give one point


class Plane:
    def __init__(self, field: Field, diagrams: list[tuple[Diagram, bool]]) -> None:
        self.field = field
        self.curves: list[EquilibriumCurve] = []
        self.points: list[CodimensionTwo] = []
        self.warnings: list[str] = []
        missed = [event for diagram, edge in diagrams for event in self._trace(diagram) if not edge]
        for diagram in (diagram for diagram, edge in diagrams if not edge):
            self._try_near_misses(diagram)
            self._note_gaps(diagram)
        for point in self.points:  # which grows meanwhile
            self._branch_out(point)
        for event in [each for each in missed if not self._known(each.type, each.u, each.frequency)][:1]:
            where = place(field.named(event.u)[0])
            self.warnings.append(
                f"No curve could be followed from the {event.type} point at {where}, which is degenerate."
            )

    def _steady_starts(self, u: np.ndarray, eigenvalue: float, types: Sequence[str], repeats: int = 1) -> list[Start]:
        """Starts of these `types`, to be tried in turn, from an equilibrium with a real eigenvalue at or near zero."""
        field = self.field
        a = spectra.finite(field.balanced(u)) - eigenvalue * np.eye(field.n)
        left, right = spectra.null_vectors(field, a, repeats)
        rate = float(np.linalg.norm(a, 2)) + abs(eigenvalue) or 1.0
        if repeats > 1:
            return [BranchPoints.repeated(field, u, left, right, rate)]
        if abs(np.delete(left[:, 0], list(field.face(u == 0)))).max(initial=0) < SAME_POINT:  # a species invades
            return [BranchPoints.with_null_vector(field, u, right[:, 0])]
        starts = [BranchPoints.simple(field, u, left[:, 0], rate)] if "branch" in types else []
        return starts + ([Folds.with_null_vector(field, u, right[:, 0])] if "fold" in types else [])

    def _trace(self, diagram: Diagram) -> list[Event]:
        """Follow a curve from each of the diagram's points, and return those from which none starts."""
        missed = []
        # One curve stands for a continuum of equilibria, through the member with the most absent states.
        continua: list[float] = []
        for event in sorted(diagram.events, key=lambda each: np.count_nonzero(each.u)):
            if event.kind == "degenerate":
                p = event.u[diagram.free]
                if any(abs(p - other) < SAME_POINT * self.field.cap[diagram.free] for other in continua):
                    continue
                continua.append(p)
            if (event.type != "hopf" and diagram.at_end(event.u)) or self._known(event.type, event.u, event.frequency):
                continue
            if event.type == "hopf":
                starts = [HopfPoints.near(self.field, event.u, 1j * event.frequency)]
            else:
                starts = self._steady_starts(event.u, 0.0, [event.type], event.repeats)
            if not self._follow(starts, guessed=False) and not diagram.at_end(event.u):
                missed.append(event)
        return missed

    def _try_near_misses(self, diagram: Diagram) -> None:
        """Start from the places where a real part comes nearest to zero without reaching it."""
        for path in diagram.paths:
            values, errors = diagram.spectra[path].values, diagram.spectra[path].errors
            before, here, after = values.real[:-2], values.real[1:-1], values.real[2:]
            lowest = abs(here) + 10 * errors[1:-1] < np.minimum(abs(before), abs(after))
            dips = np.argwhere((before * here > 0) & (after * here > 0) & lowest & (values[1:-1].imag >= 0))
            for k, column in dips[np.argsort(abs(here)[tuple(dips.T)], kind="stable")[:NEAR_MISSES]]:
                u, value = path.points[k + 1], complex(values[k + 1, column])
                if value.imag > 0:
                    self._follow([HopfPoints.near(self.field, u, value)], margin=INSET)
                else:
                    self._follow(self._steady_starts(u, value.real, ["branch", "fold"]), margin=INSET)

    def _note_gaps(self, diagram: Diagram) -> None:
        ends = [path.points[k] for path in diagram.paths for k in (0, -1) if path.ends[k] in UNFINISHED]
        if ends and not any(each.startswith("The search") for each in self.warnings):
            where = place(self.field.named(ends[0])[0])
            self.warnings.append(f"The search for curves is incomplete: a branch of equilibria stalls at {where}.")
        if diagram.warnings and not any(each.startswith("Along") for each in self.warnings):
            self.warnings.append(f"Along a line through the box: {diagram.warnings[0]}")

    def _branch_out(self, point: CodimensionTwo) -> None:
        if point.type == "bogdanov_takens":
            self._follow([HopfPoints.near(self.field, point.u, 0j)])
        if point.type in ("zero_hopf", "double_hopf"):
            for frequency in point.frequencies:
                self._follow([HopfPoints.near(self.field, point.u, 1j * frequency)])
        if point.type in ("bogdanov_takens", "zero_hopf"):
            self._follow(self._steady_starts(point.u, 0.0, ["branch", "fold"]))

    def _known(self, kind: str, u: np.ndarray, frequency: float) -> bool:
        for curve in self.curves:
            if (curve.type == "hopf") == (kind == "hopf"):
                (held,), (own,) = curve.path.holds(u[None])
                if held and abs(curve.frequency(self.field, own) - frequency) <= SAME_FREQUENCY * frequency:
                    return True
        return False

    def _holds(self, start: Start, point: np.ndarray) -> bool:
        return self._known(start.kind.type, point[: self.field.size], float(start.kind.frequency(self.field, point)))

    def _follow(self, starts: list[Start], guessed: bool = True, margin: float = -OUTSIDE) -> bool:
        """Add the curve near the first start that has one at least `margin` inside the box, and say whether any has."""
        for start in starts:
            (point,), (tangent,) = start.equations.settle(start.point[None])
            inside = start.equations.bounds(point).min() > -OUTSIDE and self.field.from_ends(point).min() > margin
            if not (inside and start.kind.solves(start, point)):
                continue
            if self._holds(start, point) or self._adds_nothing(start, point, guessed):
                return True
            curve = start.kind(start, path := follow(start.equations, point, tangent))
            if len(path.s) < 2 or curve.is_empty():
                continue
            # A start at a crossing of curves says little, so the path is judged by a point further on.
            further = path.at(np.array([0.618 * path.span[0] + 0.382 * path.span[1]]))[0][0]
            if not start.kind.solves(start, further):
                continue
            if not self._holds(start, further):
                self._add(curve)
            return True
        return False

    def _adds_nothing(self, start: Start, point: np.ndarray, guessed: bool) -> bool:
        """Whether a steady point cannot be told from a curve of multiple branch points, or is one of a continuum.

        A like curve would run through every equilibrium of a continuum.
        """
        if start.kind is HopfPoints:
            return False
        multiple = [each.path for each in self.curves if each.type == "branch" and each.start.repeats > 1]
        near = any(self.field.distance(path.points, point).min() < MULTIPLE_REACH[0] for path in multiple)
        return (near and start.repeats == 1) or (guessed and normal_forms.in_continuum(self.field, point))

    def _add(self, curve: EquilibriumCurve) -> None:
        if len(self.curves) == MAX_CURVES:
            self.warnings.append(f"There are more than {MAX_CURVES} curves, and the rest are left out.")
            return
        curve.examine()
        self.curves.append(curve)
        for point in curve.points:
            alike = (each for each in self.points if each.type == point.type)
            if not any(self.field.distance(each.u, point.u) < SAME_CODIMENSION_TWO for each in alike):
                self.points.append(replace(point, u=self.field.snap(point.u, OUTSIDE)))

    def records(self) -> list[SpecialPoint]:
        return [
            SpecialPoint(
                point.type,
                *self.field.named(point.u),
                eigenvalues=spectra.at(self.field, point.u).values,
                frequency=max(point.frequencies, default=None),
                precision=point.precision,
            )
            for point in self.points
        ]
