"""All curves of Hopf points, folds and branch points in a box of two parameters.

A curve that enters the box crosses an edge, so one-parameter diagrams along the edges find it however short it is.
A curve that stays inside is found from diagrams along a grid of lines, from the places on those lines where an
eigenvalue comes nearest the imaginary axis, or from a point of codimension two on another curve.
"""

import numpy as np

from sweep.bifurcation import normal_forms, seeds, spectra
from sweep.bifurcation.branches import BLUR, Diagram, Event
from sweep.bifurcation.codimension_two import Corner, Track
from sweep.bifurcation.defining import Start, Systems
from sweep.bifurcation.field import Field
from sweep.bifurcation.paths import Equations, Path
from sweep.bifurcation.results import UNFINISHED, SpecialPoint, place

LINES, STATIONS = 7, 9  # inner lines in each direction, and global searches along each
MAX_CURVES = 200
NEAR_MISSES = 3  # for each branch on a line
_INSET = 6.18e-4  # of a range. The equations are often singular on an edge, so each has a line just inside it.


def slices(field: Field) -> list[tuple[Diagram, bool]]:
    """One-parameter diagrams across the box, and whether each lies on an edge. Calibrates the field."""
    lines, rows = [], []
    for k in (0, 1):
        low, high, inset = field.low[k], field.high[k], _INSET * (field.high[k] - field.low[k])
        along = np.r_[
            seeds.stations(field.low[1 - k], field.high[1 - k], seeds.thinned(field, STATIONS)),
            field.low[1 - k],
            field.high[1 - k],
        ]
        for value in (*seeds.stations(low, high, seeds.thinned(field, LINES)), low + inset, high - inset, low, high):
            lines.append((((field.n + k, float(value)),), value in (low, high), len(along)))
            rows.append(np.insert(along[:, None], k, value, axis=1))
    found = seeds.search(field, np.vstack(rows))
    everything = np.vstack(found)
    inner = ((everything[:, field.n :] > field.low) & (everything[:, field.n :] < field.high)).all(axis=1)
    field.calibrate(everything[inner] if inner.any() else everything)
    equations, diagrams = Equations(field, field.rhs, field.size), []
    for held, edge, count in lines:
        diagram = Diagram(equations, held)
        diagram.grow(np.vstack(found[:count]), roaming=8)
        diagrams.append((diagram, edge))
        del found[:count]
    return diagrams


