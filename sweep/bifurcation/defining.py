"""The systems whose solutions, with two parameters free, are curves of folds, Hopf points and branch points.

A is f_x with the states in units of their typical sizes. After the states and parameters, the unknowns are:

- fold: v, with A v = 0 and |v| = 1. Held to a face that v leaves, the same system gives its branch points.
- Hopf: v, z and kappa = omega^2, with A v = z, A z = -kappa v, |v| = 1 and a phase. It is regular at kappa = 0.
- branch point (Moore's system): w and b, with f + b w = 0, A^T w = 0, |w| = 1 and w . f_p = 0 across the curve.
  The solutions with b = 0 are branch points.

Where symmetry repeats the critical eigenvalue, further equations pin v to one direction of the eigenspace.
"""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from sweep.bifurcation.field import Field
from sweep.bifurcation.paths import Equations
from sweep.bifurcation.spectra import finite
from sweep_kernels.symbolic.derivatives import directional
from sweep_kernels.symbolic.expression import Expr, Operand, Vector, total, variable, variables


@dataclass(frozen=True, eq=False)
class Start:
    """A guess for a point on a curve."""

    type: str
    equations: Equations
    point: np.ndarray
    repeats: int = 1  # of the critical eigenvalue
    adjoint: bool = False  # the vector among the unknowns is a left one


def _dot(a: Iterable[Operand], b: Iterable[Expr]) -> Expr:
    return total(y * x for x, y in zip(a, b, strict=True))


def _times(matrix: np.ndarray, vector: Sequence[Expr]) -> list[Expr]:
    return [_dot(row, vector) for row in matrix.tolist()]


def _plus(a: Iterable[Expr], b: Iterable[Expr]) -> list[Expr]:
    return [x + y for x, y in zip(a, b, strict=True)]


