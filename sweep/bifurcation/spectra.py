"""Eigenvalues and null vectors of a field's Jacobian, which stay accurate when its rates are far apart."""

import numpy as np

from sweep.bifurcation.field import ROUNDING, Field
from sweep.solvers import spectrum
from sweep.solvers.spectrum import Spectrum
from sweep.solvers.stability import hidden_by_fast_terms


def at(field: Field, u: np.ndarray) -> Spectrum:
    """The eigenvalues at equilibria, with errors that allow for the error of the points themselves."""
    u = u[..., : field.size]
    beside = u + ROUNDING * field.scale(u) * np.cos(1.0 + np.arange(field.size)) * (u != 0)
    return spectrum.spectrum(field.balanced(u), nearby=[field.balanced(beside)])


def undecided(field: Field, u: np.ndarray, found: Spectrum) -> np.ndarray:
    """At which rows of u the rounding of fast terms hides whether the equilibrium is stable."""
    hidden = (found.stability == "nonhyperbolic") & (field.drive is None)
    if hidden.any():
        hidden[hidden] = hidden_by_fast_terms(*field.as_written(u[hidden]), found[hidden])
    return hidden


def eigenvalues(field: Field, matrices: np.ndarray) -> np.ndarray:
    """By falling real part, for uses that need no errors."""
    return spectrum.spectrum(matrices).values if field.stiff else spectrum.eigenvalues(matrices)


def oscillatory(found: Spectrum) -> np.ndarray:
    """Which eigenvalues are close to the imaginary axis and clearly off the real one."""
    return abs(found.values.imag) > 100 * (abs(found.values.real) + found.errors)


def finite(matrices: np.ndarray) -> np.ndarray:
    """The matrices, with zeros in place of any that is not finite."""
    return np.where(np.isfinite(matrices).all(axis=(-2, -1), keepdims=True), matrices, 0)


def row_sizes(field: Field, matrices: np.ndarray) -> np.ndarray:
    """Divisors for the rows that keep a fast equation from swamping the slow ones: all 1 unless the field is stiff."""
    sizes = abs(matrices).max(axis=-1)
    if not field.stiff:
        return np.ones_like(sizes)
    # A row that is small because it is about to vanish must stay small, so none is made larger than the median.
    median = np.sort(sizes, axis=-1)[..., sizes.shape[-1] // 2 - (sizes.shape[-1] % 2 == 0), None]
    return np.maximum(sizes, np.where(median > 0, median, 1))


def null_vectors(field: Field, matrices: np.ndarray, count: int = 1) -> tuple[np.ndarray, np.ndarray]:
    """Columns l and r of unit length with l^T A = 0 and A r = 0, or as nearly so as can be."""
    matrices = finite(matrices)
    rows = row_sizes(field, matrices)[..., None]
    left, _, right = np.linalg.svd(matrices / rows)
    left = left[..., -count:].conj() / rows
    return left / np.linalg.norm(left, axis=-2, keepdims=True), right[..., -count:, :].conj().mT


def complement(vectors: np.ndarray) -> np.ndarray:
    """For each row, orthonormal columns that span what is normal to it: the rest of a Householder reflection."""
    w = vectors / np.linalg.norm(vectors, axis=-1, keepdims=True)
    w[..., 0] += np.copysign(1, w[..., 0])
    return (np.eye(w.shape[-1]) - w[..., :, None] * (w / abs(w[..., :1]))[..., None, :])[..., 1:]


def solve(matrices: np.ndarray, vectors: np.ndarray) -> np.ndarray:
    """Solve each system; a singular one gives NaN."""
    return spectrum.solve(matrices, vectors[..., None])[..., 0]
