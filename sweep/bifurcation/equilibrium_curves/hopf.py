"""Curves of Hopf points: f = 0, A v = z, A z = -kappa v, |v| = 1 and a phase, where kappa = omega^2.

The system is regular at kappa = 0, so the curve can be followed into a Bogdanov-Takens point. Where symmetry repeats
the critical pair, further equations pin v to one plane of the eigenspace.
"""

import numpy as np

from sweep.bifurcation import normal_forms, spectra
from sweep.bifurcation.equations import Equations
from sweep.bifurcation.equilibrium_curves import algebra
from sweep.bifurcation.equilibrium_curves.algebra import dot, plus, times
from sweep.bifurcation.equilibrium_curves.curve import CodimensionTwo, EquilibriumCurve, Start, without_nearest
from sweep.bifurcation.field import Field
from sweep.bifurcation.paths import ACCURACY
from sweep.bifurcation.results import Curve
from sweep.solvers.spectrum import Spectrum

SAME_EIGENVALUE = 1e-7  # relative to the frequency
# kappa / |z|^2, which is about 1 on a Hopf curve: where l1 loses its meaning, and where a whole path is double zeros.
NO_OSCILLATION, DOUBLE_ZERO = 1e-13, 1e-9


def _equations(field: Field, left: np.ndarray | None = None, right: np.ndarray | None = None) -> Equations:
    n = field.n
    left, right = (np.empty((n, 0)) if each is None else each for each in (left, right))
    v, z, (kappa,) = algebra.unknowns(field, 0, n), algebra.unknowns(field, n, n), algebra.unknowns(field, 2 * n, 1)
    slack = algebra.unknowns(field, 2 * n + 1, left.shape[1])
    # The phase: v keeps clear of the direction in its plane that is normal to the predicted v.
    v0, z0 = algebra.unknowns(field, 0, n, "a"), algebra.unknowns(field, n, n, "a")
    phase = dot(z0, v) * dot(v0, v0) - dot(z0, v0) * dot(v0, v)
    first = plus(algebra.image(field, v), (-part for part in z))
    second = plus(plus(algebra.image(field, z), (kappa * part for part in v)), times(right, slack))
    residuals = [*algebra.rates(field), *first, *second, dot(v, v) - 1, phase, *times(left.T, v)]
    return algebra.equations(field, residuals, [kappa / dot(z, z)])


def _kappa(field: Field, points: np.ndarray) -> np.ndarray:
    return points[..., field.size + 2 * field.n]


class HopfPoints(EquilibriumCurve):
    type = "hopf"

    @classmethod
    def near(cls, field: Field, u: np.ndarray, eigenvalue: complex) -> Start:
        """From an equilibrium with this eigenvalue on or near the imaginary axis; zero at a Bogdanov-Takens point."""
        n, omega, system = field.n, eigenvalue.imag, algebra.built_once(field, _equations)
        a = spectra.finite(field.balanced(u)) - eigenvalue.real * np.eye(n)
        alike = abs(spectra.eigenvalues(field, a) - 1j * omega) < SAME_EIGENVALUE * abs(eigenvalue)
        repeats = max(int(alike.sum()), 1)
        # Two vectors that span the critical plane, and how A acts on them.
        if omega:
            left, right = spectra.null_vectors(field, a - 1j * omega * np.eye(n), repeats)
            planes, action = np.stack([right.real, right.imag], axis=2).reshape(n, -1), [[0, omega], [-omega, 0]]
            if repeats > 1:
                dual = np.linalg.pinv(left.T @ right)[1:] @ left.T
                system = _equations(field, np.vstack([dual.real, dual.imag]).T, planes[:, 2:])
        else:
            null, rows = spectra.null_vectors(field, a)[1], spectra.row_sizes(field, a)[:, None]
            chained = np.linalg.lstsq(np.vstack([a / rows, null.T]), np.vstack([null / rows, 0]))[0]
            planes, action = np.hstack([null, chained]), [[0, 1], [0, 0]]
        plane, triangle = np.linalg.qr(planes[:, :2])
        image = planes[:, :2] @ action @ np.linalg.pinv(triangle)
        most_stretched = np.linalg.svd(image)[2][0]  # and so furthest from an eigenvector
        v, z, slack = plane @ most_stretched, image @ most_stretched, np.zeros(2 * repeats - 2)
        size = float(np.linalg.norm(z))
        floors = np.r_[np.ones(n), np.full(n, size), size**2, slack + size**2]
        return Start(cls, system.restricted(field.face(u == 0), (), floors), np.r_[u, v, z, omega**2, slack], repeats)

    @classmethod
    def frequency(cls, field: Field, points: np.ndarray) -> np.ndarray:
        return np.sqrt(np.maximum(_kappa(field, points), 0))

    def is_empty(self) -> bool:
        return super().is_empty() or bool(self._oscillation(self.path.points).max() < DOUBLE_ZERO)

    def others(self, points: np.ndarray) -> Spectrum:
        root = np.sqrt(-_kappa(self.field, points) + 0j)
        return without_nearest(spectra.at(self.field, points), [root, -root] * self.start.repeats)

    def coefficient(self, points: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """omega^3 l1, which has no pole at a Bogdanov-Takens point."""
        (l1, error), cube = self._lyapunov(points), self.frequency(self.field, points) ** 3
        return l1 * cube, error * cube

    def name(self, column: int, others: Spectrum, around: np.ndarray) -> str | None:
        if column < len(others.values):
            return "zero_hopf"
        beside_zero = (abs(others.values) < SAME_EIGENVALUE * self.frequency(self.field, around[0])).any()
        return None if beside_zero else "generalized_hopf"  # l1 has no meaning at a zero-Hopf point

    def samples(self) -> tuple[np.ndarray, np.ndarray]:
        """An end at a Bogdanov-Takens point is listed, and drawn in a little, since l1 has no meaning beyond it."""
        path, s, points = self.path, self.path.s.copy(), self.path.points.copy()
        for k, inward in ((0, 1), (-1, -1)):
            if path.ends[k] == "bogdanov_takens":
                place = path.span[k]
                u = path.at(np.array([place]))[0][0, : self.field.size]
                self.points.append(CodimensionTwo(path.ends[k], u, place, path.precision(place, 100 * ACCURACY)))
                s[k] = place + 1e-3 * (s[k + inward] - place)
                points[k] = path.at(s[[k]])[0][0]
        return s, points

    def record(self) -> Curve:
        field, (points, marked) = self.field, self.path.outline([each.s for each in self.points])
        (parameters, state), (l1, error) = field.named(points), self._lyapunov(points)
        criticality = np.where(marked, "degenerate", normal_forms.criticality(l1, error))
        for pole in (each for each in self.points if each.type in ("zero_hopf", "bogdanov_takens")):
            l1[field.distance(points, pole.u) < 1e-9] = np.nan
        return Curve(parameters, self.path.ends, self.type, state, self.frequency(field, points), l1, criticality)

    def _oscillation(self, points: np.ndarray) -> np.ndarray:
        """kappa / |z|^2, which is the last of the system's bounds."""
        return self.path.equations.bounds(points)[:, -1]

    def _lyapunov(self, points: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        l1, error, _ = normal_forms.first_lyapunov(self.field, points, self.frequency(self.field, points))
        defined = (self._oscillation(points) > NO_OSCILLATION) & (self.start.repeats == 1)
        return np.where(defined, l1, np.nan), error
