"""Normal-form coefficients from exact derivatives, in Kuznetsov's notation.

A = f_x, B and C are the second and third derivatives, and A q = i omega q, A^T p = -i omega p, <q, q> = <p, q> = 1.
"""

import numpy as np

from sweep.bifurcation.field import Field
from sweep.bifurcation.spectra import finite, solve


def eigenvectors(field: Field, u: np.ndarray, frequency: np.ndarray) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """At each row of u: omega, q and the conjugate of p, for the eigenvalue nearest i * frequency.

    q has length 1 in the model's own states, including any that a conservation law determines.
    """
    matrices, factor = finite(field.balanced(u))
    pairs = []
    for each in (matrices, matrices.transpose(0, 2, 1)):
        values, vectors = np.linalg.eig(each)
        nearest = np.argmin(abs(values - 1j * frequency[:, None]), axis=1)
        pairs.append((values[np.arange(len(u)), nearest], vectors[np.arange(len(u)), :, nearest].astype(complex)))
    q, p = pairs[0][1] * field.typical, pairs[1][1] / field.typical
    embedding = field.embedding(u[:, : field.size]).reshape(len(u), -1, field.n)
    q /= np.linalg.norm(np.einsum("kij,kj->ki", embedding, q), axis=1, keepdims=True)
    return pairs[0][0].imag * factor, q, p / (p * q).sum(axis=1, keepdims=True)


def first_lyapunov(field: Field, u: np.ndarray, frequency: np.ndarray) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """l1 at each row of u, its error, and the size of the terms whose sum it is.

    The error is that of rounding the terms, and what the error in the point's position could change.
    """
    u = u[:, : field.size]
    moved = u + 1e-10 * field.scale(u) * np.cos(np.arange(field.size))
    (l1, other), (size, _) = np.reshape(
        _lyapunov_terms(field, np.vstack([u, moved]), np.tile(frequency, 2)), (2, 2, -1)
    )
    return l1, 1e-10 * size + abs(other - l1), size


def _lyapunov_terms(field: Field, u: np.ndarray, frequency: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """l1 = Re <p, C(q, q, q*) - 2 B(q, A^-1 B(q, q*)) + B(q*, (2 i omega - A)^-1 B(q, q))> / (2 omega)"""
    omega, q, p = eigenvectors(field, u, frequency)
    a, unit = field.balanced(u), field.typical
    mean = unit * solve(a, field.form(u, q, q.conj()).real / unit)
    harmonic = unit * solve(2j * omega[:, None, None] * np.eye(field.n) - a, field.form(u, q, q) / unit)
    terms = p * np.array(
        [field.form(u, q, q, q.conj()), -2 * field.form(u, q, mean), field.form(u, q.conj(), harmonic)]
    )
    return terms.sum(axis=(0, 2)).real / (2 * omega), abs(terms).sum(axis=(0, 2)) / (2 * omega)


def crossing_speed(field: Field, u: np.ndarray, tangent: np.ndarray, frequency: float) -> float:
    """d Re(lambda) / d(parameter) = Re <p, B(q, du/dparameter)> along a branch in one parameter."""
    _, q, p = eigenvectors(field, u[None], np.array([frequency]))
    return float((p * field.form(u[None], q, tangent[None] / tangent[-1])).sum().real)


def criticality(l1: np.ndarray, error: np.ndarray) -> np.ndarray:
    return np.where(l1 < -error, "supercritical", np.where(l1 > error, "subcritical", "degenerate"))


def branching(field: Field, u: np.ndarray, left: np.ndarray, null: np.ndarray) -> np.ndarray:
    """The two tangents at a simple branch point, as coefficients of the rows of `null`.

    `null` spans the kernel of [f_x f_p] and `left` its cokernel. The tangents t solve <left, B(t, t)> = 0.
    """
    form = (field.form(np.tile(u, (4, 1)), null[[0, 0, 1, 1]], null[[0, 1, 0, 1]]) @ left).reshape(2, 2)
    values, vectors = np.linalg.eigh(finite(form)[0])
    first, second = (vectors * np.sqrt(abs(values[::-1]))).T
    tangents = np.array([first + second, first - second])
    return tangents / np.linalg.norm(tangents, axis=1, keepdims=True)


def is_continuum(field: Field, u: np.ndarray, direction: np.ndarray) -> bool:
    """Whether equilibria go on from u at its own parameter values, in about the direction of a null vector of A."""
    n, scale, there = field.n, field.scale(u)[: field.n], u[: field.size].copy()
    unit = direction[:n] / scale / np.linalg.norm(direction[:n] / scale)
    there[:n] += 0.05 * unit * scale
    for _ in range(4):
        slopes = finite(field.jacobian(there) * field.scale(u))[0]
        rows = abs(slopes).max(axis=1) + 1e-300
        residual = np.r_[field.rates(there) / rows, 0]
        if not np.isfinite(residual + unit.sum()).all():
            return False
        there[:n] -= np.linalg.lstsq(np.vstack([slopes[:, :n] / rows[:, None], unit]), residual, rcond=1e-9)[0] * scale
    return bool(abs(residual).max() < 1e-10)


def in_continuum(field: Field, u: np.ndarray) -> bool:
    """`is_continuum` in the direction in which A is nearest to singular."""
    null = np.linalg.svd(finite(field.balanced(u))[0])[2][-1]
    return is_continuum(field, u, null * field.typical)
