"""A matrix with the eigenvalues of a product of matrices, however far apart they are: orthogonal iteration.

An orthonormal basis is carried round the cycle, so the product becomes triangular, and each of its rows is kept with
a logarithm of its own. A multiplier near 1 then keeps its digits beside one of 1e20.
"""

import math
from typing import Any

import numpy as np

from sweep_kernels.lanes.jit import jit, jit_once
from sweep_kernels.symbolic.operations import TINY


@jit_once
def _triangulate(a: np.ndarray) -> None:
    """Rotate the rows of a = [Z I] into [R Q^T], where Z = Q R (Givens)."""
    n = len(a)
    for i in range(n):
        for j in range(n):
            a[i, n + j] = 1.0 if i == j else 0.0
    for k in range(n):
        for i in range(k + 1, n):
            radius = math.sqrt(a[k, k] ** 2 + a[i, k] ** 2)
            if radius > 0:
                cosine, sine = a[k, k] / radius, a[i, k] / radius
                for j in range(k, 2 * n):
                    a[k, j], a[i, j] = cosine * a[k, j] + sine * a[i, j], cosine * a[i, j] - sine * a[k, j]


@jit
def _accumulate(r: np.ndarray, product: np.ndarray, logarithms: np.ndarray, first: int) -> None:
    """Multiply diag(exp(logarithms)) product from the left by the upper triangle of r."""
    n = len(product)
    for i in range(first, n):
        largest = logarithms[i] + math.log(abs(r[i, i]) + TINY)
        for k in range(i + 1, n):
            largest = max(largest, logarithms[k] + math.log(abs(r[i, k]) + TINY))
        for k in range(i, n):
            weight = r[i, k] * math.exp(min(logarithms[k] - largest, 700.0))
            for j in range(k, n):
                product[i, j] = weight * product[k, j] + (product[i, j] if k > i else 0.0)
        size = TINY
        for j in range(i, n):
            size = max(size, abs(product[i, j]))
        for j in range(i, n):
            product[i, j] /= size
        logarithms[i] = largest + math.log(size)


@jit
def _iterate(
    model: Any,
    transfers: np.ndarray,
    flow: np.ndarray,
    bases: np.ndarray,
    product: np.ndarray,
    logarithms: np.ndarray,
    a: np.ndarray,
) -> None:
    """Carry the rows of `bases[1]` twice round. On the second lap they start as `bases[0]`, and `product` grows.

    If `flow` has a row for the end of each interval, the first vector is held to it, and left out of the product.
    """
    n, first, basis = len(product), min(len(flow), 1), bases[1]
    for lap in range(2):
        for i in range(n):
            for k in range(n):
                bases[0, i, k] = basis[i, k]
        for j in range(len(transfers)):
            for i in range(n):
                for k in range(n):
                    total = 0.0
                    for d in range(n):
                        total += transfers[j, i, d] * basis[k, d]
                    a[i, k] = flow[j, i] if k < first else total
            _triangulate(a)
            for i in range(n):
                for k in range(n):
                    basis[i, k] = a[i, n + k]
            if lap:
                _accumulate(a, product, logarithms, first)


def build() -> tuple[Any, dict[str, Any]]:
    return _iterate, {}
