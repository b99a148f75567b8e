"""The characteristic polynomial s^n + a1 s^(n-1) + ... + an, and what its coefficients say about its roots."""

from collections.abc import Iterable, Sequence
from decimal import Decimal, localcontext
from itertools import pairwise
from typing import Any, TypeVar

import numpy as np

from sweep.analysis.findings import Criterion, Descartes
from sweep.analysis.notation import Letters

Entry = TypeVar("Entry")

# The determinants of a high order cancel heavily and overflow a double, so they are worked in long decimals.
_DIGITS = 240
_CANCELLED = Decimal("1e-160")


def hurwitz_matrix(coefficients: Sequence[Entry], order: int, zero: Entry) -> list[list[Entry]]:
    """Row i, column j holds a(2j - i), counted from 1, where `coefficients` is a0 ... an."""
    places = [[2 * j - i + 1 for j in range(order)] for i in range(order)]
    return [[coefficients[k] if 0 <= k < len(coefficients) else zero for k in row] for row in places]


def sign_changes(coefficients: Iterable[Any]) -> int:
    return sum(a != b for a, b in pairwise(bool(each > 0) for each in coefficients if each != 0))


def examine_polynomial(
    eigenvalues: np.ndarray, letters: Letters
) -> tuple[tuple[float, ...], tuple[Criterion, ...], Descartes]:
    """a1 ... an; the conditions that each of them and each of H1 ... Hn is positive; and Descartes' counts."""
    with localcontext(prec=_DIGITS):
        a = _from_roots(eigenvalues)
        named = {f"{letters.coefficient}{k}": a[k] for k in range(1, len(a))}
        named |= {f"{letters.determinant}{k}": _determinant(hurwitz_matrix(a, k, Decimal(0))) for k in range(1, len(a))}
    criteria = tuple(Criterion(name, float(value) + 0.0, value > 0) for name, value in named.items())
    counts = Descartes(sign_changes(a), sign_changes(-each if k % 2 else each for k, each in enumerate(a)))
    return tuple(float(each) + 0.0 for each in a[1:]), criteria, counts


def _from_roots(roots: np.ndarray) -> list[Decimal]:
    product = np.array([Decimal(1)])
    for root in roots[roots.imag >= 0].tolist():
        real, imaginary = Decimal(root.real), Decimal(root.imag)
        product = np.convolve(product, np.array([1, -2 * real, real**2 + imaginary**2] if imaginary else [1, -real]))
    return list(product)


def _determinant(rows: list[list[Decimal]]) -> Decimal:
    result = Decimal(1)
    while rows:
        first = next((i for i, row in enumerate(rows) if row[0]), None)
        if first is None:
            return Decimal(0)
        pivot = rows.pop(first)
        result *= -pivot[0] if first % 2 else pivot[0]
        rows = [_eliminated(row, pivot) if row[0] else row[1:] for row in rows]
    return result


def _eliminated(row: list[Decimal], pivot: list[Decimal]) -> list[Decimal]:
    factor = row[0] / pivot[0]
    differences = ((a - factor * b, a) for a, b in zip(row[1:], pivot[1:], strict=True))
    return [difference if abs(difference) > _CANCELLED * abs(a) else Decimal(0) for difference, a in differences]
