"""Curves of branch points.

On a face that the null vector leaves, the system for folds gives them. Elsewhere Moore's system does: f + b w = 0,
A^T w = 0, |w| = 1 and w . f_p = 0 across the curve. Its solutions with b = 0 are branch points.
"""

import numpy as np

from sweep.bifurcation.equations import Equations
from sweep.bifurcation.equilibrium_curves import algebra
from sweep.bifurcation.equilibrium_curves.algebra import dot, plus, times
from sweep.bifurcation.equilibrium_curves.curve import Start
from sweep.bifurcation.equilibrium_curves.folds import ZeroEigenvalueCurve
from sweep.bifurcation.field import Field
from sweep.bifurcation.normal_forms import PLACED
from sweep_kernels.continuation.codes import FLOOR
from sweep_kernels.symbolic.expression import variables


def _moore(field: Field) -> Equations:
    w, (b,) = algebra.unknowns(field, 0, field.n), algebra.unknowns(field, field.n, 1)
    weights = [part / unit for part, unit in zip(w, field.typical.tolist(), strict=True)]
    *by_state, by_first, by_second = (dot(weights, column) for column in zip(*field.slopes, strict=True))
    along, (first, second) = variables("s", field.size)[-2:], field.cap[-2:].tolist()
    across = by_first * along[1] * (first / second) - by_second * along[0] * (second / first)
    return algebra.equations(
        field, [*plus(algebra.rates(field), (b * part for part in w)), *by_state, dot(w, w) - 1, across]
    )


class BranchPoints(ZeroEigenvalueCurve):
    type = "branch"

    @classmethod
    def simple(cls, field: Field, u: np.ndarray, left: np.ndarray, rate: float) -> Start:
        system = algebra.built_once(field, _moore).restricted(field.face(u == 0), (), np.r_[np.ones(field.n), rate])
        return Start(cls, system, np.r_[u, left, 0], adjoint=True)

    @classmethod
    def repeated(cls, field: Field, u: np.ndarray, left: np.ndarray, right: np.ndarray, rate: float) -> Start:
        """Symmetry repeats the zero. The equilibrium has no part in its eigenspace, in which v is pinned."""
        n, repeats = left.shape
        v, b, slack = (algebra.unknowns(field, *where) for where in ((0, n), (n, repeats), (n + repeats, repeats - 1)))
        dual = np.linalg.pinv(left.T @ right) @ left.T
        shift = [(x - x0) / unit for x, x0, unit in zip(field.u, u.tolist(), field.typical.tolist(), strict=False)]
        residuals = [*plus(algebra.rates(field), times(right, b)), *times(dual, shift)]
        residuals += [*plus(algebra.image(field, v), times(right[:, 1:], slack)), *times(dual[1:], v), dot(v, v) - 1]
        extra = np.zeros(2 * repeats - 1)
        system = algebra.equations(field, residuals).restricted((), (), np.r_[np.ones(n), extra + rate])
        return Start(cls, system, np.r_[u, right[:, 0], extra], repeats)

    @classmethod
    def solves(cls, start: Start, point: np.ndarray) -> bool:
        """The slack that makes the system regular is zero only where the branch point persists."""
        slack = slice(start.equations.field.size + start.equations.field.n, None)
        return super().solves(start, point) and bool(
            (abs(point[slack]) < PLACED * start.equations.limits[FLOOR, slack]).all()
        )
