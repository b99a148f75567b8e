"""Test functions along a curve of bifurcations, and the points at which they vanish.

The tests are the real parts of the eigenvalues other than the critical ones, and then the coefficient that makes the
bifurcation generic: <p, B(q, q)> for a fold and l1 for a Hopf point.
"""

from dataclasses import dataclass

import numpy as np

from sweep.bifurcation import crossings, normal_forms, spectra
from sweep.bifurcation.defining import Start
from sweep.bifurcation.paths import Path
from sweep.bifurcation.results import Curve


@dataclass(frozen=True, eq=False)
class Corner:
    """A point of codimension two, with the frequencies of its imaginary pairs."""

    type: str
    u: np.ndarray
    s: float
    frequencies: tuple[float, ...] = ()


class Track:
    """A curve of bifurcations as followed from a start."""

    def __init__(self, start: Start, path: Path) -> None:
        self.start, self.path, self.field, self.type = start, path, path.field, start.type
        self.corners: list[Corner] = []

    def frequency(self, points: np.ndarray) -> np.ndarray:
        return np.sqrt(np.maximum(self._kappa(points), 0))

    def _kappa(self, points: np.ndarray) -> np.ndarray:
        return points[..., self.field.size + 2 * self.field.n]

    def _vector(self, points: np.ndarray) -> np.ndarray:
        return points[:, self.field.size :][:, : self.field.n]

    def _others(self, points: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """The eigenvalues that are not critical all along the curve, and their rounding errors."""
        a = self.field.balanced(points)
        if self.type == "hopf":
            spectrum, root = spectra.eigenvalues(a), np.sqrt(-self._kappa(points) + 0j)
            critical = [root, -root] * self.start.repeats
        else:
            # Dividing out the null vector keeps a second zero eigenvalue well conditioned.
            basis = spectra.complement(self._vector(points))
            spectrum = spectra.eigenvalues(basis.mT @ (a.mT if self.start.adjoint else a) @ basis)
            critical = [np.zeros(len(a))] * (self.start.repeats - 1)
        noise = spectra.rounding(spectrum) + 1e-12 * abs(a).max(axis=(1, 2))[:, None]
        for value in critical:
            kept = np.arange(spectrum.shape[1]) != np.argmin(abs(spectrum - value[:, None]), axis=1)[:, None]
            spectrum, noise = (each[kept].reshape(len(a), -1) for each in (spectrum, noise))
        return spectrum, noise

    def _left(self, points: np.ndarray) -> np.ndarray:
        """The left null vector p, with a sign that is continuous along the curve: det [A p; v 0] < 0."""
        a, v = spectra.finite(self.field.balanced(points))[0], self._vector(points)
        p = np.linalg.svd(a)[0][:, :, -1:]
        bordered = np.block([[a, p], [v[:, None], np.zeros((len(a), 1, 1))]])
        return -np.linalg.slogdet(bordered).sign[:, None] * p[:, :, 0] / self.field.typical

    def _lyapunov(self, points: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        l1, error, _ = normal_forms.first_lyapunov(self.field, points, self.frequency(points))
        defined = (self.path.equations.walls(points)[:, -1] > 1e-13) & (self.start.repeats == 1)
        return np.where(defined, l1, np.nan), error

    def _tests(self, points: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        others, noise = self._others(points)
        coefficient = error = np.zeros(len(points))
        if self.type == "hopf":  # omega^3 takes out the pole at a Bogdanov-Takens point
            coefficient, error = np.array(self._lyapunov(points)) * self.frequency(points) ** 3
        elif self.type == "fold":
            q = self._vector(points) * self.field.typical
            terms = self._left(points) * self.field.form(points, q, q)
            coefficient, error = terms.sum(axis=1), 1e-10 * abs(terms).sum(axis=1)
        return np.c_[others.real, coefficient], np.c_[noise, error]

    def examine(self) -> None:
        """Find the curve's points of codimension two."""
        path, size = self.path, self.field.size
        s, points = path.s.copy(), path.points.copy()
        for k, inward in ((0, 1), (-1, -1)):
            if path.ends[k] == "bogdanov_takens":
                self.corners.append(Corner(path.ends[k], path.at(np.array([path.span[k]]))[0][0, :size], path.span[k]))
                s[k] = path.span[k] + 1e-3 * (s[k + inward] - path.span[k])  # l1 has no meaning beyond
                points[k] = path.at(s[[k]])[0][0]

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
                self._classify(crossing, around)

    def _on_singular_edge(self, point: np.ndarray) -> bool:
        """Curves run into an edge where a rate is zero, and more eigenvalues vanish there for that reason alone."""
        field, walls = self.field, self.path.equations.walls(point)[:4]
        if walls.min() >= 1e-7:
            return False
        k, side = divmod(int(walls.argmin()), 2)
        u = point[: field.size].copy()
        u[field.n + k] = (field.low, field.high)[side][k]
        return self.type == "branch" or normal_forms.in_continuum(field, u)

    def _classify(self, crossing: crossings.Crossing, around: np.ndarray) -> None:
        """`around` is the point and one to each side, against which a vanishing quantity is measured."""
        field, column = self.field, crossing.columns[0]
        others = self._others(around[:1])[0][0]
        frequencies = [float(self.frequency(around[0]))] if self.type == "hopf" else []
        if column < len(others) and spectra.oscillatory(others)[column]:
            frequencies.append(abs(float(others[column].imag)))
            name = "double_hopf" if self.type == "hopf" else "zero_hopf"
        elif self.type == "hopf":
            name = "zero_hopf" if column < len(others) else "generalized_hopf"
            if name == "generalized_hopf" and (abs(others) < 1e-7 * frequencies[0]).any():
                return  # l1 has no meaning at a zero-Hopf point
        else:
            if column < len(others):  # a double zero with two eigenvectors is no Bogdanov-Takens point
                matrices = spectra.finite(field.balanced(around))[0]
                name, sizes = "bogdanov_takens", np.linalg.svd(matrices, compute_uv=False)[:, -1 - self.start.repeats]
            else:  # nor is it a cusp where a fold runs into a branch point, at which p . f_p = 0
                slopes = field.jacobian(around)[..., field.n :] * field.cap[field.n :]
                name, sizes = "cusp", np.linalg.norm(np.einsum("ki,kij->kj", self._left(around), slopes), axis=1)
            if sizes[0] < 1e-5 * sizes[1:].max():
                return
        self.corners.append(Corner(name, around[0, : field.size], crossing.s, tuple(frequencies)))

    def curve(self) -> Curve:
        points, marked = self.path.outline([corner.s for corner in self.corners])
        parameters, state = self.field.named(points)
        if self.type != "hopf":
            return Curve(parameters, self.path.ends, self.type, state)
        l1, error = self._lyapunov(points)
        criticality = np.where(marked, "degenerate", normal_forms.criticality(l1, error))
        for corner in (each for each in self.corners if each.type in ("zero_hopf", "bogdanov_takens")):
            l1[self.field.distance(points, corner.u) < 1e-9] = np.nan
        return Curve(parameters, self.path.ends, self.type, state, self.frequency(points), l1, criticality)
