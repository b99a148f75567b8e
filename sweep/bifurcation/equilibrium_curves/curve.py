"""What all curves of equilibria share: test functions along them, and the points at which those vanish.

The tests are the real parts of the eigenvalues other than the critical ones, and then the coefficient that makes the
bifurcation generic.
"""

from abc import ABC, abstractmethod
from dataclasses import dataclass

import numpy as np

from sweep.bifurcation import crossings, normal_forms, spectra
from sweep.bifurcation.equations import SAME_POINT, Equations
from sweep.bifurcation.field import Field
from sweep.bifurcation.paths import Path
from sweep.bifurcation.results import Curve
from sweep.solvers.spectrum import Spectrum

STILL = 1e-8  # of a range: a parameter that changes by less along a whole path does not change


@dataclass(frozen=True, eq=False)
class CodimensionTwo:
    """A point of codimension two, with the frequencies of its imaginary pairs."""

    type: str
    u: np.ndarray
    s: float
    precision: float
    frequencies: tuple[float, ...] = ()


@dataclass(frozen=True, eq=False)
class Start:
    """A guess for a point on a curve, and the defining system that it is to solve."""

    kind: "type[EquilibriumCurve]"
    equations: Equations
    point: np.ndarray
    repeats: int = 1  # of the critical eigenvalue
    adjoint: bool = False  # the vector among the unknowns is a left one


class EquilibriumCurve(ABC):
    type: str

    def __init__(self, start: Start, path: Path) -> None:
        self.start, self.path, self.field = start, path, path.field
        self.points: list[CodimensionTwo] = []

    @classmethod
    def frequency(cls, field: Field, points: np.ndarray) -> np.ndarray:
        return np.zeros(points.shape[:-1])

    @classmethod
    def solves(cls, start: Start, point: np.ndarray) -> bool:
        """Whether a solution of the defining system is a point of this kind."""
        field = start.equations.field
        vector = point[field.size : field.size + field.n]
        return not field.at_pole(point) and bool(
            (abs(point[: field.size]) < field.far).all() and (abs(vector) < 2).all()
        )

    @abstractmethod
    def others(self, points: np.ndarray) -> Spectrum:
        """The eigenvalues that are not critical all along the curve."""

    @abstractmethod
    def name(self, column: int, others: Spectrum, around: np.ndarray) -> str | None:
        """The type of the point at which a real eigenvalue among the `others`, or else the coefficient, is zero.

        `around` is the point and one to each side, against which a vanishing quantity is measured.
        """

    def coefficient(self, points: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """The coefficient of the normal form, and its error."""
        return np.zeros(len(points)), np.zeros(len(points))

    def is_empty(self) -> bool:
        """A continuum of equilibria at one pair of values is no curve, and nor is a singular edge of the box."""
        field, (first, last) = self.field, self.path.span
        inside = np.clip(self.path.points[:, field.n : field.size], field.low, field.high)
        still = np.ptp(inside, axis=0) < STILL * field.cap[field.n :]
        on_edge = np.minimum(inside[0] - field.low, field.high - inside[0]) < STILL * field.cap[field.n :]
        return bool(still.all() or last - first < SAME_POINT or (self.type != "hopf" and (still & on_edge).any()))

    def vector(self, points: np.ndarray) -> np.ndarray:
        return points[:, self.field.size : self.field.size + self.field.n]

    def samples(self) -> tuple[np.ndarray, np.ndarray]:
        """The places and points at which the test functions are first evaluated."""
        return self.path.s, self.path.points

    def examine(self) -> None:
        """Find the curve's points of codimension two."""
        path, (s, points) = self.path, self.samples()

        def tests(places: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
            there, _, good = path.probe(places)
            values, noise = self._tests(there)
            return values, np.where(good[:, None], noise, np.inf)

        apart = np.r_[True, np.diff(s) > 0]
        for crossing in crossings.locate(*crossings.refine(s[apart], *self._tests(points[apart]), tests), tests):
            around = path.at(np.clip(crossing.s + path.step_at(crossing.s) * np.array([0, -0.7, 0.7]), 0, s[-1]))[0]
            if crossing.jump or not path.inside(around[0]):
                continue
            if not (self.field.at_pole(around[0]) or self._on_singular_edge(around[0])):
                self._add_point(crossing, around)

    def _tests(self, points: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        others, (coefficient, error) = self.others(points), self.coefficient(points)
        return np.c_[others.values.real, coefficient], np.c_[others.errors, error]

    def _on_singular_edge(self, point: np.ndarray) -> bool:
        """Curves run into an edge where a rate is zero, and more eigenvalues vanish there for that reason alone."""
        field, gaps = self.field, self.field.from_ends(point)
        if gaps.min() >= SAME_POINT:
            return False
        k, side = np.unravel_index(gaps.argmin(), gaps.shape)
        u = point[: field.size].copy()
        u[field.n + k] = (field.low, field.high)[side][k]
        return self.type == "branch" or normal_forms.in_continuum(field, u)

    def _add_point(self, crossing: crossings.Crossing, around: np.ndarray) -> None:
        field, column, others = self.field, crossing.columns[0], self.others(around[:1])[0]
        frequencies = [float(self.frequency(field, around[0]))] if self.type == "hopf" else []
        if column < len(others.values) and spectra.oscillatory(others)[column]:
            frequencies.append(abs(float(others.values[column].imag)))
            name: str | None = "double_hopf" if self.type == "hopf" else "zero_hopf"
        else:
            name = self.name(column, others, around)
        if name is not None:
            precision = self.path.precision(crossing.s, crossing.uncertainty)
            self.points.append(CodimensionTwo(name, around[0, : field.size], crossing.s, precision, tuple(frequencies)))

    def dense(self, pieces: int) -> np.ndarray:
        """Its points within the box, at `pieces` places in each step."""
        s, (first, last) = self.path.s, self.path.span
        between = np.interp(np.arange((len(s) - 1) * pieces) / pieces, np.arange(len(s)), s)
        special = [first, *(each.s for each in self.points), last]
        return self.path.at(np.union1d(between[(between > first) & (between < last)], special))[0]

    def record(self) -> Curve:
        parameters, state = self.field.named(self.path.outline([each.s for each in self.points])[0])
        return Curve(parameters, self.path.ends, self.type, state)


def without_nearest(found: Spectrum, critical: list[np.ndarray]) -> Spectrum:
    """Each row of eigenvalues without the one nearest each critical value."""
    values, errors = found.values, found.errors
    for value in critical:
        kept = np.arange(values.shape[1]) != np.argmin(abs(values - value[:, None]), axis=1)[:, None]
        values, errors = (each[kept].reshape(len(each), -1) for each in (values, errors))
    return Spectrum(values, errors)
