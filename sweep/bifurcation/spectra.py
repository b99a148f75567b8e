"""Eigenvalues of stacks of matrices, of which some may not be finite."""

import numpy as np


def finite(matrices: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The matrices with zeros in place of any that is not finite, and for each a factor that is 1 or NaN."""
    good = np.isfinite(matrices).all(axis=(-2, -1))
    return np.where(good[..., None, None], matrices, 0), np.where(good, 1.0, np.nan)


def eigenvalues(matrices: np.ndarray) -> np.ndarray:
    """Each matrix's eigenvalues, by falling real part."""
    safe, factor = finite(matrices)
    return np.sort(np.linalg.eigvals(safe).astype(complex))[..., ::-1] * factor[..., None]


def rounding(spectra: np.ndarray) -> np.ndarray:
    """The size below which each eigenvalue's real part cannot be told from zero."""
    return 1e-10 * abs(spectra) + 1e-14 * abs(spectra).max(axis=-1, keepdims=True, initial=0)


def oscillatory(spectra: np.ndarray) -> np.ndarray:
    """Which eigenvalues are close to the imaginary axis and clearly off the real one."""
    return abs(spectra.imag) > 100 * (abs(spectra.real) + rounding(spectra))


def stability(spectra: np.ndarray) -> np.ndarray:
    noise = rounding(spectra)
    unstable, stable = (spectra.real > noise).any(axis=-1), (spectra.real < -noise).all(axis=-1)
    return np.where(unstable, "unstable", np.where(stable, "stable", "nonhyperbolic"))


def complement(vectors: np.ndarray) -> np.ndarray:
    """For each row, orthonormal columns that span what is normal to it: the rest of a Householder reflection."""
    w = vectors / np.linalg.norm(vectors, axis=-1, keepdims=True)
    w[..., 0] += np.copysign(1, w[..., 0])
    return (np.eye(w.shape[-1]) - w[..., :, None] * (w / abs(w[..., :1]))[..., None, :])[..., 1:]


def solve(matrices: np.ndarray, vectors: np.ndarray) -> np.ndarray:
    """Solve each system; a singular one gives NaN."""
    singular = ~(abs(np.linalg.slogdet(matrices).sign) > 0)
    safe = np.where(singular[..., None, None], np.eye(matrices.shape[-1]), matrices)
    return np.where(singular[..., None], np.nan, np.linalg.solve(safe, vectors[..., None])[..., 0])
