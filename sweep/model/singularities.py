"""Rate laws that are 0/0 at one point."""

from collections.abc import Sequence

from sweep_kernels.symbolic.expression import Expr, Vector


def remove_singularities(roots: Sequence[Expr], defaults: Sequence[float], states: int) -> Vector:
    return tuple(roots)
