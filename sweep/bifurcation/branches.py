"""All branches of equilibria along one parameter, and the folds, branch points and Hopf points on them.

The test functions are the eigenvalues' real parts in order of size. Unlike a Hurwitz determinant, they do not vanish
at a neutral saddle, and they change sign when two eigenvalues cross together, as symmetry makes them.
"""

from dataclasses import dataclass

import numpy as np

from sweep.bifurcation import crossings, normal_forms, seeds, spectra
from sweep.bifurcation.equations import SAME_POINT, Equations
from sweep.bifurcation.field import Field, Held
from sweep.bifurcation.paths import Path, follow
from sweep.bifurcation.results import Branch, SpecialPoint, place
from sweep.solvers.spectrum import Spectrum

MAX_BRANCHES, MAX_EVENTS = 400, 1000
ROAMED_FACES = 7  # on which isolas are looked for; there may be hundreds
_STEADY = 2  # the number of test functions before the real parts

# How far Newton's method confuses branches around a branch point: relative distances, in all and in the parameter.
SIMPLE_REACH, MULTIPLE_REACH = (1e-4, 1e-9), (0.05, 1e-3)
SAME_BRANCH_POINT = 1e-5  # two branches place their crossing less alike than SAME_POINT, as both are singular there
ON_BRANCH = 1e-6  # a seed that moves by more as it is corrected was no isolated equilibrium
NO_TURN = 1e-9  # a parameter's share of the tangent that is rounding error
VERTICAL = 1e-11  # of the range: a branch along which the parameter changes by less is a continuum at one value
ONE_VALUE = 1e-6  # of the range: a stretch that is too short for its stability to matter
RANK_LOST = 1e-4  # a singular value this far below its size a step away is zero
# A frequency this far below its size a step away belongs to a double zero. One at an end is placed less well.
NO_FREQUENCY, NO_FREQUENCY_AT_END = 1e-4, 1e-2
PITCHFORK = 1e-6  # the parameter's share of a tangent at a branch point, below which that branch turns there
DEGENERATE = 0.02  # the part of a branch that must be neutral for it to count as a centre
REPEATED = 1e-6  # the relative difference of two frequencies that symmetry makes equal


@dataclass(frozen=True, eq=False)
class Event:
    """A fold, branch point or Hopf point, at the place `s` of the path that found it."""

    type: str
    u: np.ndarray
    path: Path
    s: float
    uncertainty: float  # of s
    frequency: float = 0.0
    kind: str | None = None
    repeats: int = 1  # of a branch point's zero eigenvalue


