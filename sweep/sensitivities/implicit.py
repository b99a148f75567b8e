"""Exact derivatives of an equilibrium and its eigenvalues, by the implicit function theorem."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from sweep.model.model import Model
from sweep_kernels.symbolic.derivatives import jacobian
from sweep_kernels.symbolic.expression import Expr, evaluate, nodes, variable
from sweep_kernels.symbolic.system import System

_NEAREST_SINGULARITY = 1e-12  # as a relative change of a parameter: any nearer, rounding decides the derivatives
_NEWTON_STEPS = 3


def influential_inputs(model: Model) -> list[int]:
    """Every parameter, and the initial values that reach an equilibrium through a conserved total."""
    used = set(nodes([*model.reduced.rhs, *model.reduced.states]))
    return [at for at in range(len(model.input_names)) if at < len(model.parameters) or variable("p", at) in used]


def law_breakers(
    model: Model, held: Model, inputs: np.ndarray, varied: Sequence[int], free: Sequence[int] = ()
) -> np.ndarray:
    """Which of the inputs `varied` must keep their values for `held` to conserve more than `model` does."""
    return np.array(
        [held is not model and len(model.holding(inputs, (*free, at)).laws) < len(held.laws) for at in varied]
    )


def reduced_state(model: Model, inputs: np.ndarray, state: Sequence[float] | np.ndarray) -> np.ndarray:
    return evaluate(model.reduced.start, p=[*inputs[: len(model.parameters)], *state])


def partials(roots: Sequence[Expr], by: Sequence[Expr], **point: np.ndarray) -> np.ndarray:
    entries = [entry for row in jacobian(roots, by) for entry in row]
    return evaluate(entries, t=[np.nan], **point).reshape(len(roots), len(by))


def product(matrix: np.ndarray, rates: np.ndarray) -> np.ndarray:
    """`matrix @ rates`, where an infinite slope counts for nothing in a direction in which nothing moves."""
    if np.isfinite(matrix).all() and np.isfinite(rates).all():
        return matrix @ rates
    with np.errstate(invalid="ignore"):
        return np.array(
            [np.where((row[:, None] == 0) | (rates == 0), 0, row[:, None] * rates).sum(0) for row in matrix]
        )


@dataclass(frozen=True)
class Linearisation:
    """An equilibrium with a regular Jacobian J. The last dimension of each derivative runs over `by`."""

    system: System
    x: np.ndarray
    p: np.ndarray
    by: tuple[Expr, ...]
    matrix: np.ndarray  # J
    dx: np.ndarray  # −J⁻¹ ∂f/∂p
    dmatrix: np.ndarray  # dJ/dp as the equilibrium moves

    def derivatives(self, roots: Sequence[Expr]) -> np.ndarray:
        """dg/dp = ∂g/∂p + ∂g/∂x dx/dp for each root g."""
        slopes = partials(roots, (*self.system.x, *self.by), x=self.x, p=self.p)
        return product(slopes, np.vstack([self.dx, np.eye(len(self.by))]))

    def eigenvalue_derivatives(self, target: complex) -> np.ndarray:
        """dλ/dp = w*(dJ/dp)v / w*v for the eigenvalue nearest `target`, with left and right eigenvectors w and v."""
        from scipy.linalg import eig

        values, left, right = eig(self.matrix, left=True)
        nearest = np.argmin(np.abs(values - target))
        w, v = left[:, nearest].conj(), right[:, nearest]
        return product(np.outer(w, v).reshape(1, -1), self.dmatrix.reshape(v.size**2, -1))[0] / (w @ v)


def linearise(system: System, x: np.ndarray, p: np.ndarray, inputs: Sequence[int]) -> Linearisation | None:
    """None if the Jacobian is singular to within rounding, as at a fold or a branch point, or is not finite."""
    n, by = system.n, tuple(variable("p", at) for at in inputs)
    entries = [entry for row in system.jacobian for entry in row]
    before = None
    for _ in range(_NEWTON_STEPS):
        matrix = evaluate(entries, x=x, p=p).reshape(n, n)
        if not np.isfinite(matrix).all() or np.linalg.slogdet(matrix).sign == 0:
            return None
        inverse = np.linalg.inv(matrix)
        # At a multiple root Newton only halves the distance, so J keeps changing by a good part of itself.
        if before is not None and _radius(inverse @ (matrix - before)) > 1e-2:
            return None
        before, x = matrix, np.where(x == 0, 0, x - inverse @ evaluate(system.rhs, x=x, p=p))
    forcing = partials(system.rhs, by, x=x, p=p)
    dx = _without_rounding(-product(inverse, forcing), inverse, matrix, forcing)
    slopes = partials(entries, (*system.x, *by), x=x, p=p)
    dmatrix = product(slopes, np.vstack([dx, np.eye(len(by))])).reshape(n, n, len(by))
    for column, at in enumerate(inputs):
        change = dmatrix[..., column] * (abs(p[at]) or 1)
        if np.isfinite(change).all() and _radius(inverse @ change) > 1 / _NEAREST_SINGULARITY:
            return None
    return Linearisation(system, x, p, by, matrix, dx, dmatrix)


def _without_rounding(dx: np.ndarray, inverse: np.ndarray, matrix: np.ndarray, forcing: np.ndarray) -> np.ndarray:
    """One step of refinement shows the solve's error. A derivative that it all but cancels is zero."""
    if not np.isfinite(dx).all():
        return dx
    correction = inverse @ (matrix @ dx + forcing)
    noise = 4 * np.abs(correction) + 8 * np.finfo(float).eps * (np.abs(inverse) @ np.abs(matrix) @ np.abs(dx))
    return np.where(np.abs(dx - correction) <= noise, 0.0, dx - correction)


def _radius(matrix: np.ndarray) -> float:
    """The spectral radius, which unlike a norm does not depend on the units of the states."""
    return float(np.abs(np.linalg.eigvals(matrix)).max(initial=0)) if np.isfinite(matrix).all() else np.inf


def elasticities(derivative: np.ndarray, outputs: np.ndarray, parameters: np.ndarray) -> np.ndarray:
    """(p / y) dy/dp, and NaN where y is zero."""
    with np.errstate(all="ignore"):
        result = derivative * parameters / outputs[:, None] + 0.0
    return np.where(np.isfinite(result), result, np.nan)
