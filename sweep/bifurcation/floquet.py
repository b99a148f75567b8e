"""Floquet multipliers and eigenfunctions from the matrices that carry a perturbation across each interval.

The direction of the flow is divided out at every mesh point. That removes the trivial multiplier exactly, so a second
multiplier near 1 stays well conditioned.
"""

import numpy as np

from sweep.bifurcation.spectra import complement


def _quotient(transfers: np.ndarray, flow: np.ndarray) -> tuple[np.ndarray, float, np.ndarray]:
    """The monodromy matrix across the flow as (matrix, log of a factor), and the basis it is written in."""
    bases = complement(flow)
    factors, logarithm = bases.mT @ transfers @ np.roll(bases, 1, axis=0), 0.0
    while True:
        sizes = abs(factors).max(axis=(1, 2), keepdims=True) + 1e-300
        factors, logarithm = factors / sizes, logarithm + float(np.log(sizes).sum())
        if len(factors) == 1:
            return factors[0], logarithm, bases[-1]
        even = len(factors) // 2 * 2
        factors = np.concatenate([factors[1:even:2] @ factors[:even:2], factors[even:]])


def multipliers(transfers: np.ndarray, flow: np.ndarray) -> tuple[np.ndarray, float]:
    """The nontrivial multipliers by falling modulus, and their rounding error. `flow` is f at each interval's end.

    They are NaN once the orbit passes so near an equilibrium that rounding hides the direction of the flow.
    """
    speeds = np.linalg.norm(flow, axis=1)
    if not speeds.min() > 1e-11 * speeds.max():
        return np.full(flow.shape[1] - 1, complex(np.nan, np.nan)), np.inf
    matrix, logarithm, _ = _quotient(transfers, flow)
    factor = np.exp(min(logarithm, 700))
    values = np.linalg.eigvals(matrix).astype(complex) * factor
    return values[np.lexsort((-values.imag, -abs(values)))], 1e-13 * factor


def eigenfunction(responses: np.ndarray, flow: np.ndarray, multiplier: int) -> tuple[np.ndarray, float]:
    """The perturbation at every node that returns as (multiplier) x itself + (shift) x f, and that shift in time.

    `responses[j, k]` carries a perturbation from the start of interval j to its node k.
    """
    matrix, logarithm, basis = _quotient(responses[:, -1], flow)
    values, vectors = np.linalg.eig(matrix)
    start = basis @ vectors[:, np.argmin(abs(values * np.exp(logarithm) - multiplier))].real
    rows = [responses[0] @ start]
    for response in responses[1:]:
        rows.append(response @ rows[-1][-1])
    return np.array(rows), float((rows[-1][-1] - multiplier * start) @ flow[-1] / (flow[-1] @ flow[-1]))
