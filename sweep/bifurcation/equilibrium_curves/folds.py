"""Curves of folds: f = 0, A v = 0 and |v| = 1."""

import numpy as np

from sweep.bifurcation import spectra
from sweep.bifurcation.equations import Equations
from sweep.bifurcation.equilibrium_curves import algebra
from sweep.bifurcation.equilibrium_curves.curve import EquilibriumCurve, Start, without_nearest
from sweep.bifurcation.field import Field
from sweep.bifurcation.normal_forms import PLACED
from sweep.bifurcation.paths import ACCURACY
from sweep.solvers.spectrum import Spectrum, eigenvalues

VANISHES = 1e-5  # a quantity this far below its size a step to each side is zero


def _equations(field: Field) -> Equations:
    v = algebra.unknowns(field, 0, field.n)
    return algebra.equations(field, [*algebra.rates(field), *algebra.image(field, v), algebra.dot(v, v) - 1])


class ZeroEigenvalueCurve(EquilibriumCurve):
    """What curves of folds and of branch points share."""

    @classmethod
    def with_null_vector(cls, field: Field, u: np.ndarray, v: np.ndarray) -> Start:
        system = algebra.built_once(field, _equations).restricted(field.face(u == 0), (), np.ones(field.n))
        return Start(cls, system, np.r_[u, v])

    def others(self, points: np.ndarray) -> Spectrum:
        zeros, a = np.zeros(len(points)), self.field.balanced(points)
        if self.field.stiff:  # a change of basis would mix the fast rates into the slow ones
            return without_nearest(spectra.at(self.field, points), [zeros] * self.start.repeats)
        # Dividing out the null vector keeps a second zero eigenvalue well conditioned.
        basis = spectra.complement(self.vector(points))
        values = eigenvalues(basis.mT @ (a.mT if self.start.adjoint else a) @ basis)
        errors = PLACED * abs(values) + ACCURACY * abs(a).max(axis=(1, 2))[:, None]
        return without_nearest(Spectrum(values, errors), [zeros] * (self.start.repeats - 1))

    def name(self, column: int, others: Spectrum, around: np.ndarray) -> str | None:
        """A double zero with two eigenvectors is no Bogdanov-Takens point."""
        matrices = spectra.finite(self.field.balanced(around))
        matrices = matrices / spectra.row_sizes(self.field, matrices).max(axis=0)[:, None]
        sizes = np.linalg.svd(matrices, compute_uv=False)[:, -1 - self.start.repeats]
        return None if sizes[0] < VANISHES * sizes[1:].max() else "bogdanov_takens"


class Folds(ZeroEigenvalueCurve):
    type = "fold"

    def coefficient(self, points: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """<p, B(q, q)>"""
        q = self.vector(points) * self.field.typical
        terms = self._left(points) * self.field.form(points, q, q)
        return terms.sum(axis=1), PLACED * abs(terms).sum(axis=1)

    def name(self, column: int, others: Spectrum, around: np.ndarray) -> str | None:
        if column < len(others.values):
            return super().name(column, others, around)
        # It is no cusp where a fold runs into a branch point, at which p . f_p = 0.
        slopes = self.field.jacobian(around)[..., self.field.n :] * self.field.cap[self.field.n :]
        sizes = np.linalg.norm(np.einsum("ki,kij->kj", self._left(around), slopes), axis=1)
        return None if sizes[0] < VANISHES * sizes[1:].max() else "cusp"

    def _left(self, points: np.ndarray) -> np.ndarray:
        """The left null vector p, with a sign that is continuous along the curve: det [A p; v 0] < 0."""
        a, v = spectra.finite(self.field.balanced(points)), self.vector(points)
        p = spectra.null_vectors(self.field, a)[0]
        bordered = np.block([[a, p], [v[:, None], np.zeros((len(a), 1, 1))]])
        return -np.linalg.slogdet(bordered).sign[:, None] * p[:, :, 0] / self.field.typical
