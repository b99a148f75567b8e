"""Whether a stable equilibrium has trapped an orbit, by a quadratic Lyapunov function.

In the basis of the Jacobian's eigenvectors, z' = Λ z + g(z), where g holds the nonlinear terms. With a_i = -Re λ_i,
V = |z|² falls wherever Σ g_i² / a_i < Σ a_i z_i² (by Cauchy and Schwarz). If that holds throughout the ball on which
the orbit lies, the orbit can end nowhere but at its centre. The inequality is sampled, with a margin.

This test names an attractor, so it is strict. `outcomes.equilibria.Sinks` only sorts starts among known equilibria, and
is cheaper and more lenient: it looks at one orbit's next turn, and lets a spiral's quadratic terms average out.
"""

from functools import cache

import numpy as np

from sweep.solvers.spectrum import solve
from sweep.solvers.stability import Inputs
from sweep_kernels.symbolic.expression import evaluate
from sweep_kernels.symbolic.system import System

MARGIN = 0.4  # for the directions between the samples: a quadratic term can be √2 larger there, and it is squared
RADII = (1, 0.3)  # the inner one meets terms that saturate, and so look linear from afar


def trapped(
    system: System,
    x: np.ndarray,
    p: Inputs,
    root: np.ndarray,
    scale: np.ndarray,
    matrices: np.ndarray,
    values: np.ndarray,
    vectors: np.ndarray,
) -> np.ndarray:
    """`matrices` are the Jacobians in units of `scale`, which is 0 for a state that cannot move."""
    basis = np.where(values.imag[:, None] >= 0, vectors.real, vectors.imag)
    inverse = solve(basis, np.broadcast_to(np.eye(system.n), basis.shape))
    per_unit = np.where(scale > 0, 1 / scale, 0)[:, :, None]
    here = inverse @ ((x - root)[:, :, None] * per_unit)
    on_sphere = np.concatenate([here, np.linalg.norm(here, axis=1, keepdims=True) * _directions(system.n)], axis=2)
    z = np.concatenate([radius * on_sphere for radius in RADII], axis=2)  # (point, coordinate, sample)

    offsets = (basis @ z) * (scale > 0)[:, :, None]
    samples = root[:, :, None] + scale[:, :, None] * offsets
    inputs = [each[:, None] if np.ndim(each) else each for each in p]
    rates = evaluate(system.rhs, x=samples.transpose(1, 0, 2), p=inputs).transpose(1, 0, 2)
    nonlinear, decay = inverse @ (rates * per_unit - matrices @ offsets), -values.real[:, :, None]
    return ((nonlinear**2 / decay).sum(axis=1) <= MARGIN * (decay * z**2).sum(axis=1)).all(axis=1)


@cache
def _directions(n: int) -> np.ndarray:
    """Unit columns: both ways along each axis, and along the diagonals between neighbours, such as a spiral's two."""
    axes = np.eye(n)
    diagonals = [(axes[:, :-1] + side * axes[:, 1:]) / np.sqrt(2) for side in (1, -1)]
    directions = np.concatenate([axes, *diagonals], axis=1)
    return np.concatenate([directions, -directions], axis=1)
