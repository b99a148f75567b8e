"""Normal-form coefficients from exact derivatives, in Kuznetsov's notation.

A = f_x, B and C are the second and third derivatives, and A q = i omega q, A^T p = -i omega p, <q, q> = <p, q> = 1.
"""

import numpy as np

from sweep.bifurcation.field import Field
from sweep.bifurcation.spectra import finite, null_vectors, solve

PLACED = 1e-10  # relative: a bound on the error of a point on a curve, and of a sum of terms there
CONTINUUM_STEP = 0.05  # of the states' scales: a mere flat spot does not reach this far


def eigenvectors(field: Field, u: np.ndarray, frequency: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """At each row of u: q and the conjugate of p, for the eigenvalue i * frequency.

    q has length 1 in the model's own states, including any that a conservation law determines.
    """
    left, right = null_vectors(field, field.balanced(u) - 1j * frequency[:, None, None] * np.eye(field.n))
    q, p = right[..., 0] * field.typical, left[..., 0] / field.typical
    embedding = field.embedding(u[:, : field.size]).reshape(len(u), -1, field.n)
    q /= np.linalg.norm(np.einsum("kij,kj->ki", embedding, q), axis=1, keepdims=True)
    return q, p / (p * q).sum(axis=1, keepdims=True)


def first_lyapunov(field: Field, u: np.ndarray, frequency: np.ndarray) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """l1 at each row of u, its error, and the size of the terms whose sum it is.

    The error is that of rounding the terms, and what the error in the point's position could change.
    """
    u = u[:, : field.size]
    moved = u + PLACED * field.scale(u) * np.cos(np.arange(field.size))
    (l1, other), (size, _) = np.reshape(
        _lyapunov_terms(field, np.vstack([u, moved]), np.tile(frequency, 2)), (2, 2, -1)
    )
    return l1, PLACED * size + abs(other - l1), size


def _lyapunov_terms(field: Field, u: np.ndarray, omega: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """l1 = Re <p, C(q, q, q*) - 2 B(q, A^-1 B(q, q*)) + B(q*, (2 i omega - A)^-1 B(q, q))> / (2 omega)"""
    q, p = eigenvectors(field, u, omega)
    a, unit = field.balanced(u), field.typical
    mean = unit * solve(a, field.form(u, q, q.conj()).real / unit)
    harmonic = unit * solve(2j * omega[:, None, None] * np.eye(field.n) - a, field.form(u, q, q) / unit)
    terms = p * np.array(
        [field.form(u, q, q, q.conj()), -2 * field.form(u, q, mean), field.form(u, q.conj(), harmonic)]
    )
    return terms.sum(axis=(0, 2)).real / (2 * omega), abs(terms).sum(axis=(0, 2)) / (2 * omega)


def crossing_speed(field: Field, u: np.ndarray, slope: np.ndarray, frequency: float) -> float:
    """d Re(lambda) / d(parameter) = Re <p, B(q, slope)>, along a branch whose `slope` is du/dparameter."""
    q, p = eigenvectors(field, u[None], np.array([frequency]))
    return float((p * field.form(u[None], q, slope[None])).sum().real)


def criticality(l1: np.ndarray, error: np.ndarray) -> np.ndarray:
    return np.where(l1 < -error, "supercritical", np.where(l1 > error, "subcritical", "degenerate"))


def branching(field: Field, u: np.ndarray, left: np.ndarray, null: np.ndarray) -> np.ndarray:
    """The two tangents at a simple branch point, as coefficients of the rows of `null`.

    `null` spans the kernel of [f_x f_p] and `left` its cokernel. The tangents t solve <left, B(t, t)> = 0.
    """
    form = (field.form(np.tile(u, (4, 1)), null[[0, 0, 1, 1]], null[[0, 1, 0, 1]]) @ left).reshape(2, 2)
    values, vectors = np.linalg.eigh(finite(form))
    first, second = (vectors * np.sqrt(abs(values[::-1]))).T
    tangents = np.array([first + second, first - second])
    return tangents / np.linalg.norm(tangents, axis=1, keepdims=True)


def is_continuum(field: Field, u: np.ndarray, direction: np.ndarray) -> bool:
    """Whether equilibria go on from u at its own parameter values, in about the direction of a null vector of A."""
    n, scale, there = field.n, field.scale(u)[: field.n], u[: field.size].copy()
    unit = direction[:n] / scale / np.linalg.norm(direction[:n] / scale)
    there[:n] += CONTINUUM_STEP * unit * scale
    for _ in range(4):
        slopes = finite(field.jacobian(there) * field.scale(u))
        rows = abs(slopes).max(axis=1) + 1e-300
        residual = np.r_[field.rates(there) / rows, 0]
        if not np.isfinite(residual + unit.sum()).all():
            return False
        there[:n] -= np.linalg.lstsq(np.vstack([slopes[:, :n] / rows[:, None], unit]), residual, rcond=1e-9)[0] * scale
    return bool(abs(residual).max() < PLACED)


def in_continuum(field: Field, u: np.ndarray) -> bool:
    """`is_continuum` in the direction in which A is nearest to singular."""
    null = null_vectors(field, field.balanced(u))[1][:, 0]
    return is_continuum(field, u, null * field.typical)
