"""Floquet multipliers and eigenfunctions from the matrices that carry a perturbation across each interval.

In an autonomous model the direction of the flow is divided out at every mesh point. That removes the trivial
multiplier exactly, so a second multiplier near 1 stays well conditioned.
"""

from functools import cache

import numpy as np

from sweep_kernels.lanes.kernel import Kernel

_MONODROMY = Kernel("sweep_kernels.continuation.monodromy:build", 1)
_LARGEST_LOGARITHM = 300.0  # so that the product of two multipliers is still a number
_SLOWEST = 1e-11  # of the top speed. Nearer to an equilibrium, rounding hides the direction of the flow.


@cache
def _generic_basis(n: int) -> np.ndarray:
    return np.linalg.qr(np.random.default_rng(0).normal(size=(n, n)))[0]


def from_divergence(integral: float) -> np.ndarray:
    """Liouville's formula for a lone multiplier, which is exact however stiff the orbit is."""
    return np.array([np.exp(np.clip(integral, -2 * _LARGEST_LOGARITHM, 2 * _LARGEST_LOGARITHM)) + 0j])


def multipliers(transfers: np.ndarray, flow: np.ndarray | None) -> np.ndarray:
    """The nontrivial multipliers by falling modulus, or NaN. `flow` is f at each interval's end, or None if forced."""
    n, first = transfers.shape[1], int(flow is not None)
    unknown = np.full(n - first, complex(np.nan, np.nan))
    if flow is not None:
        squares = (flow * flow).sum(axis=1)
        if not squares.min() > _SLOWEST**2 * squares.max():
            return unknown
    bases, product, logarithms = np.array([_generic_basis(n)] * 2), np.eye(n), np.zeros(n)
    directions = np.empty((0, n)) if flow is None else np.ascontiguousarray(flow)
    _MONODROMY(np.ascontiguousarray(transfers), directions, bases, product, logarithms, np.empty((n, 2 * n)))
    # The rows fall in size, and the QR algorithm finds even the small eigenvalues of such a graded matrix.
    rows = np.exp(np.clip(logarithms[first:], -_LARGEST_LOGARITHM, _LARGEST_LOGARITHM))[:, None]
    matrix = rows * (product[first:, first:] @ (bases[0, first:] @ bases[1, first:].T))
    if not np.isfinite(matrix).all():
        return unknown
    values = np.linalg.eigvals(matrix).astype(complex)
    return values[np.lexsort((-values.imag, -abs(values)))]


def eigenfunction(responses: np.ndarray, flow: np.ndarray | None, multiplier: int) -> tuple[np.ndarray, float]:
    """The perturbation at every node that returns as (multiplier) x itself + (shift) x f, and that shift in time.

    `responses[j, k]` carries a perturbation from the start of interval j to its node k. One step of inverse iteration
    on all the intervals at once finds it, and is not swamped by a larger multiplier as forward shooting would be.
    """
    from scipy import sparse
    from scipy.sparse.linalg import spsolve

    count, _, n, _ = responses.shape
    following = sparse.eye(count, k=1).tolil()
    following[-1, 0] = multiplier * (1 + 1e-10)  # lest the matrix be exactly singular
    matrix = sparse.block_diag(list(responses[:, -1])) - sparse.kron(following, sparse.eye(n))
    if flow is not None:
        speed, column, row = np.linalg.norm(flow[-1]), np.zeros((count * n, 1)), np.zeros((1, count * n))
        column[-n:, 0], row[0, :n] = -flow[-1] / speed, flow[-1] / speed
        matrix = sparse.bmat([[matrix, column], [row, None]])
    solution = spsolve(matrix.tocsc(), np.random.default_rng(0).normal(size=matrix.shape[0]))
    solution /= abs(solution[: count * n]).max()
    shape = np.einsum("jkid,jd->jki", responses, solution[: count * n].reshape(count, n))
    return shape, 0.0 if flow is None else float(solution[-1] / speed)