class Systems:
    def __init__(self, field: Field) -> None:
        self.field, self.units = field, field.typical.tolist()
        self.f = [rate / unit for rate, unit in zip(field.rhs, self.units, strict=True)]
        self.v = self._unknowns(0, field.n)

    def _unknowns(self, first: int, count: int, vector: str = "u") -> Vector:
        return tuple(variable(vector, self.field.size + first + k) for k in range(count))

    def _image(self, v: Vector) -> Vector:
        return directional(self.f, {x: part * unit for x, part, unit in zip(self.field.u, v, self.units, strict=False)})

    def _equations(self, residuals: Sequence[Expr], wall: Sequence[Expr] = ()) -> Equations:
        return Equations(self.field, residuals, len(residuals) + 1, wall)

    @cached_property
    def _fold(self) -> Equations:
        return self._equations([*self.f, *self._image(self.v), _dot(self.v, self.v) - 1])

    @cached_property
    def _moore(self) -> Equations:
        field, w, (b,) = self.field, self.v, self._unknowns(self.field.n, 1)
        weights = [part / unit for part, unit in zip(w, self.units, strict=True)]
        row = [_dot(weights, column) for column in zip(*field.slopes, strict=True)]
        along, (first, second) = variables("s", field.size)[-2:], field.cap[-2:].tolist()
        across = row[-2] * along[1] * (first / second) - row[-1] * along[0] * (second / first)
        return self._equations([*_plus(self.f, (b * part for part in w)), *row[:-2], _dot(w, w) - 1, across])

    @cached_property
    def _hopf(self) -> Equations:
        return self._pinned_hopf(*np.empty((2, self.field.n, 0)))

    def _pinned_hopf(self, left: np.ndarray, right: np.ndarray) -> Equations:
        n, v = self.field.n, self.v
        z, (kappa,), slack = self._unknowns(n, n), self._unknowns(2 * n, 1), self._unknowns(2 * n + 1, left.shape[1])
        # The phase: v keeps clear of the direction in its plane that is normal to the predicted v.
        v0, z0 = self._unknowns(0, n, "a"), self._unknowns(n, n, "a")
        phase = _dot(z0, v) * _dot(v0, v0) - _dot(z0, v0) * _dot(v0, v)
        first = _plus(self._image(v), (-part for part in z))
        second = _plus(_plus(self._image(z), (kappa * part for part in v)), _times(right, slack))
        residuals = [*self.f, *first, *second, _dot(v, v) - 1, phase, *_times(left.T, v)]
        return self._equations(residuals, [kappa / _dot(z, z)])

    def hopf(self, u: np.ndarray, eigenvalue: complex) -> Start:
        """From an equilibrium with this eigenvalue on or near the imaginary axis; zero at a Bogdanov-Takens point."""
        field = self.field
        a = finite(field.balanced(u))[0]
        a -= eigenvalue.real * np.eye(field.n)
        kappa = eigenvalue.imag**2
        repeats = max(int((abs(np.linalg.eigvals(a) - 1j * eigenvalue.imag) < 1e-7 * abs(eigenvalue)).sum()), 1)
        if kappa:
            kernel = np.linalg.svd(a - 1j * eigenvalue.imag * np.eye(field.n))[2][-repeats:].conj().T
            planes = np.stack([kernel.real, kernel.imag], axis=2).reshape(field.n, -1)
        else:
            planes = np.linalg.svd(a @ a)[2][-2:].T
        plane = np.linalg.qr(planes[:, :2])[0]
        v = plane @ np.linalg.svd(a @ plane)[2][0]  # the most stretched, and so furthest from an eigenvector
        equations = self._hopf
        if repeats > 1:
            cokernel = np.linalg.svd(a - 1j * eigenvalue.imag * np.eye(field.n))[0][:, -repeats:]
            dual = np.linalg.pinv(cokernel.conj().T @ kernel)[1:] @ cokernel.conj().T
            equations = self._pinned_hopf(np.vstack([dual.real, dual.imag]).T, planes[:, 2:])
        size, slack = float(np.linalg.norm(a @ v)), np.zeros(2 * repeats - 2)
        floors = np.r_[np.ones(field.n), np.full(field.n, size), size**2, slack + size**2]
        return Start(
            "hopf", equations.restricted(field.face(u == 0), (), floors), np.r_[u, v, a @ v, kappa, slack], repeats
        )

    def steady(self, u: np.ndarray, eigenvalue: float, types: Sequence[str], repeats: int = 1) -> list[Start]:
        """Starts of these `types`, to be tried in turn, from an equilibrium with a real eigenvalue at or near zero."""
        field, n = self.field, self.field.n
        a, face = finite(field.balanced(u))[0] - eigenvalue * np.eye(n), field.face(u == 0)
        left, sizes, right = np.linalg.svd(a)
        rate = sizes[0] + abs(eigenvalue) or 1.0
        if repeats > 1:
            return [self._repeated_branch(u, left[:, -repeats:], right[-repeats:].T, rate)]
        fold = self._fold.restricted(face, (), np.ones(n))
        if abs(np.delete(left[:, -1], list(face))).max(initial=0) < 1e-7:
            return [Start("branch", fold, np.r_[u, right[-1]])]
        starts = []
        if "branch" in types:
            moore = self._moore.restricted(face, (), np.r_[np.ones(n), rate])
            starts.append(Start("branch", moore, np.r_[u, left[:, -1], 0], adjoint=True))
        return starts + ([Start("fold", fold, np.r_[u, right[-1]])] if "fold" in types else [])

    def _repeated_branch(self, u: np.ndarray, left: np.ndarray, right: np.ndarray, rate: float) -> Start:
        """The symmetric equilibrium has no part in the critical eigenspace, which pins it too."""
        field, v, (n, repeats) = self.field, self.v, left.shape
        dual = np.linalg.pinv(left.T @ right) @ left.T
        b, slack = self._unknowns(n, repeats), self._unknowns(n + repeats, repeats - 1)
        shift = [(x - x0) / unit for x, x0, unit in zip(field.u, u.tolist(), self.units, strict=False)]
        residuals = [*_plus(self.f, _times(right, b)), *_times(dual, shift)]
        residuals += [*_plus(self._image(v), _times(right[:, 1:], slack)), *_times(dual[1:], v), _dot(v, v) - 1]
        extra = np.zeros(2 * repeats - 1)
        equations = self._equations(residuals).restricted((), (), np.r_[np.ones(n), extra + rate])
        return Start("branch", equations, np.r_[u, right[:, 0], extra], repeats)
