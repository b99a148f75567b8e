"""What rounding leaves in doubt about a root: where a multiple one is, its stability, and whether it is isolated.

Each function takes roots as the rows of `x`, and `p` as numbers or arrays over those rows.
"""

import numpy as np

from sweep_kernels.equilibria.choice import NEUTRAL_SHARE, diagonal_size
from sweep_kernels.symbolic.expression import evaluate
from sweep_kernels.symbolic.structure import magnitudes
from sweep_kernels.symbolic.system import System

ROUNDING = 4e-15
WIDEST_BLUR = 1e-3
Inputs = list[np.ndarray]


def jacobians(system: System, x: np.ndarray, p: Inputs) -> np.ndarray:
    """(root, row, column)"""
    return evaluate([a for row in system.jacobian for a in row], x=x.T, p=p).T.reshape(len(x), system.n, system.n)


def eigenvalues(matrices: np.ndarray) -> np.ndarray:
    """By falling real part; NaN for a matrix that is not finite."""
    finite = np.isfinite(matrices).all(axis=(1, 2))
    values = np.full(matrices.shape[:2], complex(np.nan, np.nan))
    values[finite] = np.sort(np.linalg.eigvals(matrices[finite]), axis=1)[:, ::-1]
    return values + 0.0


def at_rest(system: System, x: np.ndarray, p: Inputs, tolerance: float) -> np.ndarray:
    rates, sizes = (evaluate(each, x=x.T, p=p) for each in (system.rhs, magnitudes(system.rhs)))
    return (abs(rates) <= tolerance * sizes).all(axis=0)


def doubt(system: System, x: np.ndarray, p: Inputs) -> np.ndarray:
    """The largest displacement that rounding in one equation can cause; zero where there is no inverse."""
    jacobian, worst = np.nan_to_num(jacobians(system, x, p), nan=0, posinf=0, neginf=0), np.zeros_like(x)
    regular = np.linalg.slogdet(jacobian)[0] != 0
    sizes = np.nan_to_num(evaluate(magnitudes(system.rhs), x=x.T, p=p).T[regular, None])
    shifts = np.linalg.inv(jacobian[regular]) * ROUNDING * sizes
    worst[regular] = shifts[np.arange(len(shifts)), :, abs(shifts).sum(axis=1).argmax(axis=1)]
    limit = WIDEST_BLUR * (abs(x) + abs(evaluate(system.start, p=p).T) + 1)
    return worst / np.maximum(abs(worst) / limit, 1).max(axis=1, keepdims=True)


def sharpened(system: System, x: np.ndarray, p: Inputs) -> np.ndarray:
    """With exact zeros for the states that rounding cannot tell from zero."""
    zeroed = np.where(abs(x) <= 10 * abs(doubt(system, x, p)), 0, x)
    return np.where(at_rest(system, zeroed, p, ROUNDING)[:, None], zeroed, x)


def stability(system: System, x: np.ndarray, p: Inputs) -> tuple[np.ndarray, np.ndarray]:
    """The eigenvalues, and "stable", "unstable", "nonhyperbolic" or "undefined"."""
    values = eigenvalues(jacobians(system, x, p))
    scale = abs(values).max(axis=1) + evaluate([diagonal_size(system)], x=x.T, p=p)[0]
    # At a fold the root is known to half the digits only, and so is the eigenvalue that should be zero.
    shift = 3 * doubt(system, x, p)
    moves = [abs(eigenvalues(jacobians(system, x + side * shift, p)).real - values.real) for side in (1, -1)]
    zero = NEUTRAL_SHARE * scale[:, None] + np.nan_to_num(np.maximum(*moves))
    tests = [np.isnan(values).any(axis=1), (values.real > zero).any(axis=1), (values.real < -zero).all(axis=1)]
    return values, np.select(tests, ["undefined", "unstable", "stable"], "nonhyperbolic")


def on_a_line(system: System, x: np.ndarray, p: Inputs) -> np.ndarray:
    """Whether the equations stay at rest along the direction in which the Jacobian is weakest."""
    size, jacobian = abs(x).max(axis=1, keepdims=True), np.nan_to_num(jacobians(system, x, p), posinf=0, neginf=0)
    return at_rest(system, x + 0.01 * (size + (size == 0)) * np.linalg.svd(jacobian)[2][:, -1], p, 1e-12)
