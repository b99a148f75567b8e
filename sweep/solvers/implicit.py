"""Exact derivatives of an equilibrium and its eigenvalues, by the implicit function theorem."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from sweep.model.counters import kept_states, steady_system
from sweep.model.model import Model
from sweep.solvers.newton import newton
from sweep.solvers.spectrum import Spectrum, solve
from sweep.solvers.stability import jacobians, spectrum_at
from sweep.solvers.time_scales import separated
from sweep_kernels.symbolic.derivatives import jacobian
from sweep_kernels.symbolic.expression import Expr, evaluate, nodes, variable
from sweep_kernels.symbolic.system import System

_NEAREST_SINGULARITY = 1e-12  # as a relative change of a parameter: any nearer, rounding decides the derivatives
_LEAST_EIGENVALUE = 100  # in units of its own error: the derivatives, which it divides, are then good to 1%
_OFFSET = 1e-11  # of an eigenvalue, in inverse iteration: above its error, and far below the gap to the next
_INVERSE_ITERATIONS = 2  # each shrinks the other eigenvectors by about that offset
_CORRECTIONS, _ROUNDINGS = 4, 8  # a derivative within so many of its refinement, and of its rounding errors, is zero


def influential_inputs(model: Model) -> list[int]:
    """Every parameter, and the initial values that reach an equilibrium through a conserved total."""
    used = set(nodes([*steady_system(model).rhs, *steady_system(model).states]))
    return [at for at in range(len(model.input_names)) if at < len(model.parameters) or variable("p", at) in used]


def law_breakers(
    model: Model, held: Model, inputs: np.ndarray, varied: Sequence[int], free: Sequence[int] = ()
) -> np.ndarray:
    """Which of the inputs `varied` must keep their values for `held` to conserve more than `model` does."""
    if held is model:
        return np.zeros(len(varied), bool)
    return np.array([len(model.holding(inputs, (*free, at)).laws) < len(held.laws) for at in varied], bool)


def reduced_state(model: Model, state: Sequence[float] | np.ndarray) -> np.ndarray:
    """The variables of `steady_system(model)`: the states without counters, or those that a conservation law gives."""
    return np.array(state, dtype=float)[kept_states(model)]


def partials(roots: Sequence[Expr], by: Sequence[Expr], **point: np.ndarray) -> np.ndarray:
    """(root, variable): the partial derivatives at one point."""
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
    """An equilibrium with a regular Jacobian J. The last dimension of each derivative runs over `by`.

    The equations are M x' = f, in which fast terms that the model's own equations share have been cancelled.
    """

    system: System
    x: np.ndarray
    p: np.ndarray
    by: tuple[Expr, ...]
    spectrum: Spectrum
    mixing: np.ndarray  # M
    matrix: np.ndarray  # J
    dx: np.ndarray  # −J⁻¹ ∂f/∂p
    dmatrix: np.ndarray  # dJ/dp as the equilibrium moves

    def derivatives(self, roots: Sequence[Expr]) -> np.ndarray:
        """dg/dp = ∂g/∂p + ∂g/∂x dx/dp for each root g."""
        slopes = partials(roots, (*self.system.x, *self.by), x=self.x, p=self.p)
        return product(slopes, np.vstack([self.dx, np.eye(len(self.by))]))

    def eigenvalue_derivatives(self, target: complex) -> np.ndarray:
        """dλ/dp = w (dJ/dp) v / w M v for the eigenvalue nearest `target`, with its left and right vectors w and v."""
        value = self.spectrum.values[np.argmin(np.abs(self.spectrum.values - target))]
        # Inverse iteration, since LAPACK's vectors for a slow eigenvalue are no better than the eigenvalue itself.
        inverse = solve(self.matrix - value * (1 + _OFFSET) * self.mixing, np.eye(len(self.x)))
        outer = inverse = inverse / np.abs(inverse).max()
        for _ in range(_INVERSE_ITERATIONS):
            outer = inverse @ self.mixing @ outer  # tends to a multiple of the matrix v w
        change = product(outer.T.reshape(1, -1), self.dmatrix.reshape(outer.size, -1))[0]
        return change / np.trace(self.mixing @ outer)


def linearise(system: System, x: np.ndarray, p: np.ndarray, inputs: Sequence[int]) -> Linearisation | None:
    """None if the Jacobian is singular to within rounding, as at a fold or a branch point, or is not finite."""
    n, by = system.n, tuple(variable("p", at) for at in inputs)
    polished = newton(system, x[None], p, moving=x[None] != 0).x
    spectrum, apart = spectrum_at(system, polished, p)[0], separated(system, p)
    if not (np.abs(spectrum.values) > _LEAST_EIGENVALUE * spectrum.errors).all():
        return None
    system, mixing = apart.system, np.eye(n) if apart.mixing is None else apart.mixing
    x, matrix = polished[0], jacobians(system, polished, p)[0]
    entries, inverse = [entry for row in system.jacobian for entry in row], solve(matrix, np.eye(n))
    forcing = partials(system.rhs, by, x=x, p=p)
    dx = _without_rounding(-product(inverse, forcing), inverse, matrix, forcing)
    slopes = partials(entries, (*system.x, *by), x=x, p=p)
    dmatrix = product(slopes, np.vstack([dx, np.eye(len(by))])).reshape(n, n, len(by))
    for column, at in enumerate(inputs):
        # J + ε p dJ/dp is singular once ε is one over the spectral radius of J⁻¹ p dJ/dp.
        change = dmatrix[..., column] * (abs(p[at]) or 1)
        if np.isfinite(change).all() and _radius(inverse @ change) > 1 / _NEAREST_SINGULARITY:
            return None
    return Linearisation(system, x, p, by, spectrum, mixing, matrix, dx, dmatrix)


def _without_rounding(dx: np.ndarray, inverse: np.ndarray, matrix: np.ndarray, forcing: np.ndarray) -> np.ndarray:
    """One step of refinement shows the solve's error. A derivative that it all but cancels is zero."""
    if not np.isfinite(dx).all():
        return dx
    correction = inverse @ (matrix @ dx + forcing)
    rounding = np.finfo(float).eps * (np.abs(inverse) @ np.abs(matrix) @ np.abs(dx))
    noise = _CORRECTIONS * np.abs(correction) + _ROUNDINGS * rounding
    return np.where(np.abs(dx - correction) <= noise, 0.0, dx - correction)


def _radius(matrix: np.ndarray) -> float:
    """The spectral radius, which unlike a norm does not depend on the units of the states."""
    return float(np.abs(np.linalg.eigvals(matrix)).max(initial=0)) if np.isfinite(matrix).all() else np.inf


def elasticities(derivative: np.ndarray, outputs: np.ndarray, parameters: np.ndarray) -> np.ndarray:
    """(p / y) dy/dp, and NaN where y is zero."""
    with np.errstate(all="ignore"):
        result = derivative * parameters / outputs[:, None] + 0.0  # which turns -0 into 0
    return np.where(np.isfinite(result), result, np.nan)
