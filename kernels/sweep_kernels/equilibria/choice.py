"""What the ranking kernel and its callers agree on: the regimes, and the rows of the arrays that they exchange."""

from sweep_kernels.symbolic.expression import Vector, where
from sweep_kernels.symbolic.logic import at_most
from sweep_kernels.symbolic.structure import magnitudes
from sweep_kernels.symbolic.system import System

# The codes are stored in files: add new ones at the end. Zero is what an unwritten cell reads.
REGIMES = ("none", "stable", "oscillatory", "unstable", "neutral", "undecided")
NONE, STABLE, OSCILLATORY, UNSTABLE, NEUTRAL, UNDECIDED = range(len(REGIMES))

# A verdict on one root: its leading eigenvalue, its regime, and whether it has an even number of unstable eigenvalues.
VERDICT_ROWS = 4
# The best root so far at a point, and two counts over all its roots. The root's variables follow.
GROWTH, FREQUENCY, REGIME, SCORE, DISTANCE, STABLE_COUNT, OSCILLATORY_COUNT, VARIABLES = range(8)

CANCELLED = 1e-13  # a total less its parts is zero if this share is left: the parts have errors of their own


def clean_states(system: System) -> Vector:
    """The model's states at a root. One that a conservation law gives by cancellation is exactly zero."""
    return tuple(
        state if state.op == "var" else where(at_most(abs(state), CANCELLED * size), 0, state)
        for state, size in zip(system.states, magnitudes(system.states), strict=True)
    )
