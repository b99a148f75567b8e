"""The rules that name an equilibrium's stability and choose the one that a map shows."""

from sweep_kernels.symbolic.expression import Expr, Vector, where
from sweep_kernels.symbolic.logic import at_most, greatest
from sweep_kernels.symbolic.structure import magnitudes
from sweep_kernels.symbolic.system import System

# The codes are stored in files. Zero is what an unwritten cell reads.
REGIMES = ("none", "stable", "oscillatory", "unstable", "neutral")
NONE, STABLE, OSCILLATORY, UNSTABLE, NEUTRAL = range(5)
# A real part below this share of the Jacobian's scale is zero.
NEUTRAL_SHARE = 1e-12
# The rows of the ranking kernel's result, which the equilibrium's variables follow.
SCORE, DISTANCE, DOUBTFUL, GROWTH, FREQUENCY, REGIME, STABLE_COUNT, VARIABLES = range(8)


def clean_states(system: System) -> Vector:
    """The model's states at a root. One that a conservation law gives by cancellation is exactly zero."""
    return tuple(
        state if state.op == "var" else where(at_most(abs(state), 1e-13 * size), 0, state)
        for state, size in zip(system.states, magnitudes(system.states), strict=True)
    )


def diagonal_size(system: System) -> Expr:
    """The size of the terms on the Jacobian's diagonal, which cancel at a centre or a branch point."""
    return greatest(magnitudes([row[i] for i, row in enumerate(system.jacobian)]))
