"""Eigenvalues, each with its own error, and the one rule for a real part that is zero: it is within that error.

LAPACK gives every eigenvalue to about 1e-16 of the largest, which loses a slow one beside a fast one. Slow ones are
therefore taken from the inverse of J - σ, with σ of their own size, where they are the largest. Each error is measured,
by doing the same to copies of J whose entries have been moved by more than their rounding.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cache

import numpy as np

# Entries move by up to this share of the size of their terms: some fifty roundings, those of the parameters included.
NUDGE = 1e-14
NUDGED_COPIES = 2  # one pattern of nudges may happen to leave an eigenvalue where it is
SAFETY = 4  # an error is this many times the largest movement seen
SOLVER_ERROR = 4e-15  # of the largest eigenvalue of the matrix that LAPACK is given
SLOW = 1e-4  # an eigenvalue below this share of the largest has lost four digits, and is computed again
MOST_SHIFTS = 8  # each reaches 4 to 14 decades further down
SHIFT = 2.718  # times the largest slow eigenvalue: clear of it, and no round multiple that another might be


@dataclass(frozen=True)
class Spectrum:
    """The eigenvalues of a stack of matrices, on the last axis by falling real part. NaN for one that is not finite."""

    values: np.ndarray
    errors: np.ndarray

    @property
    def signs(self) -> np.ndarray:
        """Of the real parts: 1, -1, or 0 for one that cannot be told from zero."""
        return (self.values.real > self.errors).astype(int) - (self.values.real < -self.errors)

    @property
    def stability(self) -> np.ndarray:
        """One of "stable", "unstable", "nonhyperbolic" and "undefined" for each matrix."""
        tests = [np.isnan(self.values).any(axis=-1), (self.signs > 0).any(axis=-1), (self.signs < 0).all(axis=-1)]
        return np.select(tests, ["undefined", "unstable", "stable"], "nonhyperbolic")

    @property
    def cleaned(self) -> np.ndarray:
        """The values, with every real or imaginary part that is within its error set to zero."""
        real, imaginary = (np.where(abs(part) <= self.errors, 0, part) for part in (self.values.real, self.values.imag))
        return real + 1j * imaginary

    def __getitem__(self, which: int | slice | np.ndarray) -> "Spectrum":
        return Spectrum(self.values[which], self.errors[which])


def eigenvalues(matrices: np.ndarray) -> np.ndarray:
    """LAPACK's eigenvalues alone, by falling real part; NaN for a matrix that is not finite."""
    finite = np.isfinite(matrices).all(axis=(-2, -1))
    values = np.full(matrices.shape[:-1], complex(np.nan, np.nan))
    values[finite] = np.sort(np.linalg.eigvals(matrices[finite]), axis=-1)[:, ::-1]
    return values + 0.0


def solve(matrices: np.ndarray, right: np.ndarray) -> np.ndarray:
    """Solve for the columns of `right`; NaN where a matrix is singular.

    Rows are scaled first, or a fast equation would win every pivot and wipe out the slow ones.
    """
    with np.errstate(all="ignore"):
        scale = 2.0 ** -np.frexp(abs(matrices).max(axis=-1, keepdims=True))[1]
        matrices, right = matrices * scale, right * scale
        regular = np.isfinite(np.linalg.slogdet(matrices).logabsdet)[..., None, None]
        return np.where(
            regular, np.linalg.solve(np.where(regular, matrices, np.eye(matrices.shape[-1])), right), np.nan
        )