class Plane:
    def __init__(self, field: Field, diagrams: list[tuple[Diagram, bool]]) -> None:
        self.field, self.systems = field, Systems(field)
        self.tracks: list[Track] = []
        self.corners: list[Corner] = []
        self.warnings: list[str] = []
        missed = [event for diagram, edge in diagrams for event in self._trace(diagram) if not edge]
        for diagram in (diagram for diagram, edge in diagrams if not edge):
            self._try_near_misses(diagram)
            self._note_gaps(diagram)
        for corner in self.corners:  # which grows meanwhile
            self._branch_out(corner)
        for event in [each for each in missed if not self._known(each.type, each.u, each.frequency)][:1]:
            where = place(field.named(event.u)[0])
            self.warnings.append(
                f"No curve could be followed from the {event.type} point at {where}, which is degenerate."
            )

    def _trace(self, diagram: Diagram) -> list[Event]:
        """Follow a curve from each of the diagram's points, and return those from which none starts."""
        missed = []
        # One curve stands for a continuum of equilibria, through the member with the most absent states.
        continua: list[float] = []
        for event in sorted(diagram.events, key=lambda each: np.count_nonzero(each.u)):
            if event.kind == "degenerate":
                p = event.u[diagram.free]
                if any(abs(p - other) < 1e-7 * self.field.cap[diagram.free] for other in continua):
                    continue
                continua.append(p)
            if (event.type != "hopf" and diagram.at_end(event.u)) or self._known(event.type, event.u, event.frequency):
                continue
            if event.type == "hopf":
                starts = [self.systems.hopf(event.u, 1j * event.frequency)]
            else:
                starts = self.systems.steady(event.u, 0.0, [event.type], event.repeats)
            if not self._follow(starts, guessed=False) and not diagram.at_end(event.u):
                missed.append(event)
        return missed

    def _try_near_misses(self, diagram: Diagram) -> None:
        for path in diagram.paths:
            spectrum = diagram.spectra[path]
            sizes = abs(spectrum.real)
            one_side = (spectrum.real[:-2] * spectrum.real[1:-1] > 0) & (spectrum.real[2:] * spectrum.real[1:-1] > 0)
            lowest = sizes[1:-1] + 10 * spectra.rounding(spectrum[1:-1]) < np.minimum(sizes[:-2], sizes[2:])
            dips = np.argwhere(one_side & lowest & (spectrum[1:-1].imag >= 0))
            for k, column in dips[np.argsort(sizes[1:-1][tuple(dips.T)], kind="stable")[:NEAR_MISSES]]:
                u, value = path.points[k + 1], complex(spectrum[k + 1, column])
                if value.imag > 0:
                    self._follow([self.systems.hopf(u, value)], margin=_INSET)
                else:
                    self._follow(self.systems.steady(u, value.real, ["branch", "fold"]), margin=_INSET)

    def _note_gaps(self, diagram: Diagram) -> None:
        ends = [path.points[k] for path in diagram.paths for k in (0, -1) if path.ends[k] in UNFINISHED]
        if ends and not any(each.startswith("The search") for each in self.warnings):
            where = place(self.field.named(ends[0])[0])
            self.warnings.append(f"The search for curves is incomplete: a branch of equilibria stalls at {where}.")
        if diagram.warnings and not any(each.startswith("Along") for each in self.warnings):
            self.warnings.append(f"Along a line through the box: {diagram.warnings[0]}")

    def _branch_out(self, corner: Corner) -> None:
        if corner.type == "bogdanov_takens":
            self._follow([self.systems.hopf(corner.u, 0j)])
        if corner.type in ("zero_hopf", "double_hopf"):
            for frequency in corner.frequencies:
                self._follow([self.systems.hopf(corner.u, 1j * frequency)])
        if corner.type in ("bogdanov_takens", "zero_hopf"):
            self._follow(self.systems.steady(corner.u, 0.0, ["branch", "fold"]))

    def _known(self, kind: str, u: np.ndarray, frequency: float) -> bool:
        for track in self.tracks:
            if (track.type == "hopf") == (kind == "hopf"):
                (held,), (own,) = track.path.holds(u[None])
                if held and (kind != "hopf" or abs(track.frequency(own) - frequency) <= 1e-4 * frequency):
                    return True
        return False

    def _follow(self, starts: list[Start], guessed: bool = True, margin: float = -1e-8) -> bool:
        """Add the curve near the first start that has one at least `margin` inside the box, and say whether any has."""
        for start in starts:
            (point,), (tangent,) = start.equations.settle(start.point[None])
            walls = start.equations.walls(point)
            if not (walls.min() > -1e-8 and walls[:4].min() > margin and self._genuine(start, point)):
                continue
            if self._holds(start, point) or self._blurred(start, point) or (guessed and self._adrift(start, point)):
                return True
            path = start.equations.follow(point, tangent)
            if len(path.s) < 2 or self._is_trivial(start, path):
                continue
            # A start at a crossing of curves says little, so the path is judged by a point further on.
            further = path.at(np.array([0.618 * path.span[0] + 0.382 * path.span[1]]))[0][0]
            if not self._genuine(start, further):
                continue
            if not self._holds(start, further):
                self._add(Track(start, path))
            return True
        return False

    def _is_trivial(self, start: Start, path: Path) -> bool:
        """A continuum of equilibria at one pair of values is no curve, and nor is a singular edge of the box."""
        field = self.field
        inside = np.clip(path.points[:, field.n : field.size], field.low, field.high)
        still = np.ptp(inside, axis=0) < 1e-8 * field.cap[field.n :]
        on_edge = np.minimum(inside[0] - field.low, field.high - inside[0]) < 1e-8 * field.cap[field.n :]
        if start.type == "hopf":  # nor is a line of double zeros a Hopf curve
            empty = path.equations.walls(path.points)[:, -1].max() < 1e-9
        else:
            empty = (still & on_edge).any()
        return bool(empty or still.all() or path.span[1] - path.span[0] < 1e-7)

    def _adrift(self, start: Start, point: np.ndarray) -> bool:
        """Whether a steady point is one of a continuum, through every one of which a like curve would run."""
        return start.type != "hopf" and normal_forms.in_continuum(self.field, point)

    def _blurred(self, start: Start, point: np.ndarray) -> bool:
        """Whether a steady point is too near a curve of multiple branch points to be told from them."""
        multiple = [each.path for each in self.tracks if each.type == "branch" and each.start.repeats > 1]
        near = any(self.field.distance(path.points, point).min() < BLUR for path in multiple)
        return near and start.type != "hopf" and start.repeats == 1

    def _holds(self, start: Start, point: np.ndarray) -> bool:
        kappa = point[self.field.size + 2 * self.field.n] if start.type == "hopf" else 0
        return self._known(start.type, point[: self.field.size], float(np.sqrt(max(kappa, 0))))

    def _genuine(self, start: Start, point: np.ndarray) -> bool:
        """Whether the slack that makes a branch point's system regular is zero, as it is where the point persists."""
        if self.field.at_pole(point):
            return False
        first = self.field.size + self.field.n
        slack = point[first:] / start.equations.limits[0, first:]
        return bool((abs(point[:first]) < np.r_[self.field.far, np.full(self.field.n, 2)]).all()) and (
            start.type != "branch" or bool((abs(slack) < 1e-10).all())
        )

    def _add(self, track: Track) -> None:
        if len(self.tracks) == MAX_CURVES:
            self.warnings.append(f"There are more than {MAX_CURVES} curves, and the rest are left out.")
            return
        track.examine()
        self.tracks.append(track)
        for corner in track.corners:
            if not any(
                each.type == corner.type and self.field.distance(each.u, corner.u) < 1e-6 for each in self.corners
            ):
                u = self.field.snap(corner.u, 1e-8)
                self.corners.append(Corner(corner.type, u, corner.s, corner.frequencies))

    def points(self) -> list[SpecialPoint]:
        field = self.field
        return [
            SpecialPoint(
                corner.type,
                *field.named(corner.u),
                eigenvalues=spectra.eigenvalues(field.balanced(corner.u)),
                frequency=max(corner.frequencies, default=None),
            )
            for corner in self.corners
        ]
