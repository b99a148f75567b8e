"""The conditions on the multipliers that define the bifurcations of a cycle. Each is a smooth function."""

import numpy as np

# A symmetry or an absent species makes a pair of multipliers real but for rounding.
COMPLEX = 1e-5


def at_one(multipliers: np.ndarray) -> float:
    """det(M - 1). A lone multiplier is the exponential of an integral, which is the better behaved."""
    return float(np.log(multipliers[0].real) if len(multipliers) == 1 else np.prod(multipliers - 1).real)


def at_minus_one(multipliers: np.ndarray) -> float:
    """det(M + 1)"""
    return float(np.prod(multipliers + 1).real)


def critical_pair(multipliers: np.ndarray) -> np.ndarray:
    """The two multipliers, conjugate or real, whose product is nearest 1."""
    i, j = np.triu_indices(len(multipliers), 1)
    products = multipliers[i] * multipliers[j]
    paired = (multipliers[i] == multipliers[j].conj()) | ((multipliers[i].imag == 0) & (multipliers[j].imag == 0))
    best = np.argmin(np.where(paired, abs(products - 1), np.inf))
    return multipliers[[i[best], j[best]]]


def on_unit_circle(multipliers: np.ndarray) -> float:
    return float(np.prod(critical_pair(multipliers)).real - 1)


def miss(kind: str, multipliers: np.ndarray) -> float:
    """How far the nearest multiplier is from where a point of this kind needs one."""
    if kind == "torus":
        return float(np.min(abs(abs(multipliers) - 1), where=abs(multipliers.imag) > COMPLEX, initial=np.inf))
    return float(abs(multipliers - (-1 if kind == "period_doubling" else 1)).min())
