"""Lyapunov exponents, from the growth of tangent vectors that are kept orthonormal along the orbit."""

import numpy as np

from sweep.errors import InputError
from sweep.model.model import Model
from sweep.solvers.integrator import Observation
from sweep_kernels.observers.table import stretching

MOST_STATES = 12  # for a whole spectrum, whose kernel grows as the cube of this


def check_spectrum(model: Model) -> None:
    if len(model.states) > MOST_STATES:
        raise InputError(
            f"--spectrum takes models of at most {MOST_STATES} states; {model.name} has {len(model.states)}."
        )


def tangent_growth(present: np.ndarray, vectors: int) -> Observation:
    """Tangent vectors in general position, along the states that are `present`, which is (point, state)."""
    count, n = present.shape
    frame = np.linalg.qr(np.cos(np.arange(1, n * n + 1) ** 2.0).reshape(n, n) + np.eye(n))[0][:vectors]
    tangents = frame * present[:, None]
    tangents /= np.linalg.norm(tangents, axis=2, keepdims=True) + 1e-300
    return Observation.of(stretching(vectors), count, tangents=np.ascontiguousarray(tangents))
