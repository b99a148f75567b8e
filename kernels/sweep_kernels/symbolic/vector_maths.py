"""Elementary functions as branch-free arithmetic, which stays in the vector lanes."""

from collections.abc import Callable

from sweep_kernels.symbolic.expression import Expr

# Each entry rewrites one operation in terms of arithmetic and the primitives of lanes/primitives.py.
# An operation with no entry calls the C library once for each lane.
EXPANSIONS: dict[str, Callable[..., Expr]] = {}
