"""The textbook's names for equilibria."""

import numpy as np


def type_of(eigenvalues: np.ndarray, stability: str) -> str:
    """Such as "stable focus" or "saddle". One that is neither stable nor unstable gets its `stability`."""
    if stability not in ("stable", "unstable"):
        return stability
    spirals = bool(np.imag(eigenvalues).any())
    if stability == "unstable" and np.real(eigenvalues).min() < 0:
        return "saddle-focus" if spirals else "saddle"
    return f"{stability} {'focus' if spirals else 'node'}"
