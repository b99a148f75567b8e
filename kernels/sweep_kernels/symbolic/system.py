"""Systems of equations as kernels see them: expressions in `x`, `p` and `t`, with no names."""

from dataclasses import dataclass
from functools import cached_property

from sweep_kernels.symbolic.derivatives import jacobian
from sweep_kernels.symbolic.expression import Expr, Vector, variables


@dataclass(frozen=True)
class System:
    """x' = rhs(t, x, p).

    `p` holds the model's parameters and then its initial values. The variables `x` need not be the model's states:
    a conservation law removes one, and a change of coordinates replaces some.
    """

    rhs: Vector
    inputs: int  # the length of p
    start: Vector  # x at t = 0, from p
    states: Vector  # the model's states, from x and p

    @property
    def n(self) -> int:
        return len(self.rhs)

    @property
    def x(self) -> Vector:
        return variables("x", self.n)

    @property
    def autonomous(self) -> bool:
        return not any("t" in rate.vectors for rate in self.rhs)

    @cached_property
    def jacobian(self) -> tuple[tuple[Expr, ...], ...]:
        return jacobian(self.rhs, self.x)