class Diagram:
    """The branches along the one parameter that is not `held`, grown from seeds and from their own branch points."""

    def __init__(self, equations: Equations, held: Held = ()) -> None:
        self.equations, self.field, self.held = equations, equations.field, held
        (self.free,) = set(range(self.field.n, self.field.size)) - {index for index, _ in held}
        self.paths: list[Path] = []
        self.spectra: dict[Path, Spectrum] = {}  # the eigenvalues at each point of a path
        self.marks: dict[Path, list[float]] = {}  # the places of its special points
        self._with_marks: dict[Path, tuple[np.ndarray, np.ndarray]] = {}
        self.events: list[Event] = []
        self.warnings: list[str] = []
        self.singular: list[np.ndarray] = []  # equilibria from which no branch could be started

    def grow(self, found: np.ndarray, roaming: int) -> None:
        """Follow the branch through each of the equilibria found, and through those that `roaming` more starts find."""
        field = self.field
        middle = (field.low + field.high) / 2
        found = found[np.argsort(abs(found[:, field.n :] - middle)[:, self.free - field.n], kind="stable")]
        faces = list(dict.fromkeys(field.face(u == 0, self.held) for u in found))
        waiting = np.vstack([found, seeds.roam(self.equations, self.held, faces[:ROAMED_FACES], roaming)])
        while len(waiting):
            if len(self.paths) == MAX_BRANCHES or len(self.events) >= MAX_EVENTS:
                self.warnings.append(
                    f"The diagram is incomplete: it has reached {MAX_BRANCHES} branches or {MAX_EVENTS} points."
                )
                break
            seed, waiting = waiting[0], waiting[1:]
            path = None if field.at_pole(seed) else self._follow(seed)
            if path is not None:
                self.paths.append(path)
                offshoots = self._examine(path)
                for earlier in self.paths[:-1] if len(offshoots) else ():
                    offshoots = offshoots[~earlier.holds(offshoots)[0]]
                waiting = np.vstack([waiting, offshoots])
                waiting = waiting[~path.holds(waiting)[0]]
        centres = [event for event in self.events if event.type == "branch"]
        for centre in sorted(centres, key=lambda event: (event.repeats, self._steepness(event)), reverse=True):
            if centre in self.events:
                self._absorb(centre)
        for path in self.paths if self.singular else ():
            self.singular = [u for u in self.singular if not path.holds(u[None])[0][0]]

    def _absorb(self, centre: Event) -> None:
        """Newton's method cannot tell branches apart very near a branch point, so what it finds there is that point."""
        field, (across, along) = self.field, MULTIPLE_REACH if centre.repeats > 1 else SIMPLE_REACH

        def near(u: np.ndarray) -> bool:
            shift = abs(u - centre.u)[self.free] / field.scale(centre.u)[self.free]
            return bool(shift < along and field.distance(centre.u, u) < across)

        self.events = [each for each in self.events if each is centre or each.type == "hopf" or not near(each.u)]
        self.singular = [u for u in self.singular if field.distance(centre.u, u) > max(across, 1e-2)]
        self.paths = [path for path in self.paths if not all(map(near, path.points))]
        for path in self.paths:
            first, last = (
                "branch" if path.ends[k] == "stalled" and near(path.points[k]) else path.ends[k] for k in (0, -1)
            )
            path.ends = first, last

    def _follow(self, seed: np.ndarray) -> Path | None:
        equations = self.equations.restricted(self.field.face(seed == 0, self.held), self.held)
        (point,), (tangent,) = equations.settle(seed[None])
        at_end, path = self.at_end(seed), None
        if self.field.distance(seed, point) < ON_BRANCH and not (
            at_end and abs(tangent[self.free]) < 1e-14 * self.field.cap[self.free]
        ):
            path = follow(equations, point, np.copysign(1, tangent[self.free]) * tangent)
        if path is None or len(path.s) < 2 or (path.s[-1] < ON_BRANCH and "stalled" in path.ends):
            self.singular += [] if at_end else [seed]
            return None
        # At the end of a range, such as a rate of zero, there may be a continuum of equilibria, or a mere touch.
        return None if (at_end and self._is_vertical(path)) or path.span[1] - path.span[0] < SAME_POINT else path

    def _is_vertical(self, path: Path) -> bool:
        return bool(np.ptp(path.points[:, self.free]) < VERTICAL * self.field.cap[self.free])

    def _tests(self, u: np.ndarray, tangents: np.ndarray, spectrum: Spectrum) -> tuple[np.ndarray, np.ndarray]:
        """A stand-in for the determinant, the parameter's rate of change, and the real parts; and their errors."""
        values = spectrum.values
        # Of the two smallest eigenvalues, since in a conservative system they reach zero as a square root.
        smallest = np.argsort(abs(values), axis=1)[:, :2]
        sizes, errors = (np.take_along_axis(each, smallest, axis=1) for each in (abs(values), spectrum.errors))
        determinant = np.prod(np.sign(values), axis=1).real * sizes.prod(axis=1)
        error = errors[:, 0] * sizes[:, 1:].prod(axis=1)
        turn = tangents[:, self.free] / self.field.scale(u)[:, self.free]
        return np.c_[determinant, turn, values.real], np.c_[error, np.full(len(u), NO_TURN), spectrum.errors]

    def _examine(self, path: Path) -> np.ndarray:
        """Record the path's special points, and return seeds on the branches that cross it."""
        field = self.field

        def tests(s: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
            u, tangents, good = path.probe(s)
            # Measuring errors is most of a spectrum's cost, so they are taken from the steps on each side.
            k = np.clip(np.searchsorted(path.s, s), 1, len(path.s) - 1)
            errors = np.fmax(self.spectra[path].errors[k - 1], self.spectra[path].errors[k])
            spectrum = Spectrum(spectra.eigenvalues(field, field.balanced(u)), errors)
            values, noise = self._tests(u, tangents, spectrum)
            return values, np.where(good[:, None], noise, np.inf)

        self.spectra[path], self.marks[path] = spectra.at(field, path.points), []
        offshoots = [np.empty((0, field.size))]
        if self._is_vertical(path):
            return offshoots[0]
        samples = crossings.refine(path.s, *self._tests(path.points, path.tangents, self.spectra[path]), tests)
        for crossing in crossings.locate(*samples, tests):
            (u,), _ = path.at(np.array([crossing.s]))
            if not path.inside(u) or self._undefined_end(u) or field.at_pole(u):
                continue
            if crossing.jump:
                if not self.at_end(u) and field.rough:
                    self._note_jump(path, crossing.s, u)
                continue
            self.marks[path].append(crossing.s)
            spectrum = spectra.at(field, u)
            critical = [column - _STEADY for column in crossing.columns if column >= _STEADY]
            # A pair whose frequency vanishes too, compared with a step to each side, is a double zero.
            k = np.searchsorted(path.s, crossing.s)
            usual = abs(self.spectra[path].values[max(k - 1, 0) : k + 1, critical]).min(axis=0, initial=np.inf)
            least = NO_FREQUENCY_AT_END if self.at_end(u, SAME_BRANCH_POINT) else NO_FREQUENCY
            turning = spectra.oscillatory(spectrum)[critical] & (abs(spectrum.values[critical]) > least * usual)
            for frequency in abs(spectrum.values[critical][turning].imag).tolist():
                self._add(Event("hopf", field.snap(u, 0, self.held), path, crossing.s, crossing.uncertainty, frequency))
            if min(crossing.columns) < _STEADY or not turning.all():
                offshoots.append(self._add_steady(path, crossing, u))
        return np.vstack(offshoots)

    def at_end(self, u: np.ndarray, reach: float = SAME_POINT) -> bool:
        return bool(self.field.from_ends(u)[self.free - self.field.n].min() < reach)

    def _undefined_end(self, u: np.ndarray) -> bool:
        """Whether u lies at an end of the range at which the equations have no derivative."""
        end, k = u.copy(), self.free - self.field.n
        end[self.free] = min(self.field.low[k], self.field.high[k], key=lambda value: abs(value - u[self.free]))
        return self.at_end(u) and not np.isfinite(self.field.jacobian(end)).all()

    def _note_jump(self, path: Path, s: float, u: np.ndarray) -> None:
        if not any(abs(s - mark) < SAME_BRANCH_POINT for mark in self.marks[path]):
            self.marks[path].append(s)
            self.warnings.append(
                f"At {place(self.field.named(u)[0])} a branch turns or changes stability by a jump, because the "
                "equations are not smooth there. It is not listed as a bifurcation."
            )

    def _add(self, event: Event) -> bool:
        """Record an event unless it is known, and say whether it was new."""
        p, margin = event.u[self.free], SAME_BRANCH_POINT * self.field.cap[self.free]
        for index, known in ((k, each) for k, each in enumerate(self.events) if abs(each.u[self.free] - p) < margin):
            same_frequency = abs(known.frequency - event.frequency) <= REPEATED * event.frequency
            reach = SAME_BRANCH_POINT if event.type == "branch" else SAME_POINT
            if known.type == event.type and same_frequency and self.field.distance(known.u, event.u) < reach:
                if self._steepness(event) > 2 * self._steepness(known):  # a path that turns there places it less well
                    self.events[index] = event
                return False
        self.events.append(event)
        return True

    def _steepness(self, event: Event) -> float:
        """How fast the parameter changes along the path that found the event."""
        return abs(event.path.at(np.array([event.s]))[1][0, self.free])

    def _add_steady(self, path: Path, crossing: crossings.Crossing, u: np.ndarray) -> np.ndarray:
        """A zero eigenvalue is a branch point if [f_x f_p] loses rank, compared with a step to each side."""
        field, s, used = self.field, crossing.s, [*range(self.field.n), self.free]
        around, tangents = path.at(np.clip(s + path.step_at(s) * np.array([0, -0.7, 0.7]), 0, path.s[-1]))
        scale = field.scale(u)[used]
        matrices = spectra.finite(field.jacobian(around)[..., used] * scale)
        rows = abs(matrices).max(axis=(0, 2)) + 1e-300
        left, sizes, right = np.linalg.svd(matrices / rows[:, None])
        lost = int((sizes[0] < RANK_LOST * sizes[1:].max(axis=0)).sum())
        if not lost:
            self._add(Event("fold", field.snap(u, 0, self.held), path, s, crossing.uncertainty))
            return np.empty((0, field.size))
        null = np.zeros((lost + 1, field.size))
        null[:, used] = right[0, -lost - 1 :] * scale
        if lost == 1:
            own = right[0, -2:] @ (tangents[0, used] / scale)
            both = normal_forms.branching(field, u, left[0, :, -1] / rows, null)
            mixtures = both[[np.argmin(np.nan_to_num(abs(both @ own)))]] if np.isfinite(both).all() else None
            mixtures = np.array([[-own[1], own[0]]]) if mixtures is None else mixtures
            slopes = abs(np.vstack([mixtures, own]) @ right[0, -2:, -1])
            kind = "pitchfork" if slopes.min() < PITCHFORK else "transcritical"
        else:
            mixtures, kind = np.random.default_rng(0).normal(size=(min(12 * lost**2, 150), lost + 1)), "multiple"
        directions = mixtures / np.linalg.norm(mixtures, axis=1, keepdims=True) @ null
        if normal_forms.is_continuum(field, u, spectra.complement(null[:, self.free])[:, 0] @ null):
            if self.at_end(u):  # such as a rate of zero
                return np.empty((0, field.size))
            kind = "degenerate"
        u = field.snap(u, SAME_POINT, self.held)
        if not self._add(Event("branch", u, path, s, crossing.uncertainty, kind=kind, repeats=lost)):
            return np.empty((0, field.size))
        return self._step_off(u, np.vstack([directions, -directions]), (0.1 if lost == 1 else 2) * path.step_at(s))

    def _step_off(self, u: np.ndarray, directions: np.ndarray, length: float) -> np.ndarray:
        """Equilibria a short way from a branch point, in about these directions."""
        equations = self.equations.restricted((), self.held)
        found = equations.correct(u + length * directions, directions)[0]
        failed = np.isnan(found[:, 0])
        found[failed] = equations.settle(u + length * directions[failed])[0]
        wanted = (equations.bounds(found).min(axis=1) > 0) & (self.field.distance(u, found) > 0.05 * length)
        return np.reshape([self.field.snap(each, 1e-11, self.held) for each in found[wanted]], (-1, len(u)))

    def undecided(self) -> np.ndarray:
        """The points of the branches, as rows u, whose stability is hidden by the rounding of fast terms."""
        found = [np.empty((0, self.field.size))]
        for path in self.paths:
            hidden = path.points[self._hidden(path.points, self.spectra[path])]
            found += [u[None] for u in hidden if path.inside(u)]
        return np.vstack(found)

    def _hidden(self, u: np.ndarray, spectrum: Spectrum) -> np.ndarray:
        """Which points of a path are undecided, unless they all lie at one value, such as where a rate is zero."""
        hidden = spectra.undecided(self.field, u, spectrum)
        extent = abs(np.diff(u[:, self.free]))[hidden[1:] | hidden[:-1]].sum()
        return hidden & (extent > ONE_VALUE * self.field.cap[self.free])

    def at(self, value: float) -> np.ndarray:
        """The equilibria on the branches at one value of the parameter, as rows u."""
        found = [np.empty((0, self.field.size))]
        for path in self.paths:
            if path not in self._with_marks:  # With the folds among the places, no step hides two crossings.
                s = np.union1d(path.s, self.marks[path])
                self._with_marks[path] = s, path.at(s)[0]
            s, points = self._with_marks[path]
            gaps = points[:, self.free] - value
            for k in np.flatnonzero((gaps[:-1] <= 0) != (gaps[1:] <= 0)):
                guess = points[k] + gaps[k] / (gaps[k] - gaps[k + 1]) * (points[k + 1] - points[k])
                u = path.equations.correct(guess, np.eye(self.field.size)[self.free])[0]
                if not self.field.distance(u[0], guess) < 0.1 * (s[k + 1] - s[k]):  # as beside a fold
                    u = path.where(self.free, value, s[k : k + 2], gaps[k : k + 2])
                found += [u] if path.inside(u[0]) else []
        return np.vstack(found)

    def branches(self) -> list[Branch]:
        result = []
        for path in self.paths:
            u, marked = path.outline(self.marks[path])
            spectrum, vertical = spectra.at(self.field, u), self._is_vertical(path)
            undecided = self._hidden(u, spectrum) & ~marked
            neutral = (spectrum.signs == 0).any(axis=1) & ~marked & ~undecided
            extent = abs(np.diff(u[:, self.free]))
            degenerate = vertical or bool(extent[neutral[1:] & neutral[:-1]].sum() > DEGENERATE * extent.sum())
            undefined = spectrum.stability == "undefined"
            stability = np.where(marked | vertical | undefined, "nonhyperbolic", spectrum.stability)
            # At a special point the critical eigenvalues are off by what the point is, so others must stand clear.
            sizes = abs(spectrum.values)
            clear = np.minimum(1e-6 * sizes.max(axis=1, keepdims=True), 1e5 * spectrum.errors) + 1e-9
            stability[marked & (spectrum.values.real > clear).any(axis=1)] = "unstable"
            stability[undecided] = "undecided"
            parameters, state = self.field.named(u)
            result.append(Branch(parameters, path.ends, state, stability, degenerate))
        return result


def describe(field: Field, event: Event) -> SpecialPoint:
    """An event in one parameter, with its normal-form coefficients."""
    parameters, state = field.named(event.u)
    spectrum, precision = spectra.at(field, event.u), event.path.precision(event.s, event.uncertainty)
    if event.type != "hopf":
        return SpecialPoint(event.type, parameters, state, event.kind, spectrum.values, precision=precision)
    u, tangents = event.path.at(np.array([event.s]))
    l1, error, _ = normal_forms.first_lyapunov(field, u, np.array([event.frequency]))
    if (spectra.oscillatory(spectrum) & (abs(abs(spectrum.values.imag) / event.frequency - 1) < REPEATED)).sum() > 2:
        l1[:] = np.nan  # a repeated pair has no single coefficient
    return SpecialPoint(
        "hopf",
        parameters,
        state,
        eigenvalues=spectrum.values,
        frequency=event.frequency,
        transversality=normal_forms.crossing_speed(field, u[0], tangents[0] / tangents[0, -1], event.frequency),
        lyapunov_coefficient=float(l1[0]),
        criticality=str(normal_forms.criticality(l1, error)[0]),
        precision=precision,
    )