def spectrum(
    matrices: np.ndarray,
    sizes: np.ndarray | None = None,
    *,
    nearby: Sequence[np.ndarray] = (),
    mixing: np.ndarray | None = None,
) -> Spectrum:
    """The eigenvalues of matrices with the shape (..., n, n).

    `sizes` holds the size of the terms in each entry, which is more than the entry where they cancel. Each of `nearby`
    is the same stack as it might as well have been, such as at the far ends of a root's own error. With `mixing`, the
    matrices are `mixing` times those whose eigenvalues are wanted (see time_scales.py).
    """
    shape, n = matrices.shape[:-1], matrices.shape[-1]
    sizes = abs(matrices) if sizes is None else np.where(np.isfinite(sizes), sizes, abs(matrices))
    with np.errstate(all="ignore"):
        others = [np.where(np.isfinite(each), each, matrices) for each in nearby]
        copies = np.array([matrices, *(matrices + NUDGE * sizes * each for each in _nudges(n)), *others])
        copies = copies.reshape(len(copies), -1, n, n)
        found = eigenvalues(copies if mixing is None else np.linalg.inv(mixing) @ copies)
        values, errors = _by_modulus(found, SOLVER_ERROR * abs(found[0]).max(axis=1, keepdims=True))
        # Each empty row or column gives an eigenvalue that is exactly zero, which no shift could improve on.
        empty = np.maximum(*((~sizes.any(axis=axis)).sum(axis=-1) for axis in (-1, -2))).ravel()
        _refine_slow(copies, np.eye(n) if mixing is None else mixing, empty, values, errors)
    order = np.argsort(values, axis=1)[:, ::-1]
    return Spectrum(*(np.take_along_axis(each, order, axis=1).reshape(shape) + 0.0 for each in (values, errors)))


@cache
def _nudges(n: int) -> np.ndarray:
    """Patterns with no order to them, of sizes from a half to one. They are the same with any version of NumPy."""
    waves = np.sin(np.arange(1.0, NUDGED_COPIES * n * n + 1) ** 2).reshape(NUDGED_COPIES, n, n)
    return (waves + np.sign(waves)) / 2


def _by_modulus(found: np.ndarray, solver_error: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """From the eigenvalues of all copies: those of the first, the smallest first, and their errors."""
    movement = np.zeros(found.shape[1:])
    for other in found[1:]:
        movement = np.maximum(movement, abs(found[0][:, :, None] - other[:, None]).min(axis=2))
    order = np.argsort(abs(found[0]), axis=1, kind="stable")
    errors = SAFETY * movement + solver_error
    return np.take_along_axis(found[0], order, axis=1), np.take_along_axis(errors, order, axis=1)


def _refine_slow(
    copies: np.ndarray, mixing: np.ndarray, empty: np.ndarray, values: np.ndarray, errors: np.ndarray
) -> None:
    """Replace the slow `values` and their `errors`, one time scale after another."""
    todo, level = np.arange(len(values)), abs(values[:, -1])
    for _ in range(MOST_SHIFTS):
        slow = abs(values[todo]) < SLOW * level[:, None]
        wanting = slow.sum(axis=1) > empty[todo]
        todo, slow = todo[wanting], slow[wanting]
        if len(todo) == 0:
            return
        level = SHIFT * np.where(slow, abs(values[todo]) + errors[todo], 0).max(axis=1)
        shifted = copies[:, todo] - level[:, None, None] * mixing
        inverted = eigenvalues(solve(shifted, np.broadcast_to(mixing, shifted.shape)))
        # An eigenvalue μ of the inverse stands for σ + 1/μ. The fast ones, for which μ is next to nothing, are lost.
        found = np.where(inverted == 0, np.inf, level[:, None] + 1 / inverted)
        solver_error = SOLVER_ERROR * abs(inverted[0]).max(axis=1, keepdims=True) / abs(inverted[0]) ** 2
        new, new_errors = _by_modulus(found, solver_error)
        least, least_before = (np.where(slow, each, np.inf).min(axis=1) for each in (new_errors, errors[todo]))
        unsigned, unsigned_before = (
            (slow & ~(abs(value.real) > error)).sum(axis=1)
            for value, error in ((new, new_errors), (values[todo], errors[todo]))
        )
        better = (least < least_before / 2) & (unsigned <= unsigned_before)
        taken = slow & better[:, None]
        values[todo] = np.where(taken, np.where(abs(new) <= solver_error.min(axis=1)[:, None], 0, new), values[todo])
        errors[todo] = np.where(taken, new_errors, errors[todo])
        todo, level = todo[better], level[better]
